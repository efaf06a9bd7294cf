"""The tables of `recommend`."""

from typing import Any

import numpy as np
import pandas as pd

from ...harness.advice import own_spectra
from ...harness.advice.advise import Advice
from ...harness.advice.areas import median_error
from ...harness.advice.selection import Result, gain, objection
from ...harness.execution.records import scores_of
from ...harness.scoring import intervals
from ...harness.scoring.metrics import spelt_out, with_ends
from ...harness.scoring.ranking import rank
from ...spectra.display import spelt
from ..blocks import Table
from ..rounding import with_interval
from .text import duration, failing

COLUMNS = (  # of ranking.csv, in the order in which programs have come to expect them
    *("method", *with_ends("f1", "recall", "false_peaks", "resolved")),
    *("position_rmse", "runtime_ms", "trials", "failed", "rank", *with_ends("injection_f1")),
    *("recommended", "finalist", "unmet", "tied_with", "evaluations", "settings", *with_ends("gain")),
    *("repeatability", "labelled_f1", "standing", "area_error"),
)


def ranking_frame(advice: Advice) -> pd.DataFrame:
    """The finalists, best on the twins first, and then the others. Only finalists have met the same twins."""
    rows = _ranked(advice, advice.finalists)
    others = [row for one in advice.dropped for row in _ranked(advice, [one])]
    rows += [row | {"rank": len(advice.finalists) + 1} for row in others]
    return pd.DataFrame(rows, columns=COLUMNS)


def _ranked(advice: Advice, results: list[Result]) -> list[dict[str, Any]]:
    by_label = {one.candidate.label: one for one in results}
    rows = rank([(1.0, {label: scores_of(one.twins) for label, one in by_label.items()})])
    return [row | _described(advice, by_label[row["method"]]) for row in rows]


def _described(advice: Advice, result: Result) -> dict[str, Any]:
    setup, copies, finalist = advice.setup, np.array(result.copies_f1), result in advice.finalists
    estimates = {
        "false_peaks": intervals.bounded_mean(result.false_peaks),
        "injection_f1": intervals.bounded_mean(copies, 1.0) if len(copies) else intervals.UNKNOWN,
        "gain": gain(result, advice.default) if finalist else intervals.UNKNOWN,
    }
    return spelt_out(estimates) | {
        "runtime_ms": result.runtime_ms,
        "recommended": result is advice.chosen,
        "finalist": finalist,
        "unmet": result.unmet,
        "evaluations": result.evaluations,
        "settings": spelt(result.candidate.settings),
        "repeatability": own_spectra.repeatability(result.found or (), setup.kinship.replicates, setup.instrument),
        "labelled_f1": result.labelled_f1,
        "standing": _standing(advice, result),
        "area_error": median_error(result.twins),
    }


def _standing(advice: Advice, result: Result) -> str:
    """Why a method was not chosen."""
    if result is advice.chosen:
        return "recommended"
    if result.unmet:
        return f"fails on {failing(result)}"
    if result in advice.dropped:
        return "behind in the screening"
    if not result.works:
        return "does not always give an answer"
    if result.on_labels:
        return "not chosen by your labels"
    if result is advice.default:
        return "the default"
    return objection(result, advice.default) or "better than the default too"


def methods_table(advice: Advice) -> Table:
    ranking = ranking_frame(advice)
    columns = {
        "Method": ranking["method"],
        "F1 on your labels": ranking["labelled_f1"],
        "F1 on twins": [with_interval(*estimate) for estimate in ranking[with_ends("f1")].to_numpy()],
        "F1 on copies": ranking["injection_f1"],
        "False peaks": ranking["false_peaks"],
        "Time": ranking["runtime_ms"].map(duration),
        "Standing": ranking["standing"],
    }
    caption = (
        "The finalists come first, with their scores on the same fresh twins and 95% intervals. The others have rough "
        "scores from the screening. False peaks and time are for a whole spectrum."
    )
    frame = pd.DataFrame(columns).dropna(axis="columns", how="all")
    return Table(frame, caption, bold={"Method": ranking["recommended"].tolist()}, headline=True)


def areas_table(advice: Advice) -> Table:
    by_rule = advice.areas.by_rule
    rows = [(rule, 100 * one.on_labels, 100 * one.on_twins, 100 * one.scatter) for rule, one in by_rule.items()]
    frame = pd.DataFrame(rows, columns=["sizes", "On your labels", "On twins", "Scatter in your spectra"])
    caption = (
        "The median error of an area under each rule, in per cent. The scatter is among replicates, or about known "
        "amounts. Without labelled areas, the forecast also counts how far the rules differ on your spectra."
    )
    chosen = [rule == advice.areas.rule for rule in by_rule]
    return Table(frame.dropna(axis="columns", how="all"), caption, bold={"sizes": chosen})
