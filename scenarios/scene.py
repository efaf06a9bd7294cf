"""A scene describes one spectrum with its truth; recording it adds the noise."""

from dataclasses import dataclass, replace

import numpy as np

from ..spectra import noise
from ..spectra.arrays import Floats
from ..spectra.instrument import Instrument
from ..spectra.peaks import Peaks
from ..spectra.spectrum import Spectrum
from ..spectra.synthesis import draw_peaks


@dataclass(frozen=True)
class Scene:
    """What a scenario returns.

    peaks: the truth, with position, height and fwhm.
    instrument: how the peaks are really recorded: shape, noise, pixels and clipping.
    told: what methods are told under `knowledge = "exact"`, where that is less than `instrument`.
    interference: signal that is not a true peak, such as a satellite or a spike.
    signal: the peaks' noiseless sum, where drawing `instrument.shape` at each does not give it.
    counts: whether the noise is Poisson, and not normal.
    recorded: the finished y, for a scenario that adds its own noise.
    """

    x: Floats
    peaks: Peaks
    instrument: Instrument
    told: Instrument | None = None
    baseline: Floats | float = 0.0
    interference: Floats | float = 0.0
    signal: Floats | None = None
    counts: bool = False
    recorded: Floats | None = None

    @property
    def hints(self) -> Instrument:
        return self.told or self.instrument

    @property
    def truth(self) -> Peaks:
        peaks = self.peaks
        if "area" in peaks.reported:
            return peaks
        return Peaks(peaks.position, peaks.height, peaks.fwhm, peaks.height * peaks.fwhm * self.instrument.shape.area)

    def clean_signal(self) -> Floats:
        """The true peaks alone."""
        if self.signal is not None:
            return self.signal
        return draw_peaks(self.x, self.peaks, self.instrument.shape, pixel_integrated=self.instrument.pixel_integrated)

    def record(self, rng: np.random.Generator) -> Spectrum:
        if self.recorded is not None:
            return Spectrum(self.x, self.recorded)
        instrument, above = self.instrument, self.clean_signal() + self.interference
        if self.counts:
            y = noise.poisson(rng, above + self.baseline)
        else:
            correlation = instrument.noise_correlation
            unit = noise.coloured(rng, len(above), correlation) if correlation else noise.white(rng, len(above))
            y = above + self.baseline + unit * instrument.noise_at(self.x, above)
        return Spectrum(self.x, y if instrument.clip_level is None else np.minimum(y, instrument.clip_level))

    def with_only(self, peaks: Peaks) -> "Scene":
        """The same axis, baseline and noise under other peaks, with no interference."""
        return replace(self, peaks=peaks, interference=0.0, signal=None, recorded=None)
