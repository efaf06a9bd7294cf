"""The simplest baseline that the spectrum allows: a constant, else a line, else the stiffest curve that fits.

Every stretch of the spectrum is a reading of the baseline. It is as uncertain as its noise, plus the signal that
peaks nearby could put there. Peaks show by being concave on the scale of the line width, which a baseline is not.
So a valley between overlapped lines says next to nothing, and cannot pull the baseline up.
"""

from functools import lru_cache

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import oaconvolve

from ..arrays import Floats
from ..instrument import Instrument
from ..shapes import LineShape, gaussian, reach
from .smoothing import block_means, variance_of_mean, whittaker

BLOCKS_PER_FWHM = 3
CONCAVE_SD = 2.7  # concavity under this many sd is taken for noise
HIDDEN_SIGNAL = 4.0  # overlapped lines can be this many times higher than their concavity shows
CROWD_FWHM, CROWD_SIGNAL = 3.0, 1.5  # how far, and how high, unseen lines may stand among seen ones
WING_ERROR = 0.3
UNKNOWN_WINGS = 0.2  # the share of a Lorentzian's wings that a guessed shape may be hiding
EVIDENCE_FOR_SLOPE, EVIDENCE_FOR_CURVE = 12.0, 10.0  # in units of chi-squared
LEAST_BEND_FWHM = 0.5
LORENTZIAN = LineShape("lorentzian")


