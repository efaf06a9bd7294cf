"""The instrument that advice is wanted for: measured from spectra, read from a file, or both."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from ...methods.detect import DEPENDENTS
from ...scenarios.injection import Host, as_host
from ...scenarios.twin import NOISE_ERROR, SHAPE_ERROR
from ...scenarios.twin_model import ASSUMED_SNRS, Errors, Twin, in_widths, width_scatter, with_some_noise
from ...spectra.arrays import Floats
from ...spectra.errors import InputError
from ...spectra.instrument import Instrument
from ...spectra.instrument_file import InstrumentFile, describe
from ...spectra.measure import lines
from ...spectra.measure.hints import TYPED_TOLERANCE
from ...spectra.measure.measurement import Measurement, measure_instrument, samples_per_fwhm
from ...spectra.measure.noise import robust_sd
from ...spectra.peaks import Peaks
from ...spectra.shapes import as_shape
from ...spectra.spectrum import Spectrum

CONVINCING_SNR, SPIKE_SAMPLES = 6.0, 1.5
TOWERING_SD, LEAST_SKEWNESS, MANY_HUMPS, SMOOTH_CORRELATION = 5.0, 0.7, 8, 0.5
LEAST_RECORD_FWHM, LEAST_SAMPLES_PER_FWHM = 3.0, 0.8
QUANTILES = 25
LEAST_SHAPE_ERROR, UNKNOWN_SHAPE_ERROR, MOST_SHAPE_ERROR = 0.004, 0.015, 0.025
WINDOW_PEAKS, WINDOW_FWHM, WINDOW_SAMPLES = 8, (24, 160), 1200
MOST_HOSTS, MOST_HOST_SAMPLES = 8, 1_000_000


@dataclass(frozen=True)
class Subject:
    """`hints` go into the recipe, and `file` defines the twin. `measurement` is None for a spec sheet."""

    file: InstrumentFile
    hints: Mapping[str, Any]
    errors: Errors
    measurement: Measurement | None
    remarks: tuple[str, ...]

    @cached_property
    def twin(self) -> Twin:
        return Twin(self.file)

    @property
    def instrument(self) -> Instrument:
        return self.twin.told

    @property
    def x(self) -> Floats:
        """The axis of a whole spectrum."""
        return self.measurement.spectra[0].x if self.measurement else self.twin.x

    @cached_property
    def length(self) -> float:
        """Of a whole spectrum without its gaps, in FWHM."""
        return float(np.minimum(np.diff(in_widths(self.x, self.instrument)), 2).sum())

    @cached_property
    def peak_count(self) -> float:
        """In a whole spectrum."""
        seen = np.mean([len(peaks) for peaks in self.measurement.peaks]) if self.measurement else 0
        return max(float(seen), 2) if seen else self.twin.peaks_in(self.length)

    @cached_property
    def window(self) -> float:
        """The length of a trial's record, in FWHM: enough for several peaks, and short enough to be quick."""
        whole = float(self.twin.along[-1])
        wanted = min(WINDOW_PEAKS * whole / self.twin.peaks_in(whole), WINDOW_SAMPLES * whole / len(self.twin.x))
        return float(math.ceil(min(np.clip(wanted, *WINDOW_FWHM), whole)))

    @cached_property
    def hosts(self) -> list[Host]:
        """The spectra that peaks are added to."""
        spectra = self.measurement.spectra if self.measurement else ()
        count = min(MOST_HOSTS, max(1, MOST_HOST_SAMPLES // len(self.x)))
        return [as_host(spectrum, self.instrument) for spectrum in spectra[:count]]


def examine(
    spectra: Sequence[Spectrum], sheet: InstrumentFile | None, typed: Mapping[str, Any], polarity: str | None
) -> Subject:
    """The hints in `typed` win over the `sheet`, and that over what the spectra show."""
    typed = {name: as_shape(value) if name == "shape" else value for name, value in typed.items() if value is not None}
    if not spectra and sheet is None:
        raise InputError("Give some spectra of the instrument, or an instrument file with --instrument.")
    stated = _overruled(sheet.hints if sheet else {}, typed)
    Instrument(**{"fwhm": 1.0, "noise_sd": 1.0, **stated})
    if spectra:
        subject = _measured(spectra, sheet, stated, polarity or (sheet.polarity if sheet else None))
    else:
        assert sheet
        subject = _from_sheet(replace(sheet, hints=stated), polarity)
    _check_sampling(subject)
    return subject


def _overruled(hints: Mapping[str, Any], by: Mapping[str, Any]) -> dict[str, Any]:
    dropped = {dependent for name in by for dependent in DEPENDENTS.get(name, ())}
    return {name: value for name, value in hints.items() if name not in dropped} | dict(by)


def _from_sheet(sheet: InstrumentFile, polarity: str | None) -> Subject:
    file = with_some_noise(replace(sheet, polarity=polarity or sheet.polarity))
    remarks = ["No spectra were given, so the twin is only as true as the instrument file, and nothing checks it."]
    if "noise_sd" not in file.hints:
        remarks.append("The file gives no noise_sd, so the noise is assumed, and the recipe measures it each time.")
    if "shape" not in file.hints:
        remarks.append("The file gives no shape, so the twin's lines are roughly Gaussian.")
    if not (file.x_range or file.samples or file.step):
        remarks.append(f"The file gives no axis, so a spectrum is taken to have {len(file.axis()):,} samples.")
    shape_error = SHAPE_ERROR if file.instrument.shape_known else UNKNOWN_SHAPE_ERROR
    errors = Errors(round(min(width_scatter(file.instrument), 0.1), 3), 2 * NOISE_ERROR, shape_error)
    return Subject(file, file.hints, errors, None, (*remarks, *_assumptions(file)))


def _assumptions(file: InstrumentFile) -> list[str]:
    low, *_, high = ASSUMED_SNRS
    remarks = [] if file.heights else [f"With no heights to go by, peaks are given an SNR of {low:g} to {high:g}."]
    return remarks + ([] if file.spacings else ["With no spacings to go by, peaks are put a few widths apart."])


def _measured(
    spectra: Sequence[Spectrum], sheet: InstrumentFile | None, stated: Mapping[str, Any], polarity: str | None
) -> Subject:
    given = {name: stated.get(name) for name in ("fwhm", "noise_sd", "shape")}
    measurement = measure_instrument(spectra, **given, polarity=polarity)
    if not any(np.ptp(spectrum.y) for spectrum in measurement.spectra):
        raise InputError("The signal is constant, so it tells nothing of the instrument.")
    if "fwhm" not in stated and not _shows_a_width(measurement):
        raise InputError(
            "No peak stands clear of the noise, so the line width cannot be measured. Give the width with --fwhm, "
            "or an instrument file with --instrument, or add a spectrum with some clear peaks. "
            "(If the bands point the other way, say so with --polarity.)"
        )
    instrument = replace(measurement.instrument, **stated)
    measurement = replace(measurement, instrument=instrument, peaks=_like_lines(measurement.peaks, instrument))
    file = replace(
        describe(measurement), heights=_quantiles(measurement.heights), spacings=_quantiles(measurement.spacings)
    )
    if sheet:  # what it says of the samples to come is worth more than the few at hand
        file = replace(file, **{name: value for name in _OF_THE_SAMPLES if (value := getattr(sheet, name))})
    file = with_some_noise(file)
    remarks = (*_wrong_way_up(measurement), *measurement.remarks, *_assumptions(file))
    return Subject(file, file.hints, _errors(measurement, "fwhm" in stated), measurement, remarks)


_OF_THE_SAMPLES = ("heights", "spacings", "x_unit", "y_unit")


def _shows_a_width(measurement: Measurement) -> bool:
    instrument = measurement.instrument
    snrs = np.concatenate([peaks.height / instrument.noise_at(peaks.position) for peaks in measurement.peaks])
    if not ((snrs > CONVINCING_SNR).any() or (measurement.enough_peaks and len(snrs) >= 3)):
        return False
    if samples_per_fwhm(measurement.spectra[0], instrument) < SPIKE_SAMPLES:
        return False
    # Smooth noise has humps of one width too. But none of them towers, and they look the same upside down.
    swings = np.concatenate([_swings(spectrum, instrument) for spectrum in measurement.spectra])
    if swings.max() > TOWERING_SD * robust_sd(swings):
        return True
    skewness = np.mean((swings - swings.mean()) ** 3) / swings.std() ** 3
    many = len(snrs) >= MANY_HUMPS * len(measurement.spectra)
    return bool(skewness > LEAST_SKEWNESS or not (many or instrument.noise_correlation > SMOOTH_CORRELATION))


def _swings(spectrum: Spectrum, instrument: Instrument) -> Floats:
    """The signal less its running median over a dozen widths, at about four samples to a width."""
    samples = samples_per_fwhm(spectrum, instrument)
    y = spectrum.y[:: (stride := max(1, int(samples / 4)))]
    return np.asarray(y - median_filter(y, min(len(y), 2 * int(6 * samples / stride) + 1), mode="reflect"))


def _wrong_way_up(measurement: Measurement) -> list[str]:
    swings = _swings(measurement.spectra[0], measurement.instrument)
    if -swings.min() < max(3 * swings.max(), 2 * TOWERING_SD * robust_sd(swings)):
        return []
    other = "up" if measurement.polarity == "down" else "down"
    return [f"The strongest features point the other way. If they are your bands, ask again with --polarity {other}."]


def _like_lines(listed: Sequence[Peaks], instrument: Instrument) -> tuple[Peaks, ...]:
    """Without what is far too narrow for a line."""
    return tuple(peaks[peaks.fwhm > 0.3 * instrument.fwhm_at(peaks.position)] for peaks in listed)


def _quantiles(values: Floats) -> tuple[float, ...]:
    values = np.sort(values[values > 0])
    if len(values) > QUANTILES:
        values = np.quantile(values, (np.arange(QUANTILES) + 0.5) / QUANTILES)
    return tuple(float(f"{value:.3g}") for value in values)


def _errors(measurement: Measurement, typed_width: bool) -> Errors:
    instrument, errors = measurement.instrument, measurement.standard_errors
    width = errors["fwhm"] / instrument.fwhm
    if typed_width or math.isnan(width):
        width = min(instrument.fwhm_tolerance, TYPED_TOLERANCE) / 4
    noise = np.nan_to_num(errors["noise_sd"] / (instrument.noise_sd or 1))
    # A curve along x is less sure at each place than its mean is.
    width *= 2 if instrument.fwhm_by_x else 1
    return Errors(
        round(min(math.hypot(width, 0.005), 0.15), 3),
        round(min(math.hypot(noise, NOISE_ERROR), 0.3), 3),
        round(_shape_error(measurement), 4),
    )


def _shape_error(measurement: Measurement) -> float:
    """What the strongest clean peaks leave beyond their noise, and what that noise could hide."""
    if not measurement.enough_peaks:
        return UNKNOWN_SHAPE_ERROR
    excess, hidden = [], []
    for line in sorted(measurement.clean_lines, key=lambda line: line.error)[:24]:
        window, height = line.window, line.height
        # A window's sd has an allowance for this very misfit, which is taken out again.
        allowance = lines.SHAPE_ERROR * window.lines[:, 1].max()
        noise = max(float(np.mean(window.sd**2)) - allowance**2, 0) / height**2
        left = float(np.mean(window.fit(measurement.instrument.shape).residual ** 2)) / height**2
        excess.append(max(left - noise * (1 + math.sqrt(2 / len(window.x))), 0))
        hidden.append(noise / len(window.x) + 1e-12)
    # The stated shape was fitted to these same peaks, and they were picked for fitting well: so not the median.
    seen, unseen = 2 * float(np.quantile(excess, 0.75)), 3 / sum(1 / variance for variance in hidden)
    return min(math.sqrt(seen + unseen + LEAST_SHAPE_ERROR**2), MOST_SHAPE_ERROR)


def _check_sampling(subject: Subject) -> None:
    x, instrument = subject.x, subject.instrument
    if np.ptp(x) < LEAST_RECORD_FWHM * instrument.fwhm or len(x) < 16:
        raise InputError(
            f"A spectrum of {len(x):,} samples from {x[0]:g} to {x[-1]:g} is too short to compare methods on, "
            f"with lines {instrument.fwhm:.3g} wide. (The width is in units of x.)"
        )
    if (samples := samples_per_fwhm(Spectrum(x, x), instrument)) < LEAST_SAMPLES_PER_FWHM:
        raise InputError(
            f"Lines {instrument.fwhm:.3g} wide span only {samples:.2g} samples, which is too few for any method. "
            "(The width is in units of x.)"
        )
