"""From fitted components to the peaks that are reported."""

import numpy as np

from ...spectra.arrays import Floats, Mask
from ...spectra.peaks import Peaks
from .features import fold
from .lines import (
    AREA_ERROR,
    CENTRE,
    ERROR,
    HEIGHT,
    KIND,
    LINE,
    LOG_WIDTH,
    MIXING,
    POSITION,
    SKEW,
    SPLIT_GAIN,
    SPREAD,
)
from .model import Model, distance_to
from .search import Fees

OUTSIDE = 0.3  # FWHM: an apex that is farther from every sample was not recorded
FLAGS = ("edge", "clipped", "blend")


def report(model: Model, fees: Fees) -> Peaks:
    record, peaks = model.record, model.peaks
    if not len(peaks):
        return Peaks()
    peaks = peaks[_is_peak(model, peaks)]
    areas = peaks[:, HEIGHT] * np.exp(peaks[:, LOG_WIDTH]) * model.lines.area(peaks[:, MIXING], peaks[:, SKEW])
    if model.is_doubted:
        peaks, areas = fold(model, peaks, areas)
    position, height, width = peaks[:, POSITION], peaks[:, HEIGHT] * record.y_unit, np.exp(peaks[:, LOG_WIDTH])
    fwhm, area = width * record.x_unit, areas * (record.x_unit * record.y_unit)
    excess = peaks[:, LOG_WIDTH] - peaks[:, LOG_WIDTH + CENTRE]
    raised = (
        (position - width / 2 < model.x[0]) | (position + width / 2 > model.x[-1]),
        distance_to(model.x[record.clipped], position) < width / 2,
        (peaks[:, SPLIT_GAIN] > 0.6 * fees.beside) | (excess > 2 * np.hypot(peaks[:, LOG_WIDTH + SPREAD], 0.1)),
    )
    return Peaks(
        record.origin + position.clip(model.x[0], model.x[-1]) * record.x_unit,
        height,
        fwhm,
        area,
        position_se=peaks[:, POSITION + ERROR] * record.x_unit,
        height_se=peaks[:, HEIGHT + ERROR] * record.y_unit,
        fwhm_se=peaks[:, LOG_WIDTH + ERROR] * fwhm,
        area_se=peaks[:, AREA_ERROR] * area,
        flags=[";".join(flag for flag, up in zip(FLAGS, row, strict=True) if up) for row in zip(*raised, strict=True)],
    )


def _is_peak(model: Model, peaks: Floats) -> Mask:
    position, width = peaks[:, POSITION], np.exp(peaks[:, LOG_WIDTH])
    step = np.interp(position, model.x, model.record.step)
    recorded = distance_to(model.x, position) < np.maximum(OUTSIDE * width, 0.75 * step)
    return np.asarray(recorded & (peaks[:, KIND] == LINE) & (peaks[:, HEIGHT] > 0))
