"""Peaks picked from the output of a linear filter, which has both noise and side lobes."""

import numpy as np
from scipy.fft import irfft
from scipy.signal import find_peaks

from ...spectra.arrays import Floats, Indices
from ...spectra.peaks import Peaks
from ..traits import Range
from .fourier import Gains, Transform, width_doubt
from .picking import apex_positions

RINGING_FWHM = 30  # how far a peak's side lobes are looked for
# A band-limited line seldom splits by chance, so a valley need not be as deep as a peak is high.
VALLEY_SHARE = 0.1
VALLEY_SHARE_PER_DOUBT = 4  # but a line that is wider than the instrument's does
LOBES_PER_DOUBT = 5  # and one that is narrower rings more
# Of the two settings of `filtered_peaks`.
PICKING_RANGES = {"threshold": Range(2, 12, log=True), "ringing": Range(0, 4)}


def filtered_peaks(transform: Transform, gains: Gains, threshold: float, ringing: float) -> Peaks:
    """The maxima of the filtered spectrum that stand above both its noise and their neighbours' side lobes."""
    curve, least = transform.filtered(gains), threshold * transform.noise_after(gains)
    valley = min(VALLEY_SHARE + VALLEY_SHARE_PER_DOUBT * width_doubt(transform.instrument), 1)
    maxima, found = find_peaks(curve, height=least, prominence=0, wlen=max(3, int(2 * RINGING_FWHM * transform.width)))
    needed = least * np.sqrt(transform.noise_growth(maxima))
    distinct = found["prominences"] >= valley * needed
    maxima, needed = maxima[distinct], needed[distinct]
    lobes = ringing * (1 + LOBES_PER_DOUBT * width_doubt(transform.instrument)) * _side_lobes(transform, gains)
    maxima = maxima[curve[maxima] >= needed + _ringing_at(maxima, curve[maxima], lobes, transform.width)]
    return Peaks(apex_positions(transform.x, curve, maxima))


def _side_lobes(transform: Transform, gains: Gains) -> Floats:
    """A lone line's response at each distance past its main lobe, as a share of its top."""
    response = irfft(gains * transform.transfer, transform.size)
    response = np.roll(response, -response.argmax()) / response.max()
    reach = max(2, min(transform.size // 2, round(RINGING_FWHM * transform.width)))
    sides = np.array([response[:reach], np.append(1, response[:-reach:-1])])
    past_main_lobe = np.logical_or.accumulate(np.diff(sides, append=np.inf) > 0, axis=1)
    return np.asarray(np.where(past_main_lobe, sides, 0).max(axis=0))


def _ringing_at(maxima: Indices, heights: Floats, lobes: Floats, samples_per_fwhm: float) -> Floats:
    """The side lobes of the taller maxima at each maximum: their sum, or the most that one of them could be."""
    # Noise and near neighbours move a lobe, so its envelope is widened by half a FWHM.
    lobes = np.append(lobes, np.zeros(slack := round(samples_per_fwhm / 2) + 1))
    envelope = np.maximum.accumulate(lobes[::-1])[::-1][np.maximum(np.arange(len(lobes)) - slack + 1, 0)]
    total, greatest = np.zeros((2, len(maxima)))
    for apart in range(1, len(maxima)):
        distance = np.minimum(maxima[apart:] - maxima[:-apart], len(lobes) - 1)
        if distance.min() == len(lobes) - 1:
            break
        for here, there in ((np.s_[apart:], np.s_[:-apart]), (np.s_[:-apart], np.s_[apart:])):
            taller = heights[there] * (heights[there] > heights[here])
            total[here] += lobes[distance] * taller
            greatest[here] = np.maximum(greatest[here], envelope[distance] * taller)
    return np.asarray(np.maximum(total, greatest))
