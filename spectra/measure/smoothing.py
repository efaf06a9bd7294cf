"""Block means, and Whittaker's smoother."""

from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dpbsv

from ..arrays import Floats

LONGEST_CACHED = 5000  # samples; the penalties of longer records would hold too much memory
RIDGE = 1e-14  # of the stiffness. It keeps the equations solvable where next to nothing has weight


def block_means(y: Floats, size: int) -> Floats:
    """Means of whole blocks of `size` samples; what is left over at the end is dropped."""
    if size == 1:
        return y
    blocks = y[: len(y) // size * size].reshape(-1, size)
    return np.asarray(blocks.sum(axis=1) / size)


def from_blocks(level: Floats, size: int, samples: int) -> Floats:
    """A smooth curve that is known at the centres of blocks, at each of the samples."""
    margin = 2  # blocks, which cover the half block at each end and the samples that were left over
    centres = np.arange(-margin, len(level) + margin) * size + (size - 1) / 2
    return np.asarray(np.interp(np.arange(samples), centres, continued(level, margin)))


def continued(values: Floats, margin: int) -> Floats:
    """With `margin` more values at each end, mirrored through the last point so that a slope goes on."""
    if margin >= len(values):  # one mirror image is not enough
        return np.pad(values, margin, "reflect", reflect_type="odd")
    before = 2 * values[0] - values[1 : margin + 1][::-1]
    after = 2 * values[-1] - values[-margin - 1 : -1][::-1]
    return np.concatenate((before, values, after))


def odd_window(samples: float) -> int:
    """The odd length that is nearest to `samples`, so that a filter has a centre."""
    return 2 * int(samples / 2) + 1


def variance_of_mean(samples: float, correlation: float) -> float:
    """For the mean of that many samples of first-order autoregressive noise of unit variance."""
    if samples <= 1:
        return 1.0
    r = correlation
    of_long_mean = (1 + r) / (1 - r) / samples
    end_effect = 2 * r * (1 - max(r, 0) ** samples) / (samples * (1 - r)) ** 2
    return float(of_long_mean - end_effect)


def difference_taps(order: int) -> Floats:
    """The filter that takes a difference of that order, such as (1, -2, 1) for the second."""
    return np.asarray(np.diff(np.eye(order + 1), order, axis=0)[0])


def _roughness(samples: int, order: int) -> Floats:
    """The lower bands of DᵀD, where D takes differences of that order."""
    taps = difference_taps(order)
    bands = np.zeros((order + 1, samples))
    for band in range(order + 1):
        for first in range(order + 1 - band):
            bands[band, first : samples - order + first] += taps[first] * taps[first + band]
    return bands


_cached_roughness = lru_cache(maxsize=32)(_roughness)


def whittaker(y: Floats, weights: Floats, stiffness: float, order: int = 2) -> tuple[Floats, float]:
    """The curve that minimises Σ weight (y - curve)² + stiffness Σ (differences of the curve)².

    Also returns -2 log of the evidence for this stiffness, but for a constant, where weights are 1 / variance.
    """
    roughness = _cached_roughness if len(y) < LONGEST_CACHED else _roughness
    bands = stiffness * roughness(len(y), order)
    bands[0] += weights + RIDGE * stiffness
    weighted = weights * y
    cholesky, curve, _ = dpbsv(bands, weighted, lower=1, overwrite_ab=1)

    penalised_misfit = weighted @ (y - curve)
    log_determinant = 2 * np.log(cholesky[0]).sum()
    return curve, float(penalised_misfit + log_determinant - (len(y) - order) * np.log(stiffness))
