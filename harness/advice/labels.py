"""Spectra that the user has labelled, and a cross-validated choice by those labels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...scenarios.labelled import LabelledSet, LabelledSpectrum
from ...spectra.arrays import Floats, Indices
from ...spectra.peaks import Peaks
from ...spectra.x_range import XRange, cropped
from ..execution.records import Record, as_lists, make_record, score_of
from ..scoring import copied_labels
from ..scoring.agreement import Answer
from ..scoring.scores import TOLERANCE
from ..study.labels import Labels
from .forecast import HITS, MISSES, RANGE, Forecast, counts_of, f1_of, forecast

LEAST_GAIN = 0.015  # of F1: less is not worth leaving the method that has been tried on the most spectra
LEAST_SAMPLES = 3  # independent ones; with fewer, a choice among many methods would rest on one spectrum


class LabelledSpectra:
    """A labelled set, ready for answers to be scored on it.

    recorded: its spectra, with the blanks last. upright: the same in their own order, cut to the range.
    sample: the number of each spectrum's independent sample, which replicates share.
    judge_peaks: whether the labels can tell a false peak. If not, they would choose the method that reports the most.
    """

    def __init__(self, labelled_set: LabelledSet, polarity: str | None, x_range: XRange | None) -> None:
        spectra = [labelled_set.labelled(index) for index in range(len(labelled_set.entries))]
        for one in spectra:
            one.recorded.polarity = polarity or one.recorded.polarity
        self.recorded = [one.recorded for one in sorted(spectra, key=lambda one: not len(one.entry.labels))]
        self.upright = [cropped(one.spectrum, x_range) for one in spectra]
        self._labels = [Labels(_within(one, x_range)) for one in spectra]
        self.sample: Indices = np.array(labelled_set.checked_units())
        self.enough = self.sample.max() + 1 >= LEAST_SAMPLES
        self.judge_peaks = not {"detection", "precision"} & set(labelled_set.unscored)
        has_areas = any(np.isfinite(entry.labels.area).any() for entry in labelled_set.entries)
        self.judge_areas = has_areas and "sizes" not in labelled_set.unscored
        self.has_amounts = any(np.isfinite(entry.amount).any() for entry in labelled_set.entries)
        self.remarks = []
        if not self.judge_peaks:
            self.remarks.append("The set says that its labels cannot judge false peaks, so they choose no method.")
        elif not self.enough:
            self.remarks.append(f"With labels for under {LEAST_SAMPLES} samples, the forecast may flatter the choice.")
        if any(entry.hints for entry in labelled_set.entries):
            self.remarks.append("The set's own hints are not used, as a recipe holds one instrument: see --instrument.")

    def scored(self, answers: Sequence[Record]) -> list[Record]:
        """A method's answer for each spectrum, scored against the labels."""
        records = []
        for answer, labels in zip(answers, self._labels, strict=True):
            found = peaks_of(answer)
            call = {"trial": answer.trial, "runtime_ms": answer.runtime_ms, "failure": answer.failure}
            records.append(make_record(labels.facts | as_lists(found) | labels.judging(found) | call, TOLERANCE))
        return records

    def f1(self, records: Sequence[Record]) -> Floats:
        """For each independent sample."""
        return by_sample(np.array([record.f1 for record in records]), self.sample)


def peaks_of(record: Record) -> Peaks:
    return Peaks(record.position, record.height, record.fwhm, record.area)


def by_sample(values: Floats, sample: Indices) -> Floats:
    """The mean of each sample's replicates."""
    return np.asarray(np.bincount(sample, values) / np.bincount(sample))


def _within(labelled: LabelledSpectrum, x_range: XRange | None) -> LabelledSpectrum:
    """Labels beyond the range count neither way."""
    if x_range is None:
        return labelled
    entry = labelled.entry
    beyond = (entry.labels.position < x_range[0]) | (entry.labels.position > x_range[1])
    return replace(labelled, entry=replace(entry, faint=entry.faint | beyond))


def choose_by_labels(
    labelled: LabelledSpectra, options: Sequence[list[Record]], dropped: Sequence[list[Record]]
) -> tuple[int, Forecast]:
    """The index of the option to use, which is 0 unless the labels show another to be better, and its forecast.

    The forecast scores each sample by a choice that was made without it.
    `dropped` has the records of all else that the labels have judged, since that too could have won by luck.
    """
    tried = [*options, *dropped]
    f1 = np.array([labelled.f1(records) for records in tried])
    best, held_out = cross_validated(f1)
    chosen = int(f1[: len(options)].mean(axis=1).argmax()) if best else 0

    counts = counts_of([tried[held_out[sample]][index] for index, sample in enumerate(labelled.sample)])
    mean = float(by_sample(f1_of(counts), labelled.sample).mean())
    simulated = forecast([counts], peaks=float((counts[:, HITS] + counts[:, MISSES]).mean()))
    low, high = np.quantile(f1_of(counts), RANGE).tolist()
    low, high = min(simulated.f1_lo, low, mean), max(simulated.f1_hi, high, mean)
    return chosen, Forecast(mean, low, high, simulated.recall)


def cross_validated(f1: Floats) -> tuple[int, list[int]]:
    """From the F1 of options × samples: the option to use, and for each sample the one that the others choose.

    Option 0 stays unless choosing by the labels gains on the samples that were left out.
    """
    samples = f1.shape[1]
    best = _best(f1)
    if samples < LEAST_SAMPLES:
        return best, [best] * samples
    held_out = [_best(np.delete(f1, sample, axis=1)) for sample in range(samples)]
    if best == 0 or f1[held_out, range(samples)].mean() <= f1[0].mean():
        return 0, [0] * samples
    return best, held_out


def _best(f1: Floats) -> int:
    means = f1.mean(axis=1)
    return int(means.argmax()) if means.max() >= means[0] + LEAST_GAIN else 0


def are_copied(records: Sequence[Record]) -> bool:
    """Whether the labels are the output of the method that has these records on them."""
    answers, labels = [], []
    for record in records:
        score = score_of(record._asdict(), TOLERANCE)
        answers.append(Answer(record.position, record.area, record.true_position, record.true_fwhm, score))
        labels.append(copied_labels.label_values(record.true_position, record.least_scatter or []))
    return copied_labels.is_copy(copied_labels.likeness(answers, labels, "position"))
