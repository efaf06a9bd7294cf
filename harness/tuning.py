"""One search for every method: the same spectra, the same number of evaluations, the same goal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..methods.traits import Range
from .plan import Cell
from .records import Record
from .sandbox import Pool
from .specimens import TUNING, TUNING_MIX, tuning_part

EXPLORING_SHARE = 0.4
FIRST_STEP, LAST_STEP = 0.25, 0.06  # as shares of a range
EDGE = 0.01
PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


@dataclass(frozen=True)
class Outcome:
    """`false_peaks` is the greatest of the means on the scenario's spectra, the singlets and the blanks."""

    settings: dict[str, Any]
    f1: float
    false_peaks: float
    budget: float

    @property
    def merit(self) -> tuple[float, float]:
        """Within the budget, the higher F1 wins; outside it, the smaller excess."""
        return -max(self.false_peaks - self.budget, 0), round(self.f1, 9)


def tune(pool: Pool, cell: Cell) -> dict[str, Any]:
    """The first evaluation is the defaults, which only something better displaces."""
    entrant, budget = cell.entrant, cell.rules.tuning_evaluations
    ranges = {name: entrant.ranges[name] for name in entrant.start}

    def evaluate(settings: dict[str, Any]) -> Outcome:
        batch = replace(cell, settings=cell.settings | settings).batch(range(cell.rules.tuning_trials), TUNING)
        return _outcome(settings, pool.run(batch, patience=1), cell)

    start = best = evaluate(entrant.start)
    tried, rng = [start.settings], np.random.default_rng(cell.rules.seed)
    for attempt in range(1, 20 * budget):  # small whole-number ranges run out of new values
        if len(tried) == budget:
            break
        progress = len(tried) / budget
        if attempt < EXPLORING_SHARE * budget:
            shares = _spread(attempt, len(ranges))
        else:
            shares = _nearby(best.settings, ranges, rng, FIRST_STEP * (LAST_STEP / FIRST_STEP) ** progress**2)
        settings = {name: span.at(share) for (name, span), share in zip(ranges.items(), shares, strict=True)}
        if settings not in tried:
            tried.append(settings)
            best = max(best, evaluate(settings), key=lambda outcome: outcome.merit)
    return {
        "settings": best.settings,
        "at_edge": [name for name, span in ranges.items() if not EDGE < span.share(best.settings[name]) < 1 - EDGE],
        "f1": best.f1,
        "default_f1": start.f1,
        "false_peaks": best.false_peaks,
        "false_budget": best.budget,
        "evaluations": len(tried),
    }


def _outcome(settings: dict[str, Any], records: Sequence[Record], cell: Cell) -> Outcome:
    parts = {part: [record for record in records if tuning_part(record.trial) == part] for part in TUNING_MIX}
    true_peaks = float(np.mean([len(record.true_position) for record in parts["scenario"]]))
    return Outcome(
        settings,
        f1=float(np.mean([record.f1 for record in records])),
        false_peaks=max(float(np.mean([record.false_peaks for record in part])) for part in parts.values()),
        budget=cell.rules.allowed_false_peaks(true_peaks),
    )


def _spread(index: int, dimensions: int) -> list[float]:
    """A point of Halton's sequence, which fills the ranges evenly however few are taken."""
    shares = []
    for dimension in range(dimensions):
        base, rest, scale, share = PRIMES[dimension % len(PRIMES)], index + dimension // len(PRIMES), 1.0, 0.0
        while rest:
            rest, digit = divmod(rest, base)
            scale /= base
            share += digit * scale
        shares.append(share)
    return shares


def _nearby(
    settings: Mapping[str, Any], ranges: Mapping[str, Range], rng: np.random.Generator, step: float
) -> list[float]:
    """A random step in one or two of the settings."""
    shares = np.array([span.share(settings[name]) for name, span in ranges.items()])
    moved = rng.permutation(len(shares))[: rng.integers(1, 3)]
    shares[moved] += step * rng.standard_normal(len(moved))
    return list(np.clip(shares, 0, 1).tolist())
