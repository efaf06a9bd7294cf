"""The instrument measured from its spectra, with the evidence and the uncertainty."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..arrays import Floats
from ..errors import InputError, check_number
from ..instrument import Instrument
from ..peaks import Peaks
from ..shapes import LineShape, as_shape
from ..spectrum import Spectrum
from ..x_range import XRange, cropped
from .artefacts import find_gaps
from .baseline import LEAST_BLOCKS, estimate_baseline
from .hints import with_hints
from .line_arrays import columns
from .lines import Line
from .profile import asymmetry, asymmetry_error, refined_shape
from .resampling import bridge, merged_noise, to_even_width
from .survey import Survey, shape_of, widths_of
from .widths import without_repeats

LEAST_CLEAN_PEAKS = 3  # for a median to outvote an odd one
ENOUGH_CLEAN_PEAKS = 10  # to give the width without the peaks that have neighbours, if these are the fewer
LEAST_SAMPLES_PER_FWHM = 2.0  # a narrower line looks different wherever it falls between samples
WIDE_TOLERANCE = 0.5  # an instrument's own lines do not differ in width by so much
UNLIKE_NOISE = 2.0  # between two spectra: far more than the error of its estimate
# How many peaks are fitted. More would take longer, and tell little more.
MOST_PEAKS = 400  # for the width, in all spectra together
LEAST_PEAKS_EACH = 8  # however many spectra there are
MOST_PEAKS_FOR_SHAPE = 24  # each is fitted with many shapes
PEAKS_FOR_PROFILE = 48  # in each spectrum, of which only the clean ones count
MOST_LISTED_PEAKS = 5000  # in each spectrum


@dataclass(frozen=True)
class Measurement:
    """What `measure_instrument` found. Each tuple but `remarks` has an entry for each spectrum.

    standard_errors: of "fwhm", "noise_sd", "noise_gain", "noise_correlation" and "asymmetry"; NaN where unknown.
    asymmetry: the right half-width over the left, at a tenth of the height.
    spectra: upright, so that peaks point up; `polarity` is the way that they pointed in the first.
    baselines: on each upright spectrum's own axis.
    peaks: all clear peaks, with height and fwhm. Those that stand alone are flagged "clean".
    clean_lines: the fits of the clean peaks behind the width and the shape.
    """

    instrument: Instrument
    standard_errors: Mapping[str, float]
    asymmetry: float
    polarity: str
    spectra: tuple[Spectrum, ...]
    baselines: tuple[Floats, ...]
    peaks: tuple[Peaks, ...]
    clean_lines: tuple[Line, ...]
    remarks: tuple[str, ...]

    @property
    def enough_peaks(self) -> bool:
        """False where there were too few clean peaks to tell the width and the shape."""
        return len(self.clean_lines) >= LEAST_CLEAN_PEAKS

    @property
    def heights(self) -> Floats:
        """Of all clear peaks."""
        return np.concatenate([peaks.height for peaks in self.peaks])

    @property
    def spacings(self) -> Floats:
        """From each clear peak to the next, in FWHM."""
        positions = [peaks.position for peaks in self.peaks]
        return np.concatenate([np.diff(own) / self.instrument.fwhm_at(own[1:]) for own in positions])


def measure_instrument(
    spectra: Sequence[Spectrum],
    *,
    fwhm: float | None = None,
    noise_sd: float | None = None,
    shape: LineShape | str | None = None,
    polarity: str | None = None,
    x_range: XRange | None = None,
) -> Measurement:
    """From one or more spectra of one instrument. A hint that is given is taken in place of its estimate."""
    if isinstance(spectra, Spectrum) or not spectra or not all(isinstance(one, Spectrum) for one in spectra):
        raise InputError("Measuring an instrument needs a list of one or more spectra.")
    fwhm = None if fwhm is None else check_number("fwhm", fwhm, above=0)
    noise_sd = None if noise_sd is None else check_number("noise_sd", noise_sd, least=0)
    upright = tuple(cropped(spectrum, x_range).upright(polarity) for spectrum in spectra)
    surveys = [Survey(spectrum, fwhm, noise_sd) for spectrum in upright]
    line_shape = _shape(surveys) if shape is None else as_shape(shape)

    peaks_each = max(LEAST_PEAKS_EACH, MOST_PEAKS // len(surveys))
    fitted = [survey.lines(survey.strongest(peaks_each), line_shape) for survey in surveys]
    lines = [line for of_spectrum in fitted for line in of_spectrum.values()]
    clean = tuple(line for line in lines if line.clean)
    clean_suffice = len(clean) >= max(ENOUGH_CLEAN_PEAKS, len(lines) / 2)
    widths = widths_of(surveys, without_repeats(clean if clean_suffice else lines), power_laws=True)

    # The spectrum of middling noise stands for them all.
    usual = sorted(surveys, key=lambda survey: survey.noise_sd)[len(surveys) // 2]
    clip_levels = [survey.clip_level for survey in surveys if survey.clip_level is not None]
    instrument = replace(
        usual.instrument(widths, line_shape),
        fwhm_known=True,
        shape_known=len(clean) >= LEAST_CLEAN_PEAKS,
        clip_level=max(clip_levels, default=None),
    )
    instrument = with_hints(instrument, fwhm=fwhm, noise_sd=noise_sd, shape=shape)

    noise = usual.noise
    errors = {
        "fwhm": instrument.fwhm * widths.error if fwhm is None else math.nan,
        "noise_sd": instrument.noise_sd * noise.error if noise_sd is None else math.nan,
        "noise_gain": instrument.noise_gain * noise.gain_error if instrument.noise_gain else math.nan,
        "noise_correlation": (1 - instrument.noise_correlation**2) * noise.error,
        "asymmetry": asymmetry_error(clean, line_shape),
    }
    remarks = [
        *_remarks_on_width(upright[0], instrument, clear=len(lines), clean=len(clean), is_typed=fwhm is not None),
        *_remarks_on_spectra(upright, surveys, instrument),
    ]
    return Measurement(
        instrument=instrument,
        standard_errors=errors,
        asymmetry=asymmetry(line_shape),
        polarity=polarity or spectra[0].polarity,
        spectra=upright,
        baselines=tuple(_baseline(survey, instrument) for survey in surveys),
        peaks=tuple(_clear_peaks(survey, instrument, own) for survey, own in zip(surveys, fitted, strict=True)),
        clean_lines=clean,
        remarks=tuple(remarks),
    )


def _shape(surveys: Sequence[Survey]) -> LineShape:
    """A formula, or a table where none fits."""
    shape = shape_of(surveys, MOST_PEAKS_FOR_SHAPE)
    for _ in range(2):  # the first fits gave some of the misfit to their baselines
        clean = []
        for survey in surveys:
            # A shape that is no formula can pass for several lines, so peaks are judged here as they stand.
            lines = survey.lines(survey.strongest(PEAKS_FOR_PROFILE), shape, split=False)
            clean += [line for line in lines.values() if line.clean]
        refined = refined_shape(clean, shape)
        if refined == shape:
            break
        shape = refined
    return shape


def _clear_peaks(survey: Survey, instrument: Instrument, fitted: Mapping[int, Line]) -> Peaks:
    """Without what is far narrower or wider than the instrument's lines, such as a hump of the baseline."""
    samples_wide = instrument.fwhm_at(survey.x) / survey.step
    expected_width = np.interp(columns(survey.candidates).position, np.arange(len(survey.x)), samples_wide)
    chosen = survey.tallest(survey.like_lines(expected_width), MOST_LISTED_PEAKS)
    lines = survey.lines(chosen, instrument.shape, split=False)
    return Peaks(
        position=[line.position for line in lines.values()],
        height=[line.height for line in lines.values()],
        fwhm=[line.fwhm for line in lines.values()],
        flags=["clean" if index in fitted and fitted[index].clean else "" for index in lines],
    )


