"""The rows of totals and averages with which a spreadsheet or an instrument's report ends a table of peaks."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..errors import InputWarning

# As people type them, and as spreadsheets in the commoner languages write them.
_SUMS = (
    r"(grand |sub-?)?totals?|sum|σ|∑|(gesamt)?summe|gesamt|somme|suma|soma|somma|totale|totaal|итого|всего|сумма"
    r"|合計|合计|总计"
)
_MEANS = r"mean|average|avg|median|mittelwert|moyenne|promedio|m[eé]dia|gemiddelde|среднее|平均値?|平均值"
# The whole label must match, since "total protein" and "sum peak" are peaks.
SUMMARY = re.compile(rf"({_SUMS}|{_MEANS})( areas?| heights?| peaks| of .*)?")
# These may be a compound's name, so they count only under a total or an average.
FURTHER_STATISTIC = re.compile(r"s\.?d|st(andar)?d?\.? ?dev(iation)?|std|rsd|cv|min(imum)?|max(imum)?|range|count|n")
LEAST_ROWS_SUMMED = 3  # the sum of two positions is often a real peak: an overtone, or two photons at once
SAME_NUMBER = 1e-4  # of the span of the positions, which allows for rounding and seldom holds by chance


def find_summaries(labels: Sequence[Sequence[str]], places: Sequence[str]) -> list[int]:
    """The indices of the rows that sum up the others, each of which gets a warning.

    `labels` has the cells that may name each row, and `places` says where the row is, for the warning.
    """
    found: dict[int, str] = {}
    for index, cells in enumerate(labels):
        for cell in cells:
            words = re.sub(r"\(.*\)", "", cell.lower()).strip(" :=.%*")
            if SUMMARY.fullmatch(words) or (index - 1 in found and FURTHER_STATISTIC.fullmatch(words)):
                found[index] = cell
    if len(found) == len(labels):  # there is nothing that they could sum up
        return []
    for index, label in found.items():
        message = f"{places[index]}: {label!r} is taken for a summary, and left out. If it is a peak, rename it."
        warnings.warn(message, InputWarning, stacklevel=2)
    return list(found)


def warn_of_unlabelled_summary(positions: Floats, last_place: str) -> None:
    """A last position that is the sum or the mean of those above it may be chance, so its row is kept."""
    above, last = positions[:-1], positions[-1]
    if len(above) < LEAST_ROWS_SUMMED:
        return
    for statistic, value in (("sum", above.sum()), ("mean", above.mean())):
        if np.isclose(last, value, rtol=0, atol=SAME_NUMBER * np.ptp(positions)):
            message = (
                f"{last_place}: the position {last:g} is the {statistic} of those above it. "
                "It is measured as a peak, so delete the row if it is a summary."
            )
            warnings.warn(message, InputWarning, stacklevel=2)
