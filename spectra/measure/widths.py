"""From the widths of single peaks to the instrument's: typical, along x, and their spread."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..instrument import Table
from .candidates import weighted_quantile
from .lines import Line

LEAST_SCATTER = 0.02  # relative: no width is trusted further, however strong its peak
USUAL_SCATTER = 0.1  # relative: how real widths differ, until the peaks say otherwise
STRONG_RANK = 5  # the peak of this rank in height is a usual strong one, even beside a few giants
FREEDOM = 3  # of Student's t, whose heavy tails let a blend or a spike count for little
REWEIGHTINGS = 6  # which the weights and the scatter need to settle


class Trend(NamedTuple):
    """A polynomial along x, the peaks that it needs, and by what share of the record it goes on past the outermost."""

    degree: int
    least_peaks: int
    margin: float


# The higher the degree, the sooner it runs wild where no peak holds it.
TRENDS = (
    Trend(degree=0, least_peaks=1, margin=0.0),
    Trend(degree=1, least_peaks=4, margin=0.3),
    Trend(degree=2, least_peaks=12, margin=0.05),
    Trend(degree=3, least_peaks=18, margin=0.02),
)
LEAST_SPAN = 0.2  # of the record, that the peaks must cover to tell a trend
LEAST_CHANGE = 1.12  # from end to end, for a trend to be worth having: a little more than the least tolerance
EVIDENCE_FOR_A_TERM = 5.0  # in units of chi-squared, which is over 2 sd
MOST_OVERSHOOT = 1.2  # the factor by which a trend may pass the widest or the narrowest peak
KNOTS = np.linspace(0, 1, 17)  # shares of the record; straight lines between them follow a cubic closely
# A calibration also tries powers of the distance from an origin, which lies before the record by these shares of it.
# They hold the straight line of a column and the square root of a counter, which an exponential overshoots.
ORIGINS = (0.03, 0.1, 0.3)
SAME_PEAK = 0.5  # FWHM: peaks of different spectra that lie closer are one peak

COVERED = 0.9  # the share of the peaks that the tolerance is to hold
SPREAD_MARGIN = 1.3  # since a few strong peaks understate the spread of all
UNRESOLVED = 0.5  # by this share the width of a single peak may be too large, for it may be a pair
LEAST_TOLERANCE = 0.1  # no method should count on a closer estimate
GREATEST_TOLERANCE = 0.9  # under 1, which marks a width that is only a guess


@dataclass(frozen=True)
class Widths:
    """`error` is the relative standard error of `fwhm`."""

    fwhm: float
    error: float
    tolerance: float
    by_x: Table = ()


class _Peaks(NamedTuple):
    """The measured peaks.

    place: as a share of the record.
    variance: of the log of the fwhm.
    credence: from 0 to 1, how far each is taken for a line of the instrument.
    """

    place: Floats
    fwhm: Floats
    variance: Floats
    credence: Floats


class _Fit(NamedTuple):
    """A polynomial, each log width's misfit to it and weight in it, and -2 log of its likelihood."""

    coefficients: Floats
    misfit: Floats
    weights: Floats
    cost: float


class _Law(NamedTuple):
    """The width at each of `KNOTS`, the fit behind it, and that fit's cost with the price of its terms."""

    fwhm: Floats
    fit: _Fit
    cost: float


def without_repeats(lines: Sequence[Line]) -> list[Line]:
    """A peak that recurs in several spectra tells of one place only. Its copy of middling width stands for it."""
    groups: list[list[Line]] = []
    for line in sorted(lines, key=lambda line: line.position):
        first = groups[-1][0] if groups else None
        if first and line.position - first.position < SAME_PEAK * min(line.fwhm, first.fwhm):
            groups[-1].append(line)
        else:
            groups.append([line])
    return [_of_middling_width(group) for group in groups]


def _of_middling_width(copies: Sequence[Line]) -> Line:
    """Tall copies count for more, since a weak one may be only a ripple in the same place."""
    fwhm = np.array([line.fwhm for line in copies])
    middle = weighted_quantile(fwhm, np.abs([line.height for line in copies]))
    return copies[int(np.abs(fwhm - middle).argmin())]


