"""Peaks picked from the output of a linear filter, which has both noise and side lobes."""

import numpy as np
from scipy.fft import irfft
from scipy.signal import find_peaks

from ...spectra.arrays import Floats, Indices, Mask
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
    maxima = maxima[_above_lobes(maxima, curve[maxima], lobes, needed)]
    return Peaks(apex_positions(transform.x, curve, maxima))


def _side_lobes(transform: Transform, gains: Gains) -> Floats:
    """For a lone line, the highest side lobe at or beyond each distance, as a share of the main lobe."""
    response = irfft(gains * transform.transfer, transform.size)
    response = np.roll(response, -response.argmax()) / response.max()
    reach = max(2, min(transform.size // 2, round(RINGING_FWHM * transform.width)))
    sides = np.array([response[:reach], response[: -reach - 1 : -1]])
    past_main_lobe = np.logical_or.accumulate(np.diff(sides, append=np.inf) > 0, axis=1)
    lobes = np.where(past_main_lobe, np.maximum(sides, 0), 0).max(axis=0)
    envelope = np.maximum.accumulate(lobes[::-1])[::-1]
    # Noise and near neighbours move a lobe, so the envelope is widened by half a FWHM.
    return np.concatenate([np.full(round(transform.width / 2), envelope[0]), envelope])


def _above_lobes(maxima: Indices, heights: Floats, lobes: Floats, least: Floats) -> Mask:
    ringing, lobes = np.zeros(len(maxima)), np.append(lobes, 0)
    for apart in range(1, len(maxima)):
        distance = np.minimum(maxima[apart:] - maxima[:-apart], len(lobes) - 1)
        if distance.min() == len(lobes) - 1:
            break
        ringing[apart:] = np.maximum(ringing[apart:], lobes[distance] * heights[:-apart])
        ringing[:-apart] = np.maximum(ringing[:-apart], lobes[distance] * heights[apart:])
    return heights >= least + ringing
