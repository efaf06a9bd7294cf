"""The one step that completes what the user said of the instrument."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from ..instrument import Instrument
from ..shapes import LineShape, as_shape
from ..spectrum import Spectrum


def complete_hints(
    spectrum: Spectrum,
    *,
    fwhm: float | None = None,
    noise_sd: float | None = None,
    shape: LineShape | str | None = None,
    fwhm_tolerance: float | None = None,
) -> Instrument:
    """An instrument with the given hints, and the others estimated from the upright `spectrum`."""
    if noise_sd is None:
        noise_sd = float(1.4826 * np.median(np.abs(np.diff(spectrum.y, 2))) / np.sqrt(6))
    if fwhm is None:
        _, found = find_peaks(gaussian_filter1d(spectrum.y, 1.0), prominence=8 * noise_sd, width=1)
        samples = np.median(found["widths"]) if len(found["widths"]) else 8.0
        fwhm = float(samples * np.median(np.diff(spectrum.x)))
    return Instrument(
        fwhm,
        noise_sd,
        fwhm_tolerance=0.2 if fwhm_tolerance is None else fwhm_tolerance,
        shape=as_shape(shape or "gaussian"),
        shape_known=shape is not None,
    )
