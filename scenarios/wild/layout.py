"""Where the lines of one spectrum lie, and how high and wide they are. Positions and widths are in samples."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...spectra.arrays import Floats, Indices, Mask
from .draws import Troubles, between, either_sign, smooth_curve
from .patterns import Pattern

LEAST_FWHM = 1.3  # samples. A narrower line can fall between two samples.
SHARPEST = 2.2  # the least FWHM at which a line can be told from a spike
WIDEST = 0.25  # of the record
MOST_LINES = 200  # of each kind, which bounds the time to draw a spectrum
CLOSEST = 0.55  # FWHM. Lines of like width that are closer are one line of another shape.
CLOSEST_OF_ONE_SHAPE = 0.4  # FWHM. Where all lines share a shape, a pair shows by being wider than the rest.
LINES_THAT_SHOW_A_WIDTH = 4  # with fewer, a pair cannot be told from one line that is wider
LIKE_WIDTHS = 2.5  # a ratio. A line that is narrower still can be seen on top of the other.
MINOR = 0.1  # of the tallest line


class Lines(NamedTuple):
    position: Floats
    height: Floats
    fwhm: Floats

    def only(self, chosen: Mask | Indices) -> "Lines":
        return Lines(*(column[chosen] for column in self))


def width_trend(rng: Generator, samples: int, fwhm: float, widening: float) -> Floats:
    """The FWHM at each sample: a power law, as of a detector's resolution or a column's plates."""
    growth, power = between(rng, 1.3, 8), rng.choice((0.5, 1.0, 2.0))
    trend = np.linspace(1, growth ** (1 / power), samples) ** power
    trend = np.clip(fwhm * trend / np.sqrt(growth), LEAST_FWHM, WIDEST * samples)
    return np.asarray(trend if rng.uniform(-1, 1) < widening else trend[::-1])


def draw_lines(
    rng: Generator,
    troubles: Troubles,
    pattern: Pattern,
    widths: Floats,
    *,
    span: float,
    snr: float,
    spacings: tuple[float, float],
) -> Lines:
    """Tallest first. `widths` has the instrument's FWHM at each sample.

    Heights reach 1, and those of groups span `span` to 1. `spacings` is the range of their mean distance, in FWHM.
    """
    samples, along = len(widths), np.cumsum(1 / widths)  # the axis in FWHM, on which crowding is even
    scatter = between(rng, 0.08, 0.5) if "width_scatter" in troubles else between(rng, 0.002, 0.05)
    room, spacing = along[-1], between(rng, *spacings)
    parts: list[Lines] = []
    while room > 0 and sum(len(part.position) for part in parts) < MOST_LINES:
        # The first group is well inside the record, so that there is something to find.
        place = rng.uniform(-0.01, 1.01) if parts else rng.uniform(0.2, 0.8)
        centre = np.interp(place * along[-1], along, np.arange(samples)) + samples * (place - np.clip(place, 0, 1))
        fwhm = widths[int(np.clip(centre, 0, samples - 1))] * rng.lognormal(0, scatter)
        offset, height, width = pattern(place)
        height = height / height.max() * (span ** -rng.random() if parts else 1)
        parts.append(
            Lines(centre + fwhm * (offset - offset[height.argmax()]), height, fwhm * width * np.ones(len(offset)))
        )
        room -= spacing + np.ptp(offset)
    lines = _joined(parts)
    parts = [lines]
    if "companions" in troubles:
        parts.append(_companions(rng, lines, scatter))
    if "minor_lines" in troubles:
        parts.append(_minor_lines(rng, widths, along, scatter, snr))
    if "close_pairs" in troubles:
        parts.append(_neighbours(rng, lines, scatter, distances=(CLOSEST_OF_ONE_SHAPE, 1.2), heights=(0.25, 1)))
    if "satellites" in troubles:
        parts.append(_neighbours(rng, lines, scatter, distances=(0.9, 3.5), heights=(0.01, 0.25)))
    if "dense_band" in troubles:
        parts.append(_dense_band(rng, widths, along, scatter))
    if "overlapping_bands" in troubles:
        parts.append(_overlapping_bands(rng, widths))
    if "broad_bands" in troubles:
        parts.append(_odd_widths(rng, widths, between(rng, 2, 30), span))
    if "sharp_lines" in troubles and widths.min() > 2.5 * SHARPEST:
        parts.append(_odd_widths(rng, widths, 1 / between(rng, 2.5, min(30, widths.min() / SHARPEST)), span))
    lines = _joined(parts)
    if "load_broadening" in troubles:
        lines = _broadened(rng, lines)
    lines = Lines(lines.position, lines.height / lines.height.max(), lines.fwhm.clip(LEAST_FWHM, WIDEST * samples))
    in_record = np.abs(lines.position - samples / 2) < samples / 2 + 2 * lines.fwhm
    width_shows = "shared_shape" in troubles and in_record.sum() >= LINES_THAT_SHOW_A_WIDTH
    return _apart(lines.only(in_record), CLOSEST_OF_ONE_SHAPE if width_shows else CLOSEST)


def with_riders(rng: Generator, lines: Lines, side: float, widening: float) -> Lines:
    """A tail to `side` makes the tallest line `widening` times as wide. Small lines of its old width ride on it."""
    count, fwhm = rng.integers(1, 5), lines.fwhm[0]
    position = lines.position[0] + side * fwhm * widening * rng.uniform(1.2, 6, count)
    height = lines.height[0] * np.array([between(rng, 0.005, 0.25) for _ in range(count)])
    widened = lines._replace(fwhm=np.append(fwhm * widening, lines.fwhm[1:]))
    return _apart(_joined([widened, Lines(position, height, fwhm * rng.lognormal(0, 0.1, count))]), CLOSEST)


def _joined(parts: list[Lines]) -> Lines:
    return Lines(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def _broadened(rng: Generator, lines: Lines) -> Lines:
    """Strong lines are wider than weak ones, by space charge, by self-absorption or by a column's load."""
    load = (lines.height / lines.height.max()) ** rng.uniform(0.3, 1)
    return lines._replace(fwhm=lines.fwhm * (1 + between(rng, 0.1, 1) * load))


