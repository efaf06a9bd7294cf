"""A spectrum in the units of the fit, with what its instrument says of each sample."""

import math
from dataclasses import dataclass

import numpy as np

from ...spectra.arrays import Floats, Mask
from ...spectra.instrument import Instrument
from ...spectra.measure.artefacts import find_clip_level, runs
from ..stages.repair import despike

LEAST_NOISE = 1e-6  # of the range of y: about the precision of the line tables
LONGEST_GAP = 3.0  # FWHM; a longer gap counts as this long


@dataclass(frozen=True)
class Record:
    """x is `(raw x - origin) / x_unit`, and y is in `y_unit`.

    step, fwhm, variance: the sampling interval, the expected width and the noise on the baseline, at each sample.
    distance: from the first sample, in local FWHM.
    usable: false for spikes and for clipped samples.
    flat_tops: where each clipped top starts, and where it has stopped.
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
    flat_tops: list[tuple[int, int]]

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
    level = find_clip_level(y, y_unit) if instrument.clip_level is None else instrument.clip_level
    clipped = y >= (math.inf if level is None or level <= y.min() else level)
    mended = despike(y, fwhm / step, noise, instrument.noise_gain)
    return Record(
        x=(x - x[0]) / x_unit,
        y=(mended - y.min()) / y_unit,
        origin=float(x[0]),
        x_unit=x_unit,
        y_unit=y_unit,
        step=step / x_unit,
        fwhm=fwhm / x_unit,
        distance=distance,
        variance=(noise / y_unit) ** 2,
        gain=instrument.noise_gain / y_unit,
        colour=colour_of(instrument.noise_correlation, len(x) / distance[-1]),
        usable=~clipped & (mended == y),
        clipped=clipped,
        flat_tops=[] if level is None else _flat_tops(y, clipped, level - 4 * float(noise.max())),
    )


def _flat_tops(y: Floats, clipped: Mask, near_level: float) -> list[tuple[int, int]]:
    """Noise breaks up the top of a peak that only just reaches the level, so such runs are joined."""
    tops: list[tuple[int, int]] = []
    for start, stop in zip(*runs(clipped), strict=True):
        joins = tops and y[tops[-1][1] : start].min() > near_level
        tops.append((tops.pop()[0] if joins else int(start), int(stop)))
    return tops
