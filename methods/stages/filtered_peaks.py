"""Peaks picked from the output of a linear filter, which has both noise and side lobes."""

import numpy as np
from scipy.signal import find_peaks

from ...spectra.peaks import Peaks
from ..traits import Range
from .fourier import Gains, Transform, width_doubt
from .picking import apex_positions
from .side_lobes import RINGING_FWHM, lobe_allowance, ringing_at, side_lobes

# A band-limited line seldom splits by chance, so a valley need not be as deep as a peak is high.
VALLEY_SHARE = 0.1
VALLEY_SHARE_PER_DOUBT = 4  # but a line that is wider than the instrument's does
# Of the two settings of `filtered_peaks`.
PICKING_RANGES = {"threshold": Range(1.5, 12, log=True), "ringing": Range(0, 4)}


def filtered_peaks(transform: Transform, gains: Gains, threshold: float, ringing: float) -> Peaks:
    """The maxima of the filtered spectrum that stand above both its noise and their neighbours' side lobes."""
    curve, least = transform.filtered(gains), threshold * transform.noise_after(gains)
    valley = min(VALLEY_SHARE + VALLEY_SHARE_PER_DOUBT * width_doubt(transform.instrument), 1)
    maxima, found = find_peaks(curve, height=least, prominence=0, wlen=max(3, int(2 * RINGING_FWHM * transform.width)))
    needed = least * np.sqrt(transform.noise_growth(maxima))
    distinct = found["prominences"] >= valley * needed
    maxima, needed = maxima[distinct], needed[distinct]
    lobes = side_lobes(transform.responses(gains), transform.width)
    lobes *= ringing * lobe_allowance(transform.instrument)
    maxima = maxima[curve[maxima] >= needed + ringing_at(maxima, curve[maxima], lobes, transform.width)]
    return Peaks(apex_positions(transform.x, curve, maxima))
