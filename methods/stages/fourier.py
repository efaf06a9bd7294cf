"""Linear filters applied through the Fourier transform, and peaks picked from their output."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from ...spectra.arrays import Floats, Indices, Mask, even_step
from ...spectra.errors import check_number
from ...spectra.instrument import Instrument
from ...spectra.peaks import Peaks
from ...spectra.shapes import FWHM_PER_SD
from ..traits import Range
from .picking import apex_positions, prominent_maxima

Gains = NDArray[np.inexact]

MARGIN_FWHM = 8  # of padding at each end, in which a filter's ringing dies out
RINGING_FWHM = 30  # how far a peak's side lobes are looked for
# A line of the wrong width or shape leaves a misfit that no inverse filter should amplify.
LEAST_LAMBDA = 1e-9
LAMBDA_PER_SQUARED_TOLERANCE = 0.05
GUESSED_SHAPE_TOLERANCE = 0.1
# A band-limited line seldom splits by chance, so a valley need not be as deep as a peak is high.
VALLEY_SHARE = 0.1
# Of the two settings of `filtered_peaks`.
PICKING_RANGES = {"threshold": Range(2, 12, log=True), "ringing": Range(0, 4)}


def width_doubt(instrument: Instrument) -> float:
    """By what share a line's width may be off. A guessed shape counts as a doubtful width."""
    return max(instrument.fwhm_tolerance, 0 if instrument.shape_known else GUESSED_SHAPE_TOLERANCE)


