"""What the fits leave unexplained. Beside the lines it is doubt about their shape, and between them it is noise.

A ring, a halo or a kink that most lines have belongs to the instrument. It must not be taken for a neighbour.
"""

import math

import numpy as np

from ....spectra.arrays import Floats
from ....spectra.least_squares.solver import Solution
from .group import Canvas, Group
from .line_model import MISFIT_AT
from .window import Window

MEDIAN_SQUARE = 0.455  # of a standard normal variable
FIT_ABSORBS = 1.5  # by this factor a fit makes the variance of its residual look smaller than it is
CROWD_ABSORBS = 2.0  # the same from one FWHM to the next, where lines leave no gaps
LEAST_SHARE = 0.01  # of the stated variance, so that a fit with as many unknowns as samples leaves some noise
NOTICEABLE = 0.01  # of the height. A line counts fully where noise would let it show a misfit of this size.
NOISE_ERROR = 1.3  # by this factor the true variance may exceed the stated one
UNDER_A_LINE = 0.01  # of the highest signal, from which a bin counts as lying under a line
STRETCHES = 16  # of one FWHM each, to either side of a group, in which the noise is measured
LEAST_STRETCHES = 8  # with fewer, the stated noise stands


def misfit_by_offset(groups: list[Group], votes: Floats) -> Floats:
    """The usual line's misfit near each offset of `MISFIT_AT`. `votes` has one for each line of each group."""
    zones, first_line = len(MISFIT_AT), 0
    borders = (MISFIT_AT[1:] + MISFIT_AT[:-1]) / 2
    cells, columns = [], []
    for group in groups:
        window, solution = group.problem.window, group.solution
        offsets, surroundings = window.surroundings(solution.lines)
        owner = surroundings.argmax(axis=0)
        offset = offsets[owner, np.arange(len(owner))]
        cells.append((first_line + owner) * zones + borders.searchsorted(offset))
        first_line += len(solution.lines)

        counted = window.recorded & (np.abs(offset) < MISFIT_AT[-1] + 0.5)
        left = FIT_ABSORBS * window.slow_part(solution.residual * window.recorded) ** 2
        noise = group.noise_scale * window.noise_variance(solution.signal)
        whole = window.misfit_variance(solution.lines, np.ones(zones))
        columns.append(counted * np.array((left, noise, whole, np.full(len(left), 1 / window.bins_each_misfit))))

    # Sums for each line, one a row, in each zone.
    cell = np.concatenate(cells)
    sums = [np.bincount(cell, values, first_line * zones) for values in np.concatenate(columns, axis=1)]
    left, noise, whole, independent = np.reshape(sums, (4, first_line, zones)) + 1e-300

    chance = FIT_ABSORBS + 2 * np.sqrt(2 / np.maximum(independent, 1))  # two standard errors of a mean square
    misfit = np.sqrt((left - chance * noise).clip(0) / whole)
    weights = votes[:, None] * np.minimum(independent, 1) / (1 + noise / whole / NOTICEABLE**2)
    order = misfit.argsort(axis=0)
    total = np.take_along_axis(weights, order, axis=0).cumsum(axis=0)
    middle = (total >= total[-1] / 2).argmax(axis=0)
    return np.asarray(np.take_along_axis(misfit, order, axis=0)[middle, np.arange(zones)])


def raggedness(groups: list[Group]) -> float:
    """By what share of the lines' height the residual jumps from bin to bin, beyond the noise.

    Ion counts do that. A line that hides in another does not, as it leaves a smooth residual.
    """
    jumps = heights = 0.0
    for group in groups:
        window, solution = group.problem.window, group.solution
        weights = solution.signal[1:-1] ** 2 * window.recorded[:-2] * window.recorded[1:-1] * window.recorded[2:]
        noise = NOISE_ERROR * window.noise_variance(solution.signal)[1:-1]
        # The second difference of white noise has six times its variance.
        jumps += float(weights @ (np.diff(solution.residual, 2) ** 2 / 6 - noise))
        heights += float(weights @ weights)
    return math.sqrt(max(jumps, 0) / (heights + 1e-300))


