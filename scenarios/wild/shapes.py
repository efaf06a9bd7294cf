"""Line shapes as real instruments give them: a pseudo-Voigt, bent by whichever troubles were drawn."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtr

from ...spectra.arrays import Floats
from ...spectra.shapes import FWHM_PER_SD, gaussian, lorentzian
from .draws import Troubles, between, either_sign

U = 0.5 * np.sinh(np.linspace(-7, 7, 1401))  # fine at the apex, and out to 270 FWHM
SINC_FWHM = 1.2067  # of np.sinc


class Shape(NamedTuple):
    """A table with its apex of 1 at u = 0, and a FWHM of 1."""

    u: Floats
    height: Floats

    def __call__(self, u: Floats) -> Floats:
        return np.asarray(np.interp(u, self.u, self.height))

    @property
    def area(self) -> float:
        return float(np.diff(self.u) @ (self.height[1:] + self.height[:-1]) / 2)


def draw_shape(rng: Generator, troubles: Troubles, mixing: float, side: float) -> Shape:
    """`side` is that of a tail: 1 for the right, -1 for the left."""
    u = U
    if "lopsided" in troubles:
        u = U / (1 + side * rng.uniform(0.03, 0.35) * np.tanh(U / between(rng, 0.2, 1.5)))
    core = np.exp(-math.log(2) * np.abs(2 * u) ** (2 + between(rng, 0.1, 3))) if "flat_top" in troubles else gaussian(u)
    if "slit" in troubles:  # a monochromator's triangle, with its corners rounded
        core = core + between(rng, 0.3, 5) * (1 - np.hypot(u, 0.1)).clip(0)
    if "uneven_slit" in troubles:
        core = _uneven_slit(rng)
    if "tail" in troubles and rng.random() < 0.5:
        core = _normalised(_tailed(side * u, between(rng, 0.15, 1.3)))(u)
    elif "tail" in troubles:  # only a part of the signal is delayed
        core = core + between(rng, 0.03, 0.6) * _tailed(side * u, between(rng, 0.6, 4))
    if "fronting" in troubles:
        core = _fronting(rng, core)
    line = (1 - mixing) * core + mixing * lorentzian(u)
    if "fine_structure" in troubles:  # isotopes, couplings or chemical states that are too close to be told apart
        shifts, shares = rng.uniform(-0.5, 0.5, 2), rng.random(2) ** 2
        line = line + sum(share * np.interp(U - shift, U, line) for shift, share in zip(shifts, shares, strict=True))
    if "shoulder" in troubles:
        line = _with_shoulders(rng, line)
    if "distorted" in troubles:
        line = _distorted(rng, line)
    if "irregular" in troubles:  # no real line follows a formula, least of all in its wings
        waves = np.sin(rng.uniform(1, 7, (5, 1)) * np.arcsinh(U) + rng.uniform(0, 2 * np.pi, (5, 1))).sum(axis=0)
        line = line * np.exp(between(rng, 0.003, 0.03) * (1 + 3 * np.tanh(U * U / 2)) * waves)
    if "pedestal" in troubles:
        line = line + between(rng, 0.003, 0.08) * gaussian(U / rng.uniform(2, 5))
    if "ringing" in troubles:  # a Fourier transform of a record that was cut short
        line = line + between(rng, 0.05, 1.5) * np.sinc(SINC_FWHM * U) * np.exp(-np.abs(U) / between(rng, 1, 5))
    if "undershoot" in troubles:  # a detector that recovers slowly, or a baseline that was subtracted too eagerly
        late = _tailed(side * U - 0.5, between(rng, 0.5, 3)) if rng.random() < 0.6 else gaussian(U / 3)
        line = line - between(rng, 0.01, 0.15) * late / late.max()
    if "phase_error" in troubles:
        line = line + either_sign(rng) * between(rng, 0.01, 0.15) * 2 * U * lorentzian(U)
    return _normalised(line)


def overloaded_shape(load: float, side: float) -> Shape:
    """Haarhoff and Van der Linde's peak, which turns from a Gaussian into a triangle as the column's load grows."""
    z = side * U * FWHM_PER_SD
    return _normalised(np.exp(-z * z / 2) / (1 / math.expm1(load) + ndtr(z)))


def saturated_shape(shape: Shape, optical_depth: float) -> tuple[Shape, float]:
    """A band as a transmittance shows it, which flattens as the sample grows opaque; and how many times wider it is."""
    absorbed = -np.expm1(-optical_depth * shape(U).clip(-0.05))
    return _normalised(absorbed), float(np.ptp(U[absorbed >= absorbed.max() / 2]))


def tailing_shape(length: float, side: float) -> Shape:
    """A Gaussian with an exponential tail that is `length` times its FWHM long."""
    return _normalised(_tailed(side * U, length))


def low_energy_tail_shape(share: float, length: float) -> Shape:
    """A detector that traps charge moves a `share` of the area into a tail to the left, `length` FWHM long."""
    return _normalised((1 - share) * gaussian(U) + share * _tailed(-U, length))


def apodised_shape(rng: Generator) -> Shape:
    """A Fourier spectrometer's own line: the cosine transform of the window that tapers its interferogram."""
    path = (np.arange(32) + 0.5) / 32  # of the longest path difference
    window = rng.uniform(0, 0.12) + (1 - path**2) ** rng.uniform(1, 4)
    near = np.abs(U) < 12  # beyond, the side lobes have faded
    line = np.zeros(len(U))
    line[near] = np.cos(2 * np.pi * np.outer(U[near], path)) @ window * gaussian(U[near] / 8)
    return _normalised(line)


