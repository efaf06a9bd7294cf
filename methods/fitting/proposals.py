"""First guesses, from a matched filter that is blind to any straight baseline."""

import math

import numpy as np
from scipy.signal import find_peaks

from ...spectra.arrays import Floats
from .compiled import compiled
from .lines import HEIGHT, LOG_WIDTH, POSITION, SPREAD, locate
from .model import Model, distance_to, in_order

LEAST_Z = 4.5  # weaker peaks are left to the search, which knows the baseline
REACH = 1.3  # of the filter, in FWHM


def propose(model: Model, scales: tuple[float, ...]) -> Floats:
    """Components at the filter's maxima. Each of `scales`, times the expected width, adds what the last ones missed."""
    found = _under_flat_tops(model)
    for scale in scales:
        probes = model.forms[:: int(scale)].copy()
        probes[:, LOG_WIDTH] += math.log(scale)
        z = _filter(model.x, model.y, model.root_weight, probes)
        tops = find_peaks(np.concatenate([[0], z, [0]]), height=LEAST_Z, prominence=LEAST_Z - 1, wlen=41)[0] - 1
        new = probes[tops]
        if len(model.record.flat_tops) and len(new):
            new = new[distance_to(model.x[model.record.clipped], new[:, POSITION]) > 0.7 * np.exp(new[:, LOG_WIDTH])]
        if len(found) and len(new):
            new = new[distance_to(found[:, POSITION], new[:, POSITION]) > 0.8 * np.exp(new[:, LOG_WIDTH])]
        found = in_order(np.concatenate([found, new]))
    return found


def variance_at_line_scale(model: Model, residual: Floats) -> float:
    """The robust variance of the filter on `residual`, over what white noise of the told level would give."""
    z = _filter(model.x, residual, model.record.usable / np.sqrt(model.record.variance), model.forms.copy())
    calm = np.interp(model.places, model.x, model.signal**2 / model.record.variance) < 100
    return float(np.median(z[calm] ** 2)) / 0.455 if calm.any() else math.inf


def _under_flat_tops(model: Model) -> Floats:
    """One component for each clipped top, whose corners the filter would take for two."""
    peaks = np.empty((len(model.record.flat_tops), model.forms.shape[1]))
    for peak, (start, stop) in zip(peaks, model.record.flat_tops, strict=True):
        half = (model.x[stop - 1] - model.x[start]) / 2
        peak[:] = model.forms[min(model.places.searchsorted(model.x[start] + half), len(model.forms) - 1)]
        peak[POSITION] = model.x[start] + half
        if peak[LOG_WIDTH + SPREAD]:
            peak[LOG_WIDTH] = math.log(max(math.exp(peak[LOG_WIDTH]), half))
        width = math.exp(peak[LOG_WIDTH])
        low, high = model.x.searchsorted([model.x[start] - 3 * width, model.x[stop - 1] + 3 * width])
        peak[HEIGHT] = (model.y[start] - model.y[low : high + 1].min()) * 16 ** min((half / width) ** 2, 2)
    return peaks


@compiled
def _filter(x: Floats, y: Floats, root_weight: Floats, probes: Floats) -> Floats:
    """Regress y on a bell and a straight line around each probe. Sets its height, and returns that over its error."""
    z = np.zeros(len(probes))
    for k in range(len(probes)):
        position, width = probes[k, POSITION], math.exp(probes[k, LOG_WIDTH])
        # At an end of the record there is only half a bell, which is much like a slope: look further.
        at_end = not x[0] + width / 2 < position < x[-1] - width / 2
        reach = REACH * (2 if at_end else 1)
        start = max(locate(x, position - reach * width) - 1, 0)
        stop = min(locate(x, position + reach * width) + 1, len(x))
        total, su, suu, sg, sgu, sgg, sy, syu, syg = 1e-30, 0.0, 1e-30, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for i in range(start, stop):
            u, value, weight = (x[i] - position) / width, y[i] - y[start], root_weight[i] * root_weight[i]
            weight = weight if abs(u) < 2 * reach else 0.0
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
        energy = sgg - sg * sg / total - sgu * sgu / suu
        if energy > 1e-3 * sgg:
            height = probes[k, HEIGHT] = (syg - sy * sg / total - syu * sgu / suu) / energy
            if not at_end or height > reach * abs(syu - height * sgu) / suu:
                z[k] = height * math.sqrt(energy)
    return z
