"""The shared step before a method: an even axis, one width, one noise level and no baseline."""

from dataclasses import dataclass, replace

import numpy as np

from ..spectra.arrays import Floats
from ..spectra.instrument import Instrument
from ..spectra.peaks import Peaks
from ..spectra.spectrum import Spectrum

LEAST_NOISE = 1e-5


@dataclass(frozen=True)
class Piece:
    """A stretch of a spectrum without gaps, as a method gets it. `instrument.noise_sd` is above zero."""

    x: Floats
    y: Floats
    instrument: Instrument

    def restore(self, peaks: Peaks) -> Peaks:
        """Peaks found in this piece, on the spectrum's own axes."""
        return peaks


def prepare_spectrum(spectrum: Spectrum, instrument: Instrument, *, keep_baseline: bool = False) -> list[Piece]:
    """The pieces of an upright spectrum; none if it is flat."""
    x, y = spectrum.x, spectrum.y
    if np.ptp(y) == 0:
        return []
    instrument = replace(instrument, noise_sd=max(instrument.noise_sd, LEAST_NOISE * float(np.ptp(y))))
    even = np.linspace(x[0], x[-1], len(x))
    y = np.interp(even, x, y)
    if not keep_baseline:
        level = np.median(y)
        for _ in range(30):
            level = y[y < level + 2.5 * instrument.noise_sd].mean()
        y = y - level
    return [Piece(even, y, instrument)]
