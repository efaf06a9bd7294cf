"""The instrument's width along x, learned from the spectrum's own lines, with a given width as the prior."""

import math
from typing import NamedTuple

import numpy as np

from ....spectra.arrays import Floats
from ....spectra.measure.candidates import weighted_quantile
from .line_model import INTERFERENCE, Widths
from .record import CALIBRATED, Record

MOST_WIDTH_ERROR = 0.15  # the greatest error of a log FWHM that tells something of the instrument
LEAST_SCATTER = 0.015  # of the log FWHM. No instrument is steadier, and no fit of a real line is truer
UNKNOWN_SCATTER = 0.35  # of the log FWHM, where one line is all that there is to go by
SD_IN_TOLERANCE = math.sqrt(3)  # as of a width that is evenly spread over its tolerance
EXACT_SCATTER = (
    2e-4  # the scatter that stands for a tolerance of 0: too little to matter, but an odd line can still escape
)

# The prior chances that a line is single, or a blend that is up to twice as wide, or something else altogether.
SINGLE, BLEND, OTHER = 0.75, 0.17, 0.08
OTHER_SD = 1.0  # of the log FWHM
SCATTERS = np.geomspace(LEAST_SCATTER, 1.0, 13)  # those that are tried

LINES_FOR_EACH_TERM = 4  # of the trend along x
TERM_COST = 6.0  # in -2 log likelihood, which each further term must gain
KNOTS = 33  # places at which the trend is kept, and between which it is interpolated

LEAST_WITNESSES = 3  # lines that must agree before they overrule a given width by being wider
MORE_THAN_ODD = 0.2  # of the lines, which is more than are ever odd
MOST_DRIFT = 2.5  # tolerances, by which a calibration may be off. At 5%, that is the width of the closest pair.
AGREEING_SHARE = 0.6  # the share of the lines that must agree on such a drift
TWO_LINES = math.log(2.0)  # a single hump that is wider than this is not a pair of lines


class MeasuredWidths(NamedTuple):
    """Each line's place, its log FWHM with the standard error, and its weight `say`, from 0 to 1."""

    t: Floats
    log_fwhm: Floats
    error: Floats
    say: Floats


class Trend(NamedTuple):
    """`single` is each line's chance of being single, and `cost` is -2 log likelihood."""

    log_fwhm: Floats
    scatter: float
    single: Floats
    cost: float


def given_widths(record: Record) -> Widths:
    """The widths that the instrument states, whether given or estimated, with their tolerance as a scatter."""
    scatter = math.log1p(record.instrument.fwhm_tolerance) / SD_IN_TOLERANCE
    return Widths(record.t, np.log(record.fwhm), max(scatter, EXACT_SCATTER), given=record.instrument.fwhm_known)


def chance_of_single(widths: Widths, lines: MeasuredWidths) -> Floats:
    """Each line's chance, by its width alone, of being one line of the instrument."""
    single, whole = _densities(lines.log_fwhm - widths.at(lines.t), lines.error**2 + widths.scatter**2)
    return np.asarray(single / whole)


def learn_widths(record: Record, lines: MeasuredWidths, *, width_stands: bool) -> tuple[Widths, bool]:
    """The widths, and whether the data have overruled those that were given."""
    lines = MeasuredWidths(*(column[lines.error < MOST_WIDTH_ERROR] for column in lines))
    given = given_widths(record)
    if not record.instrument.fwhm_known:
        learned = _from_lines(lines) if len(lines.t) else given._replace(scatter=1.0)
        if record.instrument.fwhm_tolerance < CALIBRATED:  # no estimate is so sure, so the user has said it
            learned = learned._replace(scatter=min(learned.scatter, given.scatter))
        return learned, False
    if not width_stands and _contradict(lines, given, record.instrument.fwhm_tolerance):
        return _from_lines(lines), True
    drift = _drift(lines, given, record.instrument.fwhm_tolerance)
    return _refined(given._replace(log_fwhm=given.log_fwhm + drift), lines), False


def _drift(lines: MeasuredWidths, given: Widths, tolerance: float) -> float:
    """The log of a small factor by which most lines alike differ from the given width, or 0 if there is none."""
    if lines.say.sum() < LEAST_WITNESSES:
        return 0.0
    excess = lines.log_fwhm - given.at(lines.t)
    drift = weighted_quantile(excess, lines.say, 0.4)  # under the median, as blends are wider
    agreeing = np.abs(excess - drift) < 1.5 * np.hypot(lines.error, given.scatter)
    if abs(drift) > MOST_DRIFT * tolerance or np.average(agreeing, weights=lines.say) < AGREEING_SHARE:
        return 0.0
    return drift


