"""The order of work: propose, fit, learn, search, until nothing changes."""

import numpy as np

from ...spectra.arrays import Floats
from ...spectra.instrument import Instrument
from ...spectra.peaks import Peaks
from .learning import learn_forms, learn_noise, learn_shape_error
from .lines import line_family, nearest_in_family, told_line
from .model import Model
from .proposals import propose
from .record import Record, make_record
from .report import report
from .search import Fees, add_lone_peaks, sweep

MOST_ROUNDS = 4
ROUGH = 0.05


def pursue(x: Floats, y: Floats, instrument: Instrument, false_alarm: float, shape_error: float) -> Peaks:
    if y.min() == y.max():
        return Peaks()
    record = make_record(x, y, instrument)
    model = explain(record, instrument, false_alarm, None if instrument.shape_known else shape_error)
    return report(model, Fees.at(false_alarm, model))


def explain(record: Record, instrument: Instrument, false_alarm: float, shape_error: float | None) -> Model:
    pixel = float(f"{1 / record.samples_per_fwhm:.3g}") if instrument.pixel_integrated else 0.0
    spread = np.log1p(instrument.fwhm_tolerance) / 1.6
    if shape_error is None:
        model = Model(record, told_line(instrument.shape, pixel), (0.0, 0.0), (spread, 0.0, 0.0))
    else:
        model = Model(record, line_family(pixel), nearest_in_family(instrument.shape), (max(spread, 0.02), 0.4, 0.3))
    told = model.forms.copy()
    model.place(propose(model, (1.0, 2.0, 4.0) if spread else (1.0,)))
    model.weigh(10 * ROUGH, 0.0)
    model.fit_baseline(learn=True)
    error = 0.0
    for round in range(MOST_ROUNDS + 2):
        if round:
            learn_noise(model)
            if spread or shape_error is not None:
                learn_forms(model, told)
            if shape_error is not None and round == 2:
                error = 1.3 * learn_shape_error(model)
            model.renew_priors()
            model.weigh(ROUGH if round == 1 else max(error, shape_error or 0.0), ROUGH / 5 if round == 1 else error)
            model.fit_baseline(learn=True)
        model.weigh(max(error, shape_error or 0.0), error)
        model.fit_baseline(learn=False)
        fees = Fees.at(false_alarm, model)
        grow = round >= (1 if shape_error is None else 2)
        if grow:
            add_lone_peaks(model, fees)
        count = len(model.peaks)
        moves = sweep(model, fees, grow=grow)
        if grow and round > 1 and not moves:
            break
    model.error = error
    return model
