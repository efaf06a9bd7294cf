"""Lines that overlap are fitted together, as a group. The sum of all lines is kept up to date for the other groups."""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ....spectra.arrays import Floats, Indices, Mask
from ....spectra.least_squares.lines import Lines, Profile
from ....spectra.least_squares.solver import Baseline, Samples, Solution, fit
from .line_model import LineModel
from .record import Record
from .seeds import SINKING, Seeds
from .window import BINNING_ERROR, MARGIN, Window

# Lines are fitted together if they are so close that a Lorentzian wing of each would stand over the noise at the other,
# as each would otherwise take that wing for its baseline. Small groups have the steadier sizes, so there are limits.
LEAST_OVERLAP, MOST_OVERLAP = 3.0, 5.5  # FWHM
LIKE_WIDTHS = 5.0  # a factor, beyond which the wider line can pass for the other's baseline
MOST_LINES = 10  # in a group at the start, since a fit's time grows with the cube of this

UNSEEN_WING = 0.05  # noise sd. A line is drawn out to where its wing is lower than this.
LEAST_EXTENT, MOST_EXTENT = 12.0, 200.0  # FWHM: where a long tail has ended, and where a Lorentzian is 1e-5 high
MOST_SCALE_FOR_SIZES = 10.0  # of the noise's variance. More than this is a baseline's bends, which are fitted.
BENT_BASELINE = 9.0  # the chi-squared that bends and a step must gain, which noise seldom gives
OUTLYING = 3.0  # times its expected variance, beyond which a stretch of residual is a fault of the model
STIFFENING, MOST_STIFFENINGS = 10.0, 4  # of the prior that holds up a sinking baseline: a factor, and how often


def overlapping(seeds: Seeds, snr: Floats) -> list[Indices]:
    """The members of each group. `seeds` are in order of position, and `snr` is each one's height in noise sd.

    The closest are joined first, so that a long chain is cut at its widest gaps.
    """
    position, fwhm = seeds.position.tolist(), seeds.fwhm.tolist()
    lasts = seeds.position.searchsorted(seeds.position + MOST_OVERLAP * seeds.fwhm * (1 + LIKE_WIDTHS) / 2).tolist()
    pairs = [
        (2 * (position[j] - position[i]) / (fwhm[i] + fwhm[j]), i, j)
        for i, last in enumerate(lasts)
        for j in range(i + 1, last)
        if 1 / LIKE_WIDTHS < fwhm[i] / fwhm[j] < LIKE_WIDTHS
    ]
    overlap = np.clip(np.sqrt(snr.clip(0)) / 2, LEAST_OVERLAP, MOST_OVERLAP).tolist()
    members = [[i] for i in range(len(seeds))]
    for distance, i, j in sorted(pairs):
        close = distance < min(overlap[i], overlap[j])
        if close and members[i] is not members[j] and len(members[i]) + len(members[j]) <= MOST_LINES:
            both = sorted(members[i] + members[j])
            for line in both:
                members[line] = both
    return [np.array(group) for i, group in enumerate(members) if group[0] == i]


class Drawn(NamedTuple):
    """One line at the record's own samples."""

    span: slice
    values: Floats


