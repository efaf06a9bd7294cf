"""The surroundings of each of many peaks, cut out to one length so that they can be fitted together."""

from dataclasses import dataclass, fields

import numpy as np

from ..arrays import Floats, Indices, Mask
from .line_arrays import columns, own_peaks, with_room

POINTS = 36  # in a window: five or more for each FWHM. Where there are more samples, they are averaged
LEAST_RADIUS = 4.2  # in samples, which gives even the narrowest line more points than unknowns
LEAST_NEIGHBOUR = 0.01  # of the peak's height; a lower one changes its fit little
UNLIKE_WIDTHS = 4.0  # a neighbour so many times wider passes for baseline, and one so much narrower changes little


@dataclass(frozen=True)
class Windows:
    """Each array has a row for each peak. A point is the mean of `size` samples, and its `sd` is infinite if unused.

    `lines` has first guesses as `fit_lines` takes them: the peak's own, and then its neighbours'.
    """

    x: Floats
    y: Floats
    sd: Floats
    size: Indices
    lines: Floats

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, chosen: Mask | Indices) -> "Windows":
        return Windows(**{field.name: getattr(self, field.name)[chosen] for field in fields(self)})

    @property
    def points(self) -> Indices:
        """How many are used in each window."""
        return np.asarray(np.isfinite(self.sd).sum(axis=1))


def cut_windows(
    x: Floats,
    y: Floats,
    sd: Floats,
    lines: Floats,
    chosen: Indices,
    *,
    radius_fwhm: float,
    most_neighbours: int,
    unusable: Mask | None = None,
) -> Windows:
    """Around the `chosen` rows of `lines`, which are in order of position. x counts samples."""
    own_lines = lines[chosen, None]
    peak = own_peaks(own_lines)
    radius = np.maximum(radius_fwhm * peak.fwhm, LEAST_RADIUS)

    # Two more on each side are looked at, since some will not matter.
    neighbours, distance = _nearest_neighbours(lines, chosen, radius, each_side=most_neighbours + 2)
    count = min(most_neighbours, np.isfinite(distance).sum(axis=1).max(initial=0))
    guesses = np.concatenate((own_lines, neighbours[:, :count]), axis=1)
    # A window ends a width before the first neighbour for which there is no room, but always holds its own peak.
    radius = np.minimum(radius, distance[:, count, None] - peak.fwhm)
    radius = np.maximum(radius, peak.fwhm)

    start = x.searchsorted(peak.position - radius)
    stop = x.searchsorted(peak.position + radius)
    size = np.maximum(np.ceil((stop - start) / POINTS).astype(int), 1)
    edges = start + size * np.arange(POINTS + 1)
    unused = edges[:, 1:] > stop
    edges = np.minimum(edges, len(x))

    def means(values: Floats | Mask) -> Floats:
        running_sum = np.concatenate(([0], np.cumsum(values)))
        return np.asarray(np.diff(running_sum[edges]) / size)

    if unusable is not None and unusable.any():
        unused |= means(unusable) > 0
    return Windows(
        x=np.where(unused, peak.position, means(x)),
        y=np.where(unused, 0.0, means(y)),
        sd=np.where(unused, np.inf, means(sd) / np.sqrt(size)),
        size=size.ravel(),
        lines=guesses,
    )


def _nearest_neighbours(lines: Floats, chosen: Indices, radius: Floats, each_side: int) -> tuple[Floats, Floats]:
    """Those of each chosen line, nearest first, and their distances.

    One that does not matter within `radius` has no height, and an infinite distance.
    """
    steps = np.array([side * step for step in range(1, each_side + 1) for side in (-1, 1)])
    rows = chosen[:, None] + steps
    exists = (rows >= 0) & (rows < len(lines))
    neighbours = lines[rows.clip(0, len(lines) - 1)]

    peak, other = own_peaks(lines[chosen, None]), columns(neighbours)
    distance = np.abs(other.position - peak.position)
    is_near = distance <= radius + other.fwhm
    is_high = other.height > LEAST_NEIGHBOUR * peak.height
    is_alike = np.abs(np.log(other.fwhm / peak.fwhm)) < np.log(UNLIKE_WIDTHS)
    matters = exists & is_near & is_high & is_alike
    distance[~matters] = np.inf
    other.height[~matters] = 0

    window, order = np.arange(len(chosen))[:, None], distance.argsort(axis=1)
    return neighbours[window, order], distance[window, order]


def join_windows(parts: list[Windows]) -> Windows:
    """The windows of several spectra as one set."""
    most_lines = max(part.lines.shape[1] for part in parts)
    return Windows(
        x=np.concatenate([part.x for part in parts]),
        y=np.concatenate([part.y for part in parts]),
        sd=np.concatenate([part.sd for part in parts]),
        size=np.concatenate([part.size for part in parts]),
        lines=np.concatenate([with_room(part.lines, most_lines) for part in parts]),
    )
