"""The order of work: propose, fit, learn, search, until nothing changes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...spectra.arrays import Floats
from ...spectra.instrument import Instrument
from ...spectra.peaks import Peaks
from .learning import LEAST_TEACHERS, learn_forms, learn_noise, learn_shape_error, misfits
from .lines import CENTRE, HEIGHT, KIND, LINE, LOG_WIDTH, POSITION, SPREAD, line_family, nearest_in_family, told_line
from .model import CENTRES, FORMS, SPREADS, Model
from .proposals import propose
from .record import Record, make_record
from .report import report
from .search import Fees, add_lone_peaks, sweep
from .solver import PRIOR_DEGREES

MOST_ROUNDS = 4
# Shares of a peak's height by which it may be wrong before it is fitted, and before it is split.
FIRST_GUESS_ERROR, BLEND_ERROR = 0.5, 0.05
FIRST_GUESS_REACH = 4.0  # FWHM


@dataclass(frozen=True)
class Task:
    record: Record
    instrument: Instrument
    false_alarm: float
    shape_error: float


def pursue(x: Floats, y: Floats, instrument: Instrument, false_alarm: float, shape_error: float) -> Peaks:
    """The peaks of a spectrum that is not constant."""
    task = Task(make_record(x, y, instrument), instrument, false_alarm, shape_error)
    model = _with_likelier_baseline(task, doubted=not instrument.shape_known)
    if instrument.shape_known and _raises_doubt(model):
        looser = replace(instrument, fwhm_tolerance=max(instrument.fwhm_tolerance, 0.2))
        model = _more_credible(task, model, _with_likelier_baseline(replace(task, instrument=looser), doubted=True))
    return report(model, Fees.at(false_alarm, model))


def _with_likelier_baseline(task: Task, *, doubted: bool) -> Model:
    """Where peaks fill the record, a baseline that starts soft takes up their pedestal and stays so: try flat too."""
    model = _explain(task, doubted=doubted, flat=False)
    if len(model.peaks) < 2 or np.count_nonzero(model.signal < 5) > 0.35 * len(model.x):
        return model
    if np.ptp(model.baseline.coefficients) < 5:
        return model
    rival, weights = _explain(task, doubted=doubted, flat=True), model.root_weight.copy()
    fees = Fees.at(task.false_alarm, model)
    return min((model, rival), key=lambda one: one.cost_under(weights) + _cost_of_peaks(one, fees))


def _cost_of_peaks(model: Model, fees: Fees) -> float:
    z = (model.peaks[:, FORMS] - model.peaks[:, CENTRES]) / np.maximum(model.peaks[:, SPREADS], 1e-9)
    return fees.of(model.peaks) + (PRIOR_DEGREES + 1) * float(np.log1p(z * z / PRIOR_DEGREES).sum())


def _is_clean(model: Model) -> bool:
    """Whether the told shape leaves only noise under the strong peaks."""
    misfit, sensitivity, _ = misfits(model)
    strong = sensitivity > 400
    return model.level < 3 and np.count_nonzero(misfit[strong] > 4) <= 0.2 * np.count_nonzero(strong)


def _raises_doubt(model: Model) -> bool:
    """Whether the told shape may be wrong: it leaves a misfit, or, unless calibrated, needs lesser companions."""
    if not len(model.peaks):
        return False
    if model.forms[0, LOG_WIDTH + SPREAD] > 0 and len(model.peaks) > 1:
        peaks = model.peaks
        gaps = np.diff(peaks[:, POSITION]) / np.exp(np.maximum(peaks[1:, LOG_WIDTH], peaks[:-1, LOG_WIDTH]))
        steps = np.abs(np.diff(np.log(np.abs(peaks[:, HEIGHT]) + 1e-9)))
        unlike = (steps > 0.5) | (np.abs(np.diff(peaks[:, LOG_WIDTH])) > 0.25)
        lesser = (unlike & (gaps < 0.95)) | ((steps > 3) & (gaps < 2))
        if np.count_nonzero(lesser) > 0.15 * len(peaks):
            return True
    return not _is_clean(model)


def _has_pedestals(model: Model) -> bool:
    """Whether lines of unlike width stand on one another, which is how wings are made out of a shape that has none."""
    peaks = model.peaks[model.peaks[:, KIND] == LINE]
    gaps = np.diff(peaks[:, POSITION]) / np.exp(np.maximum(peaks[1:, LOG_WIDTH], peaks[:-1, LOG_WIDTH]))
    return np.count_nonzero((gaps < 0.25) & (np.abs(np.diff(peaks[:, LOG_WIDTH])) > 0.25)) > 0.15 * len(peaks)


def _more_credible(task: Task, told: Model, learned: Model) -> Model:
    """The told shape stands if it fits, without many more components, and better than a learned one does."""
    fees = Fees.at(task.false_alarm, told)
    count, learned_count = (len(report(one, fees)) for one in (told, learned))
    if not _is_clean(told) or _has_pedestals(told) or count > min(2.5 * learned_count + 1, 1.3 * learned_count + 4):
        return learned
    weights = told.root_weight.copy()
    costs = [one.cost_under(weights) + _cost_of_peaks(one, fees) for one in (told, learned)]
    return told if costs[0] < costs[1] + fees.beside or count <= learned_count else learned


def _start(task: Task, *, doubted: bool) -> Model:
    record, instrument = task.record, task.instrument
    pixel = float(f"{1 / record.samples_per_fwhm:.3g}") if instrument.pixel_integrated else 0.0
    spread = math.log1p(instrument.fwhm_tolerance) / 1.6
    if doubted:
        return Model(record, line_family(pixel), nearest_in_family(instrument.shape), (max(spread, 0.02), 0.4, 0.3))
    return Model(record, told_line(instrument.shape, pixel), (0.0, 0.0), (spread, 0.0, 0.0))


def _explain(task: Task, *, doubted: bool, flat: bool) -> Model:
    model, false_alarm, least_error = _start(task, doubted=doubted), task.false_alarm, task.shape_error * doubted
    model.baseline.flat = flat
    told, learns_forms = model.forms.copy(), bool(model.forms[0, LOG_WIDTH + SPREAD])

    # Propose, and fit the proposals over a baseline that is learned where they are not.
    model.place(propose(model, (1.0, 2.0, 4.0) if learns_forms else (1.0,)))
    model.weigh(FIRST_GUESS_ERROR, 0.0, FIRST_GUESS_REACH)
    model.fit_baseline(learn=True)
    model.weigh(least_error, 0.0)
    model.fit_baseline(learn=False)
    sweep(model, Fees.at(false_alarm, model), grow=not doubted)
    if doubted:
        _learn(model, told, BLEND_ERROR, least_error)
        sweep(model, Fees.at(false_alarm, model), grow=False)
        model.shape_error = learn_shape_error(model)

    # Learn from what is fitted and search, until there is no more to learn or find.
    for done in range(MOST_ROUNDS):
        has_searched, model.baseline.flat = bool(done) or not doubted, flat and done < 2
        changed = _learn(model, told, 0.0 if has_searched else BLEND_ERROR, least_error)
        fees, count = Fees.at(false_alarm, model), len(model.peaks)
        added = add_lone_peaks(model, fees)
        if count <= 3 and not (changed or added or doubted):
            break
        moves = sweep(model, fees, grow=True)
        if has_searched and len(model.peaks) == count and moves <= added and (done or not changed or count <= 3):
            break
    return model


def _learn(model: Model, told: Floats, doubt: float, least_error: float) -> bool:
    """Learn the baseline's stiffness, the noise and the lines' form. Returns whether the fit should be done again."""
    stiffness, learns_forms = model.baseline.stiffness, bool(told[0, LOG_WIDTH + SPREAD])
    changed = learns_forms and _return_to_baseline(model)
    _refit_baseline(model, doubt, least_error)
    changed |= learn_noise(model) or bool(model.gain)
    if learns_forms and (model.is_doubted or len(model.peaks) >= LEAST_TEACHERS):
        learn_forms(model, told)
        model.renew_priors()
        changed = True
    if changed:
        _refit_baseline(model, doubt, least_error)
    return changed or model.baseline.stiffness != stiffness


def _return_to_baseline(model: Model) -> bool:
    """Remove wide components at the ends. They stand in for a slope, and keep the baseline from learning it."""
    position, width = model.peaks[:, POSITION], np.exp(model.peaks[:, LOG_WIDTH])
    wide = model.peaks[:, LOG_WIDTH] - model.peaks[:, LOG_WIDTH + CENTRE] > math.log(1.5)
    slopes = wide & ((position - 0.3 * width < model.x[0]) | (position + 0.3 * width > model.x[-1]))
    if slopes.any():
        model.place(model.peaks[~slopes])
    return bool(slopes.any())


def _refit_baseline(model: Model, doubt: float, least_error: float) -> None:
    """Learn its stiffness with an error of `doubt` allowed under the peaks; then weigh the samples for the search."""
    core = max(model.shape_error, least_error)
    if doubt > core:
        model.weigh(doubt, model.shape_error)
        model.fit_baseline(learn=True)
    model.weigh(core, model.shape_error)
    model.fit_baseline(learn=doubt <= core)
