"""Where the fits start: the peaks that the network sees, and saturated stretches."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ....spectra.arrays import Floats, Indices
from ....spectra.least_squares.lines import Column, Table
from ....spectra.measure.artefacts import runs, usual_steps
from ...learned.network.apexes import Apexes, find_apexes
from .record import SHARPEST, Record

LONGEST_BRIDGE = 8  # missing samples that are filled in for the network. It knows longer gaps from its training.
SURE = 0.9  # a confidence of the network that is rarely wrong
EDGE_ERROR = 0.2  # FWHM: the least error of an apex at the end of the record, where half the line is unseen

# The network has seen the same samples as the fit, so its own errors are widened before they serve as priors.
ERROR_FACTOR = 1.3
LEAST_POSITION_SD = 0.04  # FWHM
LEAST_WIDTH_SD = 0.07  # of the log FWHM
UNRECORDED_WIDTH_SD = 0.6  # of the log FWHM. A line without its top looks wider than it is, by a factor of up to 3
# A line that the residual suggests is only roughly placed, and about as wide as its neighbour.
NEW_POSITION_SD = 0.3  # FWHM
NEW_WIDTH_SD = 0.2  # of the log FWHM

NOISE_DEPTH = 3.0  # sd, by which noise alone deepens a valley
PLAIN_SD = 15.0  # noise sd, by which a plain maximum stands over both its valleys. Ragged ion counts rarely reach this.
SINKING = 0.05  # of a line's height: how far its baseline may lie under the lowest point of the record


class Seeds(Table):
    """What is believed of each line before it is fitted, in the record's units.

    `position` and `log_fwhm`, with their sd, are priors, and `least_height` and `most_height` are bounds.
    `network_confidence` is 0 for a line that the network did not see. `confidence` is the one to report.
    `network_error` is the error that the network states for the position, in FWHM.
    `own_shape` is 0 for a line that the search added, which must have about the instrument's shape.
    `too_wide` is the line's chance of being a blend, by its measured width.
    `interference` is 1 for a line that is too narrow to be the instrument's, and so may have any width.
    `plain` is 1 for a maximum that anyone can see. However poor the model is there, no fit may drop it.
    `own_top` is 1 for a line with any maximum of its own, and 0 for a mere shoulder.
    """

    position = Column(0)
    position_sd = Column(1)
    log_fwhm = Column(2)
    log_fwhm_sd = Column(3)
    least_height = Column(4)
    most_height = Column(5)
    network_confidence = Column(6)
    confidence = Column(7)
    network_error = Column(8)
    own_shape = Column(9)
    too_wide = Column(10)
    interference = Column(11)
    plain = Column(12)
    own_top = Column(13)
    COLUMNS = 14

    @classmethod
    def new(cls, position: Floats, log_fwhm: ArrayLike) -> "Seeds":
        """For lines that the network did not see."""
        seeds = cls(np.zeros((len(position), cls.COLUMNS)))
        seeds.position = position
        seeds.log_fwhm = log_fwhm
        seeds.position_sd = NEW_POSITION_SD * seeds.fwhm
        seeds.log_fwhm_sd = NEW_WIDTH_SD
        seeds.most_height = math.inf
        return seeds

    @property
    def fwhm(self) -> Floats:
        return np.exp(self.log_fwhm)


def seen_by_network(record: Record, least_confidence: float) -> Apexes:
    """The network's peaks of at least this confidence, in units of t and in order of position."""
    t, y = record.t, record.as_recorded
    if not record.even:
        parts = np.round(np.diff(record.x) / usual_steps(record.x)).astype(int)
        bridged = np.where(parts <= LONGEST_BRIDGE + 1, parts.clip(1), 1)
        place = np.append(0, np.cumsum(bridged))
        t, y = (np.interp(np.arange(place[-1] + 1), place, values) for values in (t, y))
    position, fwhm, confidence, error = find_apexes(y, least_confidence)

    samples, steps = np.arange(len(t)), np.diff(t)
    step = np.interp(position, samples[1:-1], np.minimum(steps[1:], steps[:-1]))  # the lesser step is not a gap
    at_edge = np.minimum(position, samples[-1] - position) < fwhm / 2
    error = np.where(at_edge, np.maximum(error, EDGE_ERROR * fwhm), error)
    apexes = Apexes(np.interp(position, samples, t), fwhm * step, confidence, error * step)
    return _one_for_each_flat_top(record, apexes)


