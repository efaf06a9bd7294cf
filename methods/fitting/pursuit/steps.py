"""The steps of the method, from the network's peaks to the fitted groups. Begin at `Pursuit.run`."""

import math

import numpy as np

from ....spectra.arrays import Floats, Mask
from ....spectra.least_squares.lines import Lines
from ....spectra.measure.candidates import weighted_quantile
from . import learn_shape
from .changes import NEIGHBOURHOOD
from .criteria import Criteria, minor_shoulders
from .dips import find_dips
from .faint_lines import faint_lines
from .group import LIKE_WIDTHS, Canvas, Group, overlapping, territories
from .learn_misfit import is_only_noise, misfit_by_offset, noise_scales, raggedness, share_of_smooth_noise
from .learn_widths import LEAST_WITNESSES, given_widths
from .learning import Learned, learn
from .line_model import INTERFERENCE, MISFIT_AT, LineModel
from .measuring import Measured, measure
from .profiles import FAMILY, SHARE_SD, family_around
from .record import SHARPEST, Record
from .search import Search
from .seeds import Seeds
from .spikes import spikes_in_residual, under_sharp_lines

FIRST_MISFIT = 0.01  # of the height, for a shape that was not given, before any residual is known
CAUTION = 2.0  # times the usual line's misfit, which one line in ten exceeds. Only a greater residual is a neighbour.
# What a blend leaves is a hidden line as likely as a misfit. Each clean line vouches for more of it.
BLENDS_MISFIT = 0.001  # of the height: the most that is believed with no clean line
CLEAN_MISFIT = 0.02  # of the height: how much more each whole vote allows
CLEARLY_LESS = 0.7  # of the noise's variance: a share that is worth a second measurement
RAGGED_MISFIT = 3.0  # times the raggedness, since a spray also wavers over many samples
WITNESS_HEIGHT = 0.1  # of the tallest, from which a sharp feature counts as a witness
MOST_SCATTER_FOR_SIZES = 0.1  # a `shape_scatter`. An odd line can still escape, but none grows wings by chance.
MOST_CALIBRATED_SCATTER = 0.15  # a `shape_scatter` at which a line differs from the common one by about 1%
MOST_MISFIT_FOR_SIZES = 0.015  # of the height. A greater one is a fault in some places, and not a doubt everywhere
TAIL_DOUBT = 0.12  # of a line's tails and wings, which differ from line to line more than cores do
ODD_MISFIT = 0.1  # of a shape's distance from the common one. The family holds odd shapes less well than plain ones.

# A given shape is held against the learned one, and stands unless it is worse by `OVERRULING`.
WITNESS_GROUPS = 6  # how many of the strongest groups are asked
OVERRULING = 14.0  # in chi-squared: more than a further line costs, so that a close pair is not called a shape
LEAST_DIFFERENCE = 0.001  # between two shapes, as a share of a line: no fit of the family is truer than this
CHANCE_GAIN = 3.0  # in chi-squared: what a freer shape gains in a group from noise alone
PLAINLY_OVERRULED = 100.0  # in chi-squared, beyond which no further group or round need be asked
FEW_MORE = 2  # lines in a group. With more, any shape can be pieced together.
GIVEN_SHAPE_SCATTER = 0.002  # a `shape_scatter` that is too little to matter, but an odd line can still escape


