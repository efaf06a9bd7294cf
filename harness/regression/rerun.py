"""A baseline's cells, run afresh: no stored trial is used, and nothing is tuned."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..calibration import Calibration
from ..executors import open_executor
from ..manifest import TRIALS
from ..plan import Cell, Plan
from ..schedule import Schedule, Watcher
from ..store import open_store
from .baseline import trials_by_cell


class _SettledPlan(Plan):
    def __init__(self, cells: Sequence[Cell]) -> None:
        self._cells = list(cells)

    def tunings(self) -> list[Cell]:
        return []

    def cells(self, tuned: Mapping[str, Mapping[str, Any]]) -> list[Cell]:
        return self._cells


def rerun(cells: Sequence[Cell], jobs: int | None, watcher: Watcher) -> tuple[dict[str, Any], float]:
    """Each cell's trials by its key, and the milliseconds that the calibration workload took meanwhile."""
    calibration = Calibration(watcher.progress)
    watcher = replace(watcher, progress=calibration.progress)
    with tempfile.TemporaryDirectory(prefix="peakbench-") as scratch:
        with open_store(Path(scratch), cells[0].rules.timeout) as store, open_executor(jobs, None, ()) as executor:
            Schedule(_SettledPlan(cells), store, executor, watcher).complete()
            store.consolidate(cells)
        return trials_by_cell(Path(scratch, TRIALS), [cell.key for cell in cells]), calibration.milliseconds
