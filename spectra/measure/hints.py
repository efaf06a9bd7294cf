"""The one step that completes what the user said of the instrument."""

from dataclasses import replace

from ..errors import check_number
from ..instrument import Instrument
from ..shapes import LineShape, as_shape
from ..spectrum import Spectrum
from .survey import Survey, shape_of, widths_of

# Few peaks are fitted, since this runs for every spectrum, and each is fitted with many shapes.
MOST_PEAKS = 24
MOST_PEAKS_FOR_SHAPE = 3
TYPED_TOLERANCE = 0.2  # a width that is read off a plot or a data sheet is good to about this share


def complete_hints(
    spectrum: Spectrum,
    *,
    fwhm: float | None = None,
    noise_sd: float | None = None,
    shape: LineShape | str | None = None,
    fwhm_tolerance: float | None = None,
) -> Instrument:
    """An instrument with the given hints, and the others estimated from the upright `spectrum`.

    A given `fwhm` or `noise_sd` holds all along x. Where no peak is clear enough to measure, the width is a guess,
    and its tolerance is `GUESSED_TOLERANCE`.
    """
    fwhm = None if fwhm is None else check_number("fwhm", fwhm, above=0)
    noise_sd = None if noise_sd is None else check_number("noise_sd", noise_sd, least=0)
    if fwhm is not None and noise_sd is not None and shape is not None:
        tolerance = TYPED_TOLERANCE if fwhm_tolerance is None else fwhm_tolerance
        return Instrument(fwhm=fwhm, noise_sd=noise_sd, fwhm_tolerance=tolerance, shape=as_shape(shape))

    survey = Survey(spectrum, fwhm, noise_sd)
    line_shape = shape_of([survey], MOST_PEAKS_FOR_SHAPE) if shape is None else as_shape(shape)
    lines = survey.lines(survey.strongest(MOST_PEAKS), line_shape) if fwhm is None else {}
    instrument = survey.instrument(widths_of([survey], list(lines.values())), line_shape)
    return with_hints(instrument, fwhm=fwhm, noise_sd=noise_sd, shape=shape, fwhm_tolerance=fwhm_tolerance)


def with_hints(
    instrument: Instrument,
    *,
    fwhm: float | None = None,
    noise_sd: float | None = None,
    shape: LineShape | str | None = None,
    fwhm_tolerance: float | None = None,
) -> Instrument:
    """`instrument`, overruled by whichever hints are given."""
    if fwhm is not None:
        instrument = replace(instrument, fwhm=fwhm, fwhm_by_x=(), fwhm_tolerance=TYPED_TOLERANCE, fwhm_known=True)
    if noise_sd is not None:
        instrument = replace(instrument, noise_sd=noise_sd, noise_by_x=())
    if shape is not None:
        instrument = replace(instrument, shape=as_shape(shape), shape_known=True)
    if fwhm_tolerance is not None:
        instrument = replace(instrument, fwhm_tolerance=fwhm_tolerance)
    return instrument
