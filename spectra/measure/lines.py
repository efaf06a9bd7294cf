"""The line shape, and the width of each clear peak, from local fits that allow for its neighbours."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..shapes import LineShape
from .candidates import Candidates
from .fitting import Fit, fit_lines
from .smoothing import block_means, variance_of_mean

WINDOW_FWHM = 2.2
MOST_NEIGHBOURS, MOST_ADDED = 4, 6
LEAST_SIGNAL_TO_NOISE = 5.0  # of a whole fitted line
TIED = 0.02  # the spread of log width among lines that only the fit has told apart
POINTS_PER_FWHM = 8
FINE_STRENGTH = 200  # a peak this strong gets twice the points, since it may show many lines
SHAPE_ERROR = 0.005  # of the height: no real line is closer than this to a formula
EVIDENCE_FOR_A_LINE, EVIDENCE_FOR_A_SHAPE = 16.0, 12.0  # in units of chi-squared
GAUSSIAN = LineShape()
FAMILIES = (
    (*(LineShape("pseudo-voigt", mixing=mixing) for mixing in (0.15, 0.3, 0.45, 0.6, 0.8)), LineShape("lorentzian")),
    tuple(LineShape("tailing", tail=tail) for tail in (0.2, 0.3, 0.4, 0.5, 0.7, 1.0, 1.4, 2.0)),
    tuple(LineShape("tailing", tail=-tail) for tail in (0.2, 0.3, 0.4, 0.5, 0.7, 1.0, 1.4, 2.0)),
)


@dataclass(frozen=True)
class Window:
    """A clear peak with its surroundings. `lines` are first guesses, the peak's own first."""

    x: Floats
    y: Floats
    sd: Floats
    lines: Floats

    def fit(self, shape: LineShape, lines: Floats | None = None, width_spread: float = 0.1) -> Fit:
        lines = self.lines if lines is None else lines
        return fit_lines(self.x, self.y, self.sd, shape, lines, width_spread=width_spread)

    def misfit(self, fit: Fit) -> float:
        """Chi-squared for each degree of freedom."""
        return fit.chi_squared / max(1, len(self.x) - 2 - 2 * len(fit.lines))

    def fits(self, shape: LineShape) -> list[Fit]:
        """The plain fit, then those with further lines of the same width, for as long as they are plainly needed."""
        fits = [self.fit(shape)]
        while len(fits) <= MOST_ADDED and self.misfit(fit := fits[-1]) > self._chance:
            if len(self.x) < 3 * len(fit.lines) + 8:
                break
            more = min((self.fit(shape, lines, TIED) for lines in self._with_one_more(fit)), key=_chi_squared)
            if fit.chi_squared - more.chi_squared < max(
                EVIDENCE_FOR_A_LINE, 0.5 * fit.chi_squared * (self.misfit(more) > 2)
            ):
                break
            fits.append(more)
        return fits

    def cost(self, fit: Fit) -> float:
        """On a log scale, so that one peak which no shape fits cannot outvote the others."""
        points, added = len(self.x), len(fit.lines) - len(self.lines)
        return float(2 * points * np.log1p(fit.chi_squared / points) + added * EVIDENCE_FOR_A_LINE)

    @property
    def _chance(self) -> float:
        return 1 + 1.2 * float(np.sqrt(2 / len(self.x)))

    def _with_one_more(self, fit: Fit) -> list[Floats]:
        position, height, width = fit.lines[0]
        halves = [[position + side * 0.22 * width, 0.7 * height, 0.7 * width] for side in (-1, 1)]
        worst = fit.residual.argmax()
        beside = [self.x[worst], max(fit.residual[worst], 0.02 * height), width]
        return [np.vstack((halves, fit.lines[1:])), np.vstack((fit.lines, beside))]


def _chi_squared(fit: Fit) -> float:
    return fit.chi_squared


