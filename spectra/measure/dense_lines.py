"""Telling dense lines from smoothed noise, and measuring the noise under them.

Lines that leave no empty stretch make a record wavy from end to end, and so does noise that was smoothed, interpolated
or zero-filled. Their power on each scale can be the same. But noise looks the same upside down, while lines have sharp
tops and flat valleys. So where what was taken for noise is skewed, it is lines, and the noise is at most what the
quietest stretches between them hold.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from ..arrays import Floats
from .bands import band_taps

SCALES = (0.5, 1, 2, 4, 8)  # the sd of the smoothing in samples, for lines of about 2 to 40 samples
WINDOW = 31  # values, or some eight lines, over which the size of the waves is taken
LEAST_VALUES = 40  # a little more than one window
SURE_SKEWNESS = 3.0  # standard errors
LIKELY_SKEWNESS = 2.0  # standard errors, which is enough if the waves are also uneven
UNEVEN = 2.5  # the supposed noise over the quietest waves. For even noise, it is under 2
LARGEST_NOISE = 2.5  # times the supposed noise: larger waves were already known to be peaks
LEAST_SHARE_OF_NOISE = 0.3  # of the waves. With less, the supposed noise does not come from this scale
CORRELATED_LAGS = 7  # values that lie further apart hardly overlap

QUIET_STRETCH = 9  # values, few enough to fit between lines
QUIETEST_SHARE = 0.02  # of such stretches,
QUIETEST_SD = 0.4  # whose root mean square is under this many sd for white noise


class Waves(NamedTuple):
    """What was taken for noise on one scale.

    significance: its skewness, in standard errors.
    unevenness: the size that it should have, over that in its quietest stretches.
    """

    scale: float
    significance: float
    unevenness: float

    @property
    def are_lines(self) -> bool:
        return self.significance > (LIKELY_SKEWNESS if self.unevenness > UNEVEN else SURE_SKEWNESS)


def noise_under_dense_lines(y: Floats, sd: Floats, autocorrelation: Floats) -> float | None:
    """The sd of white noise that `y` allows, if the noise of this `sd` and `autocorrelation` is really lines."""
    on_scales = [_waves(y, sd, autocorrelation, scale) for scale in SCALES]
    lines = [waves for waves in on_scales if waves is not None and waves.are_lines]
    if not lines:
        return None
    clearest = max(lines, key=lambda waves: waves.significance)
    quietest = _quietest_sd(y, clearest.scale)
    # The quietest stretches give only a rough figure, which is not worth having unless the other is far off.
    return quietest if quietest < np.median(sd) / 2 else None


@cache
def _wide_band_taps(scale: float) -> Floats:
    """A difference of Gaussians two octaves apart. In a narrower band, even lines would look like a sine wave."""
    wide_sd, radius_in_sd = 4 * scale, 3
    radius = int(radius_in_sd * wide_sd)
    impulse = np.zeros(2 * radius + 1)
    impulse[radius] = 1
    wide = gaussian_filter1d(impulse, wide_sd, mode="constant", truncate=radius_in_sd)
    return np.asarray(gaussian_filter1d(impulse, scale) - wide)


def _waves(y: Floats, sd: Floats, autocorrelation: Floats, scale: float) -> Waves | None:
    """None if the record is too short, or if most of its waves were not taken for noise."""
    taps = _wide_band_taps(scale)
    radius = len(taps) // 2
    stride = max(1, round(scale))
    if len(y) <= 2 * radius + LEAST_VALUES * stride:
        return None
    values = np.correlate(y, taps)[::stride]
    values -= uniform_filter1d(values, WINDOW)
    size = np.sqrt(np.maximum(uniform_filter1d(values**2, WINDOW), 1e-20))  # above 0, since it divides

    expected_size = _share_passed(taps, autocorrelation) * uniform_filter1d(sd[radius:-radius:stride], WINDOW)
    taken_for_noise = size < LARGEST_NOISE * expected_size
    if taken_for_noise.mean() < LEAST_SHARE_OF_NOISE:
        return None
    significance = _skewness_in_standard_errors((values / size)[taken_for_noise])
    quietest_size = np.quantile(size, 0.03)  # low, but not at the mercy of one stretch
    return Waves(scale, significance, unevenness=float(np.median(expected_size) / quietest_size))


def _share_passed(taps: Floats, autocorrelation: Floats) -> float:
    """Of the sd of noise with that autocorrelation, by a filter."""
    overlap = np.correlate(taps, taps, "full")[len(taps) - 1 :]  # of the filter with itself, by lag from 0
    lags = min(len(overlap), len(autocorrelation))
    variance = 2 * overlap[:lags] @ autocorrelation[:lags] - overlap[0]
    return math.sqrt(max(variance, 0))


def _skewness_in_standard_errors(values: Floats) -> float:
    """With Lomnicki's standard error, which allows for the correlation between the values."""
    sd, count = values.std(), len(values)
    if not sd:
        return 0.0
    standard = (values - values.mean()) / sd
    skewness = float(standard**2 @ standard) / count
    correlations = np.array([standard[lag:] @ standard[:-lag] for lag in range(1, CORRELATED_LAGS + 1)]) / count
    inflation = max(1 + 2 * float(np.sum(correlations**3)), 1)
    return skewness / math.sqrt(6 * inflation / count)  # 6 / count is the variance for independent normal values


def _quietest_sd(y: Floats, scale: float) -> float:
    """Of white noise that would be as rough, on the lines' scale, as the quietest stretches of the record."""
    stride = max(1, round(scale))
    values = np.correlate(y, band_taps(order=4, sd=scale))[::stride]
    power = np.convolve(values**2, np.ones(QUIET_STRETCH) / QUIET_STRETCH, "valid")
    live = power[power > 0]  # a stretch that was clipped or set to zero says nothing
    if not len(live):
        return math.inf
    return math.sqrt(np.quantile(live, QUIETEST_SHARE)) / QUIETEST_SD
