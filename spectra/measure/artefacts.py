"""What a detector adds to a spectrum, or takes from it: spikes, flat tops, still stretches, rounding and gaps."""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..arrays import Floats, Indices, Mask

# The least jump of a spike in sd, by its length in samples. Two samples could also be a narrow line, so they need more.
SPIKE_SD = {1: 4.5, 2: 6.5}
JUMP_NOISE = 1.25  # times that of a sample, since the jump is measured from noisy neighbours
LEFT_BEHIND = 0.1  # by this share of its jump a spike may move a neighbour; a line two samples wide does more
SPIKE_MARGIN = 4  # samples beyond its first that are needed to judge a spike

FLAT_TOP = 3  # samples. Two equal ones at the top of a peak are common after rounding
LEAST_CLIPPED_HEIGHT = 8.0  # in sd of the noise or steps of rounding; a lower ceiling is only that of coarse noise
LEAST_LEVELS = 5  # fewer are a box or a comb without noise, and not a grid
MOST_LEVELS = 100  # that are checked against the grid; the gaps between rarer ones are large multiples of its step
ON_GRID = 0.05  # of a step, which allows for the digits that an export drops
STILL_RUN = 9  # so many equal samples in a row are not noise
NEARBY_STEPS = 9  # of the axis, whose median is the usual step even beside several holes


def find_spikes(y: Floats, noise: Floats | float) -> Indices:
    """One or two samples that jump up or down, and leave their neighbours where they were."""
    if len(y) <= 2 * SPIKE_MARGIN:
        return np.zeros(0, dtype=int)
    padded = np.pad(y, SPIKE_MARGIN, "reflect")
    starts_pair = _starts_spike(padded, noise, length=2)
    is_spike = _starts_spike(padded, noise, length=1) | starts_pair
    is_spike[1:] |= starts_pair[:-1]
    return np.flatnonzero(is_spike)


def _starts_spike(padded: Floats, noise: Floats | float, length: int) -> Mask:
    """Whether a spike of that `length` starts at each sample."""
    samples = len(padded) - 2 * SPIKE_MARGIN

    def pair(distance: int) -> tuple[Floats, Floats]:
        """The values so many samples before the spike's first, and after its last."""
        before = SPIKE_MARGIN - distance
        after = SPIKE_MARGIN + length - 1 + distance
        return padded[before : before + samples], padded[after : after + samples]

    def square(distance: int) -> float:
        """Of that pair's offset from the spike's centre."""
        return (distance + (length - 1) / 2) ** 2

    first, last = pair(0)
    left, right = pair(1)
    outer_left, outer_right = pair(2)
    far_left, far_right = pair(3)

    # The parabola through the two outer pairs says where the spectrum would be.
    outer = (outer_left + outer_right) / 2
    curvature = ((far_left + far_right) / 2 - outer) / (square(3) - square(2))
    slope = (outer_right - outer_left) / (length + 3)
    expected_top = outer + curvature * (square(0) - square(2))
    expected_foot = outer + curvature * (square(1) - square(2))
    tilt = slope * (length + 1) / 2

    jump = np.abs(((first + last) - (left + right)) / 2 - (expected_top - expected_foot))
    moved = np.maximum(np.abs(left + tilt - expected_foot), np.abs(right - tilt - expected_foot))
    moved = np.maximum(moved, np.abs(last - first) / 6)  # so a spike's two samples may differ by 60% of the jump
    is_clear = jump > SPIKE_SD[length] * JUMP_NOISE * noise
    stands_alone = jump > (moved - 2 * noise) / LEFT_BEHIND  # noise itself may move a neighbour by 2 sd
    return np.asarray(is_clear & stands_alone)


