"""Tikhonov's filter in its textbook form, H* / (|H|² + α ω^2p), with α from the discrepancy principle.

Unlike Wiener's filter, it needs no density of the signal.
"""

import math

import numpy as np
from scipy.optimize import brentq

from ..spectra.arrays import Floats
from ..spectra.errors import check_number
from ..spectra.instrument import Instrument
from ..spectra.peaks import Peaks
from .stages.fourier import PICKING_RANGES, Transform, filtered_peaks
from .traits import Citation, Range, method

TIKHONOV = Citation(
    "tikhonov1986", "A. N. Tikhonov and V. Ya. Arsenin", "Methods of the solution of incorrect tasks", "Nauka", 1986
)
PIVOT = 4.0  # the frequency, in radians per FWHM, at which the stabiliser is 1
LOG_ALPHA = (math.log(1e-12), 0.0)
# Frequencies with a lower |H|² hold noise alone, and would only add scatter to the discrepancy.
LEAST_POWER = 1e-8
DISCREPANCY_MARGIN_SD = 3


@method(
    citation=TIKHONOV,
    ranges={**PICKING_RANGES, "damping": Range(1e-4, 100, log=True)},
    threshold="threshold",
    prepare=True,
)
def find(
    x: Floats,
    y: Floats,
    *,
    instrument: Instrument,
    threshold: float = 4.0,
    ringing: float = 1.5,
    damping: float = 0.1,
    order: int = 1,
) -> Peaks:
    """Maxima after Tikhonov's regularised deconvolution.

    threshold: least height, in sd of the filtered noise.
    ringing: how many times the side lobe of a neighbour a peak must exceed; 0 takes every maximum.
    damping: factor on the α at which the residual is as large as the noise.
    order: p, the derivative that the stabiliser keeps small.
    """
    check_number("damping", damping, above=0)
    transform = Transform(x, y, instrument)
    stabiliser = (transform.frequency / PIVOT) ** (2 * check_number("order", order, least=0, most=4))
    alpha = damping * _discrepancy_alpha(transform, stabiliser) + transform.least_lambda()
    return filtered_peaks(transform, transform.inverse(alpha * stabiliser), threshold, ringing)


def _discrepancy_alpha(transform: Transform, stabiliser: Floats) -> float:
    """The α at which the residual first exceeds what noise could leave."""
    band = transform.power > LEAST_POWER
    power, stabiliser = transform.power[band], stabiliser[band]
    whitened = np.abs(transform.values[band]) ** 2 / (len(transform.x) * transform.noise_density[band])
    independent = len(power) * len(transform.x) / transform.size
    allowed = 1 + DISCREPANCY_MARGIN_SD / math.sqrt(independent)

    def surplus(log_alpha: float) -> float:
        penalty = math.exp(log_alpha) * stabiliser
        return float(whitened @ (penalty / (power + penalty)) ** 2) / len(power) - allowed

    least, most = LOG_ALPHA
    if surplus(most) <= 0:
        return math.exp(most)
    return math.exp(least if surplus(least) >= 0 else brentq(surplus, least, most, xtol=1e-4))
