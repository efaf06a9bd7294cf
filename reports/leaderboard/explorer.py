"""The leaderboard as one small HTML file. Its script computes nothing: every ranking and tie is worked out here."""

import json
import math
from typing import Any

from ...harness.storage.results import Results
from ...spectra.display import printable
from ..page import framed, template
from ..study import captions, provenance, scores, views
from ..text.description import MODEL_LABELLED, SET_FIELDS, machine_of_times
from .groups import SCORES, ranking_by, techniques

TITLE = "The peakbench leaderboard"
EVERY_SET = "All techniques"
DECIMALS = 4  # one more than is shown


def explorer_html(results: Results) -> str:
    """The page, from the results of the study `real`."""
    methods = views.in_order(results)
    data = {
        "methods": [_method(results, label) for label in methods],
        "scores": {name: _score(scores.SCORES[name]) for name in SCORES},
        "tracks": {track: _track(own, methods) for track, own in views.each_track(results).items()},
        "sets": {name: _set(about) for name, about in views.public_sets(results).items()},
        "notes": [*results.manifest.get("notes", ()), MODEL_LABELLED, machine_of_times(results)],
    }
    # With no "<" left in it, no text can close the element.
    content = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    body = [
        template("leaderboard.html"),
        f'<script type="application/json" id="data">{content}</script>',
        f"<script>{template('leaderboard.js')}</script>",
    ]
    subtitle = f"{views.counted(len(methods), 'method')} at their defaults, on public sets of measured spectra"
    return framed(TITLE, subtitle, [], "\n".join(body), scripted=True)


def _method(results: Results, label: str) -> dict[str, str]:
    note = provenance.note(results, label)
    learned = provenance.learned_from(results, label)
    if learned == ["wild"]:  # a visitor does not know the scenario's name
        note = "trained on simulated spectra"
    elif learned:
        note = f"trained on {views.listing(learned)}"
    return {"name": printable(label), "note": note, "summary": results.methods[label].get("summary", "")}


def _score(score: scores.Score) -> dict[str, str]:
    return {"title": score.title, "definition": score.definition}


def _set(about: Any) -> dict[str, Any]:
    facts = {title: about[key] for key, title in SET_FIELDS.items() if about.get(key)}
    return {key: about[key] for key in ("summary", "technique", "address", "spectra")} | {"facts": facts}


def _track(results: Results, methods: list[str]) -> dict[str, Any]:
    """The choices of sets: all, each technique, and each set of a technique that has several."""
    choices = {EVERY_SET: list(results.scenarios)}
    for technique, labels in techniques(results).items():
        choices[technique] = labels
        if len(labels) > 1:
            choices |= {f"{technique}: {captions.without_track(results, label)}": [label] for label in labels}
    return {name: _choice(results.only(labels), methods) for name, labels in choices.items()}


def _choice(results: Results, methods: list[str]) -> dict[str, Any]:
    rankings = {}
    for name in views.supported(views.standings(results), SCORES):
        table = ranking_by(results, name)[["method", "rank", *scores.SCORES[name].columns]]
        rankings[name] = {
            "sets": [results.scenarios[label]["name"] for label in views.scenarios_with(results, name)],
            "rows": [
                [methods.index(label), int(rank), *map(_number, estimate)]
                for label, rank, *estimate in table.itertuples(index=False)
            ],
        }
    return {"sets": [about["name"] for about in results.scenarios.values()], "rankings": rankings}


def _number(value: float) -> float | None:
    """JSON has no NaN or infinity."""
    return round(value, DECIMALS) if math.isfinite(value) else None
