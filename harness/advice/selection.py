"""One screening, one final, and the choice: the default method, unless another is needed or is shown to be better."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...spectra.arrays import Floats
from ...spectra.errors import InputError
from ...spectra.peaks import Peaks
from ..execution.records import Record
from ..execution.sandbox import Pool
from ..scoring import intervals
from ..scoring.intervals import Estimate
from ..study.model import TUNED
from .areas import AreaForecast, forecast_areas
from .candidates import Absence, Candidate
from .comparison import Comparison
from .forecast import FALSE, f1_of
from .labels import LEAST_GAIN, peaks_of
from .limits import Check, Limits
from .needs import AREA_ERROR, CLOSEST_PAIR, MAX_FALSE, MAX_MS, WEAKEST_PEAK
from .own_spectra import agreement

FIRST_SCREENED = 1_000_000  # the screening numbers its trials from here, so that those of the final are fresh
LEAST_IMPROVEMENT = 0.005  # of F1; a threshold does not move for less
FALSE_SAFETY = 0.6  # the screening aims at this share of the limit, since it flatters the threshold that it picks
TIMINGS = 5  # calls, of which the median counts
WORTH_TIMING = 20  # a time that was scaled up from short records is not wrong by a greater factor
MOST_FAILED = 0.02  # the share of calls that may give no answer
NEAR_ENOUGH = 1.25  # times the least error: where no method meets a need, those within this count as the nearest


@dataclass(frozen=True, eq=False)
class Result:
    """How a candidate did in the screening, or in the final. Only a finalist has the fields from `copies_f1` on.

    f1, false_peaks: by each of its `twins`. False peaks and `runtime_ms` are for a whole spectrum.
    on_labels: its records on labels that can judge peaks, with their mean `labelled_f1`.
    merit: what the screening ranks by. evaluations: how many choices of settings it has tried.
    found: its peaks in the user's spectra; None if it failed there. agreement: their F1 against the default's.
    checks: of each need. areas: its forecast of them, where that is among the needs.
    """

    candidate: Candidate
    twins: list[Record]
    f1: Floats
    false_peaks: Floats
    runtime_ms: float
    failures: Sequence[str] = ()
    on_labels: list[Record] = field(default_factory=list)
    labelled_f1: float = math.nan
    merit: float = math.nan
    evaluations: int = 1
    copies_f1: Sequence[float] = ()
    found: list[Peaks] | None = None
    agreement: float = math.nan
    checks: Mapping[str, Check] = field(default_factory=dict)
    areas: AreaForecast | None = None

    @property
    def expected_false_peaks(self) -> float:
        return float(np.mean([record.false_peaks for record in self.on_labels] or self.false_peaks))

    @property
    def unmet(self) -> list[str]:
        return [need for need, check in self.checks.items() if not check.met]

    @property
    def works(self) -> bool:
        return self.found is not None and len(self.failures) <= MOST_FAILED * (len(self.f1) + len(self.copies_f1))


def screen(comparison: Comparison, candidates: Sequence[Candidate]) -> tuple[list[Result], list[Result], list[Absence]]:
    """Every method is tried briefly, and the leaders then at other thresholds too.

    Returns those that go to the final, the default first; the others; and the methods that never answered.
    """
    results = comparison.each(partial(_screened, comparison, trials=comparison.effort.screening), candidates)
    silent = [one for one in results if len(one.failures) == len(one.twins)]
    if results[0] in silent:
        raise InputError(f"The default method gave no answer: {results[0].failures[0]}.")
    absent = [
        Absence(one.candidate.label, f"it failed: {one.failures[0]}", one.candidate.named, failed=True)
        for one in silent
    ]
    default, *others = [one for one in results if one not in silent]
    by_merit = sorted((one for one in others if not one.candidate.named), key=lambda one: -one.merit)
    dropped = by_merit[comparison.effort.finalists :]
    leaders = [one for one in others if one not in dropped]

    # The default stays as it is. If needs or labels call for another threshold of it, that is a further finalist.
    if comparison.needs.given or comparison.setup.judged_by_labels:
        leaders.append(replace(default, candidate=replace(default.candidate, label=default.candidate.label + TUNED)))
    tuned = comparison.each(partial(_with_best_threshold, comparison), leaders)
    usual = default.candidate.loaded, default.candidate.settings
    rivals = [one for one in tuned if (one.candidate.loaded, one.candidate.settings) != usual]
    return [default, *rivals], dropped, absent


def _scored(comparison: Comparison, pool: Pool, candidate: Candidate, trials: range) -> Result:
    """On twins, and on the labels if there are any."""
    setup = comparison.setup
    twins = comparison.simulate(pool, candidate, comparison.twins_entry, trials)
    counts = comparison.twin_counts(twins)
    result = Result(
        candidate=candidate,
        twins=twins,
        f1=np.where([bool(record.failure) for record in twins], 0.0, f1_of(counts)),
        false_peaks=counts[:, FALSE] * setup.peaks_per_window,
        runtime_ms=median_ms(twins) * setup.length_per_window,
        failures=[record.failure for record in twins if record.failure],
    )
    if setup.labelled and setup.judged_by_labels:
        on_labels = comparison.on_labels(pool, candidate)
        return replace(result, on_labels=on_labels, labelled_f1=float(setup.labelled.f1(on_labels).mean()))
    return result


def _screened(comparison: Comparison, pool: Pool, candidate: Candidate, trials: int) -> Result:
    """Its merit is its mean F1, on the labels if there are enough, less a penalty for falling short of each need."""
    needs, labelled = comparison.needs, comparison.setup.labelled
    numbers = range(FIRST_SCREENED, FIRST_SCREENED + trials)
    result = _scored(comparison, pool, candidate, numbers)
    merit = result.labelled_f1 if result.on_labels and labelled and labelled.enough else float(result.f1.mean())
    if needs.max_ms:
        if result.runtime_ms < WORTH_TIMING * needs.max_ms:
            result = replace(result, runtime_ms=median_ms(_on_whole_spectra(comparison, pool, candidate)))
        merit -= max(result.runtime_ms / needs.max_ms - 1, 0)
    if needs.max_false is not None:
        merit -= max(result.expected_false_peaks - FALSE_SAFETY * needs.max_false, 0) / (needs.max_false + 1)
    for need in (WEAKEST_PEAK, CLOSEST_PAIR):
        if need in needs.given:
            merit -= Limits(comparison, pool, candidate, numbers).check(need).error / 2
    return replace(result, merit=merit)


def _with_best_threshold(comparison: Comparison, pool: Pool, screened: Result) -> Result:
    effort, variants = comparison.effort, screened.candidate.variants()
    if not variants:
        return screened
    trials = effort.thresholds if comparison.needs.max_false is None else effort.final  # false peaks are rare
    usual, *others = (_screened(comparison, pool, one, trials) for one in (screened.candidate, *variants))
    best = max(others, key=lambda one: one.merit)
    if best.merit < usual.merit + LEAST_IMPROVEMENT:
        best = usual
    return replace(best, evaluations=1 + len(variants))


def _on_whole_spectra(comparison: Comparison, pool: Pool, candidate: Candidate) -> list[Record]:
    """A record for each of the user's spectra, and then repeats if the time matters. A spec sheet gets whole twins."""
    count = len(comparison.setup.spectra)
    calls = max(count, TIMINGS if comparison.needs.max_ms else 1)
    if not count:
        return comparison.simulate(pool, candidate, comparison.twins_entry | {"window": 0}, range(calls))
    return comparison.on_spectra(pool, candidate, [call % count for call in range(calls)])


