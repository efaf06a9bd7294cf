"""Lone lines that are too faint for the network. Where the line is known, a matched filter finds them."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ....spectra.arrays import Floats
from .group import Canvas
from .learn_misfit import MEDIAN_SQUARE
from .line_model import LineModel
from .profiles import outlines
from .seeds import Seeds

BINS_EACH_FWHM = 4
FILTER_FWHM = 3  # to each side
START = 0.6  # of a lone line's criterion: the filter knows the baseline less well than the fit does
NOISE_FWHM = 50  # the length over which the filter's own output shows how noisy the record is
WING_FWHM, WING_ERROR = 8, 0.01  # this far from a line, its wing may be wrong by this share of its height
HUMP_WIDTH = 2.5  # FWHM. A feature that a line of this width explains better is wider than a close pair.
CHANCE = 2.0  # by this factor such an estimate of the variance can exceed the true one


def faint_lines(canvas: Canvas, model: LineModel, criterion: float) -> tuple[Seeds, Floats]:
    """Seeds and heights for the maxima of a filter that is blind to a straight baseline, in what the lines leave."""
    record, half = canvas.record, BINS_EACH_FWHM * FILTER_FWHM
    t, counted = record.t, record.usable
    if not counted.any():
        return Seeds.new(np.zeros(0), 0.0), np.zeros(0)

    # In bins that follow the width along x, one filter serves the whole record.
    fwhm = np.exp(model.widths.at(t))
    bins_each_sample = np.minimum(BINS_EACH_FWHM / fwhm, 1)
    steps = np.minimum(np.diff(t) * bins_each_sample[1:], half)  # a gap need not be longer than the filter
    bins = (np.append(0.5, steps).cumsum() + 1e-6).astype(int)
    count = np.bincount(bins, counted)
    filled, last = count.nonzero()[0], len(count) - 1
    centre = np.bincount(bins, t * counted)[filled] / count[filled]
    left = np.bincount(bins, (record.y - canvas.signal) * counted)[filled] / count[filled]

    offsets = np.arange(-half, half + 1.0) / min(float(fwhm.mean()), BINS_EACH_FWHM)
    mirrored = np.interp(np.abs(last - np.abs(np.arange(last + half, -half - 1, -1))), filled, left)
    height, explained = _matched_filter(mirrored, model, offsets)

    variance = np.interp(centre, t, record.baseline_variance * bins_each_sample) * record.inflation(record.usual_fwhm)
    evidence = explained[filled] / variance
    each_fwhm = slice(None, None, BINS_EACH_FWHM)
    usual = median_filter(evidence[each_fwhm], NOISE_FWHM, mode="reflect") / MEDIAN_SQUARE
    evidence /= np.maximum(np.interp(centre, centre[each_fwhm], usual) / CHANCE, 1)

    padded = np.concatenate(((0,), np.maximum(height, 0), (0,)))
    is_top = ((height > padded[:-2]) & (height >= padded[2:]))[filled]
    chosen = is_top & (evidence > START * criterion)
    if not model.is_exact:  # what a wrong wing leaves is no line, and nor is a bend of the baseline
        _, by_hump = _matched_filter(mirrored, model, offsets / HUMP_WIDTH)
        chosen &= (explained > by_hump)[filled]
        tallest = maximum_filter1d(canvas.signal, 2 * int(WING_FWHM * fwhm.mean()) + 1)
        chosen &= height[filled] > WING_ERROR * np.interp(centre, t, tallest)
    return Seeds.new(centre[chosen], model.widths.at(centre[chosen])), height[filled[chosen]]


def _matched_filter(y: Floats, model: LineModel, offsets: Floats) -> tuple[Floats, Floats]:
    """At each bin: the height of a line on a straight baseline, and the sum of squares that it explains."""
    line = outlines(model.profile, model.shares[None], offsets)[0]
    kernel = (line + line[::-1]) / 2 - line.mean()
    height = np.correlate(y, kernel) / (line @ kernel)
    return height, height**2 * (line @ kernel)
