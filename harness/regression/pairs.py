"""One cell's trials in the baseline, beside the same trials now."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow.compute as pc

from ...spectra.arrays import Floats, Mask
from ...spectra.peaks import Peaks
from ..matching import match
from ..plan import Cell
from ..records import FOUND, TRUE
from ..results import Row
from ..specimens import Specimen, scenario_of

ROUNDING = 1e-9  # as a share of a typical value: far above what differs between machines


class Trials:
    """A cell's trials in order, with the milliseconds that the calibration workload took in their run."""

    def __init__(self, table: Any, calibration_ms: float = np.nan) -> None:
        self.table, self.calibration_ms = table, calibration_ms

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, name: str) -> Floats:
        return np.asarray(self.table[name].to_numpy(), dtype=float)

    def lists(self, name: str) -> list[Any]:
        return list(self.table[name].to_pylist())

    @cached_property
    def failed(self) -> Mask:
        return np.asarray(pc.not_equal(self.table["failure"], "").to_numpy(), dtype=bool)

    def failure(self, trial: int) -> str:
        return str(self.table["failure"][trial].as_py())

    def truth(self, trial: int) -> Peaks:
        return Peaks(*(self.table[name][trial].as_py() for name in TRUE))

    def answer(self, trial: int) -> Peaks:
        return Peaks(*(self.table[name][trial].as_py() for name in FOUND))

    def errors(self, tolerance: float) -> Iterator[dict[int, float]]:
        """For each trial, the position error in FWHM of each true peak that was found, by its index."""
        for found, true, widths in zip(*map(self.lists, ("position", "true_position", "true_fwhm")), strict=True):
            yield {i: (found[j] - true[i]) / widths[i] for i, j in match(found, true, widths, tolerance)}


@dataclass(frozen=True, eq=False)
class Pair:
    """`stored` is the cell as cells.json has it, and `parameters` names its point for people."""

    stored: Row
    cell: Cell
    parameters: str
    old: Trials
    new: Trials

    @property
    def method(self) -> str:
        return str(self.stored["method"])

    @property
    def scenario(self) -> str:
        return self.cell.point.scenario

    @cached_property
    def same_spectra(self) -> bool:
        def flat(trials: Trials) -> Floats:
            return np.asarray(pc.list_flatten(trials.table["true_position"]).to_numpy())

        return agree(self.old["checksum"], self.new["checksum"]) and agree(flat(self.old), flat(self.new))

    @property
    def answered(self) -> Mask:
        """The trials in which neither failed."""
        return ~self.old.failed & ~self.new.failed

    def specimen(self, trial: int) -> Specimen:
        return Specimen(scenario_of(self.cell.point), self.cell.point, self.cell.rules, trial)


def agree(old: Floats, new: Floats) -> bool:
    """Whether they differ by no more than rounding."""
    return len(old) == len(new) and bool(np.allclose(old, new, 0, ROUNDING * np.abs(old).max(initial=0)))
