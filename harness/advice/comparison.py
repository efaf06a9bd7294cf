"""Candidates run on twins, on copies and on the user's spectra, in the harness's worker processes."""

import itertools
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from ...methods.catalogue import DEFAULT_METHOD
from ...scenarios.twin.copies import KINDS, possible_copies
from ...scenarios.twin.injection import as_recorded, load_recordings, write_recordings
from ...spectra.arrays import Floats
from ...spectra.instrument_file import write_instrument
from ..execution.executors import Executor
from ..execution.plan import SCORE, Cell
from ..execution.records import Record
from ..execution.sandbox import Pool, is_costly
from ..schedule import Watcher
from ..scoring.scores import detections_near
from ..study.checks import check_scenarios
from ..study.model import Point, Rules
from .candidates import Candidate
from .forecast import FALSE, counts_of
from .needs import NEEDS_OF_THE_INSTRUMENT, Effort, Needs
from .user_setup import Setup

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Entry = dict[str, Any]  # a [[scenario]] table of a study
INSTRUMENT, CALIBRATED, SPECTRA, LABELLED = "instrument.toml", "calibrated.toml", "spectra.csv", "labelled.csv"
COPIES_WINDOW = 30.0  # FWHM: room for a few copies


@dataclass(frozen=True)
class Comparison:
    """What all trials of one piece of advice share. Making one writes the files that workers read into `folder`.

    `labelled_records` has the records of each candidate that has met the labels, by its label and its settings.
    """

    setup: Setup
    needs: Needs
    effort: Effort
    rules: Rules
    folder: Path
    executor: Executor
    watcher: Watcher
    labelled_records: dict[str, list[Record]] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        setup, file = self.setup, self.setup.file
        write_instrument(file, self.folder / INSTRUMENT, "\n".join(setup.remarks))
        if setup.shows_shape:
            write_instrument(replace(file, hints={**file.hints, "shape_known": True}), self.folder / CALIBRATED)
        if setup.spectra:
            write_recordings(setup.spectra, self.folder / SPECTRA)
        if setup.labelled:
            write_recordings(setup.labelled.upright, self.folder / LABELLED)

    def with_setup(self, setup: Setup) -> "Comparison":
        return replace(self, setup=setup, folder=Path(tempfile.mkdtemp(dir=self.folder)))

    def each(self, job: Callable[[Pool, Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """`job` for each item, side by side."""
        outcomes: dict[int, Outcome] = {}
        for index, outcome in self.executor.map(job, items):
            outcomes[index] = outcome
            self.watcher.progress(len(outcomes), len(items))
        return [outcomes[index] for index in range(len(items))]

    def twin_entry(self, scenario: str, **parameters: Any) -> Entry:
        return {"name": scenario, "instrument": INSTRUMENT, **self.setup.errors, **parameters}

    @property
    def twins_entry(self) -> Entry:
        return self.twin_entry("twins", label="twin", window=self.setup.window)

    @cached_property
    def copies_entries(self) -> list[Entry]:
        """One for each kind of copy for which the user's spectra have a line, and room."""
        if not self.setup.spectra:
            return []
        recordings = load_recordings(str(self.folder / INSTRUMENT), str(self.folder / SPECTRA))
        kinds = [kind for kind in KINDS if any(possible_copies(one, one.instrument, kind) for one in recordings)]
        entry = {"name": "copies", "instrument": INSTRUMENT, "spectra": SPECTRA, "window": COPIES_WINDOW}
        return [entry | {"kind": kind} for kind in kinds]

    def gives_hints(self, candidate: Candidate) -> bool:
        """Whether a recipe for this candidate holds the instrument, so that it runs with hints on the user's spectra.

        The default needs no hints, and a labelled set may hold spectra of several settings. So there the method
        measures each spectrum for itself, unless the user has given hints, or needs that were checked with them.
        """
        if self.setup.stated or set(self.needs.given) & set(NEEDS_OF_THE_INSTRUMENT):
            return True
        return not self.setup.labelled and candidate.reference != DEFAULT_METHOD

    def simulate(self, pool: Pool, candidate: Candidate, entry: Entry, trials: range) -> list[Record]:
        """A trial's number gives every candidate the same spectrum."""
        points, _ = check_scenarios([entry], self.folder)
        cell = Cell(SCORE, points[0], candidate.loaded, candidate.settings, self.rules)
        return pool.run(cell.batch(trials), patience=1)

    def on_spectra(self, pool: Pool, candidate: Candidate, indices: Iterable[int], file: str = SPECTRA) -> list[Record]:
        """On whole spectra of the user's. After a crash or a time-out, the rest count as failed without being tried."""
        rules = replace(self.rules, knowledge="exact" if self.gives_hints(candidate) else "none")
        reference = f"{as_recorded.__module__}:{as_recorded.__name__}"
        files = {"instrument": str(self.folder / INSTRUMENT), "spectra": str(self.folder / file)}
        records: list[Record] = []
        for index in indices:
            which = {"index": index}
            point = Point(
                "your spectrum", reference, files | which, reference, seeding=which, fingerprint=files["spectra"]
            )
            given_up = records[-1].failure if any(map(is_costly, records)) else ""
            batch = Cell(SCORE, point, candidate.loaded, candidate.settings, rules).batch(range(1), given_up=given_up)
            records += pool.run(batch, patience=1)
        return records

    def on_labels(self, pool: Pool, candidate: Candidate) -> list[Record]:
        """A scored record for each labelled spectrum; none without labels."""
        labelled, key = self.setup.labelled, f"{candidate.label} {candidate.settings}"
        if labelled and key not in self.labelled_records:
            answers = self.on_spectra(pool, candidate, range(len(labelled.upright)), LABELLED)
            self.labelled_records[key] = labelled.scored(answers)
        return self.labelled_records.get(key, [])

    def twin_counts(self, twins: Sequence[Record]) -> Floats:
        """Their hits, misses and false peaks, in the proportions of a whole spectrum.

        A twin's record is more crowded than a mostly empty spectrum, so false peaks far from true ones count more.
        """
        weight = self.setup.length_per_window / self.setup.peaks_per_window
        counts = counts_of(twins)
        for row, record in zip(counts, twins, strict=True):
            near = set(itertools.chain(*detections_near(record.position, record.true_position, record.true_fwhm)))
            far = min(len(record.position) - len(near), record.false_peaks)
            row[FALSE] += far * (weight - 1)
        return counts
