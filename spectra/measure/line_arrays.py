"""Lines as an array whose last axis holds position, height and FWHM. A height of 0 stands for no line.

Where many windows are fitted, the first axis is the window, and the second is the line: the window's own peak first,
and then its neighbours.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices

VALUES_PER_LINE = 3


class Columns(NamedTuple):
    """The values of lines by name."""

    position: Floats
    height: Floats
    fwhm: Floats

    def stacked(self) -> Floats:
        """As one new array of lines."""
        return np.stack(self, axis=-1)


def columns(lines: Floats) -> Columns:
    """These are views, so writing to one changes `lines`."""
    return Columns(position=lines[..., 0], height=lines[..., 1], fwhm=lines[..., 2])


def own_peaks(lines: Floats) -> Columns:
    """The first line of each window. Each value is a column, which broadcasts along the window's points or lines."""
    return columns(lines[:, :1])


def count_lines(lines: Floats) -> Indices:
    """For each window."""
    return np.asarray(np.count_nonzero(columns(lines).height, axis=1))


def with_room(lines: Floats, most: int) -> Floats:
    """Filled up to `most` lines a window, with lines of no height."""
    empty = lines[:, :1].repeat(most - lines.shape[1], axis=1)
    columns(empty).height[:] = 0
    return np.concatenate((lines, empty), axis=1)
