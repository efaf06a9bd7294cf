"""The clear peaks of a spectrum whose line width is not known, found at every scale at once.

The spectrum is smoothed and halved again and again. At each scale, a peak is a stretch that is concave well beyond the
noise. The stretch is two standard deviations of a Gaussian long, which gives the peak's width.
"""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..arrays import Floats, Mask
from ..shapes import FWHM_PER_SD
from .artefacts import runs
from .line_arrays import VALUES_PER_LINE, Columns, columns
from .noise import Noise
from .smoothing import continued

CLEAR_SD = 5.0  # noise is so concave in under one sample of a million
NARROWEST = 2.0  # in samples: narrower lines look like spikes
LONGEST = 9.0  # a longer concave stretch, in samples of one scale, is left to the next
SHORTEST_CURVE = 8  # samples of one scale, which a concave stretch and its two feet need
# Within so many of those samples on each side, a peak has a foot, or a neighbour, with this share of its bend.
# The top of a step in the baseline has that on one side only.
FOOT_SAMPLES = 7
LEAST_FOOT = 0.08
LEAST_NEIGHBOUR = 0.4
SAME_PLACE_FWHM = 0.6  # finer peaks this near to a coarser one lie on its top
EXPLAINED = 0.25  # a peak is only finer ones seen together, if their heights add up to this share of its height
PEAKS_FOR_WIDTH = 7  # enough to outvote a spike and a hump
# Binomial filters. The first two scales use the narrow one, so that lines of two samples survive.
NARROW_TAPS = np.array([1, 2, 1]) / 4
WIDE_TAPS = np.array([1, 4, 6, 4, 1]) / 16


def find_candidates(y: Floats, noise: Noise, clipped: Mask) -> Floats:
    """An array of lines, in samples and in order of position. Each is from the finest scale where it is clear."""
    found = _no_lines()
    noise_sd = noise.sd * noise.excess
    curve = y - y.min()
    scale = 0
    stride = 1  # samples of the spectrum for each of the curve
    blur = 1 / 6  # the variance of all smoothing, in samples of the curve. A second difference has this much itself
    while len(curve) >= SHORTEST_CURVE:
        taps = NARROW_TAPS if scale < 2 else WIDE_TAPS
        radius = len(taps) // 2
        curve = np.convolve(continued(curve, radius), taps, "valid")
        blur += radius / 2

        sd = _noise_in_bend(noise, blur, stride) * noise_sd[::stride]
        position, height, fwhm = columns(_concave_stretches(curve, sd, blur, clipped[::stride]))
        if len(position):
            found = _joined(found, Columns(stride * position, height, stride * fwhm).stacked())

        if scale > 0:  # the first two scales both keep every sample
            curve = curve[::2]
            stride *= 2
            blur = blur / 4 + 1 / 8  # in the new samples, whose second difference is coarser
        scale += 1
    return found


def _no_lines() -> Floats:
    return np.zeros((0, VALUES_PER_LINE))


def _noise_in_bend(noise: Noise, blur: float, stride: int) -> Floats:
    """The share of the noise's sd that the second derivative of a Gaussian of variance `blur` lets through."""
    of_white_noise = math.sqrt(3 / (8 * math.sqrt(math.pi) * stride) / blur**2.5)
    lobe_fwhm = math.sqrt(blur) * stride * FWHM_PER_SD / 2  # the derivative's middle lobe is about half as wide
    return of_white_noise * noise.inflation(lobe_fwhm)


def _concave_stretches(curve: Floats, sd: Floats, blur: float, clipped: Mask) -> Floats:
    """The lines that one scale shows, in its own samples."""
    bend = np.zeros(len(curve))
    bend[1:-1] = 2 * curve[1:-1] - curve[:-2] - curve[2:]
    if not (bend > CLEAR_SD * sd).any():
        return _no_lines()
    bend[1:-1] = np.where(clipped, np.maximum(bend, sd), bend)[1:-1]  # a flat top is one peak, not two corners

    starts, stops = runs(bend > 0)
    top_bend = np.maximum.reduceat(bend, starts)
    is_clear = top_bend > CLEAR_SD * sd[starts]
    starts, stops, top_bend = starts[is_clear], stops[is_clear], top_bend[is_clear]

    # The points of inflection, where the bend passes through 0 between two samples.
    left = starts - bend[starts] / (bend[starts] - bend[starts - 1])
    right = stops - 1 + bend[stops - 1] / (bend[stops - 1] - bend[stops])
    smoothed_sigma = (right - left) / 2
    sigma = np.sqrt(np.maximum(smoothed_sigma**2 - blur, blur / 4))  # a scale cannot measure under half its own blur
    height = top_bend * smoothed_sigma**3 / sigma  # of the Gaussian that has this bend once it is smoothed
    lines = Columns(position=(left + right) / 2, height=height, fwhm=FWHM_PER_SD * sigma).stacked()

    support = _support_before(bend)
    has_feet = np.minimum(support[starts], support[stops + FOOT_SAMPLES]) > top_bend
    return np.asarray(lines[has_feet & (right - left < LONGEST)])


def _support_before(bend: Floats) -> Floats:
    """The greatest bend of a peak for which a foot or a neighbour lies in the `FOOT_SAMPLES` before each sample."""
    support = np.maximum(-bend / LEAST_FOOT, bend / LEAST_NEIGHBOUR)
    margin = np.zeros(FOOT_SAMPLES)
    greatest = maximum_filter1d(np.concatenate((margin, support, margin)), FOOT_SAMPLES)
    return np.asarray(greatest[FOOT_SAMPLES // 2 :])


def _joined(finer: Floats, coarser: Floats) -> Floats:
    """Adds the coarser peaks that are not just finer ones again, or groups of them."""
    fine, coarse = columns(finer), columns(coarser)
    first = fine.position.searchsorted(coarse.position - SAME_PLACE_FWHM * coarse.fwhm)
    stop = fine.position.searchsorted(coarse.position + SAME_PLACE_FWHM * coarse.fwhm)
    running_height = np.append(0, fine.height.cumsum())
    is_new = running_height[stop] - running_height[first] < EXPLAINED * coarse.height
    both = np.concatenate((finer, coarser[is_new]))
    return np.asarray(both[columns(both).position.argsort(kind="stable")])


def usual_width(candidates: Floats) -> float:
    """Of the few that are most like lines: noise is low, a spike is too narrow, and a hump of the baseline is wide."""
    _, height, fwhm = columns(candidates)
    unlike_hump = fwhm**-0.75  # a hump ten times as wide must be nearly six times as high to count as much
    unlike_spike = (fwhm / NARROWEST) ** 6  # which falls steeply under `NARROWEST`
    merit = height * np.minimum(unlike_hump, unlike_spike)
    best = merit.argsort()[-PEAKS_FOR_WIDTH:]
    return weighted_quantile(fwhm[best], np.sqrt(merit[best]))


def weighted_quantile(values: Floats, weights: Floats, share: float = 0.5) -> float:
    """The least of `values` up to which they have that `share` of all the weight."""
    order = values.argsort()
    running_weight = np.cumsum(weights[order])
    wanted = running_weight[-1] * share * (1 - 1e-9)  # so that rounding does not decide a tie
    return float(values[order][running_weight.searchsorted(wanted)])
