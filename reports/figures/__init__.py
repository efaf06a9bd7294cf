"""The report's figures. Each function takes `Results`, and returns a matplotlib figure with a `caption` and `data`."""

from .examples import examples
from .standings import heat_map, pareto, ranking
from .sweeps import f1_against, position_error, recall_against_false_peaks, resolution_limit, resolved
from .winners import winner_map, winners_by_scenario

__all__ = [
    "examples",
    "f1_against",
    "heat_map",
    "pareto",
    "position_error",
    "ranking",
    "recall_against_false_peaks",
    "resolution_limit",
    "resolved",
    "winner_map",
    "winners_by_scenario",
]
