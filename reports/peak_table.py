"""Found peaks, and a measured instrument, as tables."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..spectra.measure.measurement import Measurement, samples_per_fwhm
from ..spectra.peaks import COLUMNS, SIZES, Peaks


def peak_table(found: Sequence[tuple[str, str, Peaks, float]], *, with_file: bool, for_reading: bool) -> pd.DataFrame:
    """From (file, spectrum's name, peaks, least FWHM). `for_reading` writes positions to a thousandth of a width."""
    lists = [peaks for _, _, peaks, _ in found]
    counts = [len(peaks) for peaks in lists]
    columns: dict[str, Any] = {}
    if with_file:
        columns["file"] = np.repeat([file for file, *_ in found], counts)
    if any(name for _, name, *_ in found):
        columns["spectrum"] = np.repeat([name for _, name, *_ in found], counts)
    for name in COLUMNS:
        if name in SIZES or any(name in peaks.reported for peaks in lists):
            columns[name] = np.concatenate([getattr(peaks, name) for peaks in lists])
    if for_reading:
        decimals = max(0, 2 - math.floor(math.log10(min(fwhm for *_, fwhm in found))))
        texts = [f"{position:.{decimals}f}" for position in columns["position"]]
        longest = max([len("position"), *map(len, texts)])
        columns["position"] = [text.rjust(longest) for text in texts]
    return pd.DataFrame({**columns, "flags": [flags for peaks in lists for flags in peaks.flags]})


def instrument_table(measurement: Measurement) -> pd.DataFrame:
    """A row for each quantity, with its value, standard error, unit and a note."""
    instrument, first, errors = measurement.instrument, measurement.spectra[0], measurement.standard_errors
    shape, level = instrument.shape, measurement.baselines[0] * (-1 if measurement.polarity == "down" else 1)
    x_unit, y_unit, clip = first.x_unit, first.y_unit, instrument.clip_level
    parameter = {"pseudo-voigt": f", mixing {shape.mixing:g}", "voigt": f", mixing {shape.mixing:g}"}
    parameter["tailing"] = f", tail {shape.tail:g}"
    guess = "" if instrument.shape_known else " (a guess)"
    heights, nan = measurement.heights, math.nan
    if clip is not None and measurement.polarity == "down":
        clip = -clip
    rows = [
        ("samples", len(first), "", f"x from {first.x[0]:.8g} to {first.x[-1]:.8g} {x_unit}".rstrip()),
        ("clear_peaks", len(heights), "", f"pointing {measurement.polarity}"),
        (
            "clean_peaks",
            len(measurement.clean_lines),
            "",
            "measured" if measurement.enough_peaks else "too few to tell",
        ),
        ("fwhm", instrument.fwhm, x_unit, _along_x([value for _, value in instrument.fwhm_by_x])),
        ("fwhm_tolerance", instrument.fwhm_tolerance, "", "by what share widths differ from that"),
        ("samples_per_fwhm", samples_per_fwhm(first, instrument), "", ""),
        ("shape", nan, "", shape.name + parameter.get(shape.name, "") + guess),
        ("asymmetry", measurement.asymmetry, "", "right half-width over left, at a tenth of the height"),
        ("noise_sd", instrument.noise_sd, y_unit, _along_x([value for _, value in instrument.noise_by_x])),
        (
            "noise_gain",
            instrument.noise_gain,
            y_unit,
            "variance added by a unit of signal" if instrument.noise_gain else "no growth with signal seen",
        ),
        ("noise_correlation", instrument.noise_correlation, "", "between neighbouring samples"),
        ("baseline", float(np.median(level)), y_unit, _along_x(level.tolist() if np.ptp(level) else [])),
        ("height", float(np.median(heights)) if len(heights) else nan, y_unit, "median of the clear peaks"),
        ("clip_level", nan if clip is None else clip, y_unit, "no clipping seen" if clip is None else "clipped"),
    ]
    return pd.DataFrame(
        [(name, value, errors.get(name, nan), unit, note) for name, value, unit, note in rows],
        columns=["quantity", "value", "standard_error", "unit", "note"],
    )


def _along_x(values: list[float]) -> str:
    return f"from {min(values):.4g} to {max(values):.4g} along x" if values else "the same all along x"
