"""The sizes of peaks from a fit of the instrument's line, on a spectrum that the shared step has prepared."""

from collections.abc import Sequence

import numpy as np

from ...spectra.arrays import Floats, Indices, even_step
from ...spectra.instrument import Instrument
from ...spectra.measure.fitting import fit_lines
from ...spectra.measure.lines import SHAPE_ERROR
from ...spectra.measure.windows import Windows, cut_windows
from ...spectra.peaks import Fit, Peaks, join_peaks, sum_of_curves
from ...spectra.shapes import line_radius
from ...spectra.spectrum import Spectrum
from ...spectra.synthesis import draw_peaks
from ..stages.curves import line_curves
from ..stages.prepare import Piece, removed_baseline
from .signal import autoregressive, correlated_sd

WINDOW_FWHM = 1.5  # to each side of a peak: nearly all of a Gaussian, and little of a wrong wing
MOST_NEIGHBOURS = 6  # that are fitted along with a peak
PEAKS_AT_ONCE = 1000  # which bounds the memory
POSITION_SD_FWHM = 0.1  # a picker's positions are drawn together in a blend, so the fit may shift its own copy of them
LEAST_WIDTH_SD = 0.1  # as a share of the width
BOUND_LEVEL = 0.01  # a fitted peak's bounds are where its line falls under this share of its height
NUDGE_FWHM = 0.01  # the step of a numerical derivative


def fit_sizes(
    peaks: Peaks, widths: Floats, spectrum: Spectrum, instrument: Instrument, pieces: Sequence[Piece]
) -> Peaks:
    """`peaks` with fitted sizes, curves and bounds. The fit starts from `widths`.

    No position moves, but each curve stands where the fit put it.
    """
    apexes = peaks.position.copy()
    sizes = {name: np.full(len(peaks), np.nan) for name in ("height", "fwhm", "area", "area_noise")}
    for piece in pieces:
        inside = piece.within(peaks.position)
        if len(position := peaks.position[inside]):
            relative_widths = widths[inside] / instrument.fwhm_at(position)
            first = fitted_lines(piece, piece.on_even_axis(position), relative_widths)
            lines = _refitted(piece, first)
            found = piece.rescaled(lines.replace(area_noise=_area_noise(piece, lines)))
            apexes[inside] = found.position
            for name, values in sizes.items():
                values[inside] = found.reported[name]
    x, half = spectrum.x, line_radius(instrument.shape, BOUND_LEVEL) * sizes["fwhm"]
    bounds = {"start": (peaks.position - half).clip(x[0], x[-1]), "end": (peaks.position + half).clip(x[0], x[-1])}
    peaks = peaks.replace(**sizes, **bounds, height_se=None, fwhm_se=None, area_se=None)
    curves = line_curves(x, peaks.replace(position=np.maximum.accumulate(apexes)), instrument)
    baseline = removed_baseline(x, pieces)
    baseline = np.where(np.isnan(baseline), spectrum.y, baseline)  # a flat stretch is its own baseline
    return peaks.replace(curves=curves, fit=Fit(x, baseline, sum_of_curves(curves, x)))


def fitted_lines(piece: Piece, position: Floats, relative_widths: Floats | float = 1.0) -> Peaks:
    """Each peak is fitted together with its neighbours, so that overlapped peaks share the signal."""
    instrument = piece.instrument
    level = np.maximum(np.interp(position, piece.x, piece.y), 0.5 * instrument.noise_sd)
    guess = Peaks(position, level, instrument.fwhm * relative_widths)

    def fitted(rows: Indices) -> Peaks:
        windows = _windows(piece, piece.y, guess, rows)
        start = windows.lines.copy()
        place, height, width = np.moveaxis(start, 2, 0)
        # Each line starts with its share of the signal at its apex, and not with all of it.
        overlaps = instrument.shape((place[:, :, None] - place[:, None, :]) / width[:, :, None])
        overlaps = np.where(height[:, None, :] > 0, overlaps, 0.0)
        height /= np.maximum(overlaps.sum(axis=2), 1)
        return _fit(piece, windows, windows.y, start, guess, rows)

    return join_peaks(map(fitted, _batches(len(guess))))