def estimate_baseline(y: Floats, width: float, instrument: Instrument, noise: Floats | float) -> Floats:
    """The baseline of evenly spaced samples whose peaks are `width` samples wide. `noise` is their sd, above 0."""
    size = max(1, min(round(width / BLOCKS_PER_FWHM), len(y) // 12))
    sd = block_means(noise, size) if isinstance(noise, np.ndarray) else np.full(len(y) // size, noise)
    sd = sd * np.sqrt(variance_of_mean(size, instrument.noise_correlation))
    blocks = block_means(y, size)
    origin, unit = blocks.min(), sd.min()
    level = origin + unit * _fit_blocks((blocks - origin) / unit, sd / unit, width / size, instrument)
    if level[0] == level[-1] and np.ptp(level) == 0:
        return np.full(len(y), level[0])
    centres = np.arange(-2, len(level) + 2) * size + (size - 1) / 2
    return np.asarray(np.interp(np.arange(len(y)), centres, np.pad(level, 2, "reflect", reflect_type="odd")))


def _fit_blocks(z: Floats, sd: Floats, width: float, instrument: Instrument) -> Floats:
    if len(z) < 8 or len(z) < 2.5 * width:
        return np.zeros(len(z))  # nothing but a peak: its lowest point is all that is known
    width = round(width, 2)
    level = _under_peaks(z, z, sd, width, instrument)
    if np.abs(np.diff(level, 2)).max() * width**2 > 2:  # so curved that it may itself have passed for peaks
        level = _under_peaks(z, z - level, sd, width, instrument)
    return level


def _under_peaks(z: Floats, flattened: Floats, sd: Floats, width: float, instrument: Instrument) -> Floats:
    core = _cores(flattened, sd, width, instrument)
    wing_taps = _wing_taps(instrument.shape, width)
    certain, hidden = sd**2, (HIDDEN_SIGNAL * core) ** 2
    if not instrument.shape_known:
        hidden += (UNKNOWN_WINGS * _spread(core, _wing_taps(LORENTZIAN, width))) ** 2
    wings = np.zeros(len(z))
    if len(wing_taps) > 1:
        # Wings reach everywhere, so they are subtracted: first as the concavity has them, then as the area does.
        wings = _spread(core, wing_taps)
        inside = core / (core + sd + 0.02 * wings)
        level = _flat_if_possible(z - wings, certain + (2 * WING_ERROR * wings) ** 2, hidden, core, width)
        for _ in range(2):
            cores = np.clip(z - level - wings, 0, HIDDEN_SIGNAL * core) * inside
            wings = (wings + 2 * _spread(cores, wing_taps)) / 3
    return _flat_if_possible(z - wings, certain + (WING_ERROR * wings) ** 2, hidden, core, width)


def _flat_if_possible(z: Floats, certain: Floats, hidden: Floats, core: Floats, width: float) -> Floats:
    """A baseline that rises only under a crowd of peaks, and nowhere else, is more likely to be more peaks."""
    level = _simplest(z, certain, hidden, width)
    if np.ptp(level) == 0:
        return level
    half = int(3 * CROWD_FWHM * width)
    taps = gaussian(np.arange(-half, half + 1) / (CROWD_FWHM * width))
    crowd = CROWD_SIGNAL * _spread(core, taps / taps.sum())
    # A crowd must come down before the record ends; what stays up at an end is a sloping baseline.
    from_end = np.minimum(np.arange(len(z)), np.arange(len(z))[::-1]) / width
    flat = _simplest(z, certain, hidden + (crowd * np.clip(from_end - 0.5, 0, 1)) ** 2, width, give_up=True)
    return flat if np.ptp(flat) == 0 else level


def _cores(z: Floats, sd: Floats, width: float, instrument: Instrument) -> Floats:
    """About how much the cores of peaks add to each block, judged by concavity."""
    lag = max(1, min(round(0.7 * width), (len(z) - 1) // 3))
    concavity = np.zeros(len(z))
    concavity[lag:-lag] = z[lag:-lag] - (z[: -2 * lag] + z[2 * lag :]) / 2
    least = CONCAVE_SD * np.sqrt(1.5) * sd
    if len(z) > 10 * width:  # a concave stretch that goes on for many widths belongs to the baseline
        inner = concavity[lag:-lag]
        inner -= np.maximum(median_filter(inner, 2 * int(4 * width) + 1, mode="mirror"), 0)
    for end, side in ((0, z), (-1, z[::-1])):
        concavity[end] = _edge_peak(side, width, least[end])
    concavity[concavity < least] = 0
    return _spread(concavity, _core_taps(width, lag, round(min(instrument.fwhm_tolerance, 0.7), 1)))


def _edge_peak(z: Floats, width: float, least: float) -> float:
    """The height of half a peak at the start: a fall that, unlike a baseline's, is over within a width or so."""
    lag = max(1, round(width))
    fall = z[0] - z[lag]
    inner = z[lag + 1 : 9 * lag]
    if fall < 1.5 * least or len(inner) <= lag:
        return 0.0
    later = inner[:-lag] - inner[lag:]
    goes_on = 0.4 * fall < later[0] < 2.5 * fall
    return float(fall) if fall > 5 * np.sort(np.abs(later))[len(later) // 3] and not goes_on else 0.0


@lru_cache(maxsize=64)
def _core_taps(width: float, lag: int, tolerance: float) -> Floats:
    """Turns a lone line's concavity back into about that line."""
    half = int(3 * width * (1 + tolerance)) + 1
    u = np.arange(-half, half + 1) / width
    concavity = np.maximum(gaussian(u) - (gaussian(u - lag / width) + gaussian(u + lag / width)) / 2, 0)
    taps = gaussian(u / (1 + 0.7 * tolerance))
    return np.asarray(taps / (taps @ concavity))


@lru_cache(maxsize=64)
def _wing_taps(shape: LineShape, width: float) -> Floats:
    """Turns a line's Gaussian core into the rest of it."""
    half = int(min(reach(shape, 1e-5), 150) * width) + 1
    u = np.arange(-half, half + 1) / width
    core = np.minimum(shape(u), gaussian(u))
    wings = (shape(u) - core) / core.sum()
    return np.asarray(wings) if wings.sum() > 1e-3 else np.zeros(1)


def _spread(values: Floats, taps: Floats) -> Floats:
    if (excess := len(taps) // 2 - len(values)) > 0:
        taps = taps[excess:-excess]
    full = oaconvolve(values, taps) if len(taps) > 200 and len(values) > 2000 else np.convolve(values, taps)
    return np.asarray(full[len(taps) // 2 :][: len(values)])


def _simplest(z: Floats, certain: Floats, hidden: Floats, width: float, give_up: bool = False) -> Floats:
    """`certain` is the variance in either direction. `hidden` is added to it where z lies above the baseline."""
    variance = certain + hidden
    for _ in range(4):
        level = _best_model(z, 1 / variance, width)
        if give_up and np.ptp(level):
            break
        above = z - level
        # Peaks only add, so the baseline may not pass over the spectrum.
        too_high = (above < -3.5 * np.sqrt(certain)) & (variance > 1.5 * certain)
        # What stands far above it is a peak that was not concave enough to show.
        too_low = above > 4 * np.sqrt(variance)
        if not (too_high.any() or too_low.any()):
            break
        variance = np.where(too_high, certain, variance)
        variance = np.where(too_low, np.minimum(above**2, 9 * variance), variance)
    return level


def _best_model(z: Floats, weights: Floats, width: float) -> Floats:
    count, total = len(z), weights.sum()
    constant = weights @ z / total
    t = np.arange(count, dtype=float)
    t -= weights @ t / total
    leverage = weights @ t**2
    slope = (weights * t) @ z / leverage
    line = constant + slope * t
    residual = z - line
    # The limit of `whittaker`'s cost at infinite stiffness.
    line_cost = weights @ residual**2 + np.log(total * leverage)
    slope_gain = slope**2 * leverage - EVIDENCE_FOR_SLOPE
    best = line if slope_gain > 0 else np.full(count, constant)
    least_cost = line_cost - EVIDENCE_FOR_CURVE
    bend, previous = min(count / 4, 300.0), np.inf
    while bend >= LEAST_BEND_FWHM * width:
        curve, cost = whittaker(residual, weights, bend**4)
        if cost < least_cost:
            best, least_cost = line + curve, cost
        elif cost > previous + 1:
            break
        bend, previous = bend / 1.7, cost
    return np.asarray(best)
