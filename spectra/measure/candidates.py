"""The clear peaks of a spectrum whose line width is not yet known, found at every scale."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.signal import find_peaks, peak_prominences, peak_widths

from ..arrays import Floats, Indices, Mask
from .smoothing import variance_of_mean

CLEAR_SD = 7.0
WIDEST = 11.0  # in samples of one scale; a wider peak is left to the next
WINDOW = 81
BLIP_WIDTH = 4.0  # samples


@dataclass(frozen=True)
class Candidates:
    """In order of place. `place` and `width` are in samples, and `strength` is prominence over the noise."""

    place: Floats
    width: Floats
    prominence: Floats
    strength: Floats

    def __len__(self) -> int:
        return len(self.place)

    def __getitem__(self, chosen: Mask | Indices) -> "Candidates":
        return Candidates(self.place[chosen], self.width[chosen], self.prominence[chosen], self.strength[chosen])

    def usual_width(self) -> float:
        """Of the few that are most like peaks: noise is narrow but low, and a baseline's hump is high but wide."""
        score = self.prominence**2 / self.width**1.5
        blips = (self.strength < 1.25 * CLEAR_SD) & (self.width < BLIP_WIDTH)
        if np.count_nonzero(blips) < min(3, len(self)):  # noise reaches the limit now and then
            score[blips] = 0
        best = score.argsort()[-7:]
        return weighted_median(self.width[best], np.sqrt(score[best]))


def weighted_median(values: Floats, weights: Floats) -> float:
    order = values.argsort()
    total = np.cumsum(weights[order])
    return float(values[order][total.searchsorted(total[-1] / 2 * (1 - 1e-9))])


def find_candidates(y: Floats, sd: Floats, correlation: float = 0.0) -> Candidates:
    """Maxima that stand well clear of the noise, each at the finest scale at which it does."""
    found: Floats = np.zeros((6, 0))
    curve, size = y - y.min(), 1
    while len(curve) >= 12 or size == 1:
        smoothed = variance_of_mean(max(1, 1.8 * size - 1), correlation) ** 0.5
        found = _joined(found, _maxima(curve, size, sd[::size] * smoothed))
        padded = np.concatenate((curve[:1], curve, curve[-1:]))
        curve, size = ((padded[:-2] + padded[2:]) / 4 + curve / 2)[::2], 2 * size
    return Candidates(*_ungrouped(found))


def _ungrouped(found: Floats) -> Floats:
    """The tallest of a group of overlapped lines has the width of them all, and the others too little."""
    place, width, prominence, strength, apex, top = found
    starts, stops = place.searchsorted(place - width / 2), place.searchsorted(place + width / 2)
    done, repeated = np.zeros((2, len(place)), dtype=bool)
    for tallest in sorted(np.flatnonzero(stops - starts > 1), key=lambda index: -width[index]):
        members, foot = np.arange(starts[tallest], stops[tallest]), top[tallest] - prominence[tallest]
        if done[members].any():
            continue
        others = members[members != tallest]
        if (np.abs(apex[others] - apex[tallest]) < width[tallest] / 6).any() and len(others) > 1:
            members, repeated[tallest] = others, True  # the group as a whole, seen at a coarser scale
        spacing = np.ptp(apex[members]) / (len(members) - 1)
        # Otherwise they are narrow lines on a hump of the baseline.
        if np.median(width[others]) > spacing / 5 > width[tallest] / (9 * len(members)):
            done[members], place[members] = True, apex[members]
            width[members] = min(spacing, width[tallest] / len(members))
            prominence[members] = np.maximum(top[members] - foot, prominence[members])
            strength[members] = strength[tallest]
    order = place.argsort(kind="stable")
    return np.array([place, width, prominence, strength])[:, order[~repeated[order]]]


def _maxima(curve: Floats, size: int, sd: Floats) -> Floats:
    tops = find_peaks(curve)[0]
    prominence, left, right = _prominences(curve, tops)
    clear = prominence > CLEAR_SD * sd[tops]
    if not clear.any():
        return np.zeros((6, 0))
    tops, prominence = tops[clear], prominence[clear]
    width, _, low, high = peak_widths(curve, tops, prominence_data=(prominence, left[clear], right[clear]))
    blur = 5.545 * (1 - size**-2) / 6  # what the halvings have added to the squared FWHM
    true_width = size * np.sqrt(np.maximum(width**2 - blur, width**2 / 2))
    rows = np.array(
        [(low + high) / 2 * size, true_width, prominence, prominence / sd[tops] / sqrt(size), tops * size, curve[tops]]
    )
    return np.asarray(rows[:, width < WIDEST])


def _prominences(curve: Floats, tops: Indices) -> tuple[Floats, Indices, Indices]:
    # The middle of a plateau that fills the window has no prominence, and SciPy would warn of it.
    tilted = curve.copy()
    tilted[tops] = np.nextafter(tilted[tops], np.inf)
    return peak_prominences(tilted, tops, WINDOW)  # type: ignore[no-any-return]


def _joined(finer: Floats, coarser: Floats) -> Floats:
    """Adds the coarser peaks that are not just finer ones again, or groups of them."""
    starts = finer[0].searchsorted(coarser[0] - 0.7 * coarser[1])
    stops = finer[0].searchsorted(coarser[0] + 0.7 * coarser[1])
    tallest = (
        np.maximum.reduceat(np.append(finer[2], 0), np.column_stack((starts, stops)).ravel())[::2] if len(starts) else 0
    )
    new = (starts == stops) | (tallest < 0.4 * coarser[2])
    both = np.concatenate((finer, coarser[:, new]), axis=1)
    return np.asarray(both[:, both[0].argsort(kind="stable")])