def _fronting(rng: Generator, core: Floats) -> Floats:
    """A slow rise and a fast fall, from an overloaded column, or from a part of the sample that ran ahead."""
    if rng.random() < 0.3:
        return overloaded_shape(between(rng, 1, 15), side=-1)(U)
    stretch = 1 - rng.uniform(0.05, 0.45) * np.tanh(U / between(rng, 0.1, 0.8))
    ahead = between(rng, 0.05, 2) * _tailed(-U, between(rng, 0.4, 2.5))
    return np.asarray(np.interp(U / stretch, U, core) / core.max() + ahead)


def _uneven_slit(rng: Generator) -> Floats:
    """The image of a wide slit that is lit unevenly, or out of focus. Its sides are steep, and its top may sag."""
    blur = between(rng, 0.05, 0.2)  # FWHM
    box = ndtr((U + 0.5) / blur) - ndtr((U - 0.5) / blur)
    tilt = 1 + rng.uniform(-0.5, 0.5) * np.tanh(2 * U)
    sag = 1 - rng.uniform(0, 0.35) * gaussian((U - rng.uniform(-0.15, 0.15)) / rng.uniform(0.25, 0.5))
    return np.asarray(box * tilt * sag)


def _with_shoulders(rng: Generator, line: Floats) -> Floats:
    """One or two weak copies that every line has, as from a poor shim, a ghost of the optics or a column's void."""
    copies = np.zeros(len(U))
    for _ in range(rng.integers(1, 3)):
        shift = either_sign(rng) * rng.uniform(0.4, 1.2)  # FWHM
        copies += between(rng, 0.015, 0.25) * np.interp((U - shift) / between(rng, 0.7, 1.5), U, line)
    return np.asarray(line + copies)


def mixture(one: Shape, other: Shape, share: float) -> Shape:
    """A shape on the way from `one` to the `other`."""
    return _normalised((1 - share) * one(U) + share * other(U))


def _distorted(rng: Generator, line: Floats) -> Floats:
    """One compound whose band was smeared by the solvent that it was injected in, and whose top saturates the spray.

    It may have a shoulder or a flat top, but no valley to speak of.
    """
    shift = either_sign(rng) * rng.uniform(0.5, 1)  # FWHM
    smeared = line + rng.uniform(0.2, 1) * np.interp((U - shift) / between(rng, 0.8, 1.3), U, line)
    return np.asarray(smeared / (1 + rng.random() ** 3 * smeared / smeared.max()))


def _tailed(u: Floats, length: float) -> Floats:
    """A Gaussian of unit height and FWHM, convolved with an exponential of unit area."""
    rate = 1 / (FWHM_PER_SD * length)
    z = u * FWHM_PER_SD
    return np.asarray(math.sqrt(2 * math.pi) * rate * np.exp(rate * (rate / 2 - z) + log_ndtr(z - rate)))


def _normalised(line: Floats) -> Shape:
    top = int(line.argmax())
    slopes = np.diff(line[top - 1 : top + 2]) / np.diff(U[top - 1 : top + 2])
    apex = np.interp(0, -slopes, (U[top - 1 : top + 1] + U[top : top + 2]) / 2)
    height = line / line[top]
    left, right = top - int((height[top::-1] < 0.5).argmax()), top + int((height[top:] < 0.5).argmax())
    start = np.interp(0.5, height[[left, left + 1]], U[[left, left + 1]])
    stop = np.interp(0.5, height[[right, right - 1]], U[[right, right - 1]])
    return Shape((U - apex) / (stop - start), height)
