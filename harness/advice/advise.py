"""The whole of the advice, step by step."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...methods.detect import Detection, Detector, make_detector
from ...methods.recipe import Recipe
from ...methods.series.measure import measure_series
from ...spectra.errors import InputError, InputWarning
from ...spectra.plain_peaks import PlainPeak
from ..execution.sandbox import Pool
from ..study.checks import FORMAT
from . import design, own_spectra
from .areas import AreaForecast, forecast_areas
from .candidates import Absence, Candidate, Choice, gather
from .comparison import CALIBRATED, INSTRUMENT, SPECTRA, Comparison
from .forecast import Forecast, counts_by_confidence, forecast
from .labels import choose_by_labels
from .limits import Limits, PairLimit
from .needs import AREA_ERROR, NEEDS_OF_THE_INSTRUMENT, Needs
from .selection import Result, choose, run_final, screen, suitable
from .user_setup import Setup


@dataclass(frozen=True)
class Advice:
    """The answer, with its evidence.

    finalists: the default first. `chosen` is the recommended one of them. `dropped` did not pass the screening.
    found: the recipe applied to the user's spectra. missed: the plain peaks that it misses there.
    pair, weakest_peak: its limits, in x and y. calibrated_pair: the first once the instrument is calibrated.
    series_scatter: that of the areas of replicates, when they are measured as a series.
    study: the document of a study that repeats the final. files: the text of those that it names.
    """

    setup: Setup
    needs: Needs
    finalists: list[Result]
    dropped: list[Result]
    absent: list[Absence]
    chosen: Result
    recipe: Recipe
    forecast: Forecast
    areas: AreaForecast
    found: list[Detection]
    missed: list[tuple[int, PlainPeak]]
    pair: PairLimit
    calibrated_pair: PairLimit
    weakest_peak: float
    series_scatter: float
    remedies: list[design.Remedy]
    need_map: design.NeedMap | None
    study: dict[str, Any]
    files: dict[str, str]

    @property
    def default(self) -> Result:
        return self.finalists[0]

    @property
    def results(self) -> list[Result]:
        return [*self.finalists, *self.dropped]


def advise(comparison: Comparison, methods: Sequence[Choice] = ()) -> Advice:
    """`methods` are those that the user named."""
    setup, needs, remark = comparison.setup, comparison.needs, comparison.watcher.remark
    span = setup.x[-1] - setup.x[0]
    if needs.closest_pair and needs.closest_pair > span / 2:
        raise InputError(f"closest_pair is in units of x, and the whole spectrum spans only {span:g}.")
    candidates, absent = gather(methods, comparison.effort.rivals)

    remark(f"Screening {len(candidates)} methods.")
    leaders, dropped, silent = screen(comparison, candidates)
    remark(f"The final: {', '.join(one.candidate.label for one in leaders)}.")
    finalists = comparison.each(partial(run_final, comparison), leaders)
    chosen, forecast_by_labels = _choose(comparison, finalists)

    remark(f"Finding the limits of {chosen.candidate.label}.")
    areas, pair, calibrated_pair, weakest_peak = _limits(comparison, chosen)
    candidate = chosen.candidate.with_sizes(areas.rule)
    recipe = _recipe(comparison, candidate)
    found, series_scatter = [], math.nan
    if chosen.found:  # it has answered in a worker, so it is safe to run here, where its fit can be kept
        detector = make_detector(candidate.choice, recipe.settings, recipe.hints, polarity="up", prepare=recipe.prepare)
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            found = [detector(spectrum) for spectrum in setup.spectra]
            series_scatter = _series_scatter(setup, detector)
    missed = own_spectra.missed_peaks(chosen.found or (), setup.plain)

    remedies, need_map = [], None
    unmet = [need for need in chosen.unmet if need in NEEDS_OF_THE_INSTRUMENT]
    if needs.area_error and AREA_ERROR in unmet and not areas.beyond_twins < needs.area_error:
        unmet.remove(AREA_ERROR)  # no change would do
    if unmet:
        remark("Looking for changes of the instrument that would meet your needs.")
        remedies = [remedy for need in unmet for remedy in design.remedies(comparison, need, candidate, areas)]
        need_map = design.map_need(comparison, unmet[0], candidate, areas)

    paths = [comparison.folder / name for name in (INSTRUMENT, CALIBRATED, SPECTRA)]
    return Advice(
        setup=setup,
        needs=needs,
        finalists=finalists,
        dropped=dropped,
        absent=[*absent, *silent],
        chosen=chosen,
        recipe=recipe,
        forecast=forecast_by_labels or _forecast(comparison, chosen, found, len(missed)),
        areas=areas,
        found=found,
        missed=missed,
        pair=pair,
        calibrated_pair=calibrated_pair,
        weakest_peak=weakest_peak,
        series_scatter=series_scatter,
        remedies=remedies,
        need_map=need_map,
        study=_study(comparison, [one.candidate for one in finalists]),
        files={path.name: path.read_text("utf-8") for path in paths if path.exists()},
    )


def _choose(comparison: Comparison, finalists: list[Result]) -> tuple[Result, Forecast | None]:
    """The recommended finalist, with its forecast if labels have chosen it."""
    labelled = comparison.setup.labelled
    if not (labelled and labelled.judge_peaks):
        return choose(finalists), None
    options = suitable(finalists)
    to_beat = finalists[0] if finalists[0] in options else choose(finalists)
    options.sort(key=lambda one: one is not to_beat)
    dropped = []
    if labelled.enough and not comparison.needs.given:  # then the labels alone have picked the finalists
        dropped = [records for _, records in sorted(comparison.labelled_records.items())]
    index, by_labels = choose_by_labels(labelled, [one.on_labels for one in options], dropped)
    return options[index], by_labels


def _limits(comparison: Comparison, chosen: Result) -> list[Any]:
    """Its areas, its closest pair as the instrument is and calibrated, and its weakest peak, side by side."""
    setup, candidate, trials = comparison.setup, chosen.candidate, range(comparison.effort.limits)

    def calibrated_pair(pool: Pool) -> PairLimit:
        if design.is_calibrated(setup):
            return PairLimit()
        calibrated = comparison.with_setup(design.changed(setup, design.Change(calibrated=True)))
        return Limits(calibrated, pool, candidate, trials).closest_pair()

    jobs: list[Callable[[Pool], Any]] = [
        lambda pool: chosen.areas or forecast_areas(comparison, pool, candidate),
        lambda pool: Limits(comparison, pool, candidate, trials).closest_pair(),
        calibrated_pair,
        lambda pool: Limits(comparison, pool, candidate, trials).weakest_peak(),
    ]
    return comparison.each(lambda pool, job: job(pool), jobs)


def _recipe(comparison: Comparison, candidate: Candidate) -> Recipe:
    """It gives the method what that was given on the user's spectra."""
    setup = comparison.setup
    return Recipe(
        method=candidate.reference,
        settings=candidate.settings,
        prepare=candidate.loaded.prepare,
        instrument=setup.file.hints if comparison.gives_hints(candidate) else {},
        polarity=setup.file.polarity,
        x_range=setup.x_range,
    )


