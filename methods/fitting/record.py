"""A spectrum in the units of the fit, with what its instrument says of each sample."""

import math
from dataclasses import dataclass

import numpy as np

from ...spectra.arrays import Floats, Mask
from ...spectra.instrument import Instrument

LEAST_NOISE = 1e-6  # of the range of y: about the precision of the line tables
LONGEST_GAP = 3.0  # FWHM; a longer gap counts as this long


@dataclass(frozen=True)
class Record:
    """x is `(raw x - origin) / x_unit`, and y is in `y_unit`.

    step, fwhm, variance: the sampling interval, the expected width and the noise on the baseline, at each sample.
    distance: from the first sample, in local FWHM.
    usable: false for spikes and for clipped samples.
    colour: by how much the noise's correlation grows the variance of a peak's height.
    """

    x: Floats
    y: Floats
    origin: float
    x_unit: float
    y_unit: float
    step: Floats
    fwhm: Floats
    distance: Floats
    variance: Floats
    gain: float
    colour: float
    usable: Mask
    clipped: Mask

    @property
    def length(self) -> float:
        return float(self.distance[-1])

    @property
    def samples_per_fwhm(self) -> float:
        return len(self.x) / self.length


def colour_of(correlation: float, samples_per_fwhm: float) -> float:
    """The variance of a Gaussian matched filter in first-order autoregressive noise, over that in white noise."""
    if correlation <= 0:
        return 1.0
    lags = np.arange(1, 2 + int(min(3 * samples_per_fwhm, 5000)))
    return float(1 + 2 * correlation**lags @ np.exp(-2 * math.log(2) * (lags / samples_per_fwhm) ** 2))


def make_record(x: Floats, y: Floats, instrument: Instrument) -> Record:
    gaps = x[1:] - x[:-1]
    step = np.minimum(np.concatenate([gaps[:1], gaps]), np.concatenate([gaps, gaps[-1:]]))
    fwhm = np.minimum(np.maximum(instrument.fwhm_at(x), step), x[-1] - x[0])
    x_unit = float(fwhm[len(x) // 2])
    distance = np.concatenate([[0], np.minimum(gaps / fwhm[1:], LONGEST_GAP).cumsum()])
    least_noise = LEAST_NOISE * float(y.max() - y.min())
    y_unit = max(instrument.noise_sd, least_noise)
    noise = np.maximum(instrument.noise_at(x), least_noise)
    clipped = y >= instrument.clip_level if instrument.clip_level is not None else np.zeros(len(x), bool)
    return Record(
        x=(x - x[0]) / x_unit,
        y=(y - y.min()) / y_unit,
        origin=float(x[0]),
        x_unit=x_unit,
        y_unit=y_unit,
        step=step / x_unit,
        fwhm=fwhm / x_unit,
        distance=distance,
        variance=(noise / y_unit) ** 2,
        gain=instrument.noise_gain / y_unit,
        colour=colour_of(instrument.noise_correlation, len(x) / distance[-1]),
        usable=~clipped,
        clipped=clipped,
    )
