"""SciPy's `find_peaks` after Savitzky-Golay smoothing: what most users would write first."""

from functools import lru_cache

import numpy as np
from scipy.ndimage import convolve1d
from scipy.signal import savgol_coeffs

from ..spectra.arrays import Floats, even_step
from ..spectra.instrument import Instrument
from ..spectra.peaks import Peaks
from .stages.picking import apex_positions, filtered_noise, prominent_maxima
from .traits import Citation, Range, method

SCIPY = Citation("scipy", "{The SciPy developers}", "SciPy: the module scipy.signal")


def smoothed(y: Floats, window: float, instrument: Instrument) -> tuple[Floats, float]:
    """`y` after a quadratic Savitzky-Golay filter of about `window` samples, and the sd of its noise."""
    taps = _taps(max(3, 2 * int(window / 2 + 0.501) + 1))
    return convolve1d(y, taps, mode="reflect"), filtered_noise(instrument, taps)


@lru_cache(maxsize=32)
def _taps(length: int) -> Floats:
    return np.asarray(savgol_coeffs(length, 2))


@method(
    citation=SCIPY,
    ranges={"threshold": Range(2, 12, log=True), "window": Range(0.3, 2.5, log=True)},
    threshold="threshold",
    prepare=True,
)
def find(x: Floats, y: Floats, *, instrument: Instrument, threshold: float = 4.0, window: float = 1.0) -> Peaks:
    """SciPy's find_peaks on the smoothed spectrum.

    threshold: least height and prominence, in sd of the smoothed noise.
    window: length of the quadratic Savitzky-Golay filter, in FWHM.
    """
    width = instrument.fwhm / even_step(x)
    smooth, noise = smoothed(y, window * width, instrument)
    maxima = prominent_maxima(smooth, threshold * noise, width)
    return Peaks(apex_positions(x, smooth, maxima), height=smooth[maxima])
