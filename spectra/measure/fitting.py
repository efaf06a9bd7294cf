"""Fits of a few lines of one shape on a straight baseline, in each of many short windows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Floats, Indices
from ..least_squares.lines import OFFSETS, Lines, Profile
from ..least_squares.solver import Baseline, Prior, Samples, Solution, fit
from ..shapes import LineShape
from .line_arrays import Columns, columns, own_peaks, with_room

# The guesses are close. A fit that creeps on is trading a line's wings for its baseline, and tells nothing more.
MOST_STEPS = 10
SETTLED_SHARE = 0.01  # of chi-squared
LEAST_HEIGHT = 1e-3  # of its guess. A line keeps some height, since a height of 0 stands for no line
MOST_WIDENING = 3.0  # of the log FWHM, to either side: a factor of 20, beyond which it is another feature


@dataclass(frozen=True)
class LineFits:
    """Each field has a row for each window. The `solutions` are in the units of the window's first line."""

    lines: Floats
    residual: Floats
    solutions: Sequence[Solution]

    @property
    def chi_squared(self) -> Floats:
        return np.array([solution.chi_squared for solution in self.solutions])

    @property
    def width_error(self) -> Floats:
        """Relative, and for each window's first line. It costs a matrix inversion, which most fits never need."""
        return np.array([solution.errors.log_fwhm[0] for solution in self.solutions])

    def with_rows(self, rows: Indices, other: "LineFits", other_rows: Indices) -> "LineFits":
        """A copy in which `rows` are replaced by those of other fits, which may have more lines."""
        lines = with_room(self.lines, other.lines.shape[1])
        residual = self.residual.copy()
        solutions = list(self.solutions)
        for row, other_row in zip(rows, other_rows, strict=True):
            lines[row] = other.lines[other_row]
            residual[row] = other.residual[other_row]
            solutions[row] = other.solutions[other_row]
        return LineFits(lines, residual, solutions)


@lru_cache(maxsize=64)
def _profile(shape: LineShape) -> Profile:
    return Profile.of(shape(OFFSETS))


def fit_lines(
    x: Floats,
    y: Floats,
    sd: Floats,
    shapes: Sequence[LineShape],
    lines: Floats,
    *,
    position_sd: float = 1.0,
    width_sd: float = 2.0,
    width_spread: Floats | float = 0.1,
    baseline: bool = True,
) -> LineFits:
    """The best fits near `lines`.

    x, y, sd: a row for each window. A point with an infinite sd does not count.
    shapes: the windows are divided evenly among them, in order.
    lines: for each window, rows of position, height and fwhm. A height of 0 stands for no line; the first is above 0.

    Positions are held to their start by `position_sd` (in FWHM), the logs of widths by `width_sd`, and to that of the
    first line by `width_spread`. Without `baseline`, it is zero.
    """
    window_count = len(lines)
    profiles = [_profile(shape) for shape in shapes]
    spreads = np.broadcast_to(width_spread, window_count)
    is_counted = np.isfinite(sd)
    lowest = np.where(is_counted, y, y.max()).min(axis=1, keepdims=True) if baseline else 0.0

    # Each window is fitted in the units of its first line: from its apex, in its FWHM and its height.
    unit, guess = own_peaks(lines), columns(lines)
    offsets = np.ascontiguousarray((x - unit.position) / unit.fwhm)
    signals = np.ascontiguousarray((y - lowest) / unit.height)
    weights = np.ascontiguousarray(unit.height / sd)
    starts = Columns(
        position=(guess.position - unit.position) / unit.fwhm,
        height=guess.height / unit.height,
        fwhm=np.log(guess.fwhm / unit.fwhm),  # the solver takes its log
    ).stacked()
    is_present = guess.height > 0

    solutions = []
    for window in range(window_count):
        samples = Samples(t=offsets[window], y=signals[window], weight=weights[window])
        profile = profiles[window * len(shapes) // window_count]
        start = Lines(starts[window, is_present[window]])
        prior = _prior(start, position_sd, width_sd, spreads[window])
        terms = np.array((np.ones(len(samples.t)), samples.t)) if baseline else np.zeros((0, len(samples.t)))
        straight = Baseline.free(terms)
        solutions.append(fit(samples, profile, start, prior, straight, steps=MOST_STEPS, settled_share=SETTLED_SHARE))

    ends = starts.copy()
    ends[is_present] = np.concatenate([solution.lines.values for solution in solutions])
    offset, relative_height, log_fwhm = columns(ends)
    fitted = Columns(
        position=unit.position + unit.fwhm * offset,
        height=unit.height * relative_height,
        fwhm=unit.fwhm * np.exp(log_fwhm),
    )
    residual = unit.height * np.array([solution.residual for solution in solutions])
    return LineFits(lines=fitted.stacked(), residual=np.where(is_counted, residual, 0), solutions=solutions)


def _prior(start: Lines, position_sd: float, width_sd: float, width_spread: float) -> Prior:
    sd = start.filled(math.inf)
    sd.position = position_sd
    sd.log_fwhm = width_sd
    low, high = start.filled(-math.inf), start.filled(math.inf)
    low.height = LEAST_HEIGHT * start.height
    low.log_fwhm = start.log_fwhm - MOST_WIDENING
    high.log_fwhm = start.log_fwhm + MOST_WIDENING
    return Prior(mean=start, sd=sd, low=low, high=high, width_spread=width_spread)