class Canvas:
    """The sum of all lines, at each sample of the record."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.signal = np.zeros(len(record.t))
        self._unseen = UNSEEN_WING * math.sqrt(record.baseline_variance.min())

    def draw(self, profile: Profile, lines: Lines) -> list[Drawn]:
        """Add these lines to the sum, and return each as it was drawn, for `erase`."""
        drawn = []
        for index, (position, fwhm) in enumerate(zip(lines.position.tolist(), lines.fwhm.tolist(), strict=True)):
            line = lines[index : index + 1]
            # No wing falls more slowly than the square of the distance grows.
            wing = float(profile.draw(np.array([position + LEAST_EXTENT * fwhm]), line)[0, 0])
            extent = fwhm * min(LEAST_EXTENT * math.sqrt(max(wing / self._unseen, 1)), MOST_EXTENT)
            span = self.record.between(position - extent, position + extent)
            values = profile.draw(self.record.t[span], line)[0]
            self.signal[span] += values
            drawn.append(Drawn(span, values))
        return drawn

    def erase(self, drawn: list[Drawn]) -> None:
        for span, values in drawn:
            self.signal[span] -= values


class Problem(NamedTuple):
    """A window with its weights and its baseline, in which lines of one model can be fitted."""

    window: Window
    samples: Samples
    baseline: Baseline
    model: LineModel
    noise_scale: float

    def fit(self, seeds: Seeds, start: Lines, *, after: Solution | None = None, moving: Mask | None = None) -> Solution:
        """Fit these lines, or only the `moving` ones. The baseline starts from that of `after`."""
        coefficients = None if after is None else after.coefficients
        prior = self.model.prior(seeds)
        return fit(
            self.samples, self.model.profile, start, prior, self.baseline, coefficients=coefficients, moving=moving
        )

    def baseline_of(self, solution: Solution) -> Floats:
        return np.asarray(self.window.offset + solution.coefficients @ self.baseline.terms)

    def kept_above_bottom(self, seeds: Seeds, solution: Solution) -> tuple["Problem", Seeds, Solution]:
        """The fit again with a stiffer baseline, if that has sunk under the record's lowest point.

        Wings can grow without end on a baseline that sinks, which fits a little better and means nothing.
        """
        problem, bottom = self, self.window.record.bottom - self.window.noise_depth
        for _ in range(MOST_STIFFENINGS):
            if problem.baseline_of(solution).min() >= bottom - SINKING * solution.signal.max():
                break
            problem = problem._replace(baseline=problem.baseline._replace(ridge=STIFFENING * problem.baseline.ridge))
            solution = problem.fit(seeds, solution.lines, after=solution)
        return problem, seeds, solution


class Group:
    """Some lines with their seeds, and their last fit.

    span: the samples in which they are fitted. It stays as the first seeds set it.
    edges: the places at which their baseline has an edge.
    noise_scale: how many times the record's variance around them exceeds that of the stated noise.
    least_misfit: of their shape, as a share of the height.
    nearly_split: the places at which a further line was nearly believed.
    """

    problem: Problem
    solution: Solution

    def __init__(self, canvas: Canvas, seeds: Seeds, lines: Lines, profile: Profile) -> None:
        self.canvas = canvas
        self.seeds = seeds
        self.lines = lines
        self.drawn = canvas.draw(profile, lines)
        self._widths = seeds.fwhm
        margins = MARGIN * self._widths
        self.span = canvas.record.between((seeds.position - margins).min(), (seeds.position + margins).max())
        self.edges: list[float] = []
        self.noise_scale = 1.0
        self.least_misfit = 0.0
        self.nearly_split: list[float] = []

    def problem_for(self, model: LineModel) -> Problem:
        """The fit of this group as things stand. Its weights allow for the noise and for the model's misfit."""
        window = Window(self.canvas.record, self.span, self._widths, self._other_lines())
        signal = model.profile.draw(window.t, self.lines).sum(axis=0)
        misfit = np.maximum(model.misfit, max(self.least_misfit, BINNING_ERROR if window.bin_size > 1 else 0))
        variance = self.noise_scale * window.noise_variance(signal) + window.misfit_variance(self.lines, misfit)
        if model.tail_doubt:
            cores = self.lines.copy()
            cores.shares = 0
            tails = signal - model.profile.draw(window.t, cores).sum(axis=0)
            variance += window.bins_each_misfit * (model.tail_doubt * tails) ** 2
        samples = window.samples(variance)
        baseline = window.baseline(self.lines, signal, samples)
        if self.edges:
            baseline = baseline.with_free_terms(window.edges(np.array(self.edges), window.narrowest))
        return Problem(window, samples, baseline, model, self.noise_scale)

    def neighbours_have_changed(self) -> bool:
        """Whether the other lines here have changed by more than the noise, since this group's last fit."""
        window = self.problem.window
        change = np.interp(window.t, self.canvas.record.t[self.span], self._other_lines()) - window.others
        return bool(np.ptp(change) > window.noise_depth)

    def _other_lines(self) -> Floats:
        """The sum of all other groups' lines, in this group's span."""
        others, first = self.canvas.signal[self.span].copy(), self.span.start
        for span, values in self.drawn:
            start, stop = max(span.start, first), min(span.start + len(values), first + len(others))
            if start < stop:
                others[start - first : stop - first] -= values[start - span.start : stop - span.start]
        return others

    def accept(self, problem: Problem, seeds: Seeds, solution: Solution) -> None:
        """Take this fit as the group's own, and draw its lines in place of the old ones."""
        self.problem, self.seeds, self.solution, self.lines = problem, seeds, solution, solution.lines
        self.canvas.erase(self.drawn)
        self.drawn = self.canvas.draw(problem.model.profile, self.lines)

    def straighten_baseline(self) -> None:
        """The last fit of exact lines. Bends and a step that only follow the noise would blur their positions."""
        problem, baseline = self.problem, self.problem.baseline
        level_and_slope = slice(2)
        straight = baseline._replace(
            terms=baseline.terms[level_and_slope],
            sd=baseline.sd[level_and_slope],
            family=baseline.family[level_and_slope],
        )
        problem = problem._replace(baseline=straight)
        solution = problem.fit(self.seeds, self.lines)
        if solution.cost < self.solution.cost + BENT_BASELINE:
            self.accept(problem, self.seeds, solution)

    def fit_for_sizes(self, model: LineModel) -> None:
        """The last fit. Where the residual is far greater than expected, as at an edge, it counts as noise."""
        self.noise_scale = min(self.noise_scale, MOST_SCALE_FOR_SIZES)
        problem, solution = self.problem_for(model), self.solution
        window, weight = problem.window, problem.samples.weight
        slow = window.slow_part(solution.residual * weight) ** 2
        excess = np.maximum(uniform_filter1d(slow, 2 * window.bins_each_misfit + 1) / OUTLYING, 1)
        problem = problem._replace(samples=problem.samples._replace(weight=weight / np.sqrt(excess)))
        self.accept(*problem.kept_above_bottom(self.seeds, problem.fit(self.seeds, self.lines, after=solution)))


def territories(groups: list[Group]) -> dict[Group, tuple[float, float]]:
    """For each group, from halfway to the line of like width before it, to halfway to the one after it."""
    if not groups:
        return {}
    lines = groups[0].lines.joined(*(group.lines for group in groups[1:]))
    order = lines.position.argsort()
    position, log_fwhm = lines.position[order].tolist(), lines.log_fwhm[order].tolist()

    def next_alike(start: int, direction: int, own_log_fwhm: float) -> float:
        for index in range(start, len(position) if direction > 0 else -1, direction):
            if abs(log_fwhm[index] - own_log_fwhm) < math.log(LIKE_WIDTHS):
                return float(position[index])
        return direction * math.inf

    found = {}
    for group in groups:
        first, last = float(group.lines.position.min()), float(group.lines.position.max())
        usual = float(group.lines.log_fwhm.mean())
        before = next_alike(bisect_left(position, first) - 1, -1, usual)
        after = next_alike(bisect_right(position, last), 1, usual)
        found[group] = (before + first) / 2, (last + after) / 2
    return found
