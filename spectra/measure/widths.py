"""From the widths of single peaks to the instrument's: typical, along x, and their spread."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..instrument import Table
from .candidates import weighted_median

LEAST_SCATTER = 0.02
LEAST_CHANGE = 1.12  # from end to end, for a trend to be worth having
SCATTER_THAT_HIDES_A_TREND = 0.22
KNOTS = 17


@dataclass(frozen=True)
class Widths:
    """`error` is the standard error of `fwhm`, and `scatter` the sd of true widths about it; both are relative."""

    fwhm: float
    error: float
    scatter: float
    by_x: Table = ()


def summarise_widths(position: Floats, fwhm: Floats, error: Floats, low: float, high: float) -> Widths:
    """For peaks on an axis from `low` to `high`, with the relative standard `error` of each width."""
    logs, variance = np.log(fwhm), error**2 + LEAST_SCATTER**2
    centre = weighted_median(logs, 1 / (variance + 0.1**2))
    level, weights, scatter, cost = _robust_fit(np.ones((len(logs), 1)), logs, variance, np.full(len(logs), centre))
    best = Widths(math.exp(level[0]), 1 / math.sqrt(weights.sum()), scatter)
    knots, share = np.linspace(0, 1, KNOTS), (position - low) / (high - low)
    for degree, power in ((1, 1), (1, 0), (2, 1), (2, 0), (3, 1)):
        if len(logs) < 1 + 3 * degree or np.ptp(share) < 0.2:
            continue
        design = np.vander(share, degree + 1)
        terms, weights, scatter, trend_cost = _trend(design, logs, variance, power)
        trend_cost += 5 + 6 * degree
        # Only a straight line is trusted far beyond the outermost peaks.
        margin = 0.3 if degree == 1 else 0.05
        values = np.polyval(terms, np.clip(knots, share.min() - margin, share.max() + margin))
        at_peaks = design @ terms if power else np.exp(design @ terms)
        if (
            trend_cost < cost
            and scatter < SCATTER_THAT_HIDES_A_TREND
            and at_peaks.max() > LEAST_CHANGE * at_peaks.min() > 0
        ):
            curve = np.clip(values if power else np.exp(values), at_peaks.min() / 1.5, at_peaks.max() * 1.5)
            table = tuple(zip((low + knots * (high - low)).tolist(), curve.tolist(), strict=True))
            best, cost = Widths(float(np.median(at_peaks)), 1 / math.sqrt(weights.sum()), scatter, table), trend_cost
    return best


def _trend(design: Floats, logs: Floats, variance: Floats, power: int) -> tuple[Floats, Floats, float, float]:
    """A polynomial for the width itself (power 1), or for its logarithm (power 0)."""
    order = design[:, -2].argsort()
    half = min(2, (len(logs) - 1) // 4)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(logs[order], half, "symmetric"), 2 * half + 1)
    start = np.empty(len(logs))
    start[order] = np.sort(windows, axis=1)[:, half]
    return _robust_fit(design, logs, variance, start, power)


def _robust_fit(
    design: Floats, logs: Floats, variance: Floats, fitted: Floats, power: int = 0
) -> tuple[Floats, Floats, float, float]:
    """Under Student's t with 3 degrees of freedom. Returns the terms, weights, excess scatter and -2 log likelihood."""
    excess, count = 0.1**2, len(logs)
    for _ in range(6):
        weights = 4 / (3 * (variance + excess) + (logs - fitted) ** 2)
        # A width's relative misfit is, to first order, the misfit of its logarithm.
        rows, target = (
            (design / np.exp((logs + fitted) / 2)[:, None], np.exp((logs - fitted) / 2)) if power else (design, logs)
        )
        terms = np.linalg.solve(
            (rows.T * weights) @ rows + 1e-12 * np.diag((rows**2).sum(axis=0)), (rows.T * weights) @ target
        )
        fitted = np.log(np.maximum(design @ terms, np.exp(logs.min() - 2))) if power else design @ terms
        squares = (logs - fitted) ** 2 * count / max(1, count - len(terms))
        trust = 1 / (variance + excess) ** 2
        excess = max(float(trust @ (weights * (variance + excess) * squares - variance) / trust.sum()), 0.0)
    total = variance + excess
    return terms, weights, math.sqrt(excess), float((np.log(total) + 4 * np.log1p(squares / total / 3)).sum())