def without_spikes(y: Floats, spikes: Indices) -> Floats:
    """A copy in which each spike lies on the cubic through its neighbours."""
    if not 0 < len(spikes) < len(y):
        return y
    # A neighbour may be a spike too, so all are first put on straight lines.
    mended = y.copy()
    sound = np.delete(np.arange(len(y)), spikes)
    mended[spikes] = np.interp(spikes, sound, y[sound])

    padded, at = np.pad(mended, 2, "reflect"), spikes + 2
    mended[spikes] = (4 * (padded[at - 1] + padded[at + 1]) - padded[at - 2] - padded[at + 2]) / 6
    return mended


def runs(mask: Mask) -> tuple[Indices, Indices]:
    """Where each run of true values starts, and where it has stopped."""
    padded = np.concatenate(([False], mask, [False]))
    changes = np.flatnonzero(padded[1:] != padded[:-1])
    return changes[::2], changes[1::2]


def find_clip_level(y: Floats, noise_sd: float) -> float | None:
    """The greatest y, if the spectrum stays there more steadily than noise or rounding can explain."""
    top = y.max()
    at_top = y == top
    if np.count_nonzero(at_top) < FLAT_TOP or at_top.all():
        return None
    starts, stops = runs(at_top)
    lengths = stops - starts
    has_flat_top = lengths.max() >= FLAT_TOP or np.count_nonzero(lengths == 2) > 1
    if not has_flat_top:
        return None

    levels = np.unique(y)
    rounding_step = np.diff(levels).min()
    beside = np.concatenate((starts[starts > 0] - 1, stops[stops < len(y)]))
    # Rounding flattens a top too, but then the samples beside it are only a step or two lower.
    is_abrupt = top - y[beside].min() > 2.5 * rounding_step
    is_repeated = len(starts) > 3  # so many peaks are not equally high by chance
    is_high = top - levels[0] > LEAST_CLIPPED_HEIGHT * max(noise_sd, rounding_step)
    return float(top) if (is_abrupt or is_repeated) and is_high else None


def live_samples(y: Floats) -> Mask:
    """All but the long constant runs that zero filling, thresholding or clipping leave."""
    everywhere = np.ones(len(y), dtype=bool)
    moves = np.diff(y, prepend=y[0]) != 0
    if np.count_nonzero(~moves) < STILL_RUN - 1:  # too few repeats for even one run
        return everywhere
    is_centre_of_run = ~maximum_filter1d(moves, STILL_RUN)
    live = np.asarray(~maximum_filter1d(is_centre_of_run, STILL_RUN))
    return live if np.count_nonzero(live) > STILL_RUN else everywhere


def rounding_sd(y: Floats) -> float:
    """What rounding added, if the values lie on a grid."""
    gaps = np.sort(np.diff(np.unique(y)))
    gaps = gaps[gaps > 1e-12 * gaps.sum()]  # smaller ones are the computer's own rounding
    if len(gaps) < LEAST_LEVELS:
        return 0.0
    off_grid = 2  # a cut-off at the bottom and a clip level at the top may each leave a smaller gap
    checked = max(LEAST_LEVELS, min(len(gaps) // 2, MOST_LEVELS))
    step = gaps[off_grid]
    multiples = gaps[off_grid:checked] / step
    if np.abs(multiples - np.rint(multiples)).max() >= ON_GRID:
        return 0.0
    return float(step) / math.sqrt(12)  # the sd of an error that is uniform over one step


def usual_steps(x: Floats) -> Floats:
    """For each step of the axis, the size of those around it."""
    steps = np.diff(x)
    return np.asarray(median_filter(steps, min(NEARBY_STEPS, len(steps)), mode="mirror"))


def find_gaps(x: Floats, fwhm: Floats | float) -> Indices:
    """The samples that follow a hole in the axis which is too wide to bridge. `fwhm` may be given for each step."""
    usual = usual_steps(x)
    hole = np.diff(x) - usual
    lacks_several = hole > 1.5 * usual  # two samples or more
    could_hide_a_top = hole > 0.6 * fwhm
    lacks_few = (hole < 3.5 * usual) & (hole < fwhm)  # up to three, within a width, can still be interpolated
    return np.flatnonzero(lacks_several & could_hide_a_top & ~lacks_few) + 1