def _refitted(piece: Piece, lines: Peaks) -> Peaks:
    """Fitted again without the tails of lines that are too far away to be in a peak's window."""
    model = draw_peaks(piece.x, lines, piece.instrument.shape)

    def fitted(rows: Indices) -> Peaks:
        windows = _windows(piece, piece.y, lines, rows)
        place, height, width = np.moveaxis(windows.lines, 2, 0)[..., None]
        near = (height * piece.instrument.shape((windows.x[:, None, :] - place) / width)).sum(axis=1)
        far = _windows(piece, model, lines, rows).y - near
        return _fit(piece, windows, windows.y - far, windows.lines, lines, rows)

    return join_peaks(map(fitted, _batches(len(lines))))


def _batches(count: int) -> list[Indices]:
    return np.array_split(np.arange(count), count // PEAKS_AT_ONCE + 1)


def _windows(piece: Piece, y: Floats, lines: Peaks, rows: Indices) -> Windows:
    step, samples = even_step(piece.x), np.arange(float(len(piece.x)))
    in_samples = np.column_stack(((lines.position - piece.x[0]) / step, lines.height, lines.fwhm / step))
    noise = np.full(len(samples), piece.instrument.noise_sd)
    return cut_windows(samples, y, noise, in_samples, rows, radius_fwhm=WINDOW_FWHM, most_neighbours=MOST_NEIGHBOURS)


def _width_sd(instrument: Instrument) -> float:
    return max(instrument.fwhm_tolerance / 2, LEAST_WIDTH_SD)


def _fit(piece: Piece, windows: Windows, y: Floats, start: Floats, guess: Peaks, rows: Indices) -> Peaks:
    instrument = piece.instrument
    sd = np.hypot(windows.sd, SHAPE_ERROR * np.maximum(windows.y, guess.height[rows, None]))
    place, height, width = (
        fit_lines(
            windows.x,
            y,
            sd,
            [instrument.shape],
            start,
            position_sd=POSITION_SD_FWHM,
            width_sd=_width_sd(instrument),
            width_spread=_width_sd(instrument),
            baseline=False,
        )
        .lines[:, 0]
        .T
    )
    fwhm = width * even_step(piece.x)
    # Each line stays nearer to its own guess than to a neighbour's, so the lines keep their order.
    borders = np.concatenate(([-np.inf], (guess.position[1:] + guess.position[:-1]) / 2, [np.inf]))
    position = np.clip(piece.x[0] + place * even_step(piece.x), borders[rows], borders[rows + 1])
    return Peaks(position, height, fwhm, height * fwhm * instrument.shape.area)


def _area_noise(piece: Piece, lines: Peaks) -> Floats:
    """From each peak's fit with its neighbours, made linear. The baseline is taken to be free of noise."""
    instrument, x = piece.instrument, piece.x
    shape, noise = instrument.shape, np.zeros(len(lines))
    for index, (position, height, fwhm) in enumerate(zip(lines.position, lines.height, lines.fwhm, strict=True)):
        radius = max(WINDOW_FWHM * fwhm, 3 * even_step(x))
        window = slice(*x.searchsorted([position - radius, position + radius]))
        distance = np.abs(lines.position - position)
        near = np.flatnonzero(distance < radius + lines.fwhm)
        near = near[np.lexsort((distance[near], near != index))][: MOST_NEIGHBOURS + 1]
        u, heights = (x[window] - lines.position[near, None]) / lines.fwhm[near, None], lines.height[near, None]
        line = heights * shape(u)
        slope = heights * (shape(u + NUDGE_FWHM) - shape(u - NUDGE_FWHM)) / (2 * NUDGE_FWHM)
        # The parameters are the logs of the heights, the logs of the widths, and the positions in FWHM.
        derivatives = np.concatenate((line, -u * slope, -slope))
        prior_sd = np.repeat([10.0, _width_sd(instrument), POSITION_SD_FWHM], len(near))
        weighted = derivatives / np.hypot(instrument.noise_sd, SHAPE_ERROR * np.maximum(piece.y[window], height)) ** 2
        response = np.linalg.lstsq(weighted @ derivatives.T + np.diag(prior_sd**-2), weighted, rcond=None)[0]
        weights = lines.area[index] * (response[0] + response[len(near)])
        sd = instrument.noise_at(x[window], line.sum(axis=0))
        noise[index] = correlated_sd((weights * sd)[None], autoregressive(instrument.noise_correlation))[0]
    return noise
