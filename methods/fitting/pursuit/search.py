"""How many lines a group holds. Changes are tried, and kept for as long as they pay."""

import math
from typing import NamedTuple

import numpy as np

from ....spectra.arrays import Mask
from ....spectra.least_squares.lines import Lines
from ....spectra.least_squares.solver import Solution
from .changes import Change, Changes, oddity
from .criteria import CLOSEST, MINOR_SHARE, NEAR, Criteria, separations
from .group import Problem
from .learn_misfit import FIT_ABSORBS
from .line_model import INTERFERENCE
from .seeds import Seeds

MOVING = 2.5  # FWHM from a change, within which the other lines are fitted again
FEW_LINES = 4  # up to which it is quicker to fit them all
NEARLY = 2.0  # of chi-squared. A line whose split fails by less is flagged as a blend.
ODD_WIDTH = 0.4  # of the log FWHM. A line that was measured this far from typical is also fitted from there.
ONE_HUMP = 1.2  # FWHM. Lines that are closer have no valley to speak of.
MOST_CHANGES = 3  # for each line that the group began with, and for two more

# Unless the shape is exact, a line that patches the shape or the baseline always gains something. It is told from a
# true line by being too close or too small.
LEAST_RELATIVE_HEIGHT = 0.015  # of the tallest line within `SURROUNDINGS`. Rings and halos are often this high.
SURROUNDINGS = 4.0  # FWHM
# Enough lines in a row can build any baseline, whatever is known of them.
SHORTEST_ROW = 3  # lines
BUMP_AT = np.array([-0.6, 0, 0.6])  # FWHM from an apex. A lone line stands 0.6 of its height over the outer two.
LEAST_BUMP = 0.3  # of a line's height: half of that
# Without a calibration, one wide or lopsided line is the other explanation, and the data must speak against it.
FARTHEST_UNCALIBRATED = 2.2  # FWHM. Beyond this a line stands clear, and the network has judged it better.
LEAST_GAIN = 5.0  # of chi-squared beyond the criterion. On `wild`, nine in ten lines that gain less are false.
RIPPLED = 2.0  # a `noise_scale` from which the baseline is itself full of bumps like lines
LEAST_SIGNIFICANCE = 3.0  # standard errors of the new line's height
SHOULDER_GAIN = 8.0  # of chi-squared, for a line that shows as a shoulder
CLEARLY_WIDE = 6.0  # of chi-squared: the cost of a width that is 2.7 sd off
VERY_ODD = 15.0  # of chi-squared: the cost of a line that is plainly not the instrument's
HIDDEN_COST = 20.0  # of chi-squared, for a line with no shoulder: as much as for one that is too close
DOUBTED_MISFIT = (0.01, 0.025)  # of the height, between which that cost rises from nothing to all


class State(NamedTuple):
    """Some lines and their fit. `penalty` has the lines' prices, and what is odd in widths, shapes and baseline."""

    seeds: Seeds
    solution: Solution
    penalty: float

    @property
    def score(self) -> float:
        return self.solution.chi_squared + self.penalty


class NewLine(NamedTuple):
    """The line that a change has added, and how it lies among the others.

    row, neighbour: its row in the table of lines, and that of the nearest other line.
    separation: between those two, in FWHM of the wider.
    relative_height: as a share of the tallest line within `SURROUNDINGS`.
    """

    row: int
    neighbour: int
    separation: float
    relative_height: float

    @classmethod
    def among(cls, lines: Lines) -> "NewLine":
        """The last of `lines`, or its near neighbour if the fit has left that one lower."""
        apart = np.abs(lines.position[:-1] - lines.position[-1]) / np.maximum(lines.fwhm[:-1], lines.fwhm[-1])
        row, neighbour = len(lines) - 1, int(apart.argmin())
        if apart.min() < NEAR and lines.height[neighbour] < lines.height[row]:
            row, neighbour = neighbour, row  # they have changed places, and the lesser is the one to doubt
        around = np.abs(lines.position - lines.position[row]) < SURROUNDINGS * lines.fwhm
        relative_height = lines.height[row] / (lines.height[around].max() + 1e-300)
        return cls(row, neighbour, float(apart.min()), float(relative_height))