def _series_scatter(setup: Setup, detector: Detector) -> float:
    replicates = setup.kinship.replicates
    members = sorted({index for pair in replicates for index in pair})
    if not members:
        return math.nan
    try:
        series = measure_series(detector, [setup.spectra[index] for index in members], list(map(str, members)), jobs=1)
    except InputError:  # they do not all share a stretch of x
        return math.nan
    pairs = [(members.index(first), members.index(second)) for first, second in replicates]
    return own_spectra.replicate_scatter([one.peaks for one in series.detections], pairs, setup.instrument)


def _forecast(comparison: Comparison, chosen: Result, found: Sequence[Detection], missed: int) -> Forecast:
    """From the twins, and from the method's confidence in the user's peaks. It has `missed` so many plain ones."""
    setup = comparison.setup
    tests = [comparison.twin_counts(chosen.twins)]
    if (by_confidence := counts_by_confidence([one.peaks for one in found])) is not None:
        tests.append(by_confidence)
    missed_in_each = missed / max(len(setup.spectra), 1)
    peaks = setup.peak_count + missed_in_each
    repeated = own_spectra.repeatability(chosen.found or (), setup.kinship.replicates, setup.instrument)
    return forecast(tests, peaks, missed_in_each / peaks, unsteady=float(np.nan_to_num(1 - repeated)))


def _study(comparison: Comparison, finalists: Sequence[Candidate]) -> dict[str, Any]:
    """The document of a study that repeats the final."""
    scenarios = [comparison.twins_entry | {"trials": comparison.effort.final}]
    if copies := comparison.copies_entries:
        kinds = [entry["kind"] for entry in copies]
        scenarios.append(copies[0] | {"kind": kinds, "label": "copies", "trials": comparison.effort.copies})
    return {
        "format": FORMAT,
        "title": "Methods for one instrument, at their tuned settings",
        "seed": comparison.rules.seed,
        "timeout": comparison.rules.timeout,
        "scenario": scenarios,
        "method": [
            {"name": one.reference, "label": one.label, "prepare": one.loaded.prepare, "settings": one.settings}
            for one in finalists
        ],
    }
