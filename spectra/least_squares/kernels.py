"""Levenberg and Marquardt's method for tabulated lines on a linear baseline, with priors and bounds.

It is written out and compiled because one spectrum needs hundreds of small fits. SciPy's `least_squares`, which the
tests hold it against, takes some fifty times as long for each. `solver` is the way in, and explains the arguments.

In here, a fit's values are one vector: the rows of the lines, end to end, and then the baseline's coefficients.
"""

import math

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..compiled import compiled

POSITION, HEIGHT, LOG_FWHM, SHARES = range(4)  # the columns of a line
FIXED = -1  # in place of an unknown's number
GAUSSIAN = -1  # in place of the number of a family with heavy tails
FIRST_DAMPING = 1e-4  # nearly a Gauss-Newton step, since most fits start close to their end
MOST_DAMPING = 1e6  # steps are then too short to matter
LONGEST_STEP = 0.4  # in FWHM, or in its log. The linear model of a line holds no further.
MOST_FALL = 0.5  # of a line's height, in one step. A line that vanished could not move to where it is needed.
MOST_STOPS = 16  # how often one step is solved again, with a further value stopped at its bound


@compiled
def _place_in_table(u: float, rows: int) -> tuple[int, float, float]:
    """For an offset in FWHM: the row, the share of the next row, and how many rows one FWHM has there."""
    half = (rows - 2) / 2
    squeeze = 1 / (1 + abs(u))
    place = (u * squeeze + 1) * half
    row = min(max(int(place), 0), rows - 2)
    return row, place - row, half * squeeze * squeeze


@compiled
def draw_each(t: Floats, lines: Floats, table: Floats) -> Floats:
    drawn = np.empty((len(lines), len(t)))
    amounts = np.ones(table.shape[1])  # of each column: all of the shape, and a share of each departure
    for k in range(len(lines)):
        per_fwhm = math.exp(-lines[k, LOG_FWHM])
        amounts[1:] = lines[k, SHARES:]
        for i in range(len(t)):
            row, rest, _ = _place_in_table((t[i] - lines[k, POSITION]) * per_fwhm, len(table))
            value = 0.0
            for j in range(len(amounts)):
                value += amounts[j] * (table[row, j] + rest * (table[row + 1, j] - table[row, j]))
            drawn[k, i] = lines[k, HEIGHT] * value
    return drawn


@compiled
def draw_departures(t: Floats, lines: Floats, table: Floats) -> Floats:
    drawn = np.zeros((table.shape[1] - 1, len(t)))
    for k in range(len(lines)):
        per_fwhm = math.exp(-lines[k, LOG_FWHM])
        for i in range(len(t)):
            row, rest, _ = _place_in_table((t[i] - lines[k, POSITION]) * per_fwhm, len(table))
            for j in range(1, table.shape[1]):
                drawn[j - 1, i] += lines[k, HEIGHT] * (table[row, j] + rest * (table[row + 1, j] - table[row, j]))
    return drawn


@compiled
def _subtract_line(
    t: Floats, weight: Floats, table: Floats, line: Floats, unknown: Indices, left: Floats, jacobian: Floats
) -> None:
    """Take one line from `left`, and add its weighted derivatives to the rows of `jacobian` that `unknown` names."""
    per_fwhm = math.exp(-line[LOG_FWHM])
    for i in range(len(t)):
        u = (t[i] - line[POSITION]) * per_fwhm
        row, rest, rows_per_fwhm = _place_in_table(u, len(table))
        size = weight[i] * line[HEIGHT]
        value = table[row, 0]
        rise = table[row + 1, 0] - value
        for j in range(table.shape[1] - 1):
            here = table[row, j + 1]
            step = table[row + 1, j + 1] - here
            value += line[SHARES + j] * here
            rise += line[SHARES + j] * step
            if unknown[SHARES + j] != FIXED:
                jacobian[unknown[SHARES + j], i] += size * (here + rest * step)
        value += rest * rise
        slope = size * rise * rows_per_fwhm
        left[i] -= line[HEIGHT] * value
        if unknown[POSITION] != FIXED:
            jacobian[unknown[POSITION], i] = -slope * per_fwhm
        if unknown[HEIGHT] != FIXED:
            jacobian[unknown[HEIGHT], i] = weight[i] * value
        if unknown[LOG_FWHM] != FIXED:
            jacobian[unknown[LOG_FWHM], i] = -slope * u