def is_only_noise(fits: list[tuple[Window, Solution]]) -> bool:
    """Whether the residuals under the lines of all these fits together are no greater than their weights expect."""
    total, bins, independent = 0.0, 0, 0.0
    for window, solution in fits:
        under_lines = window.recorded & (solution.signal > UNDER_A_LINE * solution.signal.max())
        slow = window.slow_part(solution.residual * solution.samples.weight)[under_lines]
        total += float(slow @ slow)
        bins += len(slow)
        independent += len(slow) / window.bins_each_misfit
    chance = 3 * math.sqrt(2 / max(independent, 1))  # three standard errors of a mean square
    return total <= bins * (NOISE_ERROR + chance)


def noise_scales(canvas: Canvas, position: Floats, fwhm: Floats, misfit: float) -> Floats:
    """Around each position, how many times more the record varies from one FWHM to the next than its noise should.

    Ripple, fringes and chemical noise all look like lines at that scale, and not from one sample to the next.
    """
    squares = _squared_bends(canvas, position, fwhm, misfit)
    # The whole record can show a smaller excess than the few stretches around one group can.
    everywhere = _clear_excess(squares.reshape(1, -1), _stretches_in_record(canvas, fwhm))
    return np.maximum(_clear_excess(squares, most_independent=math.inf), everywhere)


def share_of_smooth_noise(canvas: Canvas, position: Floats, fwhm: Floats) -> float:
    """How much of the variance of smooth noise can be true, from 0 to 1, given how little the fits have left.

    Crowded lines pass for smooth noise until they have been fitted.
    """
    squares = _squared_bends(canvas, position, fwhm, misfit=0.0)
    squares = squares[np.isfinite(squares)]
    count = min(len(squares), _stretches_in_record(canvas, fwhm))
    if count < LEAST_STRETCHES:
        return 1.0
    share = CROWD_ABSORBS * _chance_of_median(count) * np.median(squares) / MEDIAN_SQUARE
    return float(np.clip(share, LEAST_SHARE, 1))


def _squared_bends(canvas: Canvas, position: Floats, fwhm: Floats, misfit: float) -> Floats:
    """For each position, a row: the residual's second differences from one FWHM to the next, squared.

    They are in units of the variance that noise and this misfit would give them, and NaN where they are unknown.
    """
    record = canvas.record
    length = np.maximum(np.round(fwhm), 1).astype(int)[:, None]
    edges = record.t.searchsorted(position)[:, None] + length * np.arange(-STRETCHES, STRETCHES + 1)
    inside = (edges[:, :-1] >= 0) & (edges[:, 1:] <= len(record.t))

    def sums(values: Floats) -> Floats:
        running = np.append(0, (values * record.usable).cumsum())
        return np.asarray(np.diff(running[edges.clip(0, len(record.t))]))

    count = np.maximum(sums(np.ones(len(record.t))), 1e-9)
    inflation = np.array([record.inflation(samples) for samples in length[:, 0].tolist()])[:, None]
    mean = sums(record.y - canvas.signal) / count
    variance = inflation * sums(record.noise_sd(canvas.signal) ** 2) / count**2
    variance += (misfit * sums(canvas.signal) / count) ** 2
    variance = np.where(inside & (count > length / 2), variance, np.nan)
    return np.asarray(np.diff(mean, 2) ** 2 / (variance[:, :-2] + 4 * variance[:, 1:-1] + variance[:, 2:]))


def _stretches_in_record(canvas: Canvas, fwhm: Floats) -> float:
    return len(canvas.record.t) / max(float(np.median(np.round(fwhm))), 1) if len(fwhm) else 0.0


def _chance_of_median(count: Floats | float) -> Floats:
    """The factor by which the median of so many squares can be off: two standard errors."""
    return np.asarray(1 + 7 / np.sqrt(count))


def _clear_excess(squares: Floats, most_independent: float) -> Floats:
    """For each row of squares, with NaN for the unknown ones: their scale if it is clearly over 1, and else 1."""
    if not squares.size:
        return np.ones(len(squares))
    known = np.isfinite(squares).sum(axis=1)
    median = np.sort(squares, axis=1)[np.arange(len(known)), known // 2] / MEDIAN_SQUARE  # NaN is sorted last
    chance = _chance_of_median(known.clip(1, max(most_independent, 1)))
    scale = median * np.minimum(median / chance**2, 1)
    return np.where((known >= LEAST_STRETCHES) & (median > chance), np.maximum(scale, 1), 1.0)
