"""How close a pair and how weak a peak a method can cope with, on the instrument's twin."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..execution.records import Record
from ..execution.sandbox import Pool
from ..scoring.limits import MOST_SPLIT, REQUIRED_SHARE, ROUNDING
from .candidates import Candidate
from .comparison import Comparison, Entry
from .needs import CLOSEST_PAIR, WEAKEST_PEAK

# The values that a limit can take: distances in FWHM, and heights over the noise.
SEPARATIONS = (0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.2, 1.4, 1.7, 2.0, 2.5, 3.0, 4.0)
SNRS = tuple(float(f"{snr:.2g}") for snr in [*np.geomspace(0.5, 40, 25), 60, 100, 300, 1000, 5000, 20_000])
MOST_FAILURES = 1 - REQUIRED_SHARE
MOST_SPLIT_TO_QUOTE = 0.25  # of single peaks: with more, too many of the resolved pairs would be accidents
TRIALS_AT_ONCE = 10  # after so many, a test that can no longer be passed is stopped


class Check(NamedTuple):
    """`error` is what a need bounds: a share of failed trials, a time, false peaks, or the error of an area."""

    error: float
    met: bool


class PairLimit(NamedTuple):
    """The least `distance` in x that is resolved, or NaN; and the share of single peaks that are `split`."""

    distance: float = math.nan
    split: float = math.nan


@dataclass(frozen=True)
class Limits:
    """The tests of one candidate, each on the trials with these numbers. Distances are in x, and heights in y.

    `leeway` scales the share of trials that may fail. Under 1, a test is passed only with room to spare.
    """

    comparison: Comparison
    pool: Pool
    candidate: Candidate
    trials: range
    leeway: float = 1.0

    def check(self, need: str) -> Check:
        """Of the user's weakest peak or closest pair."""
        wanted = self.comparison.needs.given[need]
        if need == WEAKEST_PEAK:
            return self.finds(wanted)
        resolved = self.resolves(wanted)
        # A method that splits single peaks resolves pairs by accident.
        if resolved.met and not (whole := self.keeps_whole(MOST_SPLIT)).met:
            return Check(min(whole.error * MOST_FAILURES / MOST_SPLIT, 1), met=False)
        return resolved

    def finds(self, height: float) -> Check:
        entry = self.comparison.twin_entry("twin-peak", snr=height / self.comparison.setup.instrument.noise_sd)
        return self._test(entry, lambda record: bool(record.misses), MOST_FAILURES, self.trials)

    def resolves(self, distance: float) -> Check:
        return self._test(self._pair(distance), lambda record: not record.resolved, MOST_FAILURES, self.trials)

    def keeps_whole(self, most_split: float) -> Check:
        """Whether one peak with the area of a pair is reported as one. Fewer may fail, so it takes twice the trials."""
        trials = range(self.trials.start, self.trials.stop + len(self.trials))
        return self._test(self._pair(0.0), lambda record: record.split, most_split, trials)

    def _pair(self, distance: float) -> Entry:
        separation = distance / self.comparison.setup.instrument.fwhm
        return self.comparison.twin_entry("twin-pair", separation=separation, ratio=self.comparison.needs.weaker_share)

    def _test(self, entry: Entry, fails: Callable[[Record], bool], share: float, trials: range) -> Check:
        allowed = self.leeway * share * len(trials) + ROUNDING
        failed: list[bool] = []
        while len(failed) < len(trials) and sum(failed) <= allowed:
            some = trials[len(failed) : len(failed) + TRIALS_AT_ONCE]
            failed += map(fails, self.comparison.simulate(self.pool, self.candidate, entry, some))
        return Check(float(np.mean(failed)), met=sum(failed) <= allowed)

    def closest_pair(self) -> PairLimit:
        whole = self.keeps_whole(MOST_SPLIT_TO_QUOTE)
        distances = [separation * self.comparison.setup.instrument.fwhm for separation in SEPARATIONS]
        return PairLimit(self._least(distances, self.resolves, CLOSEST_PAIR) if whole.met else math.nan, whole.error)

    def weakest_peak(self) -> float:
        """The least height at which it finds a lone peak; NaN if there is none."""
        noise = self.comparison.setup.instrument.noise_sd
        return self._least([noise * snr for snr in SNRS], self.finds, WEAKEST_PEAK)

    def _least(self, values: Sequence[float], test: Callable[[float], Check], need: str) -> float:
        """By bisection. It starts from the user's need, so that chance cannot put a limit on the wrong side of it."""
        fallback = math.nan
        if wanted := self.comparison.needs.given.get(need):
            if test(wanted).met:
                values, fallback = [value for value in values if value < wanted], wanted
            else:
                values = [value for value in values if value > wanted]
        first = bisect_left(values, True, key=lambda value: test(value).met)
        return values[first] if first < len(values) else fallback
