"""Find the peaks of one spectrum."""

from collections.abc import Callable
from typing import Any

from ..spectra.measure.hints import complete_hints
from ..spectra.peaks import Peaks
from ..spectra.spectrum import Spectrum
from .catalogue import DEFAULT_METHOD, load_method


def detect(
    spectrum: Spectrum,
    method: str | Callable[..., Any] = DEFAULT_METHOD,
    *,
    fwhm: float | None = None,
    noise_sd: float | None = None,
    shape: str | None = None,
    polarity: str | None = None,
    fwhm_tolerance: float | None = None,
    prepare: bool | None = None,
    **settings: Any,
) -> Peaks:
    """The peaks that `method` finds. Hints that are left out are estimated from the spectrum."""
    finder = load_method(method)
    finder.check_settings(settings)
    upright = spectrum.upright(polarity)
    instrument = complete_hints(upright, fwhm=fwhm, noise_sd=noise_sd, shape=shape, fwhm_tolerance=fwhm_tolerance)
    return finder.run(upright, instrument, settings, prepare=prepare)