def summarise_widths(lines: Sequence[Line], x: Floats, step: Floats, *, power_laws: bool = False) -> Widths:
    """The width is a polynomial in the log, of degree 0 to 3, in units of x or in samples, as fits best.

    With `power_laws`, it may also be a power of the distance from an origin.
    """
    position = np.array([line.position for line in lines])
    height = np.array([line.height for line in lines])
    fwhm = np.array([line.fwhm for line in lines])
    error = np.array([min(line.error, 1) for line in lines])
    peaks = _Peaks(
        place=np.asarray(np.interp(position, x, np.linspace(0, 1, len(x)))),
        fwhm=fwhm,
        variance=error**2 + LEAST_SCATTER**2,
        credence=_credence(height, fwhm / np.interp(position, x, step)),
    )

    knot_samples = (KNOTS * (len(x) - 1)).round().astype(int)
    units = [np.ones(len(KNOTS))]
    if step.max() >= LEAST_CHANGE * step.min():  # on an uneven axis, the width may be steadier in samples
        units.insert(0, step[knot_samples])
    origins = ORIGINS if power_laws else ()
    law = min((law for unit in units for law in _laws(peaks, unit, origins)), key=lambda law: law.cost)

    error_of_mean = 1 / math.sqrt(law.fit.weights.sum())
    unexplained = np.maximum(np.abs(np.expm1(law.fit.misfit)) - error, 0)
    spread = weighted_quantile(unexplained, np.sqrt(peaks.credence) / (peaks.variance + USUAL_SCATTER**2), COVERED)
    tolerance = math.hypot(SPREAD_MARGIN * spread, 2 * error_of_mean, UNRESOLVED / len(lines), LEAST_TOLERANCE)

    by_x = dict(zip(x[knot_samples].tolist(), law.fwhm.tolist(), strict=True))  # a short record repeats its knots
    return Widths(
        fwhm=float(np.median(np.interp(peaks.place, KNOTS, law.fwhm))),
        error=error_of_mean,
        tolerance=round(min(tolerance, GREATEST_TOLERANCE), 2),
        by_x=tuple(by_x.items()) if np.ptp(law.fwhm) else (),
    )


def _credence(height: Floats, samples_wide: Floats) -> Floats:
    # A peak far under the usual strong one is often a ripple, a wing or cross-talk.
    rank = min(STRONG_RANK, (len(height) + 1) // 2)
    credence = np.minimum(height / np.sort(height)[-rank], 1)
    # Of two peaks of one height, the broad one is more often a blend or a hump.
    usual_width = weighted_quantile(samples_wide, credence)
    return np.asarray(credence * np.minimum(usual_width / samples_wide, 1))


def _laws(peaks: _Peaks, unit: Floats, origins: Sequence[float]) -> Iterator[_Law]:
    """One for each trend that the peaks can support, with the width in multiples of a `unit` at each of `KNOTS`."""
    place = peaks.place
    log_fwhm = np.log(peaks.fwhm) - np.interp(place, KNOTS, np.log(unit))
    overshoot = math.log(MOST_OVERSHOOT)
    for degree, least_peaks, margin in TRENDS:
        if degree and (len(place) < least_peaks or np.ptp(place) < LEAST_SPAN):
            break
        knots = KNOTS.clip(place.min() - margin, place.max() + margin)
        axes = [(place, knots)]
        if degree == 1:  # a power is a straight line against the log of the distance
            axes += [(np.log(place + origin), np.log(knots + origin)) for origin in origins]
        for at_peaks, at_knots in axes:
            fit = _robust_fit(peaks._replace(place=at_peaks), log_fwhm, degree)
            # A trend that the tall peaks set at one end would otherwise grow exponentially to the other.
            trend = np.polyval(fit.coefficients, at_knots).clip(log_fwhm.min() - overshoot, log_fwhm.max() + overshoot)
            if not degree or np.ptp(trend) > math.log(LEAST_CHANGE):
                cost = round(fit.cost + EVIDENCE_FOR_A_TERM * degree, 6)  # so that rounding does not decide a tie
                yield _Law(fwhm=unit * np.exp(trend), fit=fit, cost=cost)


def _robust_fit(peaks: _Peaks, log_fwhm: Floats, degree: int) -> _Fit:
    """Under Student's t, and with the variance of the true widths, `scatter`, fitted too."""
    variance, credence, count = peaks.variance, peaks.credence, len(log_fwhm)
    design = np.vander(peaks.place, degree + 1)
    ridge = 1e-9 * np.eye(degree + 1)  # peaks of several spectra may share their places
    scatter = USUAL_SCATTER**2
    squares = (log_fwhm - weighted_quantile(log_fwhm, credence / (variance + scatter))) ** 2
    if degree:
        squares /= 10  # a start that is robust against outliers, but does not take the trend for one

    for _ in range(REWEIGHTINGS):
        total = variance + scatter
        weights = (FREEDOM + 1) / (FREEDOM * total + squares)
        weighted = design.T * weights * credence
        coefficients = np.linalg.solve(weighted @ design + ridge, weighted @ log_fwhm)
        misfit = log_fwhm - design @ coefficients
        squares = misfit**2 * count / max(1, count - len(coefficients))  # a fit makes its misfits too small

        # What each peak says of the scatter, and how precisely.
        each_scatter = weights * total * squares - variance
        precision = credence / total**2
        scatter = max(float(precision @ each_scatter / precision.sum()), 0.0)

    total = variance + scatter
    cost = credence @ (np.log(total) + (FREEDOM + 1) * np.log1p(squares / total / FREEDOM))
    return _Fit(coefficients=coefficients, misfit=misfit, weights=weights * credence, cost=float(cost))
