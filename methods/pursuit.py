"""Pursuit: fit peaks and baseline together, and keep a peak only if a likelihood-ratio test asks for it."""

from ..spectra.arrays import Floats
from ..spectra.instrument import Instrument
from ..spectra.peaks import Peaks
from .traits import Citation, Range, method


@method(
    citation=Citation("peakbench", "{The peakbench developers}", "peakbench: the method pursuit"),
    ranges={"false_alarm": Range(1e-8, 0.5, log=True), "shape_error": Range(3e-4, 0.1, log=True)},
    threshold="false_alarm",
    own_baseline=True,
)
def find(
    x: Floats, y: Floats, *, instrument: Instrument, false_alarm: float = 0.01, shape_error: float = 0.004
) -> Peaks:
    """Fits peaks with the baseline, and adds, splits, merges or drops them by likelihood-ratio tests.

    false_alarm: the chance that noise alone makes a peak in a blank, or splits a given peak.
    shape_error: the least error allowed for in a line shape that is not known, as a share of the height.
    """
    from .fitting.rounds import pursue

    if y.min() == y.max():
        return Peaks()
    return pursue(x, y, instrument, min(max(false_alarm, 1e-100), 0.9), shape_error)
