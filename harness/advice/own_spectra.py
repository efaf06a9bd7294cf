"""What lists of peaks show on the user's own spectra, where nobody knows the truth."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...spectra.instrument import Instrument
from ...spectra.peaks import Peaks
from ...spectra.plain_peaks import PlainPeak
from ..scoring.scores import Score, score

SAME_PEAK_FWHM = 0.75  # more than a hit's tolerance, as both positions have errors, and an axis may drift
PEAKS_COMPARED = 10  # the tallest of a spectrum, which noise cannot hide
RECURRING_SHARE = 0.8  # of those: it leaves room for one or two to be clipped, merged or displaced
SAME_PROPORTIONS = 1.5  # the factor within which the heights of replicates agree, once they are scaled alike
LEAST_PEAKS_FOR_SCATTER = 3  # one scale is fitted to them, so fewer would seem to agree by themselves

Pairs = Sequence[tuple[int, int]]


def missed_peaks(found: Sequence[Peaks], plain: Sequence[Sequence[PlainPeak]]) -> list[tuple[int, PlainPeak]]:
    """The plain peaks with no detection, tallest first. Each comes with the index of its spectrum."""
    missed = []
    for index, peaks in enumerate(found):
        for peak in plain[index]:
            low = min(peak.left, peak.position - peak.fwhm / 2)
            high = max(peak.right, peak.position + peak.fwhm / 2)
            if not ((low <= peaks.position) & (peaks.position < high)).any():
                missed.append((index, peak))
    return sorted(missed, key=lambda one: -one[1].height)


@dataclass(frozen=True)
class Kinship:
    """The spectra that form a `series` have their tallest peaks in the same places.

    `replicates` are the pairs of them in which those peaks have the same proportions too, as in a dilution.
    """

    series: list[int]
    replicates: Pairs


def kinship(plain: Sequence[Sequence[PlainPeak]], instrument: Instrument) -> Kinship:
    lists = [Peaks([peak.position for peak in own], [peak.height for peak in own]) for own in plain]
    series, replicates = set[int](), []
    for first, second in itertools.combinations(range(len(lists)), 2):
        # A weak sample shows only some of a strong one's peaks.
        fewer, more = sorted((lists[first], lists[second]), key=len)
        tallest = fewer[np.argsort(-fewer.height)[:PEAKS_COMPARED]]
        pairs = _matched(more, tallest, instrument).pairs
        needed = max(RECURRING_SHARE * len(tallest), len(more) / PEAKS_COMPARED, 1)
        if len(pairs) < needed:
            continue
        series |= {first, second}
        ratios = np.log([more.height[found] / tallest.height[true] for true, found in pairs])
        in_proportion = np.abs(ratios - np.median(ratios)) < math.log(SAME_PROPORTIONS)
        if len(pairs) > 1 and in_proportion.sum() >= needed:
            replicates.append((first, second))
    return Kinship(sorted(series), replicates)


def _matched(one: Peaks, other: Peaks, instrument: Instrument) -> Score:
    return score(one.position, Peaks(other.position, fwhm=instrument.fwhm_at(other.position)), SAME_PEAK_FWHM)


def agreement(pairs: Iterable[tuple[Peaks, Peaks]], instrument: Instrument) -> float:
    """The mean F1 of one list against the other, over these pairs of lists; NaN if there are none."""
    return float(np.mean([_matched(one, other, instrument).f1 for one, other in pairs] or math.nan))


def repeatability(found: Sequence[Peaks], replicates: Pairs, instrument: Instrument) -> float:
    """The share of peaks that come back from one replicate to another; NaN without replicates."""
    return agreement([(found[first], found[second]) for first, second in replicates if found], instrument)


def replicate_scatter(found: Sequence[Peaks], replicates: Pairs, instrument: Instrument) -> float:
    """The median relative error of one area, as far as replicates can show it; NaN without them.

    A factor that all areas of a spectrum share is left out, as it comes from the sample or the exposure.
    """
    deviations: list[float] = []
    for first, second in replicates if found else ():
        one, other = found[first], found[second]
        areas = [(one.area[hit], other.area[true]) for true, hit in _matched(one, other, instrument).pairs]
        log_ratios = [math.log(area / again) for area, again in areas if area > 0 and again > 0]
        if len(log_ratios) >= LEAST_PEAKS_FOR_SCATTER:
            deviations += departures(log_ratios)
    return known_median(deviations) / math.sqrt(2)  # a ratio has the errors of two areas


def departures(values: Sequence[float]) -> list[float]:
    """How far each value is from the median of the others. A median of all would lie too close to them."""
    return [float(abs(value - np.median(np.delete(values, index)))) for index, value in enumerate(values)]


def known_median(values: Iterable[float]) -> float:
    """Of those that are not NaN; NaN if there are none."""
    known = [value for value in values if not math.isnan(value)]
    return float(np.median(known)) if known else math.nan