@compiled
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@compiled
def _solved(normal: Floats, gradient: Floats, damping: float, free: Indices) -> Floats:
    """The damped normal equations for the `free` unknowns, by Cholesky's method."""
    count = len(free)
    lower = np.zeros((count, count))
    step = np.zeros(count)
    for i in range(count):
        for j in range(i):
            lower[i, j] = (normal[free[i], free[j]] - _dot(lower[i, :j], lower[j, :j])) / lower[j, j]
        pivot = normal[free[i], free[i]] * (1 + damping) - _dot(lower[i, :i], lower[i, :i])
        lower[i, i] = math.sqrt(pivot) if pivot > 0 else math.inf  # what the data do not decide does not move
        step[i] = (gradient[free[i]] - _dot(lower[i, :i], step[:i])) / lower[i, i]
    for i in range(count - 1, -1, -1):
        step[i] /= lower[i, i]
        for j in range(i):
            step[j] -= lower[i, j] * step[i]
    return step


@compiled
def bounded_step(normal: Floats, gradient: Floats, damping: float, least: Floats, most: Floats, held: Mask) -> Floats:
    """A step between `least` and `most`, as in Lawson and Hanson's method.

    It heads for the minimum until an unknown meets its bound. That one stops there, and the others go on.
    """
    step = np.zeros(len(gradient))
    stopped = held.copy()
    pull = gradient.copy()
    for _ in range(MOST_STOPS):
        free = np.flatnonzero(~stopped)
        rest = _solved(normal, pull, damping, free)
        room = np.ones(len(free))
        for place, i in enumerate(free):
            if rest[place] != 0:
                bound = most[i] if rest[place] > 0 else least[i]
                room[place] = min(max((bound - step[i]) / rest[place], 0.0), 1.0)
        share = room.min() if len(free) else 1.0
        for place, i in enumerate(free):
            step[i] += share * rest[place]
            pull[i] *= 1 - share
            stopped[i] = room[place] <= share
        if share == 1:
            break
    return step


@compiled
def _prior_costs(values: Floats, mean: Floats, sd: Floats, family: Indices, tails: Floats) -> tuple[Floats, Floats]:
    """Each value's share of the priors' cost, and the precision with which its prior pulls on it.

    A family whose values lie a distance d from their means, counted in sd, costs tail × log(1 + d² / tail).
    """
    squares = np.zeros(len(values))
    totals = np.zeros(len(tails))
    for i in range(len(values)):
        if sd[i] > 0:
            squares[i] = ((values[i] - mean[i]) / sd[i]) ** 2
            if family[i] != GAUSSIAN:
                totals[family[i]] += squares[i]
    precision = np.zeros(len(values))
    for i in range(len(values)):
        if sd[i] > 0:
            precision[i] = 1 / (sd[i] * sd[i])
            if family[i] != GAUSSIAN and totals[family[i]] > 0 and tails[family[i]] < math.inf:
                ratio = totals[family[i]] / tails[family[i]]
                squares[i] *= math.log1p(ratio) / ratio
                precision[i] /= 1 + ratio
    return squares, precision


@compiled
def _numbered(sd: Floats, moving: Mask, shared_shape: bool, terms: int) -> Indices:
    """For each value, the number of its unknown. Lines share a value by having the same number."""
    count, columns = sd.shape
    unknown = np.full(count * columns + terms, FIXED)
    number = 0
    for k in range(count):
        for j in range(columns):
            if shared_shape and k > 0 and j >= SHARES:
                unknown[k * columns + j] = unknown[j]
            elif moving[k] and sd[k, j] > 0:
                unknown[k * columns + j] = number
                number += 1
    for j in range(terms):
        unknown[count * columns + j] = number + j
    return unknown


