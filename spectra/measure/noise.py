"""The noise of a spectrum, with nothing known of its peaks.

1. The spectrum is split into bands, from fine to coarse (`bands`).
2. The finest band, which peaks hardly reach, shows how the variance grows with the signal and along x (`noise_law`).
3. With that divided out, the quiet stretches of all the bands show how the noise was smoothed (`bands`).
4. Dense lines leave no quiet stretch, and so pass for smoothed noise. They are told from it last (`dense_lines`).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from ..arrays import Floats
from ..shapes import gaussian
from .artefacts import live_samples, rounding_sd
from .bands import Band, Colour, measure_colour, quiet_part, split_into_bands
from .dense_lines import noise_under_dense_lines
from .noise_law import NoiseLaw, measure_noise_law
from .robust import robust_sd

__all__ = ["NO_NOISE", "Noise", "estimate_noise", "robust_sd", "white_noise"]

NO_NOISE = 1e-7  # of the spectrum's range: the precision of an export in single precision
NOISE_IF_NONE = 1e-4  # of the spectrum's range: what a computed spectrum is given, since methods divide by the noise
VALLEY_WINDOW = 61  # samples, which is enough to reach a valley from most peaks
FINE_GRID = 7.0  # the noise over that of rounding: an sd of two steps. With less, many values share the lowest anyway


@dataclass(frozen=True)
class Noise:
    """At a height h, a sample's variance is a constant + gain × h + (proportional × h)², all scaled alike along x.

    sd: of each sample, with that growth.
    gain, proportional: where the constant has its median.
    autocorrelation: by lag in samples, from 0. It is 0 beyond its end.
    error, gain_error: the relative standard errors of the sd and of the growth.
    excess: a factor on `sd`, above 1 where the spectrum is plainly rougher than the law says. Narrow lines can be too.
    """

    sd: Floats
    gain: float
    proportional: float
    autocorrelation: Floats
    error: float
    gain_error: float = math.nan
    excess: Floats | float = 1.0

    @property
    def correlation(self) -> float:
        """Between neighbouring samples."""
        return float(self.autocorrelation[1])

    def inflation(self, fwhm: Floats | float) -> Floats:
        """How many times stronger white noise must be, to disturb a line of `fwhm` samples as much."""
        lags_in_fwhm = np.arange(len(self.autocorrelation)) / np.expand_dims(fwhm, -1)
        overlap = gaussian(lags_in_fwhm / math.sqrt(2))  # of the line with itself, at each lag
        variance_ratio = 2 * overlap @ self.autocorrelation - 1  # each lag but 0 counts in both directions
        return np.asarray(np.sqrt(np.maximum(variance_ratio, 1)))


def white_noise(sd: float, samples: int, error: float = 0.0) -> Noise:
    """Uncorrelated noise that is the same at each sample. `error` is the relative standard error of `sd`."""
    return Noise(np.full(samples, sd), gain=0.0, proportional=0.0, autocorrelation=np.array([1.0, 0.0]), error=error)


def estimate_noise(y: Floats) -> Noise:
    """Measure the noise of a spectrum whose peaks point up.

    Parameters
    ----------
    y : numpy.ndarray
        The samples in their order. The axis does not matter.

    Returns
    -------
    Noise
        Its sd is above zero unless `y` is constant. Where the noise could only be guessed, its `error` is 1.

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(100, 3, 2000)
    >>> round(float(np.median(estimate_noise(y).sd)))
    3
    """
    span = float(np.ptp(y))
    if not span:
        return white_noise(0.0, len(y))

    def guess(sd: float) -> Noise:
        return white_noise(span * sd, len(y), error=1.0)

    # From here on, everything is a share of the spectrum's range.
    scaled = (y - y.min()) / span
    rounding = rounding_sd(y) / span
    least_variance = max(rounding, NO_NOISE) ** 2
    bands = split_into_bands(scaled, live_samples(y))
    if not bands:  # too few samples for anything but second differences, which have 6 times the variance
        sd = robust_sd(np.diff(scaled, 2)) / math.sqrt(6)
        return guess(max(sd, rounding, NOISE_IF_NONE))

    law = measure_noise_law(scaled, bands, least_variance)
    colour = measure_colour(bands, _sd_between_peaks(law), least_variance)
    variance = _baseline_variance(bands[0], law, colour, least_variance)
    if variance * np.median(law.relative_variance) < (10 * NO_NOISE) ** 2:  # little more than the last digit
        return guess(max(rounding, NOISE_IF_NONE))

    autocorrelation = colour.autocovariance / colour.autocovariance[0]
    if autocorrelation[1]:  # what looks like smoothed noise may be lines
        under_lines = noise_under_dense_lines(scaled, np.sqrt(variance * law.relative_variance), autocorrelation)
        if under_lines is not None:
            return guess(max(under_lines, rounding, NO_NOISE))
        if _exceeds_scatter_of_lowest_values(math.sqrt(variance * law.trend.min()), scaled):
            finest_sd = math.sqrt(quiet_part(bands[0].values, least_variance).power)
            return guess(max(finest_sd, NOISE_IF_NONE))

    if variance > (FINE_GRID * rounding) ** 2:
        variance /= _share_left_by_cutoff(scaled) ** 2
    return Noise(
        sd=span * np.sqrt(variance * law.relative_variance),
        gain=span * variance * law.linear,
        proportional=math.sqrt(variance * law.square),
        autocorrelation=autocorrelation,
        error=colour.error,
        gain_error=law.growth_error,
        excess=np.sqrt(law.excess),
    )


def _sd_between_peaks(law: NoiseLaw) -> Floats:
    """Over its median. Divided by their own noise, crowded peaks would look like more of it."""
    variance = law.trend
    if law.growth.max() > 1:
        growth_in_valleys = minimum_filter1d(law.growth, VALLEY_WINDOW)
        variance = variance * uniform_filter1d(growth_in_valleys, VALLEY_WINDOW)
    return np.asarray(np.sqrt(variance / np.median(variance)))


def _baseline_variance(finest: Band, law: NoiseLaw, colour: Colour, least_variance: float) -> float:
    """Of one sample, where the law's relative variance is 1."""
    variance = float(colour.autocovariance[0])
    relative = law.relative_variance
    if not np.ptp(relative):
        return variance
    # With the law divided out, the finest band gives the level, and the colour scales that to all bands.
    evened = finest.values / np.sqrt(relative[finest.at])
    quiet = quiet_part(evened, least_variance / float(np.median(relative)))
    return variance * quiet.power / colour.finest_power


def _exceeds_scatter_of_lowest_values(sd: float, y: Floats) -> bool:
    """Noise scatters the lowest values as much as any. If they scatter far less, `sd` is that of crowded peaks."""
    low, high = np.quantile(y, (0.02, 0.3))
    sd_at_most = (high - low) / 1.5  # these quantiles of normal noise are 1.5 sd apart
    return bool(sd > 2.25 * sd_at_most)  # with room for the chance of a short record


def _share_left_by_cutoff(scaled: Floats) -> float:
    """Of the noise's sd, where software has raised all values under some level to that level."""
    raised = np.count_nonzero(scaled == 0) - 1  # one value is the lowest in any spectrum
    share_above = 1 - raised / len(scaled)
    # The exponent describes censored normal noise, down to a share of 0.3.
    return float(max(share_above, 0.3) ** 0.7)
