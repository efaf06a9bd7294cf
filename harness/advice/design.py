"""Questions of design: the least changes of the instrument that would meet a need which no method meets.

A change is tried by making a twin of the changed instrument, and testing the need on that.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from ...spectra.arrays import Floats
from ...spectra.instrument import Table
from ...spectra.instrument_file import MOST_SAMPLES
from ..execution.sandbox import Pool
from ..scoring.limits import MOST_SPLIT
from .areas import AreaForecast, median_error
from .candidates import Candidate
from .comparison import Comparison
from .limits import Limits
from .needs import AREA_ERROR, CLOSEST_PAIR, WEAKEST_PEAK
from .user_setup import Setup

# The factors that are tried, least first. The last of each is about the most that a lab could do.
LEVERS = {
    "narrower": (1.2, 1.5, 2, 2.5, 3, 4, 5),
    "quieter": (1.5, 2, 3, 5, 10, 30, 100),
    "denser": (2, 4, 8),
}
MAP_NARROWER, MAP_QUIETER, MAP_DENSER = (1, 1.5, 2, 3, 5), (1, 2, 5, 10, 30, 100), (1, 2, 4, 8)
LEAST_SAMPLES_PER_FWHM = 2.0  # narrower lines would need denser samples too
# The first of many changes to pass a test has partly passed by luck. So it must pass on twice the trials, with half
# the failures that the need allows, or with this share of the error of area.
LEEWAY, AREA_LEEWAY = 0.5, 0.85


@dataclass(frozen=True)
class Change:
    """A change of the instrument. Peaks keep their heights and their places.

    narrower: the factor by which lines are narrower. quieter: that by which the noise is lower.
    denser: that by which there are more samples, each with the same noise.
    calibrated: whether all lines have the stated width, and the method is told so.
    """

    narrower: float = 1
    quieter: float = 1
    denser: float = 1
    calibrated: bool = False


class Remedy(NamedTuple):
    """With this change, that candidate meets the need."""

    need: str
    change: Change
    candidate: Candidate


class NeedMap(NamedTuple):
    """The error that a need bounds, on a grid of changes: `errors[calibrated, row, column]`.

    The columns have less noise, by MAP_QUIETER. The rows follow `lever`, with the factors `rows`.
    """

    need: str
    lever: str
    rows: Sequence[float]
    errors: Floats


def changed(setup: Setup, change: Change) -> Setup:
    """The changed instrument, as a spec sheet would describe it."""
    instrument, twin = setup.instrument, setup.twin
    hints: dict[str, Any] = {
        **setup.file.hints,
        "fwhm": instrument.fwhm / change.narrower,
        "fwhm_by_x": _divided(instrument.fwhm_by_x, change.narrower),
        "noise_sd": instrument.noise_sd / change.quieter,
        "noise_by_x": _divided(instrument.noise_by_x, change.quieter),
        "noise_gain": instrument.noise_gain / change.quieter**2,
    }
    if instrument.noise_correlation > 0:  # it reaches as far along x as before
        hints["noise_correlation"] = min(instrument.noise_correlation ** (1 / change.denser), 0.999)
    if change.calibrated:
        hints["fwhm_tolerance"] = 0.0
    file = replace(
        setup.file,
        hints=hints,
        x_range=(float(twin.x[0]), float(twin.x[-1])),
        samples=min(round((len(twin.x) - 1) * change.denser) + 1, MOST_SAMPLES) if len(setup.file.step) < 2 else None,
        step=_divided(setup.file.step, change.denser) if len(setup.file.step) > 1 else (),
        heights=tuple(twin.heights.tolist()),
        spacings=tuple((twin.spacings * change.narrower).tolist()),
    )
    return replace(setup, file=file, detections=(), plain=(), shows_shape=False, labelled=None)


def _divided(table: Table, factor: float) -> Table:
    return tuple((x, value / factor) for x, value in table)


def is_calibrated(setup: Setup) -> bool:
    return setup.instrument.fwhm_tolerance == 0


def _is_possible(setup: Setup, change: Change) -> bool:
    samples_per_fwhm = len(setup.twin.x) / setup.twin.along[-1]
    enough = samples_per_fwhm * change.denser / change.narrower >= LEAST_SAMPLES_PER_FWHM
    return bool((enough or change.narrower == 1) and len(setup.twin.x) * change.denser < MOST_SAMPLES)


def remedies(comparison: Comparison, need: str, candidate: Candidate, areas: AreaForecast) -> list[Remedy]:
    """The least change of each kind that meets the need, alone, and along with calibrating where less will then do."""
    setup = comparison.setup
    levers = [lever for lever in LEVERS if (lever, need) != ("narrower", WEAKEST_PEAK)]  # that only loses signal

    def least(pool: Pool, changes: Iterable[Change]) -> Remedy | None:
        # More is not always better, since a strong line shows the flaws of its shape. So each step is tried in turn.
        for change in changes:
            if _is_possible(setup, change):
                other = comparison.with_setup(changed(setup, change))
                if meeting := _meeting(other, pool, need, candidate, areas):
                    return Remedy(need, change, meeting)
        return None

    def ladders(base: Change) -> list[list[Change]]:
        return [[_with_factor(base, lever, factor) for factor in LEVERS[lever]] for lever in levers]

    if is_calibrated(setup):
        return list(filter(None, comparison.each(least, ladders(Change()))))
    calibration = Change(calibrated=True)
    found = list(filter(None, comparison.each(least, [[calibration], *ladders(Change())])))
    alone = {remedy.change for remedy in found}
    if calibration in alone or (found and need != CLOSEST_PAIR):  # it is mostly pairs that gain from a known width
        return found

    def is_less(change: Change) -> bool:
        return replace(change, calibrated=False) not in alone

    shorter = [list(takewhile(is_less, ladder)) for ladder in ladders(calibration)]
    return found + list(filter(None, comparison.each(least, shorter)))


def _with_factor(change: Change, lever: str, factor: float) -> Change:
    factors: dict[str, Any] = {lever: factor}
    return replace(change, **factors)


def _meeting(other: Comparison, pool: Pool, need: str, candidate: Candidate, areas: AreaForecast) -> Candidate | None:
    """The candidate, if it meets the need on the changed instrument; perhaps at another threshold."""
    effort, wanted = other.effort, other.needs.given[need]
    if need == AREA_ERROR:
        # A quick look spares most of the steps their full test.
        near = _area_error(other, pool, candidate, areas, effort.screening) <= wanted
        met = near and _area_error(other, pool, candidate, areas, 2 * effort.areas) <= AREA_LEEWAY * wanted
        return candidate if met else None
    limits = Limits(other, pool, candidate, range(2 * effort.limits), LEEWAY)
    if need == WEAKEST_PEAK:
        return candidate if limits.finds(wanted).met else None
    if not limits.resolves(wanted).met:
        return None
    if limits.keeps_whole(MOST_SPLIT).met:
        return candidate
    # One of the two furthest thresholds is stricter, and may leave single peaks whole.
    return next((one for one in candidate.variants()[-2:] if replace(limits, candidate=one).check(need).met), None)


def _area_error(other: Comparison, pool: Pool, candidate: Candidate, areas: AreaForecast, trials: int) -> float:
    """No change is credited with lessening the part of the error that only the user's spectra show."""
    twins = other.simulate(pool, candidate, other.twins_entry, range(trials))
    return math.hypot(median_error(twins), areas.beyond_twins)