def _contradict(lines: MeasuredWidths, given: Widths, tolerance: float) -> bool:
    """Most lines are narrower than the given width allows, or wider than blends of such lines could be."""
    if not len(lines.t):
        return False
    excess = lines.log_fwhm - given.at(lines.t)
    allowed = math.log1p(tolerance) + 3 * np.hypot(lines.error, LEAST_SCATTER)
    too_narrow = excess < -allowed
    if lines.say.sum() < LEAST_WITNESSES:
        too_wide = excess > allowed + 2 * TWO_LINES
    elif tolerance < CALIBRATED:
        too_wide = excess > allowed + TWO_LINES
    else:
        too_wide = excess > allowed
    # No blend is narrower than a line, so fewer of those are enough, unless they are only interference.
    witnesses = lines.say[too_narrow & (excess > INTERFERENCE)].sum()
    if witnesses > max(LEAST_WITNESSES, MORE_THAN_ODD * lines.say.sum()):
        return True
    return bool(np.average(too_narrow | too_wide, weights=lines.say) > 0.5)


def _refined(given: Widths, lines: MeasuredWidths) -> Widths:
    """Within the tolerance, lines that agree with each other say better how wide a line is."""
    weights = lines.say * chance_of_single(given, lines)
    if (count := weights.sum()) < 2:
        return given
    excess = lines.log_fwhm - given.at(lines.t)
    offset = np.average(excess, weights=weights / (lines.error**2 + LEAST_SCATTER**2))
    variance = np.average((excess - offset) ** 2, weights=weights) * count / (count - 1)
    scatter = math.sqrt(variance + LEAST_SCATTER**2 + (given.scatter / count) ** 2)
    if scatter > given.scatter:
        return given
    return given._replace(log_fwhm=given.log_fwhm + offset, scatter=scatter)


def _from_lines(lines: MeasuredWidths) -> Widths:
    """A polynomial in the log, of the degree that the lines call for. It is level beyond the outermost lines."""
    knots = np.linspace(lines.t.min(), lines.t.max() + 1e-6, KNOTS)
    trends = []
    for degree in range(min(int(lines.say.sum() / LINES_FOR_EACH_TERM), 2) + 1):
        trend = _trend(lines, knots, degree)
        trends.append(trend._replace(cost=trend.cost + TERM_COST * degree))
    degree, trend = min(enumerate(trends), key=lambda one: one[1].cost)
    witnesses = max(float(lines.say @ trend.single) - degree, 0.5)
    return Widths(knots, trend.log_fwhm, math.hypot(trend.scatter, UNKNOWN_SCATTER / witnesses))


def _trend(lines: MeasuredWidths, knots: Floats, degree: int) -> Trend:
    """By expectation and maximisation, from a start that is wide enough for every line to count."""
    along = np.interp(lines.t, knots[[0, -1]], (-1, 1))
    design = np.vander(along, degree + 1)
    scatter, single = 0.1, np.ones(len(along))
    if not degree:
        level = weighted_quantile(lines.log_fwhm, lines.say, 0.4)  # under the median, as blends are wider
        single = np.exp(-(((lines.log_fwhm - level) / 0.3) ** 2))
    for _ in range(6):
        rows = design.T * (single * lines.say / (lines.error**2 + scatter**2))
        terms = np.linalg.solve(rows @ design + 1e-9 * np.eye(degree + 1), rows @ lines.log_fwhm)
        excess = lines.log_fwhm - design @ terms
        singles, wholes = _densities(excess, lines.error**2 + SCATTERS[:, None] ** 2)
        costs = -2 * np.log(wholes) @ lines.say
        best = int(costs.argmin())
        scatter, single = float(SCATTERS[best]), singles[best] / wholes[best]
    return Trend(np.polyval(terms, np.linspace(-1, 1, KNOTS)), scatter, single, float(costs[best]))


def _densities(excess: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Of an excess of log FWHM: the part that single lines give, and the whole."""

    def normal(variance: Floats | float) -> Floats:
        return np.asarray(np.exp(-(excess**2) / variance / 2) / np.sqrt(2 * math.pi * variance))

    single = SINGLE * normal(variance)
    blend = np.where(excess > 0, 2 * BLEND * normal((TWO_LINES / 2) ** 2), 0)
    return single, single + blend + OTHER * normal(OTHER_SD**2) + 1e-30
