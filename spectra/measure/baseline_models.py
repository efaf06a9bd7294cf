"""Fits of a constant, a line or a smooth curve that stay under the peaks. Lengths are in blocks of samples."""

import numpy as np

from ..arrays import Floats
from .smoothing import whittaker

# In units of chi-squared: over 3 sd each, so that noise does not tilt or bend a flat baseline.
EVIDENCE_FOR_SLOPE = 12.0
EVIDENCE_FOR_CURVE = 10.0
LEAST_BEND_FWHM = 0.4  # a curve that bends within a shorter length would follow the peaks
BEND_STEP = 1.7  # the ratio between the lengths that are tried; the evidence changes slowly with them
STIFFEST = 1e10  # more would lose the weights to rounding
REWEIGHTINGS = 4  # at most; later ones move few blocks
# Among a thousand blocks, noise seldom puts one this many sd under the baseline, or over it.
TOO_FAR_UNDER_SD = 3.5
TOO_FAR_OVER_SD = 4.0


def is_constant(level: Floats) -> bool:
    """For a result of `best_model`, whose lines and curves never end where they began."""
    return bool(level[0] == level[-1])


def fit_under_peaks(
    y: Floats,
    variance: Floats,
    peak_variance: Floats,
    width: float,
    *,
    orders: tuple[int, ...] = (2,),
    only_constant: bool = False,
) -> Floats:
    """`best_model`, with weights that are corrected until it passes neither over the spectrum nor up into a peak.

    variance: of each block, in either direction.
    peak_variance: the square of what peaks could add to each block, which counts only above the baseline.
    only_constant: stops at the first fit that is not a constant, for a caller that has no use for another.
    """
    total = variance + peak_variance
    for _ in range(REWEIGHTINGS):
        level = best_model(y, 1 / total, width, orders=orders)
        if only_constant and not is_constant(level):
            break
        above = y - level
        # Peaks only add, so they cannot excuse a baseline that passes over the spectrum.
        is_excused = total > 1.5 * variance
        passes_over = is_excused & (above < -TOO_FAR_UNDER_SD * np.sqrt(variance))
        # What stands far above it is a peak that was not concave enough to show.
        is_missed_peak = above > TOO_FAR_OVER_SD * np.sqrt(total)
        if not (passes_over.any() or is_missed_peak.any()):
            break
        loosened = np.minimum(above**2, 9 * total)  # by at most 3 times in sd, since the fit may be at fault
        total = np.where(is_missed_peak, loosened, total)
        total = np.where(passes_over, variance, total)
    return level


def best_model(
    y: Floats, weights: Floats, width: float, *, orders: tuple[int, ...] = (2,), least_bend: float = LEAST_BEND_FWHM
) -> Floats:
    """The constant, line or Whittaker curve for which there is most evidence.

    orders: of the differences that a curve is penalised for. Each further one needs evidence of its own.
    least_bend: the shortest length over which a curve of order 2 may bend, in units of the peaks' `width`.
    """
    total_weight = weights.sum()
    constant = weights @ y / total_weight
    from_centre = np.arange(len(y), dtype=float)
    from_centre -= weights @ from_centre / total_weight
    leverage = weights @ from_centre**2
    slope = (weights * from_centre) @ y / leverage
    line = constant + slope * from_centre
    best = line if slope**2 * leverage > EVIDENCE_FOR_SLOPE else np.full(len(y), constant)

    residual = y - line
    least_cost = weights @ residual**2 + np.log(total_weight * leverage)  # that of an infinitely stiff curve
    for order in orders:
        least_cost -= EVIDENCE_FOR_CURVE
        # From stiff to supple. A curve that bends over a quarter of the record is nearly a line.
        bend_length = min(len(y) / 4, STIFFEST ** (0.5 / order))
        previous_cost = np.inf
        while bend_length >= least_bend * width * (order - 1):
            curve, cost = whittaker(residual, weights, stiffness=bend_length ** (2 * order), order=order)
            if cost < least_cost:
                best, least_cost = line + curve, cost
            elif cost > previous_cost + 1:  # clearly past the best stiffness
                break
            bend_length /= BEND_STEP
            previous_cost = cost
    return np.asarray(best)
