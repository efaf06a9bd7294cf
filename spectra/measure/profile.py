"""The mean profile of the clean peaks: the line shape where no formula fits, and its asymmetry."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..shapes import LineShape
from .lines import Line
from .robust import BY_CHANCE, standard_error_of_median

LEAST_LINES = 3  # for a median to outvote an odd one
MOST_LINES = 40  # the most precise ones; weaker lines would add more noise than they remove
RADIUS_FWHM = 2.0  # within which a formula is corrected. Further out, the misfit is that of the baseline
CORE_FWHM = 1.2  # within which the misfit is judged. A Gaussian is down to 2% there
FADE_FWHM = 0.5  # over which the correction fades out, so that the table has no step
OFFSETS = np.linspace(-RADIUS_FWHM, RADIUS_FWHM, 41)  # ten for each FWHM, about as fine as a window's points
LEAST_MISFIT = 0.008  # root mean square, of the height. For less, a formula is worth more than a table
BLUNT_TOP = 0.8  # of the height. On a blunt top the highest point is a matter of noise, so all above this is the apex
TABLE_END = 1e-4  # of the height: lower wings are left out of a table
TABLE_DECIMALS = 5  # one more than that needs, which keeps an instrument file short
ASYMMETRY_LEVEL = 0.1  # of the height, as for the asymmetry factor of chromatography


def profile_points(line: Line, shape: LineShape) -> tuple[Floats, Floats]:
    """A peak without its baseline and neighbours, at unit height and width."""
    return line.offsets, shape(line.offsets) + line.misfit


def _most_precise(lines: Sequence[Line]) -> list[Line]:
    return sorted(lines, key=lambda line: line.error)[:MOST_LINES]


def refined_shape(lines: Sequence[Line], shape: LineShape) -> LineShape:
    """`shape`, or a table if the peaks all depart from it in the same way."""
    lines = _most_precise(lines)
    if len(lines) < LEAST_LINES:
        return shape
    misfits = np.array([np.interp(OFFSETS, line.offsets, line.misfit, left=0, right=0) for line in lines])
    shared_misfit = np.median(misfits, axis=0)
    least = 0.0 if shape.name == "empirical" else LEAST_MISFIT
    by_chance = BY_CHANCE * _rms_in_core(standard_error_of_median(misfits))
    if _rms_in_core(shared_misfit) < max(least, by_chance):
        return shape
    return _corrected(shape, shared_misfit)


def _rms_in_core(values: Floats) -> float:
    return float(np.sqrt(np.mean(values[np.abs(OFFSETS) <= CORE_FWHM] ** 2)))


def _corrected(shape: LineShape, misfit: Floats) -> LineShape:
    """A table of `shape` plus the `misfit` at `OFFSETS`, with its apex at 0 and with unit height and FWHM."""
    from scipy.interpolate import CubicSpline

    # In FWHM: close enough in the middle for straight lines between them, and ever wider apart along the wings.
    middle = np.linspace(-RADIUS_FWHM, RADIUS_FWHM, 101)
    wings = np.geomspace(2.2, 30, 12)
    offsets = np.concatenate((-wings[::-1], middle, wings))

    fade = np.clip((RADIUS_FWHM - np.abs(OFFSETS)) / FADE_FWHM, 0, 1)
    correction = CubicSpline(OFFSETS, misfit * fade)(np.clip(offsets, -RADIUS_FWHM, RADIUS_FWHM))
    height = np.maximum(shape(offsets) + correction, 0)
    height /= height.max()

    top = np.maximum(height - BLUNT_TOP, 0)
    offsets -= top @ offsets / top.sum()
    offsets /= sum(_half_widths(offsets, height, level=0.5))

    first, last = np.flatnonzero(height > TABLE_END)[[0, -1]]
    kept = slice(max(first - 1, 0), last + 2)  # with one row beyond each end
    rows = np.column_stack((offsets, height))[kept].round(TABLE_DECIMALS)
    return LineShape("empirical", table=tuple(map(tuple, rows.tolist())))


def _half_widths(offsets: Floats, height: Floats, level: float) -> tuple[float, float]:
    """From the apex to where the height first falls to `level`, on the left and on the right."""
    apex = int(height.argmax())

    def half_width(side: slice) -> float:
        falling = np.minimum.accumulate(height[side])
        distance = np.abs(offsets[side] - offsets[apex])
        return float(np.interp(-level, -falling, distance))  # negated, since `interp` needs rising values

    return half_width(slice(apex, None, -1)), half_width(slice(apex, None))


def asymmetry(shape: LineShape) -> float:
    """The right half-width over the left, at a tenth of the height."""
    offsets = np.linspace(-5, 5, 2001)  # in FWHM: wide enough for a long tail
    left, right = _half_widths(offsets, shape(offsets), ASYMMETRY_LEVEL)
    return right / left


def asymmetry_error(lines: Sequence[Line], shape: LineShape) -> float:
    """The standard error of `asymmetry`, from how it differs among the peaks."""
    asymmetries = []
    for line in _most_precise(lines):
        offsets, height = profile_points(line, shape)
        # A point far higher than any other makes the fitted apex count, and not the noisy top.
        centre = offsets.searchsorted(0)
        offsets, height = np.insert(offsets, centre, 0), np.insert(height, centre, 9)
        left, right = _half_widths(offsets, height, ASYMMETRY_LEVEL)
        if left > 0:
            asymmetries.append(right / left)
    if len(asymmetries) < LEAST_LINES:
        return math.nan
    return float(standard_error_of_median(np.array(asymmetries)))
