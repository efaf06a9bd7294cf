"""The spectrum as the fits see it: x counted in samples, and y from 0 to 1.

Lines are often of one shape in samples where they are not in x, as on an axis that is spaced by decades. A gap counts
as the samples that it lacks.
"""

import math

import numpy as np
from scipy.ndimage import median_filter

from ....spectra.arrays import Floats, Mask, even_step
from ....spectra.instrument import Instrument
from ....spectra.measure.artefacts import find_clip_level, find_spikes, runs, usual_steps
from ....spectra.measure.noise import estimate_noise
from ....spectra.measure.resampling import is_even

LEAST_NOISE = 1e-5  # of the range of y, which is as well as the tables give a line
SHARPEST = 4.4  # the least FWHM, in samples, at which a line can be told from a spike of two samples
SHAPELESS = 2.0  # samples in a FWHM, under which the network takes lines for spikes
SPIKE_BEND = 10.0  # noise sd. Without such a second difference, the search for spikes is not worth its time.
MEDIAN_FOURTH_DIFFERENCE = 5.6  # its size for white noise, in sd
CLEARLY_CORRELATED = 0.3  # the noise's correlation from one sample to the next
UNDERSTATED = 2.0  # a factor by which the noise must exceed the stated one, to overrule it
CALIBRATED = 0.1  # of the FWHM: a tolerance so small that the width must have been measured
LONGEST_LOSS = 4  # samples in a row. Where one in five is lost, a longer run is rare; so it is an empty stretch.
LOSS_DEPTH = 3.0  # times the usual jump between the samples around, by which a zero must lie under them


class Record:
    """One spectrum, and what was given or estimated of its instrument.

    t: the place of each sample.
    step: the x that one unit of t stands for there.
    as_recorded: y in its own units, with the lost samples that `y` bridges.
    zero, unit: y in its own units is `zero + unit * y`.
    fwhm: the instrument's, at each sample and in units of t.
    calibrated: whether that was given, with a tolerance under `CALIBRATED`.
    shapeless: whether lines span too few samples to show a shape.
    baseline_variance: of the noise at each sample, where there is no line.
    gain: the variance that each unit of signal adds to that, as in counting.
    noise_understated: the factor by which the stated noise sd was raised, or 1.
    noise_lowered: the same, where it was lowered.
    usable: the samples that are neither clipped, nor lost, nor in spikes or dips.
    bottom: the lowest of those.
    """

    def __init__(self, x: Floats, y: Floats, instrument: Instrument) -> None:
        self.x = x
        self.instrument = instrument
        self.even = is_even(x)
        if self.even:
            self.step = np.full(len(x), even_step(x))
            self.t = (x - x[0]) / self.step
        else:
            self.step = _trend_of_steps(x)
            self.t = np.append(0, np.cumsum(np.diff(x) / _midpoints(self.step)))
        self.fwhm = instrument.fwhm_at(x) / self.step
        self.usual_fwhm = float(self.fwhm.mean())
        self.calibrated = instrument.fwhm_known and instrument.fwhm_tolerance < CALIBRATED

        self.as_recorded = y
        self.lost = lost_samples(y)
        if self.lost.any():
            y = np.interp(x, x[~self.lost], y[~self.lost])
        self.zero = float(y.min())
        self.unit = float(y.max()) - self.zero or 1.0
        self.y = (y - self.zero) / self.unit
        self.baseline_variance = np.maximum(instrument.noise_at(x) / self.unit, LEAST_NOISE) ** 2
        self.gain = instrument.noise_gain / self.unit
        self._correlation = max(instrument.noise_correlation, 0)
        if instrument.fwhm_known and not self._correlation:  # hints that are typed seldom say that noise is smoothed
            seen = estimate_noise(y).correlation
            self._correlation = min(seen, 0.99) if seen > CLEARLY_CORRELATED else 0.0
        self._plateau = _usual_plateau(self.y)
        self.shapeless = self.usual_fwhm < SHAPELESS
        if self.shapeless and not instrument.fwhm_known:
            self.gain = 0.0  # an estimate takes such sharp lines for noise that grows with the signal

        # No line roughens most samples at once, so what does is noise, whatever was said of it.
        self.noise_understated = self.noise_lowered = 1.0
        if self.usual_fwhm > SHARPEST:
            rough = np.abs(np.diff(self.y, 4)) / self.noise_sd(self.y)[2:-2]
            if (ratio := float(np.median(rough)) / MEDIAN_FOURTH_DIFFERENCE) > UNDERSTATED:
                self.noise_understated = ratio
                self.baseline_variance *= ratio**2
                self.gain *= ratio**2

        level = instrument.clip_level
        if level is None and np.count_nonzero(self.y == 1) > 2:
            level = find_clip_level(y, instrument.noise_sd)
        self.clipped = y >= (math.inf if level is None else level)
        self.bottom = 0.0
        self.usable = ~(self.clipped | self.lost)
        bends = np.diff(self.y, 2)
        if self.usual_fwhm > SHARPEST and (bends**2 > SPIKE_BEND**2 * self.baseline_variance[1:-1]).any():
            self.usable[find_spikes(self.y, self.noise_sd(self.y))] = False

    def leave_out(self, samples: Mask) -> None:
        """Count these samples in no fit, unless none would be left."""
        if (self.usable & ~samples).any():
            self.usable &= ~samples
            self.bottom = float(self.y[self.usable].min())

    def lower_noise(self, share: float) -> None:
        """Keep only this share of the noise's variance."""
        self.baseline_variance = self.baseline_variance * share
        self.gain *= share
        self.noise_lowered = math.sqrt(share)

    def noise_sd(self, signal: Floats) -> Floats:
        """Of each sample, where the lines add up to `signal`."""
        return np.asarray(np.sqrt(self.baseline_variance + self.gain * signal.clip(0)))

    def inflation(self, samples: float) -> float:
        """How many times the variance of a mean of so many samples exceeds that for white noise."""
        correlation = self._correlation
        return min(max((1 + correlation) / (1 - correlation), self._plateau), max(samples, 1))

    def between(self, low: float, high: float) -> slice:
        """The samples from `low` to `high`, and one more at each end."""
        start, stop = self.t.searchsorted((low, high)).tolist()
        return slice(max(start - 1, 0), stop + 1)


