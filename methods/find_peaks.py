"""SciPy's `find_peaks` after Savitzky-Golay smoothing: what most users would write first."""

from scipy.ndimage import convolve1d
from scipy.signal import savgol_coeffs

from ..spectra.arrays import Floats, even_step
from ..spectra.instrument import Instrument
from ..spectra.peaks import Peaks
from .stages.picking import apex_positions, filtered_noise, prominent_maxima
from .traits import Citation, Range, method

SCIPY = Citation("scipy", "{The SciPy developers}", "SciPy: the module scipy.signal")


@method(
    citation=SCIPY,
    ranges={"threshold": Range(2, 12, log=True), "window": Range(0.3, 2.5, log=True)},
    threshold="threshold",
    prepare=True,
)
def find(x: Floats, y: Floats, *, instrument: Instrument, threshold: float = 4.0, window: float = 1.0) -> Peaks:
    """SciPy's find_peaks on the smoothed spectrum.

    threshold: least height and prominence, in sd of the smoothed noise.
    window: length of the quadratic Savitzky-Golay filter, in FWHM.
    """
    width = instrument.fwhm / even_step(x)
    taps = savgol_coeffs(max(3, 2 * int(window * width / 2 + 0.501) + 1), 2)
    smooth = convolve1d(y, taps, mode="reflect")
    maxima = prominent_maxima(smooth, threshold * filtered_noise(instrument, taps), width)
    return Peaks(apex_positions(x, smooth, maxima), height=smooth[maxima])