class Pursuit:
    """One spectrum's groups of lines, and what they have shown of the instrument's line.

    model: what is believed of that line so far. The last fit uses one with less doubt, `_model_for_sizes`.
    criteria: how much chi-squared a line must explain.
    canvas: the sum of all lines.
    seen_fwhm: the usual width of the first seeds, in samples, or 0 if there are none.
    width_overruled, shape_overruled: whether the data contradict what the user gave.
    """

    def __init__(self, record: Record, seeds: Seeds, heights: Floats, false_alarm: float, shape_error: float) -> None:
        self.record = record
        self.shape_error = shape_error
        self.criteria = Criteria.at(false_alarm, record, len(seeds))
        self.canvas = Canvas(record)
        self.width_overruled = False
        self._advantage = 0.0  # of the learned shape over the given one, in chi-squared
        if record.calibrated:
            # What is far wider than the instrument's line is baseline, unless nothing is narrower.
            like_lines = seeds.fwhm < LIKE_WIDTHS * np.interp(seeds.position, record.t, record.fwhm)
            if like_lines.any():
                seeds, heights = seeds[like_lines], heights[like_lines]
        self.seen_fwhm = weighted_quantile(seeds.fwhm, np.sqrt(heights)) if len(seeds) else 0.0

        instrument = record.instrument
        if instrument.shape_known:
            pixel = round(1 / record.usual_fwhm, 4) if instrument.pixel_integrated else 0
            profile, self._given_shares = family_around(instrument.shape, pixel)
            misfit = 0.0
        else:
            profile, self._given_shares = FAMILY, np.zeros(len(SHARE_SD))
            misfit = max(shape_error, FIRST_MISFIT)
        widths = given_widths(record)
        self.model = LineModel(
            widths, profile, self._given_shares, GIVEN_SHAPE_SCATTER, np.full(len(MISFIT_AT), misfit)
        )
        self._model_for_sizes = self.model
        self._measured: dict[Group, Measured] = {}
        self._usual_misfit: Floats | None = None

        if len(seeds):
            record.leave_out(find_dips(record, self.seen_fwhm))
        self.groups = self._grouped(seeds, Lines.of(seeds.position, heights, seeds.log_fwhm, self._given_shares))

    @property
    def shape_overruled(self) -> bool:
        return self._advantage > OVERRULING

    @property
    def shape_confirmed(self) -> bool:
        return self.record.instrument.shape_known and not self.shape_overruled

    def run(self) -> None:
        """Fit the spectrum. The answer is left in `groups`, for `report.as_peaks`."""
        # What the lines look like, and from that, what the instrument's line is.
        self._measure(self.groups)
        spikes = self._leave_out_spikes()
        self._measure([group for group in self.groups if spikes[group.span].any() or group.neighbours_have_changed()])
        self._lower_smooth_noise()
        self._measure_noise(self.groups)
        self._learn()

        # What the residual holds, given that line.
        self._add_faint_lines()
        changed = self._search(self.groups)

        # Blends that have been taken apart show the line better, and that may resolve more.
        if changed:
            model, criterion = self.model, self.criteria.near
            self._measure(changed)
            self._learn()
            moved = self.model.differs_from(model) or self.criteria.near < criterion - 1
            self._search(self.groups if moved else changed)

        for group in self.groups:
            if self.model.is_exact:
                group.straighten_baseline()
            else:
                group.fit_for_sizes(self._model_for_sizes)

    def _grouped(self, seeds: Seeds, lines: Lines) -> list[Group]:
        """These lines as groups, in the order in which to fit them."""
        snr = lines.height / np.sqrt(np.interp(lines.position, self.record.t, self.record.baseline_variance))
        groups = [Group(self.canvas, seeds[rows], lines[rows], self.model.profile) for rows in overlapping(seeds, snr)]
        # Tall and narrow lines come first, as a poor start of theirs would spoil the others most.
        return sorted(groups, key=lambda group: -(group.lines.height / group.lines.fwhm**2).max())

    def _measure(self, groups: list[Group]) -> None:
        for group in groups:
            self._measured[group] = measure(group, self.model)

    def _leave_out_spikes(self) -> Mask:
        """Leave out the spikes that the fits have laid bare, and return their samples."""
        if self.seen_fwhm < SHARPEST:
            return np.zeros(len(self.record.t), dtype=bool)
        seeds = self.groups[0].seeds.joined(*(group.seeds for group in self.groups[1:]))
        sharp = under_sharp_lines(self.record, seeds.position, seeds.fwhm)
        spikes = spikes_in_residual(self.record, self.canvas.signal, sharp) & self.record.usable
        self.record.leave_out(spikes)
        return np.asarray(spikes)

    def _lower_smooth_noise(self) -> None:
        """If the fits have left far less than the noise that was estimated, measure them again with less."""
        if self.record.inflation(self.seen_fwhm) <= 1:
            return
        position, fwhm = _places_and_widths(self.groups)
        if (share := share_of_smooth_noise(self.canvas, position, fwhm)) < CLEARLY_LESS:
            self.record.lower_noise(share)
            self._measure(self.groups)

    def _measure_noise(self, groups: list[Group]) -> None:
        """Set each group's `noise_scale` from the residual around it."""
        position, fwhm = _places_and_widths(groups)
        for group, scale in zip(groups, noise_scales(self.canvas, position, fwhm, FIRST_MISFIT), strict=True):
            group.noise_scale = scale

    def _learn(self) -> None:
        """Renew the model from the measured groups: the width along x, the common shape, and the doubt about both."""
        groups = [group for group in self.groups if group in self._measured]
        if not groups:
            return
        profile = self.model.profile
        measured = Measured.joined([self._measured[group] for group in groups])
        # Once a calibration has split lines, their parts are narrow by our own doing, and no witnesses against it.
        width_stands = self._usual_misfit is not None and self.criteria.calibrated
        seen = learn(self.record, profile, measured, width_stands=width_stands)
        self.width_overruled = seen.width_overruled
        self.criteria = self.criteria._replace(
            calibrated=self.record.calibrated and not seen.width_overruled,
            line_is_known=self.record.instrument.fwhm_known or seen.witnesses >= LEAST_WITNESSES,
            blended_share=seen.blended_share,
        )

        # Added lines can hide any misfit, so it is measured once, before there are any.
        if self._usual_misfit is None:
            self._usual_misfit = _credible_misfit(groups, seen.votes)
        core_misfit = float(self._usual_misfit[np.abs(MISFIT_AT) < 1].mean())

        distance = learn_shape.distances(profile, measured.lines.shares, seen.shares)
        scatter = learn_shape.measured_scatter(distance, measured.snr, seen.votes)
        doubted = learn_shape.doubted_scatter(scatter, seen.votes, core_misfit)
        if self.criteria.calibrated:  # a line of any shape could hide the blends that a calibration is there to show
            doubted = min(doubted, MOST_CALIBRATED_SCATTER)
        learned = LineModel(seen.widths, profile, seen.shares, doubted, CAUTION * self._usual_misfit)
        given = learned._replace(shares=self._given_shares, shape_scatter=GIVEN_SHAPE_SCATTER)

        if self.record.instrument.shape_known:
            self._test_given_shape(given, learned, measured)
        if self.shape_confirmed:
            self._adopt_given_shape(given)
        else:
            self._adopt_learned_shape(learned, scatter, core_misfit)
        self._mark_odd_lines(groups, seen, distance)

    def _test_given_shape(self, given: LineModel, learned: LineModel, measured: Measured) -> None:
        """Renew the learned shape's advantage. It takes many fits to find, so two quick tests come first."""
        if self._advantage >= PLAINLY_OVERRULED:
            return
        profile = given.profile
        differs = learn_shape.distances(profile, learned.shares[None], given.shares)[0] > LEAST_DIFFERENCE
        departure = measured.snr * learn_shape.distances(profile, measured.lines.shares, given.shares)
        significant = departure @ departure > OVERRULING
        self._advantage = self._advantage_of(learned, given) if differs and significant else 0.0

    def _adopt_given_shape(self, given: LineModel) -> None:
        """Fit with the given shape from now on, and as an exact one if it leaves only noise."""
        if not given.is_exact and self._leaves_only_noise(given.taken_as_exact()):
            given = given.taken_as_exact()
            self._usual_misfit = given.misfit
        self.model = self._model_for_sizes = given

    def _adopt_learned_shape(self, learned: LineModel, scatter: float, core_misfit: float) -> None:
        """Fit with the learned shape from now on. `scatter` and `core_misfit` are as measured, with no caution."""
        self.model = learned._replace(misfit=learned.misfit.clip(self.shape_error), tail_doubt=TAIL_DOUBT)
        # Doubt keeps false lines out, but it would let the sizes wander.
        misfit = np.full(len(MISFIT_AT), max(min(core_misfit, MOST_MISFIT_FOR_SIZES), self.shape_error))
        self._model_for_sizes = learned._replace(shape_scatter=min(scatter, MOST_SCATTER_FOR_SIZES), misfit=misfit)

    def _mark_odd_lines(self, groups: list[Group], seen: Learned, distance: Floats) -> None:
        """Mark the lines that are too wide, too narrow or misshapen. `distance` is each one's from the common shape."""
        calibrated = self.criteria.calibrated
        ends = np.cumsum([len(group.lines) for group in groups])[:-1]
        for group, odd, wide in zip(groups, np.split(distance, ends), np.split(seen.too_wide, ends), strict=True):
            group.seeds.too_wide = wide
            if calibrated:
                group.seeds.interference = group.lines.log_fwhm < seen.widths.at(group.lines.position) + INTERFERENCE
            if not (self.shape_confirmed or calibrated):
                group.least_misfit = ODD_MISFIT * float(odd.max())

    def _advantage_of(self, learned: LineModel, given: LineModel) -> float:
        """How much more simply the learned shape explains the strongest groups than further given lines do."""
        advantage, patches = 0.0, 0
        for group, territory in self._witnesses():
            problem = group.problem_for(given._replace(misfit=given.misfit / CAUTION))
            as_given, as_learned = (
                Search(problem._replace(model=model.taken_as_exact()), self.criteria, territory).run(
                    group.seeds, group.lines, most_changes=FEW_MORE + 1
                )
                for model in (given, learned)
            )
            advantage += as_given.score - as_learned.score - CHANCE_GAIN
            # Small lines that only the given shape needs are patches. One may be chance, but more are not.
            patches += minor_shoulders(as_given.solution.lines) - minor_shoulders(as_learned.solution.lines)
            if advantage > PLAINLY_OVERRULED:
                break
        return advantage + OVERRULING * max(patches - 1, 0)

    def _leaves_only_noise(self, exact: LineModel) -> bool:
        """Whether the misfit of the strongest groups was nothing but a few more lines of the given shape."""
        fits = []
        for group, territory in self._witnesses():
            problem = group.problem_for(exact)
            state = Search(problem, self.criteria, territory).run(group.seeds, group.lines, most_changes=3 * FEW_MORE)
            if len(state.seeds) > len(group.seeds) + max(FEW_MORE, len(group.seeds) * 2 // 3):
                return False
            fits.append((problem.window, state.solution))
        return is_only_noise(fits)

    def _witnesses(self) -> list[tuple[Group, tuple[float, float]]]:
        """The strongest groups, with their territories."""
        return sorted(territories(self.groups).items(), key=lambda one: -one[0].lines.height.max())[:WITNESS_GROUPS]

    def _add_faint_lines(self) -> None:
        """Lone lines that the network did not see. Without a known line, its word on those is final."""
        record, instrument = self.record, self.record.instrument
        known = record.calibrated or (instrument.fwhm_known and instrument.shape_known)
        if not (known or (record.shapeless and self.seen_fwhm < SHARPEST)):
            return
        seeds, heights = faint_lines(self.canvas, self.model, self.criteria.lone)
        witnesses = np.count_nonzero(heights > WITNESS_HEIGHT * heights.max(initial=0))
        if not instrument.fwhm_known and witnesses < LEAST_WITNESSES:
            return  # one or two blips are spikes, and not the lines of a coarse instrument
        lonely = np.ones(len(seeds), dtype=bool)
        for group in self.groups:  # a group looks for its own neighbours
            for position, fwhm in zip(group.lines.position, group.lines.fwhm, strict=True):
                near = slice(*seeds.position.searchsorted(position + fwhm * np.array((-NEIGHBOURHOOD, NEIGHBOURHOOD))))
                lonely[near] &= np.abs(seeds.log_fwhm[near] - math.log(fwhm)) > math.log(LIKE_WIDTHS)
        if lonely.any():
            groups = self._grouped(seeds[lonely], self.model.typical_lines(seeds[lonely], heights[lonely]))
            self._measure_noise(groups)
            self.groups += groups

    def _search(self, groups: list[Group]) -> list[Group]:
        """Add and remove lines in these groups, and return those that changed. One with no line left is dropped."""
        changed, territory = [], territories(self.groups)
        for group in groups:
            problem = group.problem_for(self.model)
            search = Search(problem, self.criteria, territory[group])
            state = search.run(group.seeds, group.lines)
            group.accept(*problem.kept_above_bottom(state.seeds, state.solution))
            group.nearly_split = search.nearly_split
            if search.changed and len(group.lines):
                changed.append(group)
        self.groups = [group for group in self.groups if len(group.lines)]
        return changed


def _places_and_widths(groups: list[Group]) -> tuple[Floats, Floats]:
    """Where each group's noise is measured, and on what scale: that of its narrowest line."""
    position = np.array([group.lines.position.mean() for group in groups])
    fwhm = np.array([group.seeds.fwhm.min() for group in groups])
    return position, fwhm


def _credible_misfit(groups: list[Group], votes: Floats) -> Floats:
    """The usual line's misfit at each of `MISFIT_AT`, but no more than clean or ragged lines vouch for."""
    most = BLENDS_MISFIT + CLEAN_MISFIT * float(votes.sum()) + RAGGED_MISFIT * raggedness(groups)
    return np.minimum(misfit_by_offset(groups, votes), most)
