"""Find the peaks of one spectrum."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from os import PathLike, fspath
from typing import Any

import numpy as np

from ..spectra.errors import InputError, InputWarning, check_choice, check_flag
from ..spectra.instrument import Instrument
from ..spectra.instrument_file import InstrumentFile, read_instrument
from ..spectra.measure.artefacts import find_gaps
from ..spectra.measure.hints import complete_hints
from ..spectra.measure.measurement import LEAST_SAMPLES_PER_FWHM, samples_per_fwhm
from ..spectra.measure.survey import GUESSED_TOLERANCE
from ..spectra.peaks import Peaks
from ..spectra.shapes import LineShape, as_shape
from ..spectra.spectrum import POLARITIES, Spectrum
from .catalogue import DEFAULT_METHOD, load_method
from .interface import Method
from .prepare import LEAST_SAMPLES, Piece, prepare_spectrum
from .recipe import Recipe, hints_of, read_recipe
from .sizing import with_sizes_and_flags

# A hint that is given afresh takes these along with it.
DEPENDENTS = {"fwhm": ("fwhm_by_x", "fwhm_tolerance"), "noise_sd": ("noise_by_x",), "shape": ("shape_known",)}


@dataclass(frozen=True)
class Detection:
    """The peaks, with what led to them. `spectrum` is upright; `polarity` is the way that its peaks pointed."""

    peaks: Peaks
    spectrum: Spectrum
    polarity: str
    instrument: Instrument
    pieces: list[Piece]


@dataclass(frozen=True)
class Detector:
    """A method with its settings and hints, all checked, for any number of spectra."""

    method: Method
    settings: Mapping[str, Any]
    hints: Mapping[str, Any]
    polarity: str | None = None
    prepare: bool | None = None
    x_unit: str = ""

    def __call__(self, spectrum: Spectrum) -> Detection:
        upright, hints, traits = spectrum.upright(self.polarity), self.hints, self.method.traits
        typed = {name: hints.get(name) for name in ("fwhm", "noise_sd", "shape")}
        instrument = replace(complete_hints(upright, **typed), **hints)
        pieces = prepare_spectrum(upright, instrument) if traits.signal == "peaks" else []
        prepared = traits.prepare if self.prepare is None else self.prepare
        if traits.signal == "peaks":
            for doubt in self._doubts(upright, instrument, prepared):
                warnings.warn(doubt, InputWarning, stacklevel=3)
        if prepared and pieces and not traits.own_baseline:
            peaks = self.method.run_pieces(pieces, self.settings)
        else:
            peaks = self.method.run(upright, instrument, self.settings, prepare=self.prepare)
        polarity = self.polarity or spectrum.polarity
        return Detection(with_sizes_and_flags(peaks, pieces), upright, polarity, instrument, pieces)

    def _doubts(self, spectrum: Spectrum, instrument: Instrument, prepared: bool) -> list[str]:
        doubts, samples = [], samples_per_fwhm(spectrum, instrument)
        if "fwhm" not in self.hints and instrument.fwhm_tolerance == GUESSED_TOLERANCE:
            doubts.append(
                f"No peak is clear enough to measure, so the width {instrument.fwhm:.3g} is a guess. Give fwhm."
            )
        elif samples < LEAST_SAMPLES_PER_FWHM:
            doubts.append(
                f"Peaks of fwhm {instrument.fwhm:.3g} are only {samples:.2g} samples wide, which is too few to fit: "
                "positions are rough, and sizes more so. (fwhm is in units of x.)"
            )
        elif samples > len(spectrum):
            doubts.append(f"The fwhm {instrument.fwhm:.3g} is wider than the whole spectrum. It is in units of x.")
        if prepared and (lost := _short_stretches(spectrum, instrument)):
            doubts.append(
                f"Stretches with signal, but under {LEAST_SAMPLES} samples between gaps, were left out: {lost}."
            )
        if self.x_unit and spectrum.x_unit and self.x_unit.lower() != spectrum.x_unit.lower():
            doubts.append(f"The instrument's x is in {self.x_unit}, but the spectrum's is in {spectrum.x_unit}.")
        return doubts


def _short_stretches(spectrum: Spectrum, instrument: Instrument) -> int:
    starts = np.array([0, *find_gaps(spectrum.x, instrument.fwhm_at(spectrum.x[1:]))])
    short = np.diff(starts, append=len(spectrum)) < LEAST_SAMPLES
    rise = np.maximum.reduceat(spectrum.y, starts) - np.minimum.reduceat(spectrum.y, starts)
    return int((short & (rise > (6 * instrument.noise_sd if len(starts) > 1 else 0))).sum())


def make_detector(
    method: str | Callable[..., Any] | None,
    settings: Mapping[str, Any],
    hints: Mapping[str, Any],
    *,
    polarity: str | None = None,
    prepare: bool | None = None,
    instrument: Instrument | InstrumentFile | str | PathLike[str] | None = None,
    recipe: Recipe | str | PathLike[str] | None = None,
) -> Detector:
    """What is given directly wins over `instrument`, and that over `recipe`. A hint of None is not given."""
    if isinstance(recipe, str | PathLike):
        recipe = read_recipe(fspath(recipe))
    elif recipe is None:
        recipe = Recipe(DEFAULT_METHOD)
    elif not isinstance(recipe, Recipe):
        raise InputError(f"recipe must be the path of a recipe file, not {recipe!r:.60}.")
    finder = load_method(recipe.method if method is None else method)
    if method is None or method == recipe.method:  # a recipe's settings mean nothing to another method
        settings, prepare = {**recipe.settings, **settings}, recipe.prepare if prepare is None else prepare
    finder.check_settings(settings)

    file, merged = as_instrument_file(instrument), recipe.hints
    for layer in (file.hints, {name: value for name, value in hints.items() if value is not None}):
        overruled = {dependent for name in layer for dependent in DEPENDENTS.get(name, ())}
        merged = {name: value for name, value in merged.items() if name not in overruled} | dict(layer)
    if "shape" in merged:
        merged["shape"] = as_shape(merged["shape"])
    Instrument(**{"fwhm": 1.0, "noise_sd": 1.0, **merged})  # so that a bad hint is refused before any file is read
    polarity = next((one for one in (polarity, file.polarity, recipe.polarity) if one is not None), None)
    return Detector(
        finder,
        settings,
        merged,
        None if polarity is None else check_choice("polarity", polarity, POLARITIES),
        None if prepare is None else check_flag("prepare", prepare),
        file.x_unit,
    )


def as_instrument_file(instrument: Instrument | InstrumentFile | str | PathLike[str] | None) -> InstrumentFile:
    if isinstance(instrument, InstrumentFile):
        return instrument
    if isinstance(instrument, str | PathLike):
        return read_instrument(fspath(instrument))
    if instrument is None or isinstance(instrument, Instrument):
        return InstrumentFile(hints_of(instrument or {}))
    raise InputError(f"instrument must be an Instrument or the path of an instrument file, not {instrument!r:.60}.")


def detect(
    spectrum: Spectrum,
    method: str | Callable[..., Any] | None = None,
    *,
    fwhm: float | None = None,
    noise_sd: float | None = None,
    shape: LineShape | str | None = None,
    polarity: str | None = None,
    fwhm_tolerance: float | None = None,
    prepare: bool | None = None,
    instrument: Instrument | str | PathLike[str] | None = None,
    recipe: Recipe | str | PathLike[str] | None = None,
    **settings: Any,
) -> Peaks:
    """The peaks that `method` finds; by default the recipe's method, or else "pursuit".

    Hints that are left out come from `instrument` (an Instrument, or an instrument file), then from `recipe` (a
    recipe file), and are otherwise estimated from the spectrum. Other keywords are the method's settings. A height,
    fwhm or area that the method does not report is fitted afterwards, and moves no position.

    >>> import numpy as np
    >>> x = np.arange(200.0)
    >>> detect(Spectrum(x, np.exp(-(((x - 80) / 6) ** 2))), "find-peaks").position.round(1)
    array([80.])
    """
    if not isinstance(spectrum, Spectrum):
        advice = "pb.read(path)" if isinstance(spectrum, str | PathLike) else "pb.Spectrum(x, y)"
        raise InputError(f"detect needs a Spectrum, not a value of type {type(spectrum).__name__}. Use {advice}.")
    hints = {"fwhm": fwhm, "noise_sd": noise_sd, "shape": shape, "fwhm_tolerance": fwhm_tolerance}
    detector = make_detector(
        method, settings, hints, polarity=polarity, prepare=prepare, instrument=instrument, recipe=recipe
    )
    return detector(spectrum).peaks
