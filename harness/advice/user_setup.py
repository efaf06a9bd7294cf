"""The instrument that advice is wanted for: measured from spectra, read from a file, or both."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from ...methods.catalogue import DEFAULT_METHOD
from ...methods.detect import DEPENDENTS, Detection, as_instrument_file, make_detector
from ...scenarios.labelled import LabelledSet
from ...scenarios.twin.model import ASSUMED_SNRS, Twin, in_widths, with_some_noise
from ...scenarios.twin.single import SHAPE_ERROR
from ...spectra.arrays import Floats
from ...spectra.errors import InputError, InputWarning, check_choice
from ...spectra.instrument import Instrument
from ...spectra.instrument_file import InstrumentFile, describe
from ...spectra.measure.measurement import measure_instrument
from ...spectra.plain_peaks import PlainPeak, plain_peaks
from ...spectra.shapes import as_shape
from ...spectra.spectrum import POLARITIES, Spectrum
from ...spectra.x_range import XRange, check_range, cropped
from .input_checks import check_sampling, check_width_is_shown
from .labels import LabelledSpectra
from .own_spectra import Kinship, kinship

SURE = 0.98  # a confidence that the default method does not give to a hump of noise
MOST_SPECTRA, MOST_SAMPLES = 8, 1_000_000  # that are used beyond measuring the instrument, to bound the time
# A twin's record is long enough for several peaks, and short enough to be quick.
WINDOW_PEAKS, WINDOW_FWHM, WINDOW_SAMPLES = 8, (20, 100), 800
# How far the true instrument may be from its file. The first two are relative errors, of a measured and of a
# calibrated width. The last is the rms misfit of a usual real line over its height, where its shape is only a guess.
WIDTH_ERROR, CALIBRATED_WIDTH_ERROR, NOISE_ERROR, GUESSED_SHAPE_ERROR = 0.03, 0.01, 0.1, 0.01


@dataclass(frozen=True)
class Setup:
    """The user's instrument and spectra.

    file: defines the twin, and has the hints that methods get. stated: the hints that the user gave.
    detections: by the default method, with only the stated hints. There are none for a spec sheet.
    plain: the plain peaks of the same spectra.
    shows_shape: whether the spectra have enough lone lines to show their shape.
    """

    file: InstrumentFile
    stated: Mapping[str, Any]
    remarks: tuple[str, ...]
    x_range: XRange | None = None
    detections: tuple[Detection, ...] = ()
    plain: tuple[list[PlainPeak], ...] = ()
    shows_shape: bool = False
    labelled: LabelledSpectra | None = None

    @property
    def spectra(self) -> tuple[Spectrum, ...]:
        """Upright, and cut to the range."""
        return tuple(one.spectrum for one in self.detections)

    @property
    def judged_by_labels(self) -> bool:
        return bool(self.labelled and self.labelled.judge_peaks)

    @property
    def errors(self) -> dict[str, float]:
        """How far each twin departs from the file, as parameters of its scenarios."""
        return {
            "width_error": WIDTH_ERROR if self.instrument.fwhm_tolerance else CALIBRATED_WIDTH_ERROR,
            "noise_error": NOISE_ERROR,
            "shape_error": SHAPE_ERROR if self.instrument.shape_known else GUESSED_SHAPE_ERROR,
        }

    @cached_property
    def kinship(self) -> Kinship:
        return kinship(self.plain, self.instrument)

    @cached_property
    def twin(self) -> Twin:
        return Twin(self.file)

    @property
    def instrument(self) -> Instrument:
        return self.twin.instrument

    @property
    def x(self) -> Floats:
        """The axis of a whole spectrum."""
        return self.spectra[0].x if self.spectra else self.twin.x

    @cached_property
    def length(self) -> float:
        """Of a whole spectrum in FWHM, where a gap counts as 2."""
        return float(np.minimum(np.diff(in_widths(self.x, self.instrument)), 2).sum())

    @cached_property
    def peak_count(self) -> float:
        """In a whole spectrum."""
        counts = [len(one.peaks) for one in self.detections]
        return max(float(np.mean(counts)), 1) if any(counts) else self.twin.peaks_in(self.length)

    @cached_property
    def window(self) -> float:
        """The length of a twin's record, in FWHM."""
        whole = float(self.twin.along[-1])
        share = min(WINDOW_PEAKS / self.twin.peaks_in(whole), WINDOW_SAMPLES / len(self.twin.x))
        return float(math.ceil(min(np.clip(share * whole, *WINDOW_FWHM), whole)))

    @property
    def peaks_per_window(self) -> float:
        """How many times more peaks a whole spectrum has than a twin's record."""
        return self.peak_count / self.twin.peaks_in(self.window)

    @property
    def length_per_window(self) -> float:
        """How many times longer a whole spectrum is than a twin's record."""
        return self.length / min(self.window, float(self.twin.along[-1]))


