"""The tables in a text: runs of numbers, joined where the axis carries on past an odd line."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Floats
from .axes import finite, is_ordered, moves
from .cells import NUMBER, TEXT
from .runs import Run

LEAST_ROWS = 3
LEAST_ROW_LENGTH = 8  # of a spectrum that lies along a row
NEAR = 12  # rows that show how an axis steps


@dataclass
class Block:
    runs: list[Run]
    lead: Run  # the first run that is long enough to show the layout

    @property
    def count(self) -> int:
        return sum(run.count for run in self.runs)

    @property
    def width(self) -> int:
        return max(run.kinds.count(NUMBER) for run in self.runs)

    @property
    def lines_inside(self) -> list[int]:
        """The first line of each gap in the table."""
        return [above.last_line + 1 for above, below in pairwise(self.runs) if below.first_line > above.last_line + 1]

    def values(self) -> Floats:
        if len(self.runs) == 1:
            return self.lead.values
        longest = max(self.runs, key=lambda run: run.count)
        width = max(len(longest.kinds), len(self.runs[0].kinds))
        return np.concatenate([_widened(run.values, width) for run in self.runs])

    def texts(self) -> dict[int, list[str]]:
        longest = max(self.runs, key=lambda run: run.count)
        return {
            column: [cell for run in self.runs for cell in run.texts.get(column, [""] * run.count)]
            for column in longest.texts
        }


def _widened(values: Floats, width: int) -> Floats:
    return np.pad(values[:, :width], [(0, 0), (0, max(0, width - values.shape[1]))], constant_values=np.nan)


def find_blocks(runs: list[Run]) -> list[Block]:
    blocks: list[Block] = []
    strays: list[Run] = []
    for run in runs:
        if blocks and len(strays) < 100 and _follows(blocks[-1].runs, run, blocks[-1].lead):
            blocks[-1].runs.append(run)
            strays = []
        elif _is_table(run):
            block = Block([run], run)
            for stray in reversed(strays[-100:]):
                if _follows(block.runs[NEAR::-1], stray, run, direction=-1):
                    block.runs.insert(0, stray)
            blocks.append(block)
            strays = []
        else:
            strays.append(run)
    if blocks:
        return blocks
    return [Block([run], run) for run in runs if run.count >= LEAST_ROWS or run.kinds.count(NUMBER) >= LEAST_ROW_LENGTH]


def _is_table(run: Run) -> bool:
    numbers = run.kinds.count(NUMBER)
    if run.count < LEAST_ROWS:
        return run.count > 1 and numbers >= LEAST_ROW_LENGTH
    return numbers > 1 or TEXT not in run.kinds or run.count > 200  # not a list of "setting, value"


def _follows(before: list[Run], run: Run, lead: Run, direction: int = 1) -> bool:
    """Whether `run` takes up the axis where the runs `before` it leave off. With direction -1, all is read upwards."""
    near = before[-1]
    lines = run.first_line - near.last_line if direction == 1 else near.first_line - run.last_line
    if lead.kinds.count(NUMBER) == 1:
        return False
    shared = [place for place, kinds in enumerate(zip(lead.kinds, run.kinds, strict=False)) if set(kinds) == {NUMBER}]
    for column in shared[:3]:
        tails = [earlier.values[::direction][-NEAR:, column : column + 1].ravel() for earlier in before[-NEAR:]]
        tail, head = finite(np.concatenate(tails))[-NEAR:], finite(run.values[::direction][:NEAR, column])
        if len(tail) < 2 or not len(head) or not moves(tail) or not is_ordered(tail):
            continue
        steps = np.diff(tail)
        largest = steps[np.abs(steps).argmax()]
        # An unreadable line may have been a row. A page's header was not.
        reach = min(lines, 5) + 0.5
        strides = np.diff(np.concatenate([tail[-1:], head])) / largest
        return bool(0 <= strides[0] <= reach and (strides >= 0).all() and (strides[0] > 0 or len(head) > 1))
    return False
