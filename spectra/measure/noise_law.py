"""How the variance of the noise grows with the signal, and how it changes along x.

Both are read from the power of the finest band. Narrow peaks leak into that band too, but they raise a coarser band far
more, so values at which the coarser band has outgrown the finest are left out.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ..arrays import Floats, Indices, Mask
from .bands import LOG_VARIANCE, Band, quiet_part
from .robust import BY_CHANCE, MEAN_LOG_SQUARE, OUTLIER_SD, VARIANCE_WITHIN_3_SD
from .smoothing import continued

COARSER_BAND = 3  # the one to compare with the finest: near enough in scale to show the same narrow peaks
LEAK = 5.0  # times the rise of the finest band's power. Noise alone raises both bands alike
LAW_ERROR = 0.1  # of a variance: how far real noise departs from any simple law
LEAST_CHANGE = 1.3  # times the sd. A lesser change along x matters to no method
LOG_GUARD = 0.01  # of a power, added before its log is taken, since a value may be exactly 0

# Growth with the signal.
SMALLEST_GROUP = 4  # values; the mean power of fewer says next to nothing
GROUP_RATIO = 1.5  # few values are high, so each group is this many times smaller than the one below it
EVIDENCE_FOR_A_TERM = 8.0  # in units of chi-squared, which is about 3 sd
# What a term may add at the highest level, over the baseline's variance: from none to far more than it.
TRIED_LINEAR = np.concatenate(([0], np.geomspace(0.3, 1e5, 48)))
TRIED_PROPORTIONAL = TRIED_LINEAR[:33:3]  # these are squared, so a coarser and shorter grid covers as much

# Change along x.
VALUES_PER_WINDOW = 70  # which give a window's sd to about 12%
MOST_WINDOWS = 24  # a trend is slow, so a long record is better spent on precise windows
TRIMMING_COST = 1.7  # times the variance of a mean power, for the outliers that are left out of it
ROUGH_RUN = 15  # so many values in a row hardly ever have, by chance,
ROUGH_POWER = 3.0  # this many times the law's variance


class NoiseLaw(NamedTuple):
    """A sample's variance is proportional to growth × trend, where growth = 1 + linear × level + square × level².

    growth_error: the relative standard error of the growth.
    excess: a factor on the variance, above 1 where the spectrum is plainly rougher than the law says.
    """

    linear: float
    square: float
    growth: Floats
    trend: Floats
    growth_error: float
    excess: Floats

    @property
    def relative_variance(self) -> Floats:
        return self.growth * self.trend


class Powers(NamedTuple):
    """The squares of the finest band, and of a coarser one at the same places, each over that of its quiet part."""

    finest: Floats
    coarser: Floats

    def over(self, variance: Floats) -> "Powers":
        return Powers(self.finest / variance, self.coarser / variance)


class Groups(NamedTuple):
    """For each group of values: the mean power of the finest band, their number, and whether no peak has leaked in."""

    power: Floats
    size: Indices
    clean: Mask


def measure_noise_law(y: Floats, bands: list[Band], least_variance: float) -> NoiseLaw:
    """`bands` are those of `y`, finest first."""
    finest = bands[0]
    coarser = bands[min(COARSER_BAND, len(bands) - 1)]
    finest_unit = quiet_part(finest.values, least_variance).power
    coarser_unit = quiet_part(coarser.values, least_variance).power
    nearest = coarser.at.searchsorted(finest.at).clip(0, len(coarser.at) - 1)
    powers = Powers(finest.values**2 / finest_unit, coarser.values[nearest] ** 2 / coarser_unit)
    least_power = least_variance / finest_unit
    level = _signal_level(y, math.sqrt(coarser_unit))

    # Growth and trend can pass for each other, so each is measured with the other divided out.
    trend: Floats = np.ones(len(y))
    for _ in range(2):
        linear, square = _fit_growth(level[finest.at], powers.over(trend[finest.at]), least_power)
        growth = 1 + level * (linear + level * square)
        trend = _fit_trend(finest.at, powers.over(growth[finest.at]), least_power, samples=len(y))
        if not np.ptp(trend):
            break

    # A value tells of the growth only as far as its variance comes from the signal.
    share_from_signal = 1 - 1 / growth[finest.at]
    telling_values = max(float(np.sum(share_from_signal**2)), 1)
    growth_error = math.sqrt(LOG_VARIANCE / telling_values + LAW_ERROR**2)

    log_excess = _log_excess(powers.over((trend * growth)[finest.at]))
    excess = np.exp(np.interp(np.arange(len(y)), finest.at, log_excess))
    return NoiseLaw(linear=linear, square=square, growth=growth, trend=trend, growth_error=growth_error, excess=excess)


def _signal_level(y: Floats, noise_sd: float) -> Floats:
    """The height of each sample without its noise: a mean of 3 samples on a peak, and of 25 between peaks."""
    despiked = median_filter(y, 5, mode="nearest")  # a spike has up to two samples
    narrow_mean = uniform_filter1d(despiked, 3)
    wide_mean = uniform_filter1d(y, 25)
    is_on_peak = np.abs(narrow_mean - wide_mean) > BY_CHANCE * noise_sd
    level = np.where(is_on_peak, narrow_mean, wide_mean)

    rank = int(0.03 * len(y))  # heights count from a low quantile, so that a dip does not set their origin
    origin = np.partition(wide_mean, rank)[rank]
    return np.asarray(np.maximum(level - origin, 0))


def _group(powers: Powers, group: Indices, least_power: float) -> Groups:
    """`group` numbers the group of each value. Outliers are left out of its mean."""
    size = np.bincount(group)

    def mean_log(power: Floats) -> Floats:
        return np.bincount(group, np.log(power + LOG_GUARD * least_power)) / size

    finest_log = mean_log(powers.finest)
    mean = np.exp(finest_log - MEAN_LOG_SQUARE)  # a start that outliers hardly move
    for _ in range(3):
        kept = powers.finest <= OUTLIER_SD**2 * np.maximum(mean, least_power)[group]
        total = np.bincount(group, np.where(kept, powers.finest, 0))
        mean = total / np.bincount(group, kept) / VARIANCE_WITHIN_3_SD

    clean = mean_log(powers.coarser) - finest_log < math.log(LEAK) + BY_CHANCE / size**0.5
    return Groups(power=np.maximum(mean, least_power), size=size, clean=clean)


def _fit_growth(level: Floats, powers: Powers, least_power: float) -> tuple[float, float]:
    """The linear and the square term, from groups of values at like levels."""
    if len(level) < 6 * SMALLEST_GROUP:  # too few for several groups
        return 0.0, 0.0
    order = level.argsort(kind="stable")
    from_top = np.arange(len(level), 0, -1) + SMALLEST_GROUP
    group = (np.log(from_top[0] / from_top) / math.log(GROUP_RATIO)).astype(int)
    group = np.minimum(group, group[-SMALLEST_GROUP])
    groups = _group(Powers(powers.finest[order], powers.coarser[order]), group, least_power)

    clean = np.minimum.accumulate(groups.clean)  # what leaks at one level also leaks above it
    height = (np.bincount(group, level[order]) / groups.size)[clean]
    if len(height) < 2 or not height[-1]:
        return 0.0, 0.0
    return _best_terms(height, groups.power[clean], groups.size[clean])


def _best_terms(height: Floats, power: Floats, size: Indices) -> tuple[float, float]:
    """Of all pairs of terms on a grid, that which best gives each group's `power` from its `height`."""
    grid = np.meshgrid(TRIED_LINEAR / height[-1], (TRIED_PROPORTIONAL / height[-1]) ** 2)
    linear, square = (terms.ravel() for terms in grid)
    growth = 1 + np.outer(linear, height) + np.outer(square, height**2)

    weight = 1 / (LOG_VARIANCE / size + LAW_ERROR**2)
    misfit = np.log(power / growth)
    misfit -= (misfit @ weight / weight.sum())[:, None]  # the baseline's variance is free
    freedom = 4  # of Student's t, as a spike or a clipped top can spoil a group
    chi_squared = (freedom + 1) * np.log1p(misfit**2 * weight / freedom).sum(axis=1)

    term_count = np.count_nonzero([linear, square], axis=0)
    best = np.argmin(chi_squared + EVIDENCE_FOR_A_TERM * term_count)
    return float(linear[best]), float(square[best])