def make_windows(
    x: Floats, y: Floats, sd: Floats, correlation: float, clip_level: float | None, found: Candidates, most: int
) -> list[Window]:
    """Around the strongest of the peaks, taken from all along the axis."""
    nearest = np.clip(found.place.astype(int), 0, len(x) - 2)
    steps = np.diff(x)
    step = np.minimum(steps[nearest], steps[np.maximum(nearest - 1, 0)])
    guesses = np.column_stack((np.interp(found.place, np.arange(len(x)), x), found.prominence, found.width * step))
    windows = []
    for index in _strongest(found, most):
        position, height, width = guesses[index]
        size = max(1, int(found.width[index] / POINTS_PER_FWHM / (1 + (found.strength[index] > FINE_STRENGTH))))
        radius = max(WINDOW_FWHM * width, 4.2 * step[index])
        start, stop = x.searchsorted([position - radius, position + radius])
        first, last = guesses[:, 0].searchsorted([position - radius - width, position + radius + width])
        others = np.delete(guesses[first:last], index - first, axis=0)
        others = others[(others[:, 1] > 0.01 * height) & (others[:, 2] < 4 * width) & (others[:, 2] > width / 4)]
        others = others[np.abs(others[:, 0] - position).argsort()[:MOST_NEIGHBOURS]]
        xs, ys, sds = (block_means(values[start:stop], size) for values in (x, y, sd))
        # Correlated noise counts as the white noise that would blur a whole peak as much.
        samples = found.width[index] / 2
        sds = sds * np.sqrt(variance_of_mean(samples, correlation) * max(samples, 1) / size)
        usable = np.ones(len(xs), dtype=bool)
        if clip_level is not None:
            usable = block_means((y[start:stop] >= clip_level).astype(float), size) == 0
        if np.count_nonzero(usable) > 5 + 2 * len(others):
            sds = np.hypot(sds, SHAPE_ERROR * max(height, others[:, 1].max(initial=0)))
            windows.append(Window(xs[usable], ys[usable], sds[usable], np.vstack((guesses[index], others))))
    return windows


def _strongest(found: Candidates, most: int) -> list[int]:
    if len(found) <= most:
        return list(range(len(found)))
    parts = np.array_split(np.arange(len(found)), max(1, most // 4))
    return sorted(int(index) for part in parts for index in part[found.strength[part].argsort()[-4:]])


def choose_shape(windows: list[Window]) -> LineShape:
    """A Gaussian, unless wings or a tail fit clearly better."""

    if not windows:
        return GAUSSIAN
    starts = [window.fits(GAUSSIAN) for window in windows]
    shape = _best_shape(windows, starts)
    if shape == GAUSSIAN or all(len(fits) == 1 for fits in starts):
        return shape
    # The lines that were added may have stood in for the wings, so the search starts again from the better shape.
    return _best_shape(windows, [window.fits(shape) for window in windows])


def _best_shape(windows: list[Window], starts: list[list[Fit]]) -> LineShape:
    def cost(shape: LineShape) -> float:
        return sum(
            min(window.cost(window.fit(shape, fit.lines, TIED if added else 0.1)) for added, fit in enumerate(fits))
            for window, fits in zip(windows, starts, strict=True)
        )

    plain = cost(GAUSSIAN)
    best, least = GAUSSIAN, plain - EVIDENCE_FOR_A_SHAPE
    for family in FAMILIES:
        costs = {1: cost(family[1])}
        if costs[1] > plain + EVIDENCE_FOR_A_SHAPE:
            costs[0] = cost(family[0])
        if min(costs.values()) > plain:
            continue
        for direction in (1, -1):
            at = min(costs, key=costs.__getitem__)
            while 0 <= at + direction < len(family) and at + direction not in costs:
                at += direction
                costs[at] = cost(family[at])
                if costs[at] > costs[at - direction]:
                    break
        at = min(costs, key=costs.__getitem__)
        if costs[at] < least:
            best, least = family[at], costs[at]
    return best


@dataclass(frozen=True)
class Line:
    """One measured peak. `error` is the relative standard error of its width; a `clean` one stands alone."""

    position: float
    height: float
    fwhm: float
    error: float
    clean: bool
    window: Window
    fit: Fit

    @property
    def is_close_pair(self) -> bool:
        """Whether the fit needed a further line within a width of this one."""
        added = len(self.fit.lines) > len(self.window.lines)
        return added and bool((np.abs(self.fit.lines[1:, 0] - self.position) < 0.9 * self.fwhm).any())


def measure_lines(windows: list[Window], shape: LineShape, *, split: bool = True) -> list[Line]:
    """With `split`, a peak that is plainly several lines is fitted as several."""
    lines = []
    for window in windows:
        fit = window.fits(shape)[-1] if split else window.fit(shape)
        (position, height, fwhm), others = fit.lines[0], fit.lines[1:]
        guess = window.lines[0]
        same_peak = abs(position - guess[0]) < guess[2] and 0.3 / len(fit.lines) < fwhm / guess[2] < 3
        signal_to_noise = height * np.linalg.norm(shape((window.x - position) / fwhm) / window.sd)
        if same_peak and height > 0.1 * guess[1] and signal_to_noise > LEAST_SIGNAL_TO_NOISE:
            error = fit.width_error * np.sqrt(max(1, window.misfit(fit)))
            crowding = (others[:, 1] > 0.05 * height) & (np.abs(others[:, 0] - position) < 1.5 * fwhm)
            lines.append(Line(position, height, fwhm, float(error), not crowding.any(), window, fit))
    return lines
