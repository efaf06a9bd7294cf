"""From the final's scores to one method."""

from collections.abc import Mapping, Sequence
from typing import Any

Row = dict[str, Any]  # of a ranking
TIED_WITHIN = 0.015  # of F1: a greater loss is not risked for speed, even if it may be chance
FASTER = 1.5  # times; less is within the scatter of timing
INJECTION_GAP = 0.04
MOST_FAILED_SHARE = 0.02
MEASURED_BY = {"max_ms": "runtime_ms", "max_false": "false_peaks"}


def eligible(rows: Sequence[Row], needs: Sequence[str]) -> list[Row]:
    """Those that work and meet every need; failing that, those that come nearest, need by need."""
    kept = [row for row in rows if row["failed"] <= MOST_FAILED_SHARE * row["trials"]] or list(rows)
    for need in needs:
        if meeting := [row for row in kept if need not in row["unmet"]]:
            kept = meeting
        elif column := MEASURED_BY.get(need):
            least = min(row[column] for row in kept)
            kept = [row for row in kept if row[column] <= 1.25 * least]
    return kept


def tied_with_the_best(rows: Sequence[Row]) -> list[Row]:
    """Best first, as `rows` are."""
    best = rows[0]
    return [
        best,
        *(row for row in rows if row["method"] in best["tied_with"] and best["f1"] - row["f1"] <= TIED_WITHIN),
    ]


def clearly_better(row: Row, rows: Sequence[Row]) -> list[Row]:
    """Those of a ranking that beat `row` by much, and by more than chance."""
    return [one for one in rows if one["f1"] > row["f1"] + INJECTION_GAP and one["method"] not in row["tied_with"]]


def choose(rows: Sequence[Row], injected: Mapping[str, Row]) -> Row:
    """Of those tied on the twin and not beaten among themselves on the user's spectra, the best of the fastest."""
    tied = tied_with_the_best(rows)
    rivals = [injected[row["method"]] for row in tied if row["method"] in injected]
    tied = [row for row in tied if row["method"] not in injected or not clearly_better(injected[row["method"]], rivals)]
    fastest = min(row["runtime_ms"] for row in tied)
    return next((row for row in tied if row["runtime_ms"] <= FASTER * fastest), tied[0])
