"""How strong the noise is on each scale, which tells whether it was smoothed.

The spectrum is split into bands, half an octave apart. Noise fills a band from end to end, and peaks fill only
stretches of it, so the noise's power is that of the quietest stretches. From some band on, peaks leave no such
stretch. The noise in that band and the coarser ones is continued from the finer ones.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from ..arrays import Floats, Indices, Mask
from .robust import BY_CHANCE
from .smoothing import difference_taps


class Filter(NamedTuple):
    """A difference of some `order`, of the spectrum smoothed by a Gaussian of some `sd` in samples."""

    order: int
    sd: float


# The first is so sharp that even lines of five samples hardly reach it. The last is for lines of some 100 samples.
FILTERS = (
    Filter(order=12, sd=0.0),
    Filter(order=5, sd=0.0),
    *(Filter(order=4, sd=0.7 * 2 ** (half_octaves / 2)) for half_octaves in range(12)),
)
LEAST_BANDS = 3  # the finest bands count as noise even if peaks fill them, for want of anything better
LOG_VARIANCE = 4.0  # of a mean power, times its count of values. It would be 2 if they were independent
FREQUENCIES = 1024  # of the noise's power spectrum, enough to resolve the coarsest band
LAGS = 128  # of the autocovariance that is kept, in samples: the coarsest band sees no further

QUIET_STRETCH = 7  # values, over which the local power is taken
QUIET_POWER = 4.5  # times the mean. So many values of noise hardly ever exceed that
BAND_SCATTER = 0.15  # in the log of the power: even white noise differs so much between bands
SLOWING = 0.55  # the power of smoothed noise levels off, and each rise is about this share of the one before


class Flatness(NamedTuple):
    """If the first `bands` rise by less than `within`, a `later_rise` is suspect. Both are in the log of the power."""

    bands: int
    within: float
    later_rise: float


# The longer and flatter the start, the surer it is that the noise is white.
FLAT_STARTS = (Flatness(bands=5, within=0.35, later_rise=0.35), Flatness(bands=3, within=0.6, later_rise=2.0))
SUDDEN_RISE = 0.8  # in the log of the power, beyond the rise before it: about a doubling
PLAIN_SKEWNESS = 0.5  # less than this may be that of counting noise
VALUES_TO_TRUST = 100  # which give a skewness to about 0.2
VALUES_TO_PROVE = 250  # and these to about 0.13


class Band(NamedTuple):
    """Values that are scaled so that white noise keeps its variance, and the sample that each is centred on."""

    values: Floats
    at: Indices


class QuietPart(NamedTuple):
    """Its mean power, how many values it has, their share of the band, and their skewness."""

    power: float
    size: int
    share: float
    skewness: float


class Colour(NamedTuple):
    """The noise's autocovariance by lag, its power in the finest band, and the relative standard error of its sd."""

    autocovariance: Floats
    finest_power: float
    error: float


@cache
def band_taps(order: int, sd: float) -> Floats:
    """A difference of some `order` after a Gaussian of `sd` samples, scaled so that white noise keeps its variance."""
    taps = difference_taps(order)
    if sd:
        radius = round(5 * sd)  # the Gaussian is down to 4e-6 there
        offsets = np.arange(-radius, radius + 1)
        # Even that small step at its ends would let fine noise into the differences.
        taper = (1 - (offsets / (radius + 1)) ** 2) ** 3
        taps = np.convolve(np.exp(-0.5 * (offsets / sd) ** 2) * taper, taps)
    return np.asarray(taps / np.linalg.norm(taps))


@cache
def _mean_frequencies() -> Floats:
    """Of each band, where `FREQUENCIES` is the highest."""
    passed = np.array([np.abs(np.fft.rfft(band_taps(order, sd), 2 * FREQUENCIES)) ** 2 for order, sd in FILTERS])
    return np.asarray(passed @ np.arange(FREQUENCIES + 1) / passed.sum(axis=1))