def lost_samples(y: Floats) -> Mask:
    """Short runs of exact zeros in a trace that lies well above zero, as when a scan has lost its ion."""
    lost = np.zeros(len(y), dtype=bool)
    recorded = np.flatnonzero(y)
    if not 2 * LONGEST_LOSS < len(recorded) < len(y):
        return lost
    starts, stops = runs(y == 0)
    jumps = median_filter(np.abs(np.diff(y[recorded])), 2 * LONGEST_LOSS + 1, mode="reflect")
    before = (recorded.searchsorted(starts) - 1).clip(0, len(jumps) - 1)
    level = np.minimum(y[recorded[before]], y[recorded[before + 1]])
    sudden = (stops - starts <= LONGEST_LOSS) & (level > LOSS_DEPTH * jumps[before])
    for start, stop in zip(starts[sudden], stops[sudden], strict=True):
        lost[start:stop] = True
    return lost


def _usual_plateau(y: Floats) -> float:
    """For how many samples the lines stay at one value. Coarse rounding makes the same error in all of those."""
    on_lines = (y[1:] > 0.1) & (y[1:] < 1)  # clear of the baseline, and of a clipped top
    changes = np.count_nonzero(on_lines & (y[1:] != y[:-1]))
    return np.count_nonzero(on_lines) / changes if changes else 1.0


def _midpoints(values: Floats) -> Floats:
    return np.asarray(values[1:] + values[:-1]) / 2


def _trend_of_steps(x: Floats) -> Floats:
    """The step at each sample, as a trend so plain that it cannot bend a line."""
    along = np.linspace(-1, 1, len(x))
    trend = np.polyfit(_midpoints(along), np.log(usual_steps(x)), min(2, len(x) - 2))
    return np.asarray(np.exp(np.polyval(trend, along)))