def _one_for_each_flat_top(record: Record, apexes: Apexes) -> Apexes:
    """A saturated stretch is a peak, whatever its corners look like."""
    for start, stop in zip(*runs(record.clipped), strict=True):
        low, high = record.t[start] - 0.5, record.t[stop - 1] + 0.5
        under = (apexes.position > low) & (apexes.position < high)
        fitting = under & (apexes.fwhm > (high - low) / 3) & (apexes.confidence > SURE)
        if stop - start > 2 and np.count_nonzero(fitting) != 1:
            whole = Apexes(*np.array([[(low + high) / 2], [high - low], [1.0], [(high - low) / 4]]))
            apexes = joined(apexes.only(~under), whole)
    return apexes


def joined(one: Apexes, other: Apexes) -> Apexes:
    """The peaks of both, in order of position."""
    both = Apexes(*np.concatenate((one, other), axis=1))
    return both.only(both.position.argsort())


def as_seeds(record: Record, apexes: Apexes) -> tuple[Seeds, Floats]:
    """The seeds, and a first guess at their heights.

    It also changes `record.usable`, so that a sharp line's samples are no longer left out as a spike.
    """
    position, fwhm, confidence, error = apexes
    seeds = Seeds.new(position, np.log(fwhm))
    seeds.network_error = error / fwhm
    seeds.position_sd = np.hypot(ERROR_FACTOR * error, LEAST_POSITION_SD * fwhm)
    seeds.log_fwhm_sd = np.hypot(ERROR_FACTOR * seeds.network_error, LEAST_WIDTH_SD)
    seeds.own_shape = True
    seeds.network_confidence = confidence
    seeds.confidence = confidence

    for at, width in zip(position[fwhm < SHARPEST], fwhm[fwhm < SHARPEST], strict=True):
        line = record.between(at - 1.5 * width, at + 1.5 * width)
        record.usable[line] = ~(record.clipped[line] | record.lost[line])

    def over(extreme: np.ufunc, values: Floats, low: float, high: float) -> Floats:
        """The extreme of `values` from `low` to `high` FWHM beside each apex."""
        return _extremes(extreme, values, *record.t.searchsorted((position + low * fwhm, position + high * fwhm)))

    # A line has at least half of what stands over both its valleys, which lie before the next apexes.
    apex_at = record.t.searchsorted(position)
    start = record.t.searchsorted(np.maximum(position - fwhm, np.append(-math.inf, position[:-1])))
    stop = record.t.searchsorted(np.minimum(position + fwhm, np.append(position[1:], math.inf)))
    valley = np.maximum(_extremes(np.minimum, record.y, start, apex_at), _extremes(np.minimum, record.y, apex_at, stop))
    noise = np.sqrt(np.interp(position, record.t, record.baseline_variance))
    top = over(np.minimum, record.y, -0.25, 0.25)
    seeds.least_height = (top - valley - NOISE_DEPTH * noise).clip(0) / 2

    seeds.own_top = top > valley
    # From the lower of the two samples around the apex, or a steep slope between them would pass for a maximum.
    rise = (over(np.minimum, record.y, 0, 0) - valley).clip(0)
    seeds.plain = rise > PLAIN_SD * np.sqrt(noise**2 + record.gain * rise)

    # It is no taller than the data, unless its top was not recorded.
    unrecorded = over(np.maximum, record.clipped.astype(float), -0.25, 0.25) > 0
    unrecorded |= over(np.maximum, np.gradient(record.t), -0.25, 0.25) > np.maximum(fwhm / 3, 1.5)
    seeds.log_fwhm[unrecorded] -= UNRECORDED_WIDTH_SD / 2
    seeds.log_fwhm_sd[unrecorded] = UNRECORDED_WIDTH_SD
    tallest = (1 + SINKING) * over(np.maximum, record.y, -0.25, 0.25) + 1e-9
    seeds.most_height = np.where(unrecorded, math.inf, tallest)

    apex = np.interp(position, record.t, record.y)
    feet = (over(np.minimum, record.y, -1.5, 0) + over(np.minimum, record.y, 0, 1.5)) / 2
    return seeds, (apex - feet).clip(1e-6)


def _extremes(extreme: np.ufunc, values: Floats, starts: Indices, stops: Indices) -> Floats:
    """Of each stretch of `values`, with one more sample at each end."""
    starts, stops = np.maximum(starts - 1, 0), np.minimum(stops + 1, len(values))
    borders = np.column_stack((starts, stops)).ravel()
    if not len(borders):
        return np.zeros(0)
    return np.asarray(extreme.reduceat(np.append(values, 0), borders)[::2])
