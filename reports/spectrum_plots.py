"""Figures of single spectra: the peaks that were found, and the instrument that was measured."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from ..methods.detect import Detection
from ..spectra.arrays import Floats
from ..spectra.errors import unknown
from ..spectra.files import replacing
from ..spectra.measure.measurement import Measurement
from ..spectra.measure.profile import profile_points
from ..spectra.spectrum import Spectrum

TRACE, BASELINE, PEAK, FAINT = "#0072B2", "#009E73", "#D55E00", "#999999"
PLAIN: dict[str, Any] = {"parse_math": False}
FORMATS = sorted(
    {"png", "pdf", "svg", "jpg", "jpeg", "eps", "tif", "tiff"} & set(FigureCanvasBase.get_supported_filetypes())
)
MOST_PANELS, MOST_LABELS, MOST_POINTS = 12, 20, 8000


def figure_format(path: Path) -> str:
    if (form := path.suffix.lower().removeprefix(".")) not in FORMATS:
        raise unknown(f"picture format of {path}:", form, FORMATS)
    return form


def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, format=figure_format(path))


def draw_detections(detections: Sequence[tuple[str, Detection]], method: str) -> Figure:
    """A panel for each titled detection: the spectrum as recorded, its baseline and its peaks."""
    figure = Figure(figsize=(11, 1.2 + 2.8 * len(detections)), dpi=120, layout="constrained")
    column = figure.subplots(len(detections), squeeze=False)[:, 0]
    for axes, (title, found) in zip(column, detections, strict=True):
        sign, peaks = _sign(found.polarity), found.peaks
        _draw_spectrum(axes, found.spectrum, sign)
        if found.pieces:
            parts = [
                np.column_stack((*(np.append(part, np.nan) for part in p.removed_baseline()),)) for p in found.pieces
            ]
            x, level = np.concatenate(parts).T
            axes.plot(x, sign * level, color=BASELINE, lw=1.2, label="baseline")
            foot = np.interp(peaks.position, x[np.isfinite(x)], level[np.isfinite(x)])
            axes.vlines(peaks.position, sign * foot, sign * (foot + peaks.height), color=PEAK, lw=0.8, alpha=0.6)
        top = sign * np.interp(peaks.position, found.spectrum.x, found.spectrum.y)
        flagged = np.array([bool(flags) for flags in peaks.flags], dtype=bool)
        axes.plot(peaks.position[~flagged], top[~flagged], "o", color=PEAK, ms=3.5, label="peak")
        if flagged.any():
            axes.plot(peaks.position[flagged], top[flagged], "o", color=PEAK, mfc="white", ms=4.5, label="flagged peak")
        _label_tallest(axes, found, top, sign)
        count = f"{len(peaks)} peak{'s' * (len(peaks) != 1)}"
        axes.set_title(f"{_short(title)}: {count} by {_short(method)}", loc="left", fontsize=10, **PLAIN)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    return figure


def _label_tallest(axes: Axes, found: Detection, top: Floats, sign: int) -> None:
    position, taken = found.peaks.position, list[float]()
    room, decimals = np.ptp(found.spectrum.x) / 70, max(0, 1 - int(np.floor(np.log10(found.instrument.fwhm))))
    for index in np.argsort(-np.nan_to_num(found.peaks.height))[: 5 * MOST_LABELS]:
        if len(taken) < MOST_LABELS and all(abs(position[index] - other) > room for other in taken):
            taken.append(position[index])
            axes.annotate(
                f"{position[index]:.{decimals}f}", (position[index], top[index]), (0, 5 * sign),
                textcoords="offset points", rotation=90, ha="center", va="bottom" if sign > 0 else "top", fontsize=7,
            )  # fmt: skip
    low, high = axes.get_ylim()
    axes.set_ylim(low - 0.18 * (high - low) * (sign < 0), high + 0.18 * (high - low) * (sign > 0))


def draw_measurement(measurement: Measurement, title: str) -> Figure:
    """The first spectrum with its baseline; then the line shape, the width and the noise, each with its evidence."""
    figure = Figure(figsize=(11, 7), dpi=120, layout="constrained")
    panels = figure.subplot_mosaic("aaa;bcd")
    first, peaks, sign = measurement.spectra[0], measurement.peaks[0], _sign(measurement.polarity)
    _draw_spectrum(axes := panels["a"], first, sign)
    axes.plot(*_broken_at_gaps(first.x, sign * measurement.baselines[0]), color=BASELINE, lw=1.2, label="baseline")
    clean = np.array([bool(flags) for flags in peaks.flags], dtype=bool)
    for chosen, face, label in ((clean, PEAK, "clean peak"), (~clean, "white", "other clear peak")):
        if len(at := peaks.position[chosen]):
            axes.plot(at, sign * np.interp(at, first.x, first.y), "o", color=PEAK, mfc=face, ms=4, label=label)
    if (level := measurement.instrument.clip_level) is not None:
        axes.axhline(sign * level, color=FAINT, ls="--", label="clipping")
    axes.set_title(_short(title), loc="left", fontsize=10, **PLAIN)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, fontsize=9)
    _draw_shape(panels["b"], measurement)
    _draw_width(panels["c"], measurement)
    _draw_noise(panels["d"], measurement)
    for name in "bcd":
        panels[name].legend(frameon=False, fontsize=8)
        panels[name].spines[["top", "right"]].set_visible(False)
    return figure


def _draw_shape(axes: Axes, measurement: Measurement) -> None:
    shape, u = measurement.instrument.shape, np.linspace(-2.2, 2.2, 221)
    if best := sorted(measurement.clean_lines, key=lambda line: line.error)[:30]:
        best = [line for line in best if line.error < max(0.03, 3 * best[0].error)]
        points = np.concatenate([profile_points(line, shape) for line in best], axis=1)
        axes.plot(*points, ".", color=FAINT, ms=3, label="clean peaks")
    axes.plot(u, shape(u), color=TRACE, label=shape.name)
    axes.set(xlabel="distance from the apex (FWHM)", ylabel="share of the height", xlim=(-2.2, 2.2))
    axes.set_title("Line shape" + ("" if measurement.enough_peaks else " (too few clean peaks)"), fontsize=10)


def _draw_width(axes: Axes, measurement: Measurement) -> None:
    first, instrument = measurement.spectra[0], measurement.instrument
    x = np.linspace(first.x[0], first.x[-1], 200)
    width, tolerance = instrument.fwhm_at(x), instrument.fwhm_tolerance
    axes.fill_between(
        x, width * (1 - tolerance), width * (1 + tolerance), color=TRACE, alpha=0.12, lw=0, label="tolerance"
    )
    if lines := measurement.clean_lines:
        position, fwhm, error = np.array([(line.position, line.fwhm, min(line.error, 0.5)) for line in lines]).T
        axes.errorbar(position, fwhm, fwhm * error, fmt=".", color=FAINT, ms=4, lw=0.7, label="clean peaks")
    axes.plot(x, width, color=TRACE, label="estimate")
    axes.set_ylim(0, 1.3 * axes.get_ylim()[1])
    _name_axes(axes, first.x_unit, f"FWHM ({first.x_unit})" if first.x_unit else "FWHM")
    axes.set_title("Width", fontsize=10)


def _draw_noise(axes: Axes, measurement: Measurement) -> None:
    first, instrument = measurement.spectra[0], measurement.instrument
    above, sd = first.y - measurement.baselines[0], instrument.noise_at(first.x)
    axes.plot(*_thinned(first.x, above), color=FAINT, lw=0.5, label="spectrum less baseline")
    x = np.linspace(first.x[0], first.x[-1], 200)
    axes.plot(x, 2 * instrument.noise_at(x), color=TRACE, label="± 2 sd")
    axes.plot(x, -2 * instrument.noise_at(x), color=TRACE)
    if limit := float(np.quantile(sd, 0.9)):
        axes.set_ylim(-8 * limit, 8 * limit)
    _name_axes(axes, first.x_unit, first.y_unit or "y")
    axes.set_title("Noise", fontsize=10)


def _draw_spectrum(axes: Axes, upright: Spectrum, sign: int) -> None:
    axes.plot(*_broken_at_gaps(upright.x, sign * upright.y), color=TRACE, lw=0.7, label="spectrum")
    _name_axes(axes, upright.x_unit, upright.y_unit or "y")
    axes.margins(x=0.01)
    axes.spines[["top", "right"]].set_visible(False)


def _name_axes(axes: Axes, x_unit: str, y_label: str) -> None:
    axes.set_xlabel(_short(x_unit) or "x", **PLAIN)
    axes.set_ylabel(_short(y_label), **PLAIN)


def _broken_at_gaps(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    x, y = _thinned(x, y)
    steps = np.diff(x)
    gaps = np.flatnonzero(steps > max(20 * np.quantile(steps, 0.75), np.ptp(x) / 500)) + 1
    return np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan)


def _thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest sample of each short stretch, which draw the same picture as all of them."""
    if (size := len(x) // MOST_POINTS) < 3:
        return x, y
    rows = y[: len(y) // size * size].reshape(-1, size)
    starts = size * np.arange(len(rows))
    kept = np.unique(
        np.concatenate((starts + rows.argmin(axis=1), starts + rows.argmax(axis=1), range(rows.size, len(x))))
    )
    return x[kept.astype(int)], y[kept.astype(int)]


def _sign(polarity: str) -> int:
    return -1 if polarity == "down" else 1


def _short(text: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= 55 else "…" + text[-54:]