def median_ms(records: Sequence[Record]) -> float:
    return float(np.median([record.runtime_ms for record in records if not record.failure] or math.inf))


def run_final(comparison: Comparison, pool: Pool, screened: Result) -> Result:
    """One finalist meets fresh twins, copies of the user's lines, the user's whole spectra and each need."""
    setup, effort, candidate = comparison.setup, comparison.effort, screened.candidate
    result = _scored(comparison, pool, candidate, range(effort.final))
    copies = []
    for entry in comparison.copies_entries:
        copies += comparison.simulate(pool, candidate, entry, range(effort.copies))
    whole = _on_whole_spectra(comparison, pool, candidate)
    result = replace(
        result,
        evaluations=screened.evaluations,
        copies_f1=[record.f1 for record in copies],
        failures=[record.failure for record in (*result.twins, *copies, *whole) if record.failure],
        areas=forecast_areas(comparison, pool, candidate) if comparison.needs.area_error else None,
    )
    if not any(record.failure for record in whole):
        found = [peaks_of(record) for record in whole[: len(setup.spectra)]]
        pairs = zip(found, (one.peaks for one in setup.detections), strict=True)
        result = replace(result, runtime_ms=median_ms(whole), found=found, agreement=agreement(pairs, setup.instrument))
    return replace(result, checks={need: _check(comparison, pool, result, need) for need in comparison.needs.given})


def _check(comparison: Comparison, pool: Pool, result: Result, need: str) -> Check:
    if need == MAX_MS:
        error = result.runtime_ms
    elif need == MAX_FALSE:
        error = result.expected_false_peaks
    elif need == AREA_ERROR and result.areas:
        error = math.inf if math.isnan(result.areas.error) else result.areas.error
    else:
        return Limits(comparison, pool, result.candidate, range(comparison.effort.limits)).check(need)
    return Check(error, met=error <= comparison.needs.given[need])


def gain(one: Result, default: Result) -> Estimate:
    """In F1 on the same twins, with its 95% interval."""
    return intervals.bias(one.f1 - default.f1, np.ones(len(one.f1)))


def objection(one: Result, default: Result) -> str:
    """Why a finalist is not preferred to the default, as the end of a sentence; empty if it is.

    It has to gain on the twins. These are only a model, so the user's own spectra must bear that out.
    """
    mean, low, high = gain(one, default)
    if high < 0:
        return "does worse"
    if mean < LEAST_GAIN or not low > 0:
        return "is not clearly better"
    if sum(one.copies_f1) < sum(default.copies_f1):
        return "gains in simulation, but does worse on your spectra"
    # Two methods cannot differ by more than their errors together. If they do, the twins lack something, such as
    # lines that are always close pairs.
    if 1 - one.agreement > (1 - one.f1.mean()) + (1 - default.f1.mean()) + LEAST_GAIN:
        return "gains in simulation, but differs on your spectra by more than that explains"
    return ""


def suitable(finalists: Sequence[Result]) -> list[Result]:
    """Those that work and meet every need; failing that, those that come nearest, need by need.

    Nearly resolving a pair, or nearly finding a peak, counts for nothing: a method can get there by inventing peaks.
    """
    kept = [one for one in finalists if one.works] or list(finalists)
    for need in kept[0].checks:
        if meeting := [one for one in kept if one.checks[need].met]:
            kept = meeting
        elif need not in (WEAKEST_PEAK, CLOSEST_PAIR):
            least = min(one.checks[need].error for one in kept)
            kept = [one for one in kept if one.checks[need].error <= NEAR_ENOUGH * least]
    return kept


def choose(finalists: Sequence[Result]) -> Result:
    """Without labels. The first of the finalists is the default."""
    default, kept = finalists[0], suitable(finalists)
    if default in kept:
        kept = [one for one in kept if not objection(one, default)] or [default]
    return max(kept, key=lambda one: np.mean([*one.f1, *one.copies_f1]))
