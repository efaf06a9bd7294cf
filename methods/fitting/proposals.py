"""First guesses, from a matched filter that is blind to any straight baseline."""

import math

import numpy as np
from scipy.signal import find_peaks

from ...spectra.arrays import Floats
from .compiled import compiled
from .lines import HEIGHT, LOG_WIDTH, POSITION, locate
from .model import Model, distance_to, in_order

LEAST_Z = 4.5  # weaker peaks are left to the search, which knows the baseline
REACH = 1.3  # of the filter, in FWHM


def propose(model: Model, scales: tuple[float, ...]) -> Floats:
    """Components at the filter's maxima. Each of `scales`, times the expected width, adds what the last ones missed."""
    found = np.empty((0, model.forms.shape[1]))
    for scale in scales:
        probes = model.forms[:: int(scale)].copy()
        probes[:, LOG_WIDTH] += math.log(scale)
        z = _filter(model.x, model.y, model.root_weight, probes)
        tops = find_peaks(np.concatenate([[0], z, [0]]), height=LEAST_Z, prominence=LEAST_Z - 1, wlen=41)[0] - 1
        new = probes[tops]
        if len(found) and len(new):
            new = new[distance_to(found, new[:, POSITION]) > 0.8 * np.exp(new[:, LOG_WIDTH])]
        found = in_order(np.concatenate([found, new]))
    return found


@compiled
def _filter(x: Floats, y: Floats, root_weight: Floats, probes: Floats) -> Floats:
    """Regress y on a bell and a straight line around each probe. Sets its height, and returns that over its error."""
    z = np.zeros(len(probes))
    for k in range(len(probes)):
        position, width = probes[k, POSITION], math.exp(probes[k, LOG_WIDTH])
        start = max(locate(x, position - REACH * width) - 1, 0)
        stop = min(locate(x, position + REACH * width) + 1, len(x))
        total, su, suu, sg, sgu, sgg, sy, syu, syg = 1e-30, 0.0, 1e-30, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for i in range(start, stop):
            u, value, weight = (x[i] - position) / width, y[i] - y[start], root_weight[i] * root_weight[i]
            weight = weight if abs(u) < 2 * REACH else 0.0
            bell = max(1 - 0.637 * u * u, 0.0)
            bell *= bell
            bell *= bell
            total += weight
            su += weight * u
            suu += weight * u * u
            sg += weight * bell
            sgu += weight * bell * u
            sgg += weight * bell * bell
            sy += weight * value
            syu += weight * value * u
            syg += weight * value * bell
        suu, sgu, syu = suu - su * su / total + 1e-9 * total, sgu - sg * su / total, syu - sy * su / total
        # At an end of the record, half a bell is much like a slope, so no slope is taken out.
        per_slope = 1 / suu if x[0] + width / 2 < position < x[-1] - width / 2 else 0.0
        energy = sgg - sg * sg / total - sgu * sgu * per_slope
        if energy > 1e-3 * sgg:
            probes[k, HEIGHT] = (syg - sy * sg / total - syu * sgu * per_slope) / energy
            z[k] = probes[k, HEIGHT] * math.sqrt(energy)
    return z