class Transform:
    """An evenly sampled spectrum in the Fourier domain, with its instrument function and its noise.

    frequency: angular, in radians per FWHM.
    transfer: H, the transform of the instrument function, with H(0) = 1.
    noise_density: P_N, in variance per sample, so that it is constant and noise_sd² for white noise.
    """

    def __init__(self, x: Floats, y: Floats, instrument: Instrument) -> None:
        self.x, self.instrument = x, instrument
        # Rounded, so that the units of x cannot change a count of samples.
        self.width = float(f"{instrument.fwhm / even_step(x):.6g}")
        self.size = next_fast_len(len(y) + 2 * math.ceil(MARGIN_FWHM * min(self.width, len(y))), real=True)
        self.values = self.of(y)
        line = replace(_UNIT, shape=instrument.shape, pixel_integrated=instrument.pixel_integrated)
        self.frequency, self.transfer, self.power = _instrument_function(line, self.width, self.size)
        self.noise_density = np.full(len(self.frequency), instrument.noise_sd**2)
        if r := instrument.noise_correlation:
            self.noise_density *= (1 - r * r) / (1 + r * r - 2 * r * np.cos(self.frequency / self.width))

    def of(self, curve: Floats) -> Gains:
        """The transform of a curve on the same axis. Its ends are mirrored and faded out, since a step would ring."""
        samples = len(curve)
        margin = min((self.size - samples) // 2, samples - 1)
        fade, padded = _fade(margin), np.zeros(self.size)
        padded[:samples] = curve
        padded[samples : samples + margin] = curve[-2::-1][:margin] * fade
        padded[self.size - margin :] = (curve[1 : margin + 1] * fade)[::-1]
        return np.asarray(rfft(padded))

    def filtered(self, gains: Gains, curve: Floats | None = None) -> Floats:
        """The spectrum, or another curve, after a filter."""
        values = self.values if curve is None else self.of(curve)
        return np.asarray(irfft(values * gains, self.size)[: len(self.x)])

    def noise_after(self, gains: Gains) -> float:
        """The noise's sd after a filter."""
        return math.sqrt(self._mean(np.abs(gains) ** 2 * self.noise_density))

    def gaussian(self, fwhm: float) -> Floats:
        """The gains of a Gaussian smoothing filter that is `fwhm` line widths wide."""
        return np.exp(np.maximum(-0.5 * (self.frequency * (fwhm / FWHM_PER_SD)) ** 2, -100))

    def signal_density(self) -> float:
        """P_S of a train of impulses, Bardin's (4): the power that passes the instrument, less the noise's share."""
        noise = self._mean(self.power * self.noise_density)
        recorded = self._mean(self.power * np.abs(self.values) ** 2) / len(self.x)
        # A blank is taken to hold as much signal as noise.
        return max(recorded - noise, noise) / self._mean(self.power**2)

    def least_lambda(self) -> float:
        """The |H|² under which the instrument function is too uncertain to divide by."""
        return LEAST_LAMBDA + LAMBDA_PER_SQUARED_TOLERANCE * width_doubt(self.instrument) ** 2

    def noise_to_signal(self, damping: float) -> Floats:
        """λ = P_N / P_S, Bardin's (5), times `damping`."""
        check_number("damping", damping, above=0)
        return np.asarray(damping * (self.noise_density / self.signal_density() + self.least_lambda()))

    def inverse(self, regularization: Floats | float) -> Gains:
        """H* / (|H|² + λ), Bardin's (3)."""
        return np.asarray(self.transfer.conj() / (self.power + regularization))

    def windowed_inverse(self, window: Floats) -> Gains:
        """1 / H times a window, held finite where H is lost in rounding."""
        return np.asarray(window * self.inverse(LEAST_LAMBDA**2))

    def wiener(self, regularization: float | None, damping: float) -> Gains:
        """Wiener's filter with a constant λ, or with λ from the densities where none is given."""
        if regularization is None:
            return self.inverse(self.noise_to_signal(damping))
        return self.inverse(check_number("regularization", regularization, above=0))

    def band_edge(self, least_power: Floats | float) -> float:
        """The frequency at which |H|² first falls to `least_power`, or the highest that is sampled."""
        spare = np.log(np.maximum(self.power, 1e-300) / least_power)
        under = np.flatnonzero(spare[1:] <= 0)
        if not len(under):
            return float(self.frequency[-1])
        i = under[0]
        share = spare[i] / (spare[i] - spare[i + 1]) if spare[i] > 0 else 1.0
        return float((i + share) * self.frequency[1])

    def _mean(self, density: Floats) -> float:
        """Over positive and negative frequencies."""
        return float(2 * density.sum() - density[0] - (0 if self.size % 2 else density[-1])) / self.size


_UNIT = Instrument(fwhm=1.0, noise_sd=1.0)


@lru_cache(maxsize=8)
def _instrument_function(line: Instrument, width: float, size: int) -> tuple[Floats, Gains, Floats]:
    offsets = (np.arange(size) + size // 2) % size - size // 2
    kernel = line.line(offsets / width, 1 / width)
    transfer = rfft(kernel / kernel.sum())
    return 2 * np.pi * width * rfftfreq(size), transfer, np.abs(transfer) ** 2


@lru_cache(maxsize=8)
def _fade(samples: int) -> Floats:
    return np.cos(np.pi / 2 * np.arange(1, samples + 1) / (samples + 1)) ** 2


def filtered_peaks(transform: Transform, gains: Gains, threshold: float, ringing: float) -> Peaks:
    """The maxima of the filtered spectrum that stand above both its noise and their neighbours' side lobes."""
    curve, least = transform.filtered(gains), threshold * transform.noise_after(gains)
    maxima = prominent_maxima(curve, VALLEY_SHARE * least, transform.width)
    lobes = ringing * _side_lobes(transform, gains)
    maxima = maxima[_above_lobes(maxima, curve[maxima], lobes, least)]
    return Peaks(apex_positions(transform.x, curve, maxima))


def _side_lobes(transform: Transform, gains: Gains) -> Floats:
    """For a lone line, the highest side lobe at or beyond each distance, as a share of the main lobe."""
    response = irfft(gains * transform.transfer, transform.size)
    response = np.roll(response, -response.argmax()) / response.max()
    reach = max(2, min(transform.size // 2, round(RINGING_FWHM * transform.width)))
    sides = np.array([response[:reach], response[: -reach - 1 : -1]])
    past_main_lobe = np.logical_or.accumulate(np.diff(sides, append=np.inf) > 0, axis=1)
    lobes = np.where(past_main_lobe, np.maximum(sides, 0), 0).max(axis=0)
    envelope = np.maximum.accumulate(lobes[::-1])[::-1]
    # Noise and near neighbours move a lobe, so the envelope is widened by half a FWHM.
    return np.concatenate([np.full(round(transform.width / 2), envelope[0]), envelope])


def _above_lobes(maxima: Indices, heights: Floats, lobes: Floats, least: float) -> Mask:
    ringing, lobes = np.zeros(len(maxima)), np.append(lobes, 0)
    for apart in range(1, len(maxima)):
        distance = np.minimum(maxima[apart:] - maxima[:-apart], len(lobes) - 1)
        if distance.min() == len(lobes) - 1:
            break
        ringing[apart:] = np.maximum(ringing[apart:], lobes[distance] * heights[:-apart])
        ringing[:-apart] = np.maximum(ringing[:-apart], lobes[distance] * heights[apart:])
    return heights >= least + ringing
