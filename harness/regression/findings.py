"""The verdicts that a person should read: one for each method, metric and scenario, the worst first."""

from collections.abc import Sequence
from dataclasses import dataclass

from .measures import FAILED, METRICS
from .verdicts import REGRESSION, STUDY, UNCHANGED, Comparison


@dataclass(frozen=True)
class Finding:
    """`lead` is the largest of the changes in `group`."""

    lead: Comparison
    group: Sequence[Comparison]


def gather(comparisons: Sequence[Comparison]) -> list[Finding]:
    groups: dict[tuple[str, str, str, str], list[Comparison]] = {}
    for each in comparisons:
        if each.verdict != UNCHANGED:
            groups.setdefault((each.verdict, each.method, each.metric, each.scenario), []).append(each)
    # What shows in a scenario need not be said again of the whole study.
    located = {key[:3] for key, group in groups.items() if group[0].scope != STUDY}
    findings = [
        Finding(max(group, key=lambda each: round(abs(each.worsening), 9)), group)
        for key, group in groups.items()
        if group[0].scope != STUDY or key[:3] not in located
    ]
    return sorted(findings, key=lambda finding: _order(finding.lead))


def _order(lead: Comparison) -> tuple[bool, bool, float]:
    """Failures lead, as they cause other changes. The rest go by their size, in units of the default tolerance."""
    unit = METRICS[lead.metric].tolerance if lead.metric in METRICS else 0.0
    return lead.verdict != REGRESSION, lead.metric not in (FAILED, "failure"), -abs(lead.worsening) / (unit or 1.0)
