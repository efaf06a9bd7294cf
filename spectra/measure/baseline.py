"""The simplest baseline that the spectrum allows: a constant, else a line, else the stiffest curve that fits.

Every stretch of the spectrum is a reading of the baseline. It is as uncertain as its noise, plus the signal that
peaks nearby could put there. Peaks show by being concave on the scale of the line width, which a baseline is not.
So a valley between overlapped lines says next to nothing, and cannot pull the baseline up.

The algorithms of pybaselines are offered beside it. arPLS does as well on `wild`, but far worse on `curved-baseline`.
"""

import numpy as np
from scipy.ndimage import grey_opening, label, maximum_filter1d, percentile_filter

from ..arrays import Floats
from ..instrument import Instrument
from ..shapes import LineShape
from .baseline_models import fit_under_peaks, is_constant
from .peak_signal import HIDDEN_SIGNAL, WING_ERROR, convolved, find_cores, find_crowds, find_wings, wing_taps
from .smoothing import block_means, from_blocks, odd_window, variance_of_mean

BLOCKS_PER_FWHM = 3  # the fewest that still show a peak's concavity. Samples are averaged, for speed and less noise
WANTED_BLOCKS = 12  # a short record is averaged less, to keep so many
# A record with fewer blocks, or fewer widths, holds nothing but a peak.
LEAST_BLOCKS = 8
LEAST_RECORD_FWHM = 2.5
# A guessed shape may hide a Lorentzian's wings: this share of them at first sight, and this many times at worst.
LIKELY_WINGS = 0.2
WORST_WINGS = 1.5
LORENTZIAN = LineShape("lorentzian")
CONCAVE_BASELINE_SD = 3.0  # a baseline that bends by this much within a width may itself have passed for peaks
DIP_WINDOW_FWHM = 20  # long enough that a dip does not lower its quartile
DIP_DEPTH = 6.0  # under that quartile, in units of the window's scatter: beyond both noise and a slope
PACKET_FWHM = 8.0  # a hump up to this wide may be peaks,
HUMP_SIGNAL = 10.0  # and is then given this many times its height as an error, so that it says next to nothing