def map_need(comparison: Comparison, need: str, candidate: Candidate, areas: AreaForecast) -> NeedMap:
    """Noise against width, or for the weakest peak against sampling; as the instrument is, and calibrated."""
    setup, trials, wanted = comparison.setup, comparison.effort.map_cell, comparison.needs.given[need]
    lever, rows = ("denser", MAP_DENSER) if need == WEAKEST_PEAK else ("narrower", MAP_NARROWER)
    changes = [
        _with_factor(Change(quieter=quieter, calibrated=calibrated), lever, factor)
        for calibrated in ([False] if is_calibrated(setup) else [False, True])
        for factor in rows
        for quieter in MAP_QUIETER
    ]

    def error(pool: Pool, change: Change) -> float:
        if not _is_possible(setup, change):
            return math.nan
        other = comparison.with_setup(changed(setup, change))
        if need == AREA_ERROR:  # a twin has several peaks, so fewer will do
            return _area_error(other, pool, candidate, areas, math.ceil(trials / 4))
        limits = Limits(other, pool, candidate, range(trials))
        return (limits.finds(wanted) if need == WEAKEST_PEAK else limits.resolves(wanted)).error

    errors = np.reshape(comparison.each(error, changes), (-1, len(rows), len(MAP_QUIETER)))
    return NeedMap(need, lever, rows, errors)
