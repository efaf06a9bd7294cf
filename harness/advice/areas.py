"""How well a method will measure areas, and which rule for `sizes` measures them best."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...methods.catalogue import DEFAULT_METHOD
from ...methods.sizes import DROP, OWN, RULES, SKIM
from ..execution.records import Record
from ..execution.sandbox import Pool
from .candidates import Candidate
from .comparison import Comparison
from .labels import peaks_of
from .own_spectra import departures, known_median, replicate_scatter

# Another rule replaces the method's own areas if it has less than this share of their error. A median of some 160
# errors is known to about a tenth. The twins are drawn with the very line that `fit` fits, so they must show more.
CLEARLY_LESS, CLEARLY_LESS_ON_TWINS = 0.8, 0.5
LEAST_AMOUNTS = 3  # spectra with the same named peak. One factor is fitted to them


class AreaEvidence(NamedTuple):
    """Median relative errors of area under one rule. Each is NaN where there is nothing to measure it on.

    on_twins, on_labels: against true areas.
    scatter: among replicates, or about the known amounts. It lacks any bias that all spectra share.
    by_doubt: `on_twins`, scaled by how much more the method doubts its areas in the user's spectra than in twins.
    areas: those that the rule gives in the user's spectra.
    """

    on_twins: float
    on_labels: float = math.nan
    scatter: float = math.nan
    by_doubt: float = math.nan
    areas: Sequence[float] = ()

    @property
    def error(self) -> float:
        """By which rules are compared."""
        return float(np.fmax(self.on_twins, self.scatter)) if math.isnan(self.on_labels) else self.on_labels


@dataclass(frozen=True)
class AreaForecast:
    """`rule` is the one to use. `by_rule` has those that gave areas."""

    rule: str
    by_rule: dict[str, AreaEvidence]

    @property
    def evidence(self) -> AreaEvidence:
        return self.by_rule.get(self.rule, AreaEvidence(math.nan))

    @property
    def error(self) -> float:
        return self.error_without_labels if math.isnan(self.evidence.on_labels) else self.evidence.on_labels

    @property
    def error_without_labels(self) -> float:
        """Twins have the shape and the baseline that were fitted, so only the user's spectra show what a fit loses."""
        error = self.evidence.on_twins
        if self.disagreement > 0:
            error = math.hypot(error, self.disagreement / math.sqrt(2))  # a difference has the errors of two rules
        if self.evidence.by_doubt > 0:
            error = math.sqrt(error * self.evidence.by_doubt)  # two estimates, each about as often off by a factor
        return float(np.fmax(error, self.evidence.scatter))

    @property
    def disagreement(self) -> float:
        """How far the nearest other rule is, on the user's spectra. `drop` and `skim` count as one."""
        own, differences = self.evidence.areas, [math.nan]
        for rule, other in self.by_rule.items():
            if rule != self.rule and {rule, self.rule} != {DROP, SKIM} and len(other.areas) == len(own):
                pairs = zip(own, other.areas, strict=True)
                differences.append(known_median(abs(theirs / ours - 1) for ours, theirs in pairs if ours > 0))
        return float(np.fmin.reduce(differences))

    @property
    def beyond_twins(self) -> float:
        """The part of the error that only the user's spectra show. It adds to that of the twins in quadrature."""
        return math.sqrt(max(self.error**2 - self.evidence.on_twins**2, 0))


def forecast_areas(comparison: Comparison, pool: Pool, candidate: Candidate) -> AreaForecast:
    """A method with a setting of its own by the name `sizes` cannot be paired with a rule."""
    rules = [OWN] if "sizes" in candidate.loaded.description["defaults"] else RULES
    return best_rule({rule: _evidence(comparison, pool, candidate, rule) for rule in rules})


def best_rule(by_rule: dict[str, AreaEvidence]) -> AreaForecast:
    """The method's own areas, if it has any, unless another rule has clearly less error."""
    by_rule = {rule: evidence for rule, evidence in by_rule.items() if not math.isnan(evidence.error)}
    best = min(by_rule, key=lambda rule: by_rule[rule].error, default=OWN)
    if own := by_rule.get(OWN):
        only_twins = math.isnan(own.on_labels) and math.isnan(own.scatter)
        if by_rule[best].error > (CLEARLY_LESS_ON_TWINS if only_twins else CLEARLY_LESS) * own.error:
            best = OWN
    return AreaForecast(best, by_rule)


def _evidence(comparison: Comparison, pool: Pool, candidate: Candidate, rule: str) -> AreaEvidence:
    setup, candidate = comparison.setup, candidate.with_sizes(rule)
    twins = comparison.simulate(pool, candidate, comparison.twins_entry, range(comparison.effort.areas))
    own = comparison.on_spectra(pool, candidate, range(len(setup.spectra)))
    labelled = setup.labelled
    tell_of_areas = labelled and (labelled.judge_areas or labelled.has_amounts)
    on_labels = comparison.on_labels(pool, candidate) if tell_of_areas else []
    scatter = scatter_about_amounts(on_labels)
    if math.isnan(scatter):
        scatter = replicate_scatter([peaks_of(record) for record in own], setup.kinship.replicates, setup.instrument)
    # Other errors, and those for a shape that is given, count only the noise.
    states_doubt = candidate.reference == DEFAULT_METHOD and rule == OWN and not setup.instrument.shape_known
    on_twins, by_doubt = median_error(twins), math.nan
    if states_doubt and _stated_error(twins) > 0:
        by_doubt = on_twins * _stated_error(own) / _stated_error(twins)
    return AreaEvidence(
        on_twins=on_twins,
        on_labels=median_error(on_labels) if labelled and labelled.judge_areas else math.nan,
        scatter=scatter,
        by_doubt=by_doubt,
        areas=[area for record in own for area in peaks_of(record).area.tolist()],
    )


def _stated_error(records: Sequence[Record]) -> float:
    """The median `area_se`, as a share of the area."""
    pairs = [pair for record in records for pair in zip(record.area or (), record.area_se or (), strict=False)]
    return known_median(error / area for area, error in pairs if area > 0)


def median_error(records: Sequence[Record]) -> float:
    """The score `area_error`: the median absolute relative error of the areas of the hits."""
    return known_median(abs(error) for record in records for error in record.area_errors or ())


def scatter_about_amounts(records: Sequence[Record]) -> float:
    """The median relative departure of an area from proportion to its known amount."""
    responses = defaultdict(list)
    for record in records:
        named = zip(record.true_name or (), record.true_amount or (), record.named_area or (), strict=False)
        for name, amount, area in named:
            if name and amount > 0 and area > 0:
                responses[name].append(math.log(area / amount))
    return known_median(one for own in responses.values() if len(own) >= LEAST_AMOUNTS for one in departures(own))