def split_into_bands(y: Floats, live: Mask) -> list[Band]:
    """Those that the `live` samples are enough for, finest first."""
    bands: list[Band] = []
    for order, sd in FILTERS:
        taps = band_taps(order, sd)
        stride = max(1, round(sd), order // 6)  # so that values overlap alike in all bands
        at = np.arange(len(taps) // 2, len(y) - (len(taps) - 1) // 2, stride)
        used = live[at]
        least_values = 16 if bands else 4  # fewer say too little of a power, but one rough band is better than none
        if np.count_nonzero(used) < least_values:
            break
        values = np.correlate(y, taps) if stride == 1 else sliding_window_view(y, len(taps))[::stride] @ taps
        bands.append(Band(values[used], at[used]))
    return bands


def quiet_part(values: Floats, least_variance: float) -> QuietPart:
    """It grows from the quietest tenth, for as long as more stretches agree. Its power is at least `least_variance`."""
    squares = values**2
    local_power = uniform_filter1d(squares, QUIET_STRETCH)
    lowest = local_power.min()
    tenth = len(local_power) // 10
    power = max(float(np.partition(local_power, tenth)[tenth]), least_variance)
    for _ in range(3):  # enough for pure noise to be taken in whole
        quiet = local_power <= max(QUIET_POWER * power, lowest)
        size = int(np.count_nonzero(quiet))
        power = max(float(squares @ quiet) / size, least_variance)
    skewness = float((squares * values) @ quiet) / size / power**1.5
    return QuietPart(power=power, size=size, share=size / len(values), skewness=skewness)


def measure_colour(bands: list[Band], scale: Floats, least_variance: float) -> Colour:
    """Of the noise divided by `scale`. `least_variance` is that of white noise which is known to be there."""
    parts = [quiet_part(band.values / scale[band.at], least_variance) for band in bands]
    power = np.array([part.power for part in parts])
    size = np.array([part.size for part in parts])
    count = _count_bands_of_noise(parts, least_variance)

    if not _rises(np.log(power[:count]), size[:count]):
        variance = float(np.average(power[:count], weights=size[:count] ** 2))
        return Colour(np.array([variance, 0.0]), finest_power=variance, error=math.sqrt(1 / size[:count].max()))

    log_power = _in_all_bands(np.log(power), count)
    power_spectrum = np.exp(np.interp(np.arange(FREQUENCIES + 1), _mean_frequencies()[::-1], log_power[::-1]))
    autocovariance = np.fft.irfft(power_spectrum)[:LAGS]
    error_of_power = math.sqrt(LOG_VARIANCE / size[count - 1])  # the coarsest band is the least certain
    return Colour(autocovariance, finest_power=power[0], error=error_of_power / 2)


def _count_bands_of_noise(parts: list[QuietPart], least_variance: float) -> int:
    """How many of the finest bands have a quiet part that is noise, before peaks fill one."""
    power, size, share, skewness = np.array(parts).T
    log_power = np.log(power)
    error = np.sqrt(LOG_VARIANCE / size)  # of the log power, and about that of the skewness too
    may_be_skewed = skewness > 2 * error

    # The power of smoothed noise rises ever more slowly, so a sudden rise is peaks.
    rise = np.diff(log_power, prepend=log_power[0])
    rise_before = np.maximum(np.roll(rise, 1), 0)
    jumps = rise > rise_before + SUDDEN_RISE + 2 * error
    # A quiet part that has shrunk to half is trusted only if it still has many values, with no sign of skewness.
    shrinks = (share < share[:2].max() / 2) & ((size < VALUES_TO_TRUST) | may_be_skewed)
    # Noise looks the same upside down, but a crowd of peaks has sharper tops than valleys.
    is_skewed = skewness > np.maximum(PLAIN_SKEWNESS, 4 * error)
    filled = jumps | shrinks | is_skewed

    # After flat bands, which are white noise, a rise counts as noise only if many values show no skewness at all.
    unproven = (size < VALUES_TO_PROVE) | may_be_skewed
    if power[0] > 2 * least_variance:  # or else they are flat from rounding
        for flat in FLAT_STARTS:
            start = log_power[: flat.bands]
            if start[-1] - log_power[:2].mean() < flat.within + error[0]:
                filled |= unproven & (log_power > start.mean() + flat.later_rise + 2 * error)

    filled[:LEAST_BANDS] = False
    if not filled.any():
        return len(parts)
    return max(int(filled.argmax()) - 1, LEAST_BANDS)  # the band before a filled one is tainted


def _rises(log_power: Floats, size: Indices) -> bool:
    """Whether a straight line through the log powers rises from band to band by more than chance."""
    weight = 1 / (LOG_VARIANCE / size + BAND_SCATTER**2)
    band = np.arange(len(log_power))
    from_centre = band - np.average(band, weights=weight)
    return bool((weight * from_centre) @ log_power > BY_CHANCE * math.sqrt(weight @ from_centre**2))


def _in_all_bands(log_power: Floats, count: int) -> Floats:
    """The noise's log power in all of `FILTERS`, from the first `count` bands. The others give only upper limits."""
    known, upper_limits = log_power[:count], log_power[count:]
    last_rise = max(known[-1] - known[-3:][0], 0) / 2  # the mean of the last two
    further_bands = np.arange(1, len(FILTERS) - count + 1)
    hidden = known[-1] + last_rise * np.cumsum(SLOWING**further_bands)
    limited = slice(len(upper_limits))
    hidden[limited] = np.minimum(hidden[limited], upper_limits)
    return np.maximum.accumulate(np.concatenate((known, hidden)))
