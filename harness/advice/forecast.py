"""What to expect of one whole spectrum, from the errors that were counted in the tests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...spectra.arrays import Floats
from ...spectra.peaks import Peaks
from ..execution.records import Record

HITS, MISSES, FALSE = range(3)  # the columns of counts
DRAWS = 4000  # simulated spectra, which give the mean F1 to about 0.001
RANGE = (0.05, 0.95)  # the quantiles between which nine spectra in ten lie
# A whole spectrum has one instrument, whose luck does not average out as that of many twins does. Its rates of error
# are therefore taken to be known only as well as if this many peaks had been counted.
POOLED_PEAKS = 30
UNSEEN_ERRORS = 0.25  # added to those that were counted, so that a few clean trials do not give a rate of 0
# A beta distribution for the share of missed plain peaks that are lines. On `wild`, most are fringes or rims of dips.
REAL_SHARE = (0.5, 2.0)


@dataclass(frozen=True)
class Forecast:
    """Means for a spectrum like the user's. Nine in ten such spectra score from `f1_lo` to `f1_hi`."""

    f1: float
    f1_lo: float
    f1_hi: float
    recall: float


def counts_of(records: Sequence[Record]) -> Floats:
    """A row for each record, with its hits, misses and false peaks."""
    return np.array([(one.hits, one.misses, one.false_peaks) for one in records], dtype=float)


def f1_of(counts: Floats) -> Floats:
    """For each row of counts. Finding nothing where there is nothing is perfect."""
    total = 2 * counts[:, HITS] + counts[:, MISSES] + counts[:, FALSE]
    return np.asarray(np.divide(2 * counts[:, HITS], total, out=np.ones(len(total)), where=total > 0))


def counts_by_confidence(found: Sequence[Peaks]) -> Floats | None:
    """The hits, misses and false peaks that a method's own confidence implies; None if it gives none.

    As many peaks are taken to lie just under its threshold as it expects to be false.
    """
    reported = np.array([len(peaks) for peaks in found])
    false = np.array([(1 - peaks.confidence).sum() for peaks in found])
    if not reported.any() or np.isnan(false).any():
        return None
    return np.column_stack((reported - false, false, false))


def forecast(tests: Sequence[Floats], peaks: float, missed: float = 0.0, unsteady: float = 0.0) -> Forecast:
    """Simulates whole spectra with so many true `peaks`.

    tests: each has the hits, misses and false peaks of its records, and is as likely as another to be right.
    missed: the share of the peaks that are plain in the user's spectra and were not found.
    unsteady: the share that do not come back in a replicate, each of which is either missed there or false here.
    """
    rng = np.random.default_rng(0)
    rates = np.concatenate([_drawn_rates(rng, counts, DRAWS // len(tests)) for counts in tests])
    miss_rate, false_rate = np.maximum(rates, unsteady / 2).T
    miss_rate = np.minimum(miss_rate + missed * rng.beta(*REAL_SHARE, len(rates)), 1)
    true = max(round(peaks), 1)
    misses = rng.binomial(true, miss_rate)
    f1 = f1_of(np.column_stack((true - misses, misses, rng.poisson(true * false_rate))))
    mean = float(f1.mean())
    low, high = np.quantile(f1, RANGE).tolist()
    return Forecast(mean, min(low, mean), max(high, mean), recall=1 - float(misses.mean()) / true)


def _drawn_rates(rng: np.random.Generator, counts: Floats, draws: int) -> Floats:
    """Misses and false peaks for each true peak. Each draw is one record's, pulled towards those of all."""
    true = counts[:, [HITS]] + counts[:, [MISSES]]
    errors = counts[:, [MISSES, FALSE]]
    pooled = errors.sum(axis=0) / max(true.sum(), 1) + UNSEEN_ERRORS / (true.sum() + POOLED_PEAKS)
    drawn = rng.integers(len(counts), size=draws)
    return np.asarray(rng.gamma(errors[drawn] + POOLED_PEAKS * pooled) / (true[drawn] + POOLED_PEAKS))
