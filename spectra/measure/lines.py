"""The width of each clear peak, from a local fit that allows for its neighbours and takes a blend apart."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..shapes import FWHM_PER_SD, LineShape
from .fitting import LineFits, fit_lines
from .line_arrays import VALUES_PER_LINE, columns, count_lines, own_peaks, with_room
from .windows import Windows

SHAPE_ERROR = 0.01  # of the height: no real line is closer than this to a formula
# The spread of log width among neighbours, and among lines that only the fit has told apart.
FREE_WIDTHS = 0.1
TIED_WIDTHS = 0.02
EVIDENCE_FOR_A_LINE = 14.0  # in units of chi-squared: about 3 sd for its three unknowns
LEAST_SPARE_POINTS = 8  # beyond the lines' unknowns, so that some are left after a baseline and a further line
LEAST_PART = 0.15  # a line that is lower than this share of the peak is a wing or a tail, and no part of a blend
LEAST_LIKE_PAIRS = 4  # fewer may be alike by chance
LEAST_SIGNAL_TO_NOISE = 5.0  # of a whole fitted line, as for a candidate
SAME_PEAK = 4.0  # a fit that changes the height or the width by more than this factor has found something else
CLEAN_FWHM = 1.5  # a clean line has no other this near
CLEAN_SHARE = 0.05  # that has this share of its height
# A peak is tried as two lines of this share of its height and width, whose sum is about as high and as wide.
HALF_SIZE = 0.7
HALF_OFFSET_FWHM = 0.3  # to either side, in their own FWHM


class Line(NamedTuple):
    """One measured peak. `error` is the relative standard error of its width; a `clean` one stands alone.

    `misfit` is what the fit left at each of `offsets` (in FWHM from the apex), and `noise` the sd that is expected
    there. Both are shares of the height.
    """

    position: float
    height: float
    fwhm: float
    error: float
    clean: bool
    offsets: Floats
    misfit: Floats
    noise: Floats


def fit_windows(windows: Windows, shapes: Sequence[LineShape], start: Floats, width_spread: Floats | float) -> LineFits:
    """`fit_lines`, with room in the noise for a shape that is not exact."""
    tallest = columns(windows.lines).height.max(axis=1, keepdims=True)
    sd = np.hypot(windows.sd, SHAPE_ERROR * tallest)
    return fit_lines(windows.x, windows.y, sd, shapes, start, width_spread=width_spread)


def as_pairs(lines: Floats) -> Floats:
    """With the first line of each window replaced by two narrower ones, which are the first and the last."""
    peak = columns(lines[:, 0])
    pairs = with_room(lines, lines.shape[1] + 1)
    for index, side in ((0, -1), (-1, 1)):
        half = columns(pairs[:, index])
        half.height[:] = HALF_SIZE * peak.height
        half.fwhm[:] = HALF_SIZE * peak.fwhm
        half.position[:] = peak.position + side * HALF_OFFSET_FWHM * half.fwhm
    return pairs


def measure_lines(windows: Windows, shape: LineShape, *, split: bool = True) -> list[Line | None]:
    """For each window its line, in samples, or None if the fit finds none. `split` takes blends apart."""
    if not len(windows):
        return []
    fits = fit_windows(windows, [shape], windows.lines, FREE_WIDTHS)
    if split:
        fits = _with_blends_split(windows, shape, fits)

    peak = own_peaks(fits.lines)
    offsets = (windows.x - peak.position) / peak.fwhm
    misfit = fits.residual / peak.height
    noise = windows.sd / peak.height
    signal_to_noise = peak.height.ravel() * np.linalg.norm(shape(offsets) / windows.sd, axis=1)
    is_found = (signal_to_noise > LEAST_SIGNAL_TO_NOISE) & _is_same_peak(fits.lines, windows.lines)
    is_clean = _stands_alone(fits.lines)
    fwhm = _before_averaging(peak.fwhm.ravel(), windows.size)

    # A poor fit widens the error. The baseline has two unknowns, and so has each line, as their widths are tied.
    freedom = np.maximum(windows.points - 2 - 2 * count_lines(fits.lines), 1)
    error = fits.width_error * np.sqrt(np.maximum(fits.chi_squared / freedom, 1))

    def line(row: int) -> Line:
        used = np.isfinite(noise[row])
        return Line(
            position=peak.position[row].item(),
            height=peak.height[row].item(),
            fwhm=float(fwhm[row]),
            error=float(error[row]),
            clean=bool(is_clean[row]),
            offsets=offsets[row, used],
            misfit=misfit[row, used],
            noise=noise[row, used],
        )

    return [line(row) if is_found[row] else None for row in range(len(windows))]


def _is_same_peak(fitted: Floats, guessed: Floats) -> Mask:
    """Whether the first line of each window is still the peak that it started from."""
    peak, guess = columns(fitted[:, 0]), columns(guessed[:, 0])
    same_place = np.abs(peak.position - guess.position) < guess.fwhm
    same_height = np.abs(np.log(peak.height / guess.height)) < np.log(SAME_PEAK)
    same_width = np.abs(np.log(peak.fwhm / guess.fwhm)) < np.log(SAME_PEAK)
    return np.asarray(same_place & same_height & same_width)


def _stands_alone(lines: Floats) -> Mask:
    peak, others = own_peaks(lines), columns(lines[:, 1:])
    is_high = others.height > CLEAN_SHARE * peak.height
    is_near = np.abs(others.position - peak.position) < CLEAN_FWHM * peak.fwhm
    return np.asarray(~(is_high & is_near).any(axis=1))


def _before_averaging(fwhm: Floats, samples_averaged: Indices) -> Floats:
    """Averaging samples has widened each line a little, by the variance of a box."""
    widening = FWHM_PER_SD**2 * (samples_averaged**2 - 1) / 12
    return np.asarray(np.sqrt(np.maximum(fwhm**2 - widening, fwhm**2 / 2)))


def _with_blends_split(windows: Windows, shape: LineShape, fits: LineFits) -> LineFits:
    """With a further line of the same width in each window that plainly needs one."""
    spare_points = windows.points - VALUES_PER_LINE * count_lines(fits.lines)
    is_poor = fits.chi_squared > spare_points + EVIDENCE_FOR_A_LINE / 2  # or else no line could gain enough
    rows = np.flatnonzero(is_poor & (spare_points >= LEAST_SPARE_POINTS))
    if not len(rows):
        return fits

    # Each is tried from two starts, and the better one counts.
    starts = np.concatenate((as_pairs(fits.lines[rows]), _with_line_at_worst_misfit(windows, fits, rows)))
    tried = fit_windows(windows[np.tile(rows, 2)], [shape], starts, TIED_WIDTHS)
    best = np.arange(len(rows)) + len(rows) * tried.chi_squared.reshape(2, -1).argmin(axis=0)
    first, further = columns(tried.lines[best, 0]), columns(tried.lines[best, -1])

    # Where the shape is wrong, any further line helps a little. So it must cure the misfit, or halve it.
    remaining = tried.chi_squared[best]
    gain = fits.chi_squared[rows] - remaining
    is_cured = remaining <= 2 * windows.points[rows]
    helps = (gain > EVIDENCE_FOR_A_LINE) & (is_cured | (gain > remaining))
    # The two parts may have changed places, so either can be the lesser.
    lesser, greater = np.minimum(first.height, further.height), np.maximum(first.height, further.height)
    is_blend = helps & (lesser > LEAST_PART * greater)

    # If most peaks are the same close pair, then that pair is the instrument's line shape.
    is_close_pair = is_blend & (first.fwhm < 0.9 * columns(fits.lines[rows, 0]).fwhm)  # it had widened the one line
    if np.count_nonzero(is_close_pair) >= max(LEAST_LIKE_PAIRS, len(windows) / 2):
        return fits
    return fits.with_rows(rows[is_blend], tried, best[is_blend])


def _with_line_at_worst_misfit(windows: Windows, fits: LineFits, rows: Indices) -> Floats:
    """The fitted lines of those `rows` at the peak's guessed width, and one more where the most signal is left over."""
    lines = with_room(fits.lines[rows], fits.lines.shape[1] + 1)
    columns(lines).fwhm[:] = own_peaks(windows.lines[rows]).fwhm
    worst = fits.residual[rows].argmax(axis=1)
    further = columns(lines[:, -1])
    further.position[:] = windows.x[rows, worst]
    further.height[:] = np.abs(fits.residual[rows, worst])
    return lines