@compiled
def minimise(
    t: Floats,
    y: Floats,
    weight: Floats,
    table: Floats,
    lines: Floats,
    line_mean: Floats,
    line_sd: Floats,
    line_low: Floats,
    line_high: Floats,
    line_tails: Floats,
    moving: Mask,
    shared_shape: bool,
    width_tie: float,
    terms: Floats,
    coefficients: Floats,
    ridge: float,
    term_sd: Floats,
    term_family: Indices,
    term_tails: Floats,
    steps: int,
    settled: float,
    settled_share: float,
) -> tuple[Floats, Floats, float, Floats, float, Floats, Floats, Floats, Floats, Indices]:
    """The fields of `solver.Solution`, in their order."""
    count, columns = lines.shape
    first_term = count * columns
    size = first_term + len(terms)

    # Each line has three families: its position, its width, and its shares together.
    values, mean, sd = np.zeros(size), np.zeros(size), np.zeros(size)
    low, high = np.full(size, -math.inf), np.full(size, math.inf)
    family = np.full(size, GAUSSIAN)
    tails = np.zeros(3 * count + len(term_tails))
    for k in range(count):
        for j in range(columns):
            i = k * columns + j
            owner = 0 if shared_shape and j >= SHARES else k
            low[i], high[i], mean[i] = line_low[owner, j], line_high[owner, j], line_mean[owner, j]
            values[i] = min(max(lines[owner, j], low[i]), high[i]) if line_sd[owner, j] > 0 else lines[owner, j]
            sd[i] = line_sd[k, j] if owner == k else 0.0
            if j != HEIGHT:
                kind = min(max(j - 1, 0), 2)
                family[i] = 3 * k + kind
                tails[family[i]] = line_tails[kind]
    for j in range(len(terms)):
        values[first_term + j] = coefficients[j]
        sd[first_term + j] = term_sd[j]
        if term_family[j] != GAUSSIAN:
            family[first_term + j] = 3 * count + term_family[j]
            tails[3 * count + term_family[j]] = term_tails[term_family[j]]

    unknown = _numbered(line_sd, moving, shared_shape, len(terms))
    unknowns = 0
    for number in unknown:
        unknowns = max(unknowns, number + 1)

    # What does not move is taken from the data once.
    target = y.copy()
    jacobian, trial_jacobian = np.zeros((unknowns, len(t))), np.zeros((unknowns, len(t)))
    for k in range(count):
        if not moving[k]:
            row = slice(k * columns, (k + 1) * columns)
            _subtract_line(t, weight, table, values[row], np.full(columns, FIXED), target, jacobian)

    normal = np.zeros((unknowns, unknowns))
    gradient, step = np.zeros(unknowns), np.zeros(unknowns)
    least, most = np.zeros(unknowns), np.zeros(unknowns)
    held, unused = np.zeros(unknowns, dtype=np.bool_), np.zeros(unknowns, dtype=np.bool_)
    weighted = np.zeros(len(t))
    residual, costs = target, np.zeros(size)
    cost, chi_squared, damping = math.inf, math.inf, FIRST_DAMPING
    for done in range(steps + 1):
        trial = values.copy()
        for i in range(size):
            if unknown[i] != FIXED:
                trial[i] = min(max(values[i] + step[unknown[i]], low[i]), high[i])
        left = target.copy()
        trial_jacobian[:] = 0
        for k in range(count):
            if moving[k]:
                row = slice(k * columns, (k + 1) * columns)
                _subtract_line(t, weight, table, trial[row], unknown[row], left, trial_jacobian)
        for j in range(len(terms)):
            for i in range(len(t)):
                left[i] -= trial[first_term + j] * terms[j, i]
                trial_jacobian[unknown[first_term + j], i] = weight[i] * terms[j, i]
        for i in range(len(t)):
            weighted[i] = weight[i] * left[i]
        trial_costs, precision = _prior_costs(trial, mean, sd, family, tails)
        for i in range(first_term, size):
            trial_costs[i] += ridge * trial[i] ** 2
        for i in range(columns + LOG_FWHM, first_term, columns):
            trial_costs[i] += width_tie * (trial[i] - trial[LOG_FWHM]) ** 2
        trial_chi_squared = _dot(weighted, weighted)
        trial_cost = trial_chi_squared + trial_costs.sum()

        if done > 0 and not trial_cost < cost:
            damping = max(10 * damping, 10 * FIRST_DAMPING)
        else:
            values, residual, costs, cost, chi_squared = trial, left, trial_costs, trial_cost, trial_chi_squared
            jacobian, trial_jacobian = trial_jacobian, jacobian
            damping /= 8
            normal[:] = 0
            for n in range(unknowns):
                gradient[n] = _dot(jacobian[n], weighted)
            for i in range(size):
                n = unknown[i]
                if n == FIXED:
                    continue
                normal[n, n] += precision[i]
                gradient[n] -= precision[i] * (values[i] - mean[i])
                least[n], most[n] = low[i] - values[i], high[i] - values[i]
                if i < first_term and i % columns in (POSITION, LOG_FWHM):
                    longest = LONGEST_STEP * (math.exp(values[i + LOG_FWHM]) if i % columns == POSITION else 1.0)
                    least[n], most[n] = max(least[n], -longest), min(most[n], longest)
                elif i < first_term and i % columns == HEIGHT and low[i] >= 0:
                    least[n] = max(least[n], -MOST_FALL * values[i])
                if i >= first_term:
                    normal[n, n] += ridge
                    gradient[n] -= ridge * values[i]
                elif width_tie > 0 and i >= columns and i % columns == LOG_FWHM:
                    first = unknown[LOG_FWHM]
                    gradient[n] -= width_tie * (values[i] - values[LOG_FWHM])
                    gradient[first] += width_tie * (values[i] - values[LOG_FWHM])
                    normal[n, n] += width_tie
                    normal[first, first] += width_tie
                    normal[n, first] = normal[first, n] = -width_tie
            # Most shares rest against a bound. Leaving them out of the normal matrix saves most of the work.
            for i in range(first_term):
                n = unknown[i]
                if n != FIXED:
                    held[n] = least[n] >= 0 if gradient[n] < 0 else most[n] <= 0
                    unused[n] = held[n] and i % columns >= SHARES
            used = np.flatnonzero(~unused)
            for place, one in enumerate(used):
                for another in used[: place + 1]:
                    normal[one, another] += _dot(jacobian[one], jacobian[another])
                    normal[another, one] = normal[one, another]

        step[:] = bounded_step(normal, gradient, damping, least, most, held)
        if abs(_dot(step, gradient)) < settled + settled_share * cost or damping > MOST_DAMPING:
            break

    # The unknowns are numbered again without the unused ones.
    used = np.flatnonzero(~unused)
    renumbered = np.full(unknowns + 1, FIXED)
    kept_normal = np.zeros((len(used), len(used)))
    kept_jacobian = np.zeros((len(used), len(t)))
    kept_gradient = np.zeros(len(used))
    for place, one in enumerate(used):
        renumbered[one] = place
        kept_gradient[place] = 0.0 if held[one] else gradient[one]
        for i in range(len(t)):
            kept_jacobian[place, i] = jacobian[one, i]
        for column, another in enumerate(used):
            kept_normal[place, column] = normal[one, another]
    for i in range(size):
        unknown[i] = renumbered[unknown[i]]
    return (
        values[:first_term].reshape(count, columns),
        values[first_term:],
        chi_squared,
        costs[:first_term].reshape(count, columns),
        costs[first_term:].sum(),
        residual,
        kept_jacobian,
        kept_normal,
        kept_gradient,
        unknown[:first_term].reshape(count, columns),
    )