def _companions(rng: Generator, lines: Lines, scatter: float) -> Lines:
    """Close neighbours, from an equal pair to one in a hundred."""
    count = max(1, rng.binomial(len(lines.position), rng.uniform(0.05, 0.5)))
    parents = lines.only(rng.permutation(len(lines.position))[:count])
    distance = np.array([either_sign(rng) * between(rng, 0.6, 3) for _ in range(count)])
    weaker = 100 ** -(rng.random(count) ** 2)
    return Lines(
        parents.position + distance * parents.fwhm,
        parents.height * weaker,
        parents.fwhm * rng.lognormal(0, scatter, count),
    )


def _neighbours(
    rng: Generator, lines: Lines, scatter: float, *, distances: tuple[float, float], heights: tuple[float, float]
) -> Lines:
    """A line beside some of the `lines`. The ranges are in their FWHM, and in shares of their height."""
    count = max(1, rng.binomial(len(lines.position), rng.uniform(0.05, 0.4)))
    parents = lines.only(rng.permutation(len(lines.position))[:count])
    distance = np.array([either_sign(rng) * between(rng, *distances) for _ in range(count)])
    share = np.array([between(rng, *heights) for _ in range(count)])
    fwhm = parents.fwhm * rng.lognormal(0, scatter, count)
    return Lines(parents.position + distance * parents.fwhm, parents.height * share, fwhm)


def _dense_band(rng: Generator, widths: Floats, along: Floats, scatter: float) -> Lines:
    """Lines at irregular distances of about their own width from end to end, as of an asymmetric molecule or a lamp.

    Their heights scatter widely about an envelope, which stands for the populations of the levels.
    """
    spacing = between(rng, 0.9, 3)  # FWHM
    gaps = CLOSEST + rng.exponential(spacing - CLOSEST, int(along[-1] / spacing) + 10)
    places = np.cumsum(gaps)
    position = np.interp(places[places < along[-1]], along, np.arange(len(widths)))
    sample = position.astype(int)
    envelope = rng.uniform(0, 1.5) * smooth_curve(rng, len(widths), len(widths) / rng.uniform(1.5, 5))
    height = np.exp(envelope[sample] + rng.normal(0, rng.uniform(0.4, 1.3), len(sample)))
    fwhm = widths[sample] * rng.lognormal(0, scatter, len(sample))
    return Lines(position, 2 * height / height.max(initial=1e-9), fwhm)


def _overlapping_bands(rng: Generator, widths: Floats) -> Lines:
    """Of a solid or a liquid: many bands of unlike widths, which stand on each other and leave no baseline."""
    count, start = rng.integers(5, 25), rng.uniform(0, 0.6)
    position = rng.uniform(start, rng.uniform(start + 0.3, 1), count) * len(widths)
    widest = max(np.ptp(position) / count * between(rng, 1.5, 6), 2 * widths.mean())
    return Lines(position, 2 * 10 ** -rng.random(count), widest * 6 ** -rng.random(count))


def _minor_lines(rng: Generator, widths: Floats, along: Floats, scatter: float, snr: float) -> Lines:
    """Of impurities, adducts, overtones or weak reflections. They are many, and reach down into the noise."""
    count = min(rng.poisson(along[-1] / between(rng, 2, 15)), MOST_LINES)
    position = np.interp(rng.uniform(0, along[-1], count), along, np.arange(len(widths)))
    height = MINOR * (MINOR * snr) ** -rng.random(count)
    return Lines(position, height, widths[position.astype(int)] * rng.lognormal(0, scatter, count))


def _odd_widths(rng: Generator, widths: Floats, factor: float, span: float) -> Lines:
    count = rng.integers(1, 4)
    position = rng.uniform(0.05, 0.95, count) * len(widths)
    height = 2 * (2 * min(span, 100)) ** -rng.random(count)
    return Lines(position, height, widths[position.astype(int)] * factor ** rng.uniform(0.7, 1, count))


def _apart(lines: Lines, closest: float) -> Lines:
    """Tallest first, without those that all but coincide with a taller line."""
    lines = lines.only(np.argsort(-lines.height, kind="stable"))
    narrower, wider = np.minimum.outer(lines.fwhm, lines.fwhm), np.maximum.outer(lines.fwhm, lines.fwhm)
    close = np.abs(np.subtract.outer(lines.position, lines.position)) < closest * (narrower + wider) / 2
    return lines.only(~np.tril(close & (wider < LIKE_WIDTHS * narrower), -1).any(axis=1))