def examine(
    spectra: Sequence[Spectrum] | LabelledSet,
    instrument: Instrument | str | PathLike[str] | None = None,
    typed: Mapping[str, Any] | None = None,
    *,
    polarity: str | None = None,
    x_range: XRange | None = None,
) -> Setup:
    """The hints in `typed` win over the `instrument`, and that over what the spectra show."""
    if polarity is not None:
        check_choice("polarity", polarity, POLARITIES)
    if x_range is not None:
        x_range = check_range(x_range)
    if isinstance(spectra, LabelledSet):
        labelled = LabelledSpectra(spectra, polarity, x_range)
        setup = examine(labelled.recorded, instrument, typed, polarity=polarity, x_range=x_range)
        return replace(setup, labelled=labelled, remarks=(*setup.remarks, *labelled.remarks))
    sheet = None if instrument is None else as_instrument_file(instrument)
    stated = _stated_hints(sheet.hints if sheet else {}, typed or {})
    if sheet:
        polarity = polarity or sheet.polarity
    if spectra:
        setup = _from_spectra(spectra, sheet, stated, polarity, x_range)
    elif sheet:
        setup = _from_sheet(replace(sheet, hints=stated, polarity=polarity), x_range)
    else:
        raise InputError("Give some spectra of the instrument, or an instrument file with --instrument.")
    check_sampling(setup.x, setup.instrument)
    return setup


def _stated_hints(of_sheet: Mapping[str, Any], typed: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in typed.items() if value is not None}
    if "shape" in given:
        given["shape"] = as_shape(given["shape"])
    overruled = {dependent for name in given for dependent in DEPENDENTS.get(name, ())}
    stated = {name: value for name, value in of_sheet.items() if name not in overruled} | given
    Instrument(**{"fwhm": 1.0, "noise_sd": 1.0, **stated})  # refuses a bad hint
    return stated


def _from_sheet(sheet: InstrumentFile, x_range: XRange | None) -> Setup:
    file = with_some_noise(sheet)
    if x_range and file.x_range:
        x = cropped(Spectrum(file.axis(), file.axis()), x_range).x
        file = replace(file, x_range=(float(x[0]), float(x[-1])), samples=None if file.step else len(x))
    elif x_range and math.isfinite(sum(x_range)):
        file = replace(file, x_range=x_range)
    remarks = ["No spectra were given, so the figures hold only as far as the instrument file is right."]
    if "noise_sd" not in file.hints:
        remarks.append("The file gives no noise_sd, so the noise is assumed, and the recipe measures it each time.")
    if "shape" not in file.hints:
        remarks.append("The file gives no shape, so lines are taken to be roughly Gaussian.")
    if not (file.x_range or file.samples or file.step):
        remarks.append(f"The file gives no axis, so a spectrum is taken to have {len(file.axis()):,} samples.")
    return Setup(file, sheet.hints, (*remarks, *_assumptions(file)), x_range)


def _assumptions(file: InstrumentFile) -> list[str]:
    remarks = []
    if not file.heights:
        remarks.append(f"With no heights to go by, peaks get an SNR of {ASSUMED_SNRS[0]:g} to {ASSUMED_SNRS[-1]:g}.")
    if not file.spacings:
        remarks.append("With no spacings to go by, peaks are put a few widths apart.")
    return remarks


def _from_spectra(
    spectra: Sequence[Spectrum],
    sheet: InstrumentFile | None,
    stated: Mapping[str, Any],
    polarity: str | None,
    x_range: XRange | None,
) -> Setup:
    given = {name: stated.get(name) for name in ("fwhm", "noise_sd", "shape")}
    measurement = measure_instrument(spectra, **given, polarity=polarity, x_range=x_range)
    if not any(np.ptp(spectrum.y) for spectrum in measurement.spectra):
        raise InputError("The signal is constant, so it tells nothing of the instrument.")
    detections = _by_default_method(measurement.spectra, stated)
    if "fwhm" not in stated and not any((one.peaks.confidence > SURE).any() for one in detections):
        check_width_is_shown(measurement)
    instrument = replace(measurement.instrument, **stated)
    check_sampling(measurement.spectra[0].x, instrument)

    # The twin gets the heights, the spacings and the baseline that the default method sees.
    peaks = tuple(one.peaks[one.peaks.height > 0] for one in detections)
    baseline = measurement.baselines[0] if detections[0].baseline is None else detections[0].baseline
    file = describe(replace(measurement, instrument=instrument, peaks=peaks, baselines=(baseline,)))
    if sheet:  # what it says of the samples to come is worth more than the few at hand
        said = {name: getattr(sheet, name) for name in ("heights", "spacings", "x_unit", "y_unit")}
        file = replace(file, **{name: value for name, value in said.items() if value})
    file = with_some_noise(file)
    # A method that trusts a measured shape may split real lines, so it is given only as a guess.
    shape_measured = instrument.shape_known and "shape" not in stated
    if shape_measured:
        file = replace(file, hints={**file.hints, "shape_known": False})

    plain = tuple(plain_peaks(one.spectrum.x, one.spectrum.y, file.instrument) for one in detections)
    remarks = [*measurement.remarks, *_assumptions(file)]
    if len(detections) < len(spectra):
        remarks.append(f"Only {len(detections)} of the {len(spectra)} spectra were used for copies and replicates.")
    return Setup(
        file=file,
        stated=stated,
        remarks=tuple(remarks),
        x_range=x_range,
        detections=detections,
        plain=plain,
        shows_shape=shape_measured,
    )


def _by_default_method(spectra: Sequence[Spectrum], stated: Mapping[str, Any]) -> tuple[Detection, ...]:
    count = min(MOST_SPECTRA, max(1, MOST_SAMPLES // len(spectra[0])))
    detect = make_detector(DEFAULT_METHOD, {}, stated, polarity="up")
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the answer has its own warnings
        return tuple(detect(spectrum) for spectrum in spectra[:count])