class Search:
    """The search in one group. `territory` is where its lines may lie, as beyond it they would be another group's.

    After `run`, `changed` says whether any change was kept, and `nearly_split` has the places of the near misses.
    """

    def __init__(self, problem: Problem, criteria: Criteria, territory: tuple[float, float]) -> None:
        self.problem = problem
        self.model = problem.model
        self.criteria = criteria
        self.low = max(territory[0], problem.window.t[0])
        self.high = min(territory[1], problem.window.t[-1])
        self.changed = False
        self.nearly_split: list[float] = []
        self._failed: list[Change] = []
        self._seen = Seeds.new(np.zeros(0), 0.0)  # the network's peaks

    def run(self, seeds: Seeds, lines: Lines, *, most_changes: int | None = None) -> State:
        """Fit the lines, and then change them until no change pays, or `most_changes` have been kept."""
        self._seen = seeds[seeds.network_confidence > 0]
        state = self._first_state(seeds, lines)
        for _ in range(most_changes or MOST_CHANGES * (len(seeds) + 2)):
            better = self._improved(state)
            if better is None:
                break
            state, self.changed = better, True
        return state

    def _first_state(self, seeds: Seeds, lines: Lines) -> State:
        """The better of two starts, as a prior with heavy tails can have two minima: a typical line and an odd one."""
        typical = self.model.typical_lines(seeds, lines.height)
        typical.position = lines.position
        state = self._fitted(seeds, typical)
        seen_as_odd = (np.abs(lines.log_fwhm - typical.log_fwhm) > ODD_WIDTH).any()
        if seen_as_odd or self._excess_variance(state, self.problem.window.recorded) > 1:
            return min(state, self._fitted(seeds, lines), key=lambda one: one.score)
        return state

    def _fitted(self, seeds: Seeds, lines: Lines, after: Solution | None = None, moving: Mask | None = None) -> State:
        solution = self.problem.fit(seeds, lines, after=after, moving=moving)
        prices = self.criteria.prices(seeds, solution.lines, exact_shape=self.model.is_exact)
        penalty = (prices + oddity(solution)).sum() + solution.baseline_cost
        if not self.model.is_exact:
            penalty += self._hidden_lines_cost(solution.lines) - _shared_width_cost(solution)
        return State(seeds, solution, float(penalty))

    def _hidden_lines_cost(self, lines: Lines) -> float:
        """What the lines pay that make no shoulder on a taller one.

        Only the taller line's shape and width betray such a line. That is weak evidence where lines differ or misfit.
        """
        doubt = np.interp(self.model.misfit.mean(), DOUBTED_MISFIT, (0, 1))
        if self.criteria.calibrated or len(lines) < 2 or not doubt:
            return 0.0
        on_a_taller = ((separations(lines) < ONE_HUMP) & (lines.height > lines.height[:, None])).any(axis=1)
        hidden = sum(not self._has_shoulder(lines, index) for index in np.flatnonzero(on_a_taller).tolist())
        return float(HIDDEN_COST * doubt * hidden)

    def _improved(self, state: State) -> State | None:
        """The state after the first change that pays, or None. One that failed is not tried again in its place."""
        for change in Changes(state.seeds, state.solution, self.model, self.criteria, self.low, self.high):
            if any(old.kind == change.kind and abs(old.place - change.place) < change.fwhm / 4 for old in self._failed):
                continue
            lines, moving = change.lines, None
            if len(lines) > FEW_LINES and not self.criteria.shape_without_width:
                moving = np.abs(lines.position - change.place) < MOVING * np.maximum(lines.fwhm, change.fwhm)
            tried = self._fitted(change.seeds, lines, state.solution, moving)
            gain, grows = self._gain(state, tried, change), len(lines) > len(state.seeds)
            if gain > 0 and (not grows or self._is_credible(state, tried, gain)):
                self._failed = [old for old in self._failed if abs(old.place - change.place) > MOVING * change.fwhm]
                if grows:  # as if the criterion were the prior odds
                    tried.seeds.confidence[tried.seeds.confidence == 0] = 1 / (1 + math.exp(-gain / 2))
                return tried if moving is None else self._fitted(tried.seeds, tried.solution.lines, tried.solution)
            self._failed.append(change)
            if grows and gain > -NEARLY:
                self.nearly_split.append(change.place)
        return None

    def _gain(self, now: State, tried: State, change: Change) -> float:
        """By how much the change lowers the score.

        Where even the richer model leaves more than noise, any further line helps a little. That counts for less.
        """
        richer = tried if len(tried.seeds) > len(now.seeds) else now
        window = self.problem.window
        excess = self._excess_variance(
            richer, window.recorded & (np.abs(window.t - change.place) < MOVING * change.fwhm)
        )
        return (now.solution.chi_squared - tried.solution.chi_squared) / excess + now.penalty - tried.penalty

    def _excess_variance(self, state: State, where: Mask) -> float:
        """How many times the residual's variance clearly exceeds the noise's, and at least 1."""
        window, solution = self.problem.window, state.solution
        slow = window.slow_part(solution.residual * solution.samples.weight)[where]
        if not len(slow):
            return 1.0
        chance = 2 * math.sqrt(2 * window.bins_each_misfit / len(slow))  # two standard errors of a mean square
        return max(1 + FIT_ABSORBS * (float(slow @ slow) / len(slow) - 1 - chance), 1)

    def _is_credible(self, now: State, tried: State, gain: float) -> bool:
        """Whether the last of the tried lines is more than a patch. The less is known, the more it must show."""
        lines = tried.solution.lines
        if tried.seeds.interference[-1]:
            narrow = lines.log_fwhm[-1] < self.model.widths.at(lines.position[-1]) + INTERFERENCE
            return bool(narrow and gain > self.criteria.lone)

        new = NewLine.among(lines)
        if self._fills_a_slope(lines, new):
            return False
        if self.model.is_exact and self.criteria.calibrated:
            return True
        if self.model.is_exact:  # a width that is typed roughly comes with a shape that is nearly right at best
            least_height = MINOR_SHARE if new.separation < 1 else LEAST_RELATIVE_HEIGHT
            return new.separation > CLOSEST and new.relative_height > least_height
        if self._is_placed_like_a_patch(lines, new):
            return False
        if self.criteria.calibrated:
            return True
        return gain > LEAST_GAIN and self._can_be_judged(tried.solution, new) and self._beats_one_line(now, tried, new)

    def _fills_a_slope(self, lines: Lines, new: NewLine) -> bool:
        """Whether the line is one of a row that only builds an edge or a hump of the baseline.

        The network saw no peak near such a line, and it makes no bump of its own in the sum of the lines.
        """
        place, fwhm = lines.position[new.row], lines.fwhm[new.row]
        near_a_seen_peak = np.abs(self._seen.position - place) < NEAR * np.maximum(self._seen.fwhm, fwhm)
        if len(lines) < SHORTEST_ROW or near_a_seen_peak.any():
            return False
        before, apex, after = self.model.profile.draw(place + fwhm * BUMP_AT, lines).sum(axis=0)
        return bool(apex - (before + after) / 2 < LEAST_BUMP * lines.height[new.row])

    def _is_placed_like_a_patch(self, lines: Lines, new: NewLine) -> bool:
        """Whether the line is too close to another, too low beside one, or at the border of the territory."""
        place, fwhm = lines.position[new.row], lines.fwhm[new.row]
        inside = self.low + fwhm / 2 < place < self.high - fwhm / 2
        too_close = bool(new.separation < self.criteria.closest(fwhm))
        return too_close or new.relative_height < LEAST_RELATIVE_HEIGHT or not inside

    def _can_be_judged(self, solution: Solution, new: NewLine) -> bool:
        """Whether, with no calibrated width, the fit can tell this line from a fault of its neighbour's shape."""
        lines = solution.lines
        height = lines.height[new.row]
        if not self.criteria.line_is_known or new.separation > FARTHEST_UNCALIBRATED:
            return False
        if self.problem.noise_scale > RIPPLED:
            return False
        if height < LEAST_SIGNIFICANCE * solution.errors.height[new.row]:
            return False
        at_its_apex = self.model.profile.draw(lines.position[[new.row]], lines).sum()
        if new.relative_height < MINOR_SHARE and height < at_its_apex / 2:  # it is small, and mostly another's tail
            return False
        very_odd = oddity(solution)[[new.row, new.neighbour]].max() > VERY_ODD
        return not very_odd  # nothing says how such a line should look

    def _beats_one_line(self, now: State, tried: State, new: NewLine) -> bool:
        """Whether the line shows as a shoulder, or turns one line that is clearly too wide into two typical ones."""
        before, after = now.solution, tried.solution
        if before.chi_squared - after.chi_squared > SHOULDER_GAIN and self._has_shoulder(after.lines, new.row):
            return True
        cured_width = before.prior_costs.log_fwhm.sum() - after.prior_costs.log_fwhm.sum()
        both_typical = oddity(after)[[new.row, new.neighbour]].max() < CLEARLY_WIDE
        return bool(cured_width > CLEARLY_WIDE and both_typical)

    def _has_shoulder(self, lines: Lines, index: int) -> bool:
        """Whether the sum of the lines curves down most somewhere near this line's apex."""
        t = lines.position[index] + lines.fwhm[index] * np.linspace(-0.375, 0.375, 13)
        total = self.model.profile.draw(t, lines).sum(axis=0)
        bend = 2 * total[2:-2] - total[4:] - total[:-4]
        return bool(((bend[1:-1] > bend[2:]) & (bend[1:-1] > bend[:-2])).any())


def _shared_width_cost(solution: Solution) -> float:
    """What the lines of one hump pay more than once for being too wide.

    They come from one species at one place, so if one is wider than the instrument's line, all are. If each paid for
    that, a third line would be cheaper than the true pair.
    """
    lines = solution.lines
    if len(lines) < 2:
        return 0.0
    in_hump = (separations(lines) < ONE_HUMP).sum(axis=1)
    too_wide = lines.log_fwhm > solution.prior.mean.log_fwhm
    return float((solution.prior_costs.log_fwhm * (1 - 1 / in_hump))[too_wide].sum())