def estimate_baseline(y: Floats, width: float, instrument: Instrument, noise: Floats | float) -> Floats:
    """The baseline of evenly spaced samples whose peaks are `width` samples wide. `noise` is their sd, above 0."""
    block_size = max(1, min(round(width / BLOCKS_PER_FWHM), len(y) // WANTED_BLOCKS))
    blocks = block_means(y, block_size)
    sample_sd = block_means(noise, block_size) if isinstance(noise, np.ndarray) else np.full(len(blocks), noise)
    sd = sample_sd * np.sqrt(variance_of_mean(block_size, instrument.noise_correlation))

    origin, unit = blocks.min(), sd.min()
    level = origin + unit * _fit_blocks((blocks - origin) / unit, sd / unit, width / block_size, instrument)
    if not np.ptp(level):
        return np.full(len(y), level[0])
    return from_blocks(level, block_size, len(y))


def _fit_blocks(y: Floats, sd: Floats, width: float, instrument: Instrument) -> Floats:
    """`y` counts from the lowest block, in units of the least `sd`. `width` is in blocks."""
    if len(y) < LEAST_BLOCKS or len(y) < LEAST_RECORD_FWHM * width:
        return np.zeros(len(y))  # its lowest point is all that is known
    width = max(round(width, 2), 0.5)  # rounded, so that filters can be used again; and no peak is under half a block
    tolerance = instrument.fwhm_tolerance

    # Known wings are subtracted. Cores and unknown wings only make a block uncertain.
    cores = find_cores(y, sd, width, tolerance)
    peak_variance = (HIDDEN_SIGNAL * cores) ** 2
    unknown_wings = 0.0 if instrument.shape_known else convolved(cores, wing_taps(LORENTZIAN, width))
    taps = wing_taps(instrument.shape, width)
    wings = find_wings(y, sd, cores, taps, width) if taps.any() else 0.0
    variance = sd**2 + (WING_ERROR * wings) ** 2
    y = y - wings

    constant = _constant(y, variance, peak_variance + (LIKELY_WINGS * unknown_wings) ** 2, width)
    if constant is not None:
        return constant

    filled = _without_dips(y, sd, width)
    if filled is not None:
        y = filled
        cores = find_cores(y + wings, sd, width, tolerance)
    curve = _curve(y, variance, cores, width)

    # The curve shows where peaks crowd. With the worst that they could hide, something simpler may do after all.
    peak_variance += (WORST_WINGS * unknown_wings) ** 2 + find_crowds(y, curve, sd, width) ** 2
    constant = _constant(y, variance, peak_variance, width)
    if constant is not None:
        return constant
    straight = _straight_under_packets(y, curve, variance, peak_variance, width)
    if straight is not None:
        return straight

    if np.abs(np.diff(curve, 2)).max() * width**2 > CONCAVE_BASELINE_SD:
        cores = find_cores(y + wings - curve, sd, width, tolerance)
        return _curve(y, variance, cores, width)
    return curve


def _constant(y: Floats, variance: Floats, peak_variance: Floats, width: float) -> Floats | None:
    """None if there is evidence against one."""
    level = fit_under_peaks(y, variance, peak_variance, width, only_constant=True)
    return level if is_constant(level) else None


def _curve(y: Floats, variance: Floats, cores: Floats, width: float) -> Floats:
    """A curve must be held close to each peak, so the feet of the cores count as baseline."""
    nearby_top = maximum_filter1d(cores, odd_window(4 * width)) + 1e-9  # within two widths; above 0, since it divides
    narrowed = cores * (cores / nearby_top) ** 0.4  # a Gaussian loses 15% of its width
    return fit_under_peaks(y, variance, (HIDDEN_SIGNAL * narrowed) ** 2, width, orders=(2, 3))


def _straight_under_packets(
    y: Floats, curve: Floats, variance: Floats, peak_variance: Floats, width: float
) -> Floats | None:
    """A constant or a line, if the `curve` is only that with narrow humps on it.

    A weak packet of overlapped lines is not concave enough to show, and a curve would swallow it whole.
    """
    window = odd_window(min(PACKET_FWHM * width, len(y) / 2))
    tilt = np.linspace(0, np.median(np.diff(curve)) * (len(y) - 1), len(y))
    padded = np.pad(curve - tilt, window, "edge")  # a rise that goes on to an end is no hump
    humps = (padded - grey_opening(padded, window))[window:-window]
    humps = np.where(humps**2 > variance / 4, humps, 0)  # under half an sd, a hump does no harm
    humps = maximum_filter1d(humps, odd_window(width))
    if not humps.any():
        return None
    level = fit_under_peaks(y, variance, peak_variance + (HUMP_SIGNAL * humps) ** 2, width)
    rounding = 1e-9 * (1 + np.abs(level).max())
    is_straight = np.abs(np.diff(level, 2)).max() < rounding
    return level if is_straight else None


def _without_dips(y: Floats, sd: Floats, width: float) -> Floats | None:
    """With downward peaks filled in, if there are any. A baseline that followed one would leave a peak on each side."""
    window = odd_window(DIP_WINDOW_FWHM * width)
    if len(y) < window:
        return None
    # Both lie under the median, so that upward peaks hardly raise them.
    low = percentile_filter(y, 25, window, mode="mirror")
    middle = percentile_filter(y, 45, window, mode="mirror")
    is_deep = low - y > DIP_DEPTH * (middle - low + sd)
    if not is_deep.any():
        return None
    low_stretches, _ = label(y < low)
    is_in_dip = np.isin(low_stretches, low_stretches[is_deep])
    return np.where(is_in_dip, (low + middle) / 2, y)
