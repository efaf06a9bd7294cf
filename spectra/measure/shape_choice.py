"""Which formula fits the peaks best: a Gaussian, one with Lorentzian wings, or one with a tail."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..shapes import LineShape
from .line_arrays import with_room
from .lines import EVIDENCE_FOR_A_LINE, FREE_WIDTHS, TIED_WIDTHS, as_pairs, fit_windows
from .windows import Windows

EVIDENCE_FOR_A_SHAPE = 12.0  # in units of chi-squared: over 3 sd, since the best of many shapes is taken
ENOUGH_FOR_A_SHAPE = 3  # so many peaks are hardly all unresolved pairs
# The shapes that are tried first: shares of a Lorentzian, from the Gaussian on, and tails to either side.
MIXINGS = (0.0, 0.2, 0.6, 1.0)
TAILS = (-1.4, -0.7, -0.35, 0.35, 0.7, 1.4)
FINER_STEPS = (-0.3, -0.15, 0.0, 0.15, 0.3)  # around the best of them, to about halfway to the next


def choose_shape(windows: Windows) -> LineShape:
    """A Gaussian, unless wings or a tail fit clearly better. Of a few peaks, each may also be an unresolved pair."""
    if not len(windows):
        return LineShape()
    starts = windows.lines
    if len(windows) < ENOUGH_FOR_A_SHAPE:
        singles = with_room(starts, starts.shape[1] + 1)
        starts = np.concatenate((singles, as_pairs(starts)))

    shapes = [*map(_winged, MIXINGS), *map(_tailing, TAILS)]
    costs, fitted = _try_shapes(windows, shapes, starts)
    gaussian_cost, best = costs[0], int(costs.argmin())
    if gaussian_cost < costs[best] + EVIDENCE_FOR_A_SHAPE:
        return shapes[0]

    finer_shapes = _shapes_around(shapes[best])
    costs, _ = _try_shapes(windows, finer_shapes, fitted[best])
    return finer_shapes[int(costs.argmin())]


def _try_shapes(windows: Windows, shapes: Sequence[LineShape], starts: Floats) -> tuple[Floats, list[Floats]]:
    """For each shape, its cost over all windows and its fitted lines.

    `starts` has each window's lines, and may then have them all again with the peak as a pair.
    """
    count = len(windows)
    start_rows = np.tile(np.arange(len(starts)), len(shapes))
    is_pair = start_rows >= count
    width_spread = np.where(is_pair, TIED_WIDTHS, FREE_WIDTHS)
    fits = fit_windows(windows[start_rows % count], shapes, starts[start_rows], width_spread)

    # On a log scale, so that one peak which no shape fits cannot outvote the others.
    points = windows.points[start_rows % count]
    costs = np.asarray(2 * points * np.log1p(fits.chi_squared / points), dtype=float)
    costs[is_pair] += EVIDENCE_FOR_A_LINE
    by_shape_and_window = costs.reshape(len(shapes), -1, count).min(axis=1)  # as one line or a pair, whichever is less
    return by_shape_and_window.sum(axis=1), np.split(fits.lines, len(shapes))


def _shapes_around(shape: LineShape) -> list[LineShape]:
    if shape.name == "tailing":
        return [_tailing(round(shape.tail * (1 + step), 2)) for step in FINER_STEPS]
    mixing = 1.0 if shape.name == "lorentzian" else shape.mixing
    return [_winged(round(mixing + step / 2, 2)) for step in FINER_STEPS]


def _winged(mixing: float) -> LineShape:
    if mixing <= 0:
        return LineShape("gaussian")
    if mixing >= 1:
        return LineShape("lorentzian")
    return LineShape("pseudo-voigt", mixing=mixing)


def _tailing(tail: float) -> LineShape:
    return LineShape("tailing", tail=tail)
