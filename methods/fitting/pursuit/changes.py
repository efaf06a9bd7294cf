"""The changes to a group's lines that are worth a fit: splits, additions, mergers and drops, each with its start."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....spectra.arrays import Floats
from ....spectra.least_squares.lines import Lines
from ....spectra.least_squares.solver import Solution
from ....spectra.shapes import FWHM_PER_SD
from .criteria import Criteria, separations
from .line_model import LineModel
from .seeds import NEW_WIDTH_SD, SURE, Seeds

NEIGHBOURHOOD = 3.5  # FWHM from a line, within which a further one is looked for
TRIED_AT = np.arange(-NEIGHBOURHOOD, NEIGHBOURHOOD + 0.1, 0.25)  # a line between two of these loses 4% of its gain
SPLIT_WITHIN = 0.7  # FWHM. A line that is wanted this close to another starts as a part of it.
MERGE_WITHIN = 1.5  # FWHM. Lines that are further apart have a valley between them.
DISTINCT = 0.8  # FWHM. From here on, two equal lines are about to show a valley.
PROMISING = 0.4  # of its criterion: a change whose linear estimate gains less is not fitted
THREE_LINES = math.log(1.35)  # of the log FWHM. A hump that is wider than one line by this may also be three
NARROW = 0.25  # FWHM: the usual width of interference
OUTLIER = 3.0  # sd of one bin, from which it is looked for
PART_OF_A_BLEND = 0.75  # of a blend's width: that of its parts, where a line's width is not known


class Change(NamedTuple):
    """Other lines to try. They differ from the present ones near `place`, within about `fwhm`. New lines come last."""

    kind: str
    place: float
    fwhm: float
    seeds: Seeds
    lines: Lines


class Changes:
    """The changes that one fit suggests, in order. A line may be added only between `low` and `high`."""

    def __init__(
        self, seeds: Seeds, solution: Solution, model: LineModel, criteria: Criteria, low: float, high: float
    ) -> None:
        self.seeds, self.solution, self.lines = seeds, solution, solution.lines
        self.model, self.criteria = model, criteria
        self.low, self.high = low, high

    def __iter__(self) -> Iterator[Change]:
        """Lines are added before any is dropped, as a missing line spoils the fit of the others."""
        if len(self.lines):
            yield from self._interference()
            yield from self._splits_of_wide_lines()
            yield from self._additions()
            yield from self._removals()

    def _interference(self) -> Iterator[Change]:
        """A line that is far narrower than a calibrated instrument's. It is fitted so that it spoils no other."""
        (t, _, weight), residual = self.solution.samples, self.solution.residual
        top = int((residual * weight).argmax())
        if not self.criteria.calibrated or residual[top] * weight[top] < OUTLIER or not self.low <= t[top] <= self.high:
            return
        fwhm = float(np.exp(self.model.widths.at(t[top])))
        if NARROW * fwhm > 1:  # it can be seen to be narrow
            seed = Seeds.new(t[[top]], math.log(NARROW * fwhm))
            seed.log_fwhm_sd = -math.log(NARROW) / 3
            seed.interference = True
            lines = self.lines.joined(self.model.typical_lines(seed, residual[top]))
            yield Change("interference", t[top], fwhm, self.seeds.joined(seed), lines)

    def _splits_of_wide_lines(self) -> Iterator[Change]:
        """Splits of the lines that are wider than the instrument's, the oddest first."""
        excess = self.lines.log_fwhm - self.solution.prior.mean.log_fwhm
        cost = np.where(excess > 0, oddity(self.solution), 0)
        for index in cost.argsort()[::-1].tolist():
            if cost[index] < PROMISING * self.criteria.near:
                return
            yield self._split(index, parts=2)
            if excess[index] > THREE_LINES and (self.criteria.calibrated or self.model.is_exact):
                yield self._split(index, parts=3)

    def _additions(self) -> Iterator[Change]:
        """Rao's score test says, without a fit, what a further line would gain at each place."""
        lines = self.lines
        places = (lines.position[:, None] + lines.fwhm[:, None] * TRIED_AT).ravel()
        beside = np.arange(len(lines)).repeat(len(TRIED_AT))
        kept = (places >= self.low) & (places <= self.high)
        if len(lines) > 1:
            kept &= (np.abs(places[:, None] - lines.position) / lines.fwhm).argmin(axis=1) == beside
        beside = beside[kept]
        seeds = Seeds.new(places[kept], lines.log_fwhm[beside])
        tried = self.model.typical_lines(seeds, 1.0)
        gain, height = self.solution.score_tests(self.model.profile.draw(self.solution.samples.t, tried))

        # A split is far from linear, so it may gain much more than the test says. A negative line on a flank means a
        # top that is too flat, as that of an equal pair is.
        within = np.abs(tried.position - lines.position[beside]) < SPLIT_WITHIN * tried.fwhm
        hopeful = np.where(within, gain > PROMISING * self.criteria.near, (gain > self.criteria.near) & (height > 0))
        while hopeful.any():
            best = int(np.where(hopeful, gain, 0).argmax())
            elsewhere = np.abs(tried.position - tried.position[best]) > tried.fwhm[best] / 2
            hopeful &= elsewhere | (height * height[best] < 0)
            tried.height[best] = height[best]
            if height[best] < 0:
                yield self._split(int(beside[best]), parts=2)
            elif within[best]:
                yield self._unequal_split(int(beside[best]), tried[[best]])
            else:
                yield self._neighbour(int(beside[best]), seeds[[best]], tried[[best]])

    def _neighbour(self, index: int, seed: Seeds, new: Lines) -> Change:
        """With the `new` line beside the one at `index`."""
        place, fwhm = float(new.position[0]), float(new.fwhm[0])
        lines = self.lines.joined(new)
        lines.shares[index] = self.model.shares  # it may have grown a foot to cover its neighbour
        return Change("add", place, fwhm, self._released(place, fwhm).joined(seed), lines)

    def _unequal_split(self, index: int, new: Lines) -> Change:
        """Into two parts with the line's area and centre, and the second moment that the new line would add."""
        position, log_fwhm = float(self.lines.position[index]), float(self.lines.log_fwhm[index])
        offset = float(new.position[0]) - position
        ratio = float(new.height[0]) / max(float(self.lines.height[index]), 1e-12)
        share = min(max(ratio, 0.05), 0.5)
        apart = math.copysign(min(abs(offset) * math.sqrt(ratio / share / (1 - share)), float(new.fwhm[0])), offset)
        places = position + apart * np.array([-share, 1 - share])
        change = self._replaced("add", [index], places, np.array([1 - share, share]), log_fwhm - NEW_WIDTH_SD / 2)
        return change._replace(place=position + offset)

    def _split(self, index: int, parts: int) -> Change:
        """Into equal parts that make a hump of the same width."""
        fwhm = float(self.lines.fwhm[index])
        narrower = PART_OF_A_BLEND * fwhm
        if self.model.widths.given or self.model.widths.scatter < NEW_WIDTH_SD:
            typical = math.exp(self.solution.prior.mean.log_fwhm[index])
            narrower = min(max(typical, fwhm / (parts + 0.5)), 0.95 * fwhm)
        spread = 0.36 * parts * math.sqrt(fwhm**2 - narrower**2)  # for Gaussians, this is right to within a fifth
        places = self.lines.position[index] + spread * np.linspace(-0.5, 0.5, parts)
        return self._replaced(f"split in {parts}", [index], places, np.full(parts, 1 / parts), math.log(narrower))

    def _removals(self) -> Iterator[Change]:
        """Mergers and drops, of the least significant line first. A plain maximum always stays."""
        lines = self.lines
        evidence = (lines.height / (self.solution.errors.height + 1e-300)).clip(0, 1e6) ** 2
        saving = self.criteria.prices(self.seeds, lines, exact_shape=self.model.is_exact) + oddity(self.solution)
        apart = separations(lines)
        np.fill_diagonal(apart, math.inf)
        stays = self.seeds.plain > 0
        if not (self.criteria.calibrated or self.model.is_exact):  # the fit then knows no more than the network does
            stays |= (self.seeds.network_confidence > SURE) & (apart.min(axis=1) > DISTINCT)
        for index in evidence.argsort().tolist():
            if stays[index]:
                continue
            other = int(apart[index].argmin())
            is_lesser_piece = apart[index, other] < MERGE_WITHIN and lines.height[index] <= lines.height[other]
            if is_lesser_piece and saving[index] + saving[other] > 1:
                yield self._merger(other, index)
            if PROMISING * evidence[index] <= saving[index]:
                kept = np.arange(len(lines)) != index
                yield Change("drop", lines.position[index], lines.fwhm[index], self.seeds[kept], lines[kept])

    def _merger(self, greater: int, lesser: int) -> Change:
        """Into one line with their area, centre and second moment, and a shape of its own."""
        pair = self.lines[[greater, lesser]]
        area = pair.height * pair.fwhm + 1e-12
        centre = area @ pair.position / area.sum()
        log_fwhm = math.log(area @ (pair.fwhm**2 + (FWHM_PER_SD * (pair.position - centre)) ** 2) / area.sum()) / 2
        change = self._replaced("merge", [greater, lesser], np.array([centre]), np.ones(1), log_fwhm)
        change.lines.height[-1] = area.sum() / math.exp(log_fwhm)
        change.lines.log_fwhm[-1] = log_fwhm
        change.seeds.own_shape[-1] = True
        change.seeds.own_top[-1] = self.seeds.own_top[[greater, lesser]].max()
        return change._replace(place=float(pair.position[1]))

    def _replaced(self, kind: str, old: list[int], places: Floats, areas: Floats, log_fwhm: float) -> Change:
        """Lines at `places` for the `old` ones, with `areas` as parts of theirs. The first has their credit."""
        lines = self.lines
        seeds = Seeds.new(places, log_fwhm)
        seeds.network_confidence[0] = self.seeds.network_confidence[old].max()
        seeds.confidence[0] = self.seeds.confidence[old].max()
        seeds.plain[0] = self.seeds.plain[old].max()
        seeds.network_error = self.seeds.network_error[old].max()
        seeds.most_height = self.seeds.most_height[old].max()
        new = self.model.typical_lines(seeds, 0.0)
        new.height = areas * (lines.height[old] @ lines.fwhm[old]) / new.fwhm

        place, fwhm = float(lines.position[old[0]]), float(lines.fwhm[old[0]])
        kept = np.ones(len(lines), dtype=bool)
        kept[old] = False
        return Change(kind, place, fwhm, self._released(place, fwhm)[kept].joined(seeds), lines[kept].joined(new))

    def _released(self, place: float, fwhm: float) -> Seeds:
        """The network placed its peaks without knowing of a change at `place`, so those near it are let go."""
        near = np.abs(self.lines.position - place) < fwhm
        seeds = self.seeds.copy()
        loose = Seeds.new(self.lines.position[near], seeds.log_fwhm[near])
        seeds.position[near] = loose.position
        seeds.position_sd[near] = np.maximum(seeds.position_sd[near], loose.position_sd)
        seeds.least_height[near] = 0
        seeds.own_top[near] = False
        return seeds


def oddity(solution: Solution) -> Floats:
    """What each line's width and shape cost, by differing from the instrument's."""
    return np.asarray(solution.prior_costs.log_fwhm + solution.prior_costs.shares.sum(axis=1))