def _fit_trend(at: Indices, powers: Powers, least_power: float, samples: int) -> Floats:
    """The variance of each sample over the usual one, if it differs between windows by more than chance."""
    window_count = min(MOST_WINDOWS, len(at) // VALUES_PER_WINDOW)
    window = np.arange(len(at)) * window_count // len(at)
    groups = _group(powers, window, least_power)
    log_power = np.log(groups.power[groups.clean])
    if len(log_power) < 3 or np.ptp(log_power) < 2 * math.log(LEAST_CHANGE):
        return np.ones(samples)

    chance_variance = TRIMMING_COST * LOG_VARIANCE / groups.size[0]
    error_of_variance = math.sqrt(2 / len(log_power))
    if log_power.var(ddof=1) < chance_variance * (1 + BY_CHANCE * error_of_variance):
        return np.ones(samples)

    # Each window is drawn towards the mean of it and its neighbours, by no more than its own error.
    error = math.sqrt(chance_variance)
    padded = continued(log_power, 1)
    log_power += np.clip((padded[:-2] + padded[2:] - 2 * log_power) / 3, -error, error)

    centres = (np.bincount(window, at) / groups.size)[groups.clean]
    along_x = np.interp(np.arange(samples), centres, log_power)
    return np.asarray(np.exp(along_x - np.median(along_x)))


def _log_excess(unexplained: Powers) -> Floats:
    """The log of the power over the law's, where a run of values is too rough for chance. Elsewhere it is 0."""

    def local_log(power: Floats) -> Floats:
        return np.asarray(uniform_filter1d(np.log(power + LOG_GUARD), ROUGH_RUN) - MEAN_LOG_SQUARE)

    finest = local_log(unexplained.finest)
    is_rough = finest > math.log(ROUGH_POWER)
    is_clean = local_log(unexplained.coarser) - finest < math.log(LEAK)
    return np.where(is_rough & is_clean, finest, 0)
