"""Onto an axis with even steps, along which every peak is equally wide."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates, spline_filter1d, uniform_filter1d

from ..arrays import Floats, even_step
from .artefacts import usual_steps
from .smoothing import continued, variance_of_mean, whittaker

EVEN_WITHIN = 0.01  # of a step, which allows for the digits that an export drops
SAME_WIDTH_WITHIN = 0.02  # relative; no method notices so small a change of width
ENOUGH_SAMPLES_PER_FWHM = 8.0  # more add no detail to a line, so none are made up beyond this
LEAST_SAMPLES = 5  # fewer cannot show a peak with both its feet
MOST_GROWTH = 8  # in the number of samples, which a width that is far too small could make boundless
JITTER_SAMPLES = 41  # the steps of an axis are averaged over so many, which leaves a sixth of their jitter
SPLINE_MARGIN = 12  # samples, over which the effect of the spline's ends dies away
GREATEST_CORRELATION = 0.999  # at 1, a mean of noise would never settle

# An axis is a grid with holes if most of its steps are whole multiples of the usual one.
ON_GRID = 0.1  # of a step
MOST_OFF_GRID = 0.2  # of the steps
SPARSEST_GRID = 4  # places for each sample; more would be mostly made up


@dataclass(frozen=True)
class Resampled:
    """`source` is each new sample's place on the old axis, and `merged` how many old samples it stands for."""

    source: Floats
    y: Floats
    samples_per_fwhm: float
    merged: Floats


def is_even(x: Floats) -> bool:
    """Whether every sample lies where even steps would put it."""
    step = even_step(x)
    offsets = x - x[0] - step * np.arange(len(x))
    return bool(np.abs(offsets).max() <= EVEN_WITHIN * step)


def smooth_steps(x: Floats) -> Floats:
    """The step of the axis at each sample, without its jitter and its holes."""
    if is_even(x):
        return np.full(len(x), even_step(x))
    steps, usual = np.diff(x), usual_steps(x)
    is_hole = steps >= 1.5 * usual  # nearer to two steps than to one
    log_steps = np.log(np.where(is_hole, usual, steps))
    # A window of even length moves the values from between the samples onto them.
    smooth = uniform_filter1d(continued(log_steps, JITTER_SAMPLES), JITTER_SAMPLES - 1)
    return np.asarray(np.exp(smooth[JITTER_SAMPLES : JITTER_SAMPLES + len(x)]))


def bridge(x: Floats, y: Floats, fwhm: Floats) -> tuple[Floats, Floats]:
    """The spectrum with missing samples filled in, on an axis whose steps change only gradually."""
    usual = usual_steps(x)
    strides = np.diff(x) / usual
    whole_strides = np.maximum(np.rint(strides), 1)
    share_off_grid = np.mean(np.abs(strides - whole_strides) > ON_GRID)
    if share_off_grid > MOST_OFF_GRID or whole_strides.mean() > SPARSEST_GRID:
        return _regularised(x, y)
    if whole_strides.max() == 1:
        return x, y

    recorded = np.concatenate(([0], np.cumsum(whole_strides.astype(int))))
    grid = np.arange(recorded[-1] + 1)
    filled = np.interp(grid, recorded, y)
    weights = np.zeros(len(grid))
    weights[recorded] = 1
    # In samples: long enough not to carry the noise across the hole, and short enough to round off an apex.
    bend_length = np.clip(np.median(fwhm[1:] / usual) / 12, 0.3, 30)
    order = 3
    curve, _ = whittaker(filled - y[0], weights, stiffness=bend_length ** (2 * order), order=order)
    return np.interp(grid, recorded, x), np.where(weights > 0, filled, curve + y[0])


def _regularised(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """For an axis that jitters. Makima's cubic does not overshoot between samples that nearly coincide."""
    from scipy.interpolate import Akima1DInterpolator

    span = x[-1] - x[0]
    places = np.concatenate(([0], np.cumsum(uniform_filter1d(np.diff(x), JITTER_SAMPLES))))
    places *= span / places[-1]
    cubic = Akima1DInterpolator(x - x[0], y, method="makima")
    return x[0] + places, cubic(np.minimum(places, span))


def _correlation_length(correlation: float) -> float:
    """How many samples of autoregressive noise are worth one independent sample, in a long mean."""
    return (1 + correlation) / (1 - correlation)


def _correlation_of(length: float) -> float:
    """The inverse of `_correlation_length`."""
    return min((length - 1) / (length + 1), GREATEST_CORRELATION)


def bridged_correlation(old: Floats, new: Floats, correlation: float) -> float:
    """The noise's correlation after `bridge`, which makes some samples count for more than others."""
    new_samples = np.gradient(old) / np.interp(old, new, np.gradient(new))  # that each old one has become
    unevenness = float(new_samples @ new_samples / new_samples.sum())
    if unevenness <= 1.1:  # the sd of a mean then changes by under 5%
        return correlation
    return _correlation_of(_correlation_length(correlation) + unevenness - 1)


def to_even_width(x: Floats, y: Floats, fwhm: Floats) -> Resampled:
    """Averages samples where peaks have many, and interpolates only where they have few. Areas are kept."""
    step_in_fwhm = np.gradient(x) / fwhm
    if step_in_fwhm.max() <= (1 + SAME_WIDTH_WITHIN) * step_in_fwhm.min():
        return Resampled(source=x, y=y, samples_per_fwhm=float(1 / step_in_fwhm.mean()), merged=np.ones(len(x)))

    edges_in_fwhm = np.concatenate(([0], np.cumsum(step_in_fwhm)))
    length_in_fwhm = float(edges_in_fwhm[-1])
    # Samples in a FWHM. The fewest come from a quantile, so that an odd step does not decide.
    fewest, usual = 1 / np.quantile(step_in_fwhm, [0.98, 0.5])
    count = round(length_in_fwhm * max(fewest, min(usual, ENOUGH_SAMPLES_PER_FWHM)))
    count = min(max(LEAST_SAMPLES, count), MOST_GROWTH * len(x))

    # The edges of the new samples, counted in old ones. Each new sample is the mean between its edges.
    edges = np.interp(np.linspace(0, length_in_fwhm, count + 1), edges_in_fwhm, np.arange(len(x) + 1.0))
    merged = np.diff(edges)
    mean = y.mean()  # an offset would cost the running sum its precision
    running_sum = np.concatenate(([0], np.cumsum(y - mean)))
    new_y = np.diff(_spline(running_sum, edges)) / merged + mean

    centres = (edges[1:] + edges[:-1] - 1) / 2
    source = np.interp(centres, np.arange(-1, len(x) + 1), continued(x, 1))
    return Resampled(source=source, y=new_y, samples_per_fwhm=count / length_in_fwhm, merged=merged)


def _spline(values: Floats, at: Floats) -> Floats:
    """A quintic spline, which unlike a straight line neither broadens a peak nor smooths the noise."""
    knots = spline_filter1d(continued(values, SPLINE_MARGIN), order=5)
    return np.asarray(map_coordinates(knots, [at + SPLINE_MARGIN], order=5, prefilter=False, mode="mirror"))


def merged_noise(merged: float, correlation: float) -> tuple[float, float]:
    """The factor on the noise's sd, and its new correlation, such that the noise of a long mean stays true."""
    if merged == 1:
        return 1.0, correlation
    variance = variance_of_mean(merged, correlation)
    new_correlation = _correlation_of(_correlation_length(correlation) / merged / variance)
    if abs(new_correlation) <= 0.01:  # as good as white
        new_correlation = 0.0
    return float(np.sqrt(variance)), new_correlation
