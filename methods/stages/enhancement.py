"""Derivative enhancement and the picker after it, which Li's method shares with its two rivals."""

import math

import numpy as np
from scipy.ndimage import convolve1d

from ...spectra.arrays import Floats
from ...spectra.errors import InputError, check_count
from ...spectra.peaks import Peaks
from ...spectra.shapes import FWHM_PER_SD
from ..traits import Citation
from .picking import apex_positions, prominent_maxima

LI = Citation(
    "li",
    "Jun Li and Yuanlu Li and Min Jiang",
    "A Signal Enhancement Model Based on Partial Differential Equations",
)
HIGHEST_ORDER = 8  # beyond it, rounding swamps the differences of a finely sampled line


def enhancement_taps(enhancement: float, order: int, samples_per_fwhm: float) -> Floats:
    """The filter f - c f⁽ⁿ⁾ of Li's equation (2). For the second derivative, c is `enhancement` × FWHM².

    At higher orders, c takes the sign and size that lift a Gaussian's apex just as much.
    """
    if check_count("order", order, least=2, most=HIGHEST_ORDER) % 2:
        raise InputError(f"order must be even, not {order}: an odd derivative shifts a peak and does not sharpen it.")
    sd = samples_per_fwhm / FWHM_PER_SD
    c = enhancement * samples_per_fwhm**2 * sd ** (order - 2) / math.prod(range(1, order, 2))
    taps = c * np.array([(-1.0) ** (k + order // 2) * math.comb(order, k) for k in range(order + 1)])
    taps[order // 2] += 1
    return taps


def enhance(y: Floats, taps: Floats) -> Floats:
    return np.asarray(convolve1d(y, taps, mode="reflect"))


def pick(x: Floats, curve: Floats, least: Floats | float, samples_per_fwhm: float) -> Peaks:
    """Positions only: enhancement changes heights and widths."""
    return Peaks(apex_positions(x, curve, prominent_maxima(curve, least, samples_per_fwhm)))