def _baseline(survey: Survey, instrument: Instrument) -> Floats:
    """Each stretch between gaps has its own."""
    instrument = instrument.limited_to(survey.x, survey.y)
    gaps = find_gaps(survey.x, instrument.fwhm_at(survey.x[1:]))
    noise_sd = survey.baseline_noise()
    baseline = np.empty(len(survey.x))
    for start, stop in pairwise([0, *gaps, len(survey.x)]):
        x, y = survey.x[start:stop], survey.y[start:stop]
        if len(x) < LEAST_BLOCKS or not np.ptp(y):
            baseline[start:stop] = y.min()
            continue
        bridged_x, bridged_y = bridge(x, y, instrument.fwhm_at(x))
        even = to_even_width(bridged_x, bridged_y, instrument.fwhm_at(bridged_x))

        # Merging samples lowers their noise, and changes its correlation.
        usually_merged = float(np.median(even.merged))
        factor, correlation = merged_noise(usually_merged, survey.noise.correlation)
        noise = np.interp(even.source, survey.x, noise_sd) * factor * np.sqrt(usually_merged / even.merged)
        resampled_instrument = replace(instrument, noise_correlation=correlation)

        level = estimate_baseline(even.y, even.samples_per_fwhm, resampled_instrument, noise)
        baseline[start:stop] = np.interp(x, even.source, level)
    return baseline


def samples_per_fwhm(spectrum: Spectrum, instrument: Instrument) -> float:
    """The median along the axis."""
    ratios = instrument.fwhm_at(spectrum.x[1:]) / np.diff(spectrum.x)
    middle = len(ratios) // 2
    return float(np.partition(ratios, middle)[middle])


def _remarks_on_width(
    spectrum: Spectrum, instrument: Instrument, *, clear: int, clean: int, is_typed: bool
) -> Iterator[str]:
    """`clear` and `clean` count the peaks."""
    if clean < LEAST_CLEAN_PEAKS:
        remark = f"Too few clean peaks to tell the line width and shape: {clean} found, {LEAST_CLEAN_PEAKS} needed."
        if not is_typed:
            remark += " The width is only a rough one." if clear else " The width is a guess."
            remark += " Add spectra with lone, strong peaks, or give the width."
        yield remark
    elif instrument.fwhm_tolerance > WIDE_TOLERANCE:
        yield "Widths differ much from peak to peak, so they belong to the sample more than the instrument."
    samples = samples_per_fwhm(spectrum, instrument)
    if (clear or is_typed) and samples < LEAST_SAMPLES_PER_FWHM:
        yield f"Peaks are only {samples:.2g} samples wide, which is too few to measure their shape."


def _remarks_on_spectra(
    spectra: Sequence[Spectrum], surveys: Sequence[Survey], instrument: Instrument
) -> Iterator[str]:
    if instrument.clip_level is not None:
        yield "The signal is clipped. The heights of clipped peaks are estimated from their flanks."
    spikes = sum(survey.spike_count for survey in surveys)
    if spikes:
        yield f"Samples left out as spikes: {spikes}."
    levels = [survey.noise_sd for survey in surveys]
    if max(levels) > UNLIKE_NOISE * min(levels):
        yield f"The noise differs among the spectra, from {min(levels):.3g} to {max(levels):.3g}."
    units = sorted({spectrum.x_unit for spectrum in spectra} - {""})
    if len(units) > 1:
        yield f"The spectra have different units of x ({', '.join(units)}): are they of one instrument?"
