"""Smoothing before a plain picker. Each returns the smoothed curve and the sd of its noise."""

from functools import lru_cache

import numpy as np
from scipy.ndimage import convolve1d
from scipy.signal import savgol_coeffs

from ...spectra.arrays import Floats
from ...spectra.instrument import Instrument
from ...spectra.shapes import gaussian
from .picking import filtered_noise


def savgol_smoothed(y: Floats, window: float, instrument: Instrument) -> tuple[Floats, float]:
    """A quadratic Savitzky-Golay filter of about `window` samples."""
    return _filtered(y, _savgol_taps(max(3, 2 * int(window / 2 + 0.501) + 1)), instrument)


def gaussian_smoothed(y: Floats, width: float, instrument: Instrument) -> tuple[Floats, float]:
    """A Gaussian filter whose FWHM is `width` samples."""
    half = int(2 * width + 1.001)
    taps = gaussian(np.arange(-half, half + 1) / width)
    return _filtered(y, taps / taps.sum(), instrument)


def _filtered(y: Floats, taps: Floats, instrument: Instrument) -> tuple[Floats, float]:
    return convolve1d(y, taps, mode="reflect"), filtered_noise(instrument, taps)


@lru_cache(maxsize=32)
def _savgol_taps(length: int) -> Floats:
    return np.asarray(savgol_coeffs(length, 2))
