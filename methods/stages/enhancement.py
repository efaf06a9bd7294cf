"""Derivative enhancement and the picker after it, which Li's method shares with its two rivals."""

import math

import numpy as np
from scipy.ndimage import convolve1d, minimum_filter1d, uniform_filter1d

from ...spectra.arrays import Floats, even_step
from ...spectra.errors import InputError, check_count
from ...spectra.instrument import Instrument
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
    taps: Floats = c * np.array([(-1.0) ** (k + order // 2) * math.comb(order, k) for k in range(order + 1)])
    taps[order // 2] += 1
    return taps


def enhance(y: Floats, taps: Floats) -> Floats:
    return np.asarray(convolve1d(y, taps, mode="reflect"))


def pick(x: Floats, y: Floats, instrument: Instrument, curve: Floats, least: Floats | float) -> Peaks:
    """The maxima of the enhanced `curve` that stand out by `least`. Their heights and widths are no longer true."""
    width = instrument.fwhm / even_step(x)
    if instrument.noise_gain:
        # The noise that could fake a maximum is that of the signal on which it stands.
        ground = minimum_filter1d(uniform_filter1d(y, int(width / 4) * 2 + 1), int(0.75 * width) * 2 + 1)
        least = least * instrument.noise_at(x, ground) / instrument.noise_sd
    return Peaks(apex_positions(x, curve, prominent_maxima(curve, least, width)))
