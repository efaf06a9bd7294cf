"""Adding, splitting, merging and dropping components, one group of neighbours at a time.

Every move lowers one cost: chi-square, plus the priors on form, plus a fee for each component. The
fees are the critical values of the likelihood-ratio tests.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ...spectra.arrays import Floats
from .lines import CENTRE, COLUMNS, DIP, ERROR, HEIGHT, KIND, LINE, LOG_WIDTH, NARROW, POSITION, SPLIT_GAIN, SPREAD
from .model import CENTRES, FORMS, SPREADS, Model, distance_to, in_order
from .solver import RESIDUAL, examine, fit

# Distances are in FWHM.
LINK = 2.5  # components that are closer are fitted together
COMPANION = 1.0  # a component this close to another may be half of it
PROBED = 1.5  # a group looks this far around itself for more
GROUP, OVERLAP = 8, 3  # a longer chain is taken in overlapping runs
MOST_MOVES = 12
MOST_IN_GROUP = 16
NARROW_SHARE = 0.3  # the width at which interference is looked for
TOLERANCE = 0.02  # of a fit, in chi-square
UPCROSSINGS = math.sqrt(4 * math.log(2)) / (2 * math.pi)  # Rice's rate for a Gaussian matched filter, in a FWHM
NOTHING = np.empty((0, COLUMNS))


@dataclass(frozen=True)
class Fees:
    """What chi-square must gain for a new peak that stands alone, and for one beside another."""

    alone: float
    beside: float

    @classmethod
    def at(cls, false_alarm: float, model: Model) -> "Fees":
        """Noise alone makes `false_alarm` peaks in a record, and as many again for each five peaks that are there."""
        chances = UPCROSSINGS * model.record.length / (1 + len(model.peaks) / 5) + 0.5
        free_width = model.forms[0, LOG_WIDTH + SPREAD] > 0
        beside = float(ndtri(false_alarm / 2)) ** 2 + (2.0 if free_width else 0.5)
        return cls(max(2 * math.log(chances / false_alarm) + (1.0 if free_width else 0.0), beside + 2), beside)

    def of(self, peaks: Floats) -> float:
        total, last, last_kind = 0.0, -math.inf, LINE
        for row in sorted(peaks.tolist(), key=lambda row: row[POSITION]):
            if row[KIND] == NARROW:
                total += self.alone + 6
                continue
            gap = (row[POSITION] - last) / math.exp(row[LOG_WIDTH + CENTRE])
            if row[KIND] == DIP or (gap < COMPANION and last_kind == DIP):
                total += 1e6 if gap < COMPANION else 2 * self.alone  # a dip under a peak would only make both larger
            else:
                # With a step in the fee, a third peak could pay for itself by nudging two others together.
                total += self.beside + (self.alone - self.beside) * min(gap / LINK, 1.0)
            last, last_kind = row[POSITION], row[KIND]
        return total


def sweep(model: Model, fees: Fees, *, grow: bool) -> int:
    """Fit every group, and drop what is not needed; with `grow`, add and split too. Returns the number of moves."""
    waiting, done, carried, moves = model.peaks, [NOTHING], NOTHING, 0
    widths = np.exp(waiting[:, LOG_WIDTH])
    linked = (waiting[1:, POSITION] - waiting[:-1, POSITION] < LINK / 2 * (widths[1:] + widths[:-1])).tolist()
    start = 0
    while start < len(waiting):
        stop = start + 1
        while stop < len(waiting) and linked[stop - 1] and stop - start + len(carried) < GROUP:
            stop += 1
        goes_on = stop < len(waiting) and linked[stop - 1]
        peaks = np.concatenate([carried, waiting[start:stop]])
        # Where a chain is cut, the fixed neighbour beyond the cut would be mistaken for something new.
        low = peaks[0, POSITION] + 0.5 * widths[start] if len(carried) else -math.inf
        high = peaks[-1, POSITION] - 0.5 * widths[stop - 1] if goes_on else math.inf
        group = Group(model, peaks, fees, low, high)
        moves += group.improve(grow)
        kept = max(len(group.peaks) - OVERLAP, 0) if goes_on else len(group.peaks)
        done.append(group.peaks[:kept])
        carried, start = group.peaks[kept:], stop
    model.peaks = in_order(np.concatenate(done))
    return moves


def add_lone_peaks(model: Model, fees: Fees) -> int:
    """Put a component wherever the residual, away from the others, may hold a peak. Returns how many."""
    probes, z = model.forms.copy(), np.zeros(len(model.forms))
    for start in range(0, len(probes), 160):
        part = probes[start : start + 160]
        margin = 3 * math.exp(max(part[0, LOG_WIDTH], part[-1, LOG_WIDTH]))
        window, block = model.window(NOTHING, part[0, POSITION] - margin, part[-1, POSITION] + margin)
        z[start : start + 160] = examine(window, block, NOTHING, model.table, part)
    least = math.sqrt(fees.alone) * (0.9 if probes[0, LOG_WIDTH + SPREAD] > 0 else 0.97)
    if z.max() < least:
        return 0
    fenced = np.concatenate([[0], z, [0]])
    new = probes[(z >= least) & (z > fenced[:-2]) & (z >= fenced[2:])]
    new = new[distance_to(model.peaks[:, POSITION], new[:, POSITION]) > 0.9 * PROBED * np.exp(new[:, LOG_WIDTH])]
    model.exchange(NOTHING, new)
    model.peaks = in_order(np.concatenate([model.peaks, new]))
    return len(new)


class Group:
    """Neighbouring components under search. New ones may go between `low` and `high`."""

    def __init__(self, model: Model, peaks: Floats, fees: Fees, low: float, high: float) -> None:
        self.model, self.peaks, self.fees, self.low, self.high = model, peaks, fees, low, high
        self.cost = 0.0

    def improve(self, grow: bool) -> int:
        before = NOTHING
        for moves in range(MOST_MOVES):
            self._settle()
            probes = self._probes() if grow and len(self.peaks) < MOST_IN_GROUP else NOTHING
            z = examine(self.window, self.block, self.peaks, self.model.table, probes)
            # A lone peak that has just been split need not be merged again to see.
            better = None if len(before) == 1 and len(self.peaks) == 2 else self._first_better(self._smaller())
            if better is None and len(probes):
                better = self._best(self._larger(probes, z))
            if better is None and len(probes):
                better = self._best(self._with_interference(probes, z))
            if better is None:
                return moves
            before = self.peaks
            self._adopt(better)
            if not len(better):
                return moves + 1
        self._settle()
        examine(self.window, self.block, self.peaks, self.model.table, NOTHING)
        return MOST_MOVES

    def _adopt(self, peaks: Floats) -> None:
        self.model.exchange(self.peaks, peaks)
        self.peaks = in_order(peaks) if len(peaks) > 1 else peaks

    def _settle(self) -> None:
        """Fit, and again if the components changed so much that their window may no longer hold them."""
        for _ in range(4):
            self.window, self.block = self.model.window(self.peaks)
            fitted = self.peaks.copy()
            cost = fit(self.window, self.block, fitted, self.model.table, TOLERANCE, math.inf)
            self._adopt(fitted)
            self.cost = cost + self.fees.of(fitted)
            if self.window[RESIDUAL] @ self.window[RESIDUAL] - cost < 30:
                return

    def _try(self, trial: Floats) -> float:
        """Fit `trial` in place, and return its cost."""
        goal = self.cost - self.fees.beside * (len(trial) - 0.5)
        return fit(self.window, self.block, trial, self.model.table, TOLERANCE, goal) + self.fees.of(trial)

    def _first_better(self, trials: Iterator[tuple[Floats, float]]) -> Floats | None:
        return next((trial for trial, waived in trials if self._try(trial) + waived < self.cost), None)

    def _best(self, trials: Iterator[tuple[Floats, int]]) -> Floats | None:
        best, least = None, self.cost - 0.1
        for trial, parent in trials:
            cost = self._try(trial)
            if parent >= 0:
                self.peaks[parent, SPLIT_GAIN] = max(
                    self.peaks[parent, SPLIT_GAIN], self.cost - cost + self.fees.beside
                )
            if cost < least:
                best, least = trial, cost
        return best

    def _smaller(self) -> Iterator[tuple[Floats, float]]:
        """The group less one of its doubtful components, which is merged into a neighbour if one is close."""
        rows = self.peaks.tolist()
        certainty = [(row[HEIGHT] / row[HEIGHT + ERROR]) ** 2 for row in rows]
        merged = set()
        for weak in sorted(range(len(rows)), key=certainty.__getitem__)[:4]:
            if certainty[weak] > 2.5 * self.fees.alone:
                return
            row, rest = rows[weak], np.concatenate([self.peaks[:weak], self.peaks[weak + 1 :]])
            if len(rest):
                near = int(np.abs(rest[:, POSITION] - row[POSITION]).argmin())
                gap = abs(rest[near, POSITION] - row[POSITION])
                if gap < math.exp(max(row[LOG_WIDTH], rest[near, LOG_WIDTH])) and DIP not in (
                    row[KIND],
                    rest[near, KIND],
                ):
                    if (pair := min(weak, near)) in merged:
                        continue
                    merged.add(pair)
                    rest[near] = _merged(row, rest[near].tolist())
                    yield rest, 0.0
                    continue
            yield rest, self._own_noise(row)

    def _own_noise(self, row: list[float]) -> float:
        """The part of a peak's fee that is waived, because the noise that hides it would go away with it.

        This turns chi-square, with the peak's own variance, into the deviance of counts.
        """
        model = self.model
        if not model.gain or row[KIND] != LINE:
            return 0.0
        apex = min(int(model.x.searchsorted(row[POSITION])), len(model.x) - 1)
        under = model.level * model.record.variance[apex] / model.gain + max(model.signal[apex] - row[HEIGHT], 0)
        ratio = 0.7 * row[HEIGHT] / under
        if ratio < 1:
            return 0.0
        deviance = 2 * ((1 + ratio) * math.log1p(ratio) - ratio)
        return float(self.fees.alone * (1 - ratio**2 / (1 + ratio) / deviance))

    def _probes(self) -> Floats:
        """Lines of the expected form across the group; the same places with narrow lines; a narrow one on each apex."""
        model, reach = self.model, PROBED * np.exp(self.peaks[:, LOG_WIDTH])
        low, high = (self.peaks[:, POSITION] - reach).min(), (self.peaks[:, POSITION] + reach).max()
        start, stop = model.places.searchsorted((max(low, self.low), min(high, self.high)))
        lines = model.forms[start:stop]
        if not len(lines):
            return NOTHING
        probes = np.concatenate([lines, lines, self.peaks])
        probes[len(lines) :, LOG_WIDTH] += math.log(NARROW_SHARE)
        probes[-len(self.peaks) :, LOG_WIDTH] += 0.5
        return probes

    def _larger(self, probes: Floats, z: Floats) -> Iterator[tuple[Floats, int]]:
        """The group with one more component where the probes promise enough; and which one was split, or -1."""
        peaks, count = self.peaks, (len(probes) - len(self.peaks)) // 2
        peaks[:, SPLIT_GAIN] = 0.0
        gate = math.sqrt(0.45 * self.fees.beside)
        best = int(z[:count].argmax())
        parents = []
        if z[best] > gate:
            distances = np.abs(peaks[:, POSITION] - probes[best, POSITION]) / np.exp(peaks[:, LOG_WIDTH])
            near = int(distances.argmin())
            if distances[near] < COMPANION:
                parents.append(near)
            if distances[near] > 0.4 and z[best] ** 2 > 0.6 * self.fees.beside:
                yield _with(peaks, probes[best], peaks[near, HEIGHT] if distances[near] < COMPANION else math.inf), -1
        # Two peaks that are fitted as one leave it too wide, and with a dip in the residual at its apex.
        signs = np.maximum(-z[2 * count :], 0) ** 2
        if peaks[0, LOG_WIDTH + SPREAD] > 0:
            excess = np.maximum(peaks[:, LOG_WIDTH] - peaks[:, LOG_WIDTH + CENTRE], 0)
            signs += np.minimum((excess / np.maximum(peaks[:, LOG_WIDTH + SPREAD], 1e-3)) ** 2, 12)
        signs[(peaks[:, POSITION] < self.low) | (peaks[:, POSITION] > self.high)] = 0
        parents += [int(k) for k in (-signs).argsort()[:3] if signs[k] > gate**2 and k not in parents]
        for parent in parents:
            if not peaks[parent, KIND]:
                yield _split(peaks, parent), parent

    def _with_interference(self, probes: Floats, z: Floats) -> Iterator[tuple[Floats, int]]:
        """The last resort: the group with something that is not a peak, or with one component of another kind."""
        peaks, count = self.peaks, (len(probes) - len(self.peaks)) // 2
        narrow = count + int(z[count : 2 * count].argmax())
        if z[narrow] ** 2 > 0.7 * self.fees.alone and self.model.record.samples_per_fwhm > 4:
            yield _with(peaks, _as_narrow(probes[narrow]), math.inf), -1
        lowest = int(z[:count].argmin())
        if z[lowest] < -math.sqrt(2 * self.fees.alone) and self.model.is_doubted:
            dip = probes[lowest]
            if np.interp(dip[POSITION], self.model.x, self.model.signal) < -0.3 * dip[HEIGHT]:
                dip[KIND], dip[SPREADS] = DIP, (0.3, 0.0, 0.0)
                yield _with(peaks, dip, math.inf), -1
        # Interference that is fitted as a peak leaves a narrow excess at its apex.
        for k, (row, sharpness) in enumerate(zip(peaks.tolist(), z[2 * count :].tolist(), strict=True)):
            if row[KIND] == LINE and row[LOG_WIDTH + SPREAD] < 0.05 and sharpness > 1.8:
                trial = peaks.copy()
                trial[k, LOG_WIDTH] += math.log(NARROW_SHARE)
                _as_narrow(trial[k])
                yield trial, -1
            elif row[KIND] == NARROW:
                trial = peaks.copy()
                trial[k, LOG_WIDTH:] = probes[np.abs(probes[:count, POSITION] - row[POSITION]).argmin(), LOG_WIDTH:]
                yield trial, -1


def _with(peaks: Floats, new: Floats, neighbour_height: float) -> Floats:
    trial = np.concatenate([peaks, new[None]])
    trial[-1, HEIGHT] = min(new[HEIGHT], 0.3 * neighbour_height)
    return trial


def _as_narrow(peak: Floats) -> Floats:
    peak[KIND], peak[LOG_WIDTH + CENTRE], peak[SPREADS] = NARROW, peak[LOG_WIDTH], (0.3, 0.0, 0.0)
    return peak


def _split(peaks: Floats, parent: int) -> Floats:
    trial = np.concatenate([peaks, peaks[parent : parent + 1]])
    half = trial[-1]
    width, expected = math.exp(half[LOG_WIDTH]), math.exp(half[LOG_WIDTH + CENTRE])
    new_width = min(max(expected, 0.6 * width), 0.9 * width) if half[LOG_WIDTH + SPREAD] else width
    offset = max(0.38 * math.sqrt(max(width**2 - new_width**2, 0)), 0.15 * width)
    half[FORMS] = half[CENTRES]
    half[HEIGHT], half[LOG_WIDTH] = 0.53 * half[HEIGHT] * width / new_width, math.log(new_width)
    trial[parent] = half
    trial[parent, POSITION] -= offset
    half[POSITION] += offset
    return trial


def _merged(first: list[float], second: list[float]) -> list[float]:
    """One component with the area, centroid and, if its width is free, the spread of two."""
    widths = [math.exp(row[LOG_WIDTH]) for row in (first, second)]
    areas = [first[HEIGHT] * widths[0] + 1e-9, second[HEIGHT] * widths[1] + 1e-9]
    share, gap = areas[1] / sum(areas), second[POSITION] - first[POSITION]
    whole = list(second if first[KIND] or (share > 0.5 and not second[KIND]) else first)
    whole[POSITION] = first[POSITION] + share * gap
    if whole[LOG_WIDTH + SPREAD]:
        square = (1 - share) * widths[0] ** 2 + share * widths[1] ** 2 + 5.5 * share * (1 - share) * gap**2
        whole[LOG_WIDTH] = math.log(square) / 2
    whole[HEIGHT] = sum(areas) / math.exp(whole[LOG_WIDTH])
    return whole
