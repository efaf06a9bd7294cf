"""A user's own list of peaks or windows, read from a table and checked."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...spectra.arrays import as_vector
from ...spectra.errors import InputError
from ...spectra.peaks import Peaks
from ...spectra.readers.summary_rows import find_summaries, warn_of_unlabelled_summary
from ...spectra.spectrum import Spectrum
from ...spectra.tables import unguarded

NUMBERS = ("position", "fwhm", "start", "end")
NAMES = ("name", "peak")  # `peak` is what a series calls the name
OF_SPECTRUM = ("file", "spectrum", "method")
TEXTS = (*NAMES, *OF_SPECTRUM)


class Row(NamedTuple):
    """One line of the table. A number that it does not give is NaN. `where` says which line, for messages."""

    where: str
    position: float
    fwhm: float
    start: float
    end: float
    name: str
    file: str
    spectrum: str

    @property
    def centre(self) -> float:
        return (self.start + self.end) / 2 if math.isnan(self.position) else self.position


@dataclass(frozen=True)
class NamedPeaks:
    """The rows of a table of peaks, which have been checked against each other but not yet against a spectrum."""

    rows: tuple[Row, ...]

    @property
    def is_by_file(self) -> bool:
        """Whether it lists other peaks for each of several spectra, as our table of several files does."""
        return len({(row.file, row.spectrum) for row in self.rows}) > 1

    def for_file(self, path: str, spectrum: str = "") -> "NamedPeaks":
        """The rows that apply to one spectrum. A file is known by its path, or else by its name."""
        if not self.is_by_file:
            return self
        rows = [row for row in self.rows if row.spectrum in ("", spectrum)]
        own = [row for row in rows if row.file in ("", path)]
        own = own or [row for row in rows if Path(row.file).name == Path(path).name]
        if len({row.file for row in own}) != 1:
            raise InputError("The table of peaks has rows for each of several spectra, but none that are for this one.")
        return replace(self, rows=tuple(own))

    def on_axis(self, spectrum: Spectrum) -> list[Row]:
        """The rows in order of position, all of which must lie on the spectrum's axis."""
        if self.is_by_file:
            raise InputError(
                "The table of peaks has a list for each of several spectra, but one list is needed here. "
                "Keep the rows of one spectrum, or give each peak the same name in all of them."
            )
        x = spectrum.x
        low, high = 1.5 * x[0] - 0.5 * x[1], 1.5 * x[-1] - 0.5 * x[-2]  # half a step is allowed for rounding
        for row in self.rows:
            if not low <= row.centre <= high:
                what = f"position {row.position:g}"
                if math.isnan(row.position):
                    what = f"window from {row.start:g} to {row.end:g}"
                axis = f"from {x[0]:g} to {x[-1]:g} {spectrum.x_unit}".rstrip()
                raise InputError(f"{row.where}: the {what} is outside the axis, which runs {axis}.")
        return sorted(self.rows, key=lambda row: row.centre)


def as_named_peaks(given: Any) -> NamedPeaks:
    """From the path of a table, a Peaks, a DataFrame or mapping of columns, or a list of positions."""
    if isinstance(given, NamedPeaks):
        return given
    if isinstance(given, str | PathLike):
        return _read(fspath(given))
    if isinstance(given, Peaks):
        given = {"name": given.names, **given.reported}
    elif not isinstance(given, Mapping) and not hasattr(given, "columns"):
        given = {"position": given}
    columns: dict[str, Any] = {name: as_vector(name, given[name]) for name in NUMBERS if name in given}
    for name in TEXTS:
        if name in given:
            cells = [given[name]] if isinstance(given[name], str) else given[name]
            columns[name] = ["" if cell is None or cell != cell else str(cell) for cell in cells]  # NaN is not itself
    if len(lengths := {len(values) for values in columns.values()}) > 1:
        raise InputError("The columns of peaks must be equally long.")
    places = [f"Row {row + 1} of peaks" for row in range(max(lengths, default=0))]
    if hasattr(given, "columns"):  # a DataFrame is most often a spreadsheet as it was read
        labels = [[columns[name][row] for name in NAMES if name in columns] for row in range(len(places))]
        summaries = find_summaries(labels, places)
        columns = {name: _without(values, summaries) for name, values in columns.items()}
        places = _without(places, summaries)
    return _checked(columns, places, "peaks")


def _without(values: Iterable[Any], indices: list[int]) -> list[Any]:
    return [value for index, value in enumerate(values) if index not in indices]


def _read(path: str) -> NamedPeaks:
    from ...spectra.readers.named_table import Rows, read_table

    def without_summaries(headings: list[str], rows: Rows) -> Rows:
        labels = [_labels(zip(headings, cells, strict=False)) for _, cells in rows]
        summaries = find_summaries(labels, [f"{path}, line {line}" for line, _ in rows])
        return _without(rows, summaries)

    keys = "position", "start"
    table = read_table(path, keys, numbers=NUMBERS, texts=TEXTS, vital=NUMBERS, choose_rows=without_summaries)
    columns: dict[str, Any] = {name: table.columns[name] for name in NUMBERS if name in table.columns}
    columns |= {name: [unguarded(str(cell)) for cell in table.columns[name]] for name in TEXTS if name in table.columns}
    return _checked(columns, [f"{path}, line {line}" for line in table.lines], path)


def _labels(row: Iterable[tuple[str, str]]) -> list[str]:
    """Of a row's headings and cells, the cells that may call it a total: its first, and its name."""
    filled = [(heading, cell) for heading, cell in row if cell and heading not in OF_SPECTRUM]
    return [cell for index, (heading, cell) in enumerate(filled) if index == 0 or heading in NAMES]


def _checked(columns: Mapping[str, Sequence[Any]], places: list[str], title: str) -> NamedPeaks:
    if not places:
        raise InputError(f"{title} lists no peak. It needs a position for each, or a start and an end.")
    if len(methods := set(columns.get("method", ()))) > 1:
        raise InputError(f"{title} lists the peaks of {len(methods)} methods. Keep the rows of one.")
    rows = []
    for index, where in enumerate(places):
        numbers = {name: float(columns[name][index]) if name in columns else math.nan for name in NUMBERS}
        texts = {name: columns[name][index] if name in columns else "" for name in TEXTS}
        name = texts["name"] or texts["peak"]
        rows.append(_checked_row(Row(where, **numbers, name=name, file=texts["file"], spectrum=texts["spectrum"])))
    _refuse_repeats(rows)
    warn_of_unlabelled_summary(np.array([row.position for row in rows]), places[-1])
    named = NamedPeaks(tuple(rows))
    return _one_for_each_name(rows) if named.is_by_file and all(row.name for row in rows) else named


def _checked_row(row: Row) -> Row:
    for name in NUMBERS:
        if math.isinf(getattr(row, name)):
            raise InputError(f"{row.where}: the {name} must be a finite number.")
    if math.isnan(row.centre):
        raise InputError(f"{row.where}: a peak needs a position, or both a start and an end.")
    if row.start >= row.end:
        raise InputError(f"{row.where}: the start {row.start:g} must be below the end {row.end:g}.")
    if row.position < row.start:
        raise InputError(f"{row.where}: the position {row.position:g} is before the start {row.start:g}.")
    if row.position > row.end:
        raise InputError(f"{row.where}: the position {row.position:g} is after the end {row.end:g}.")
    if row.fwhm <= 0:
        raise InputError(f"{row.where}: the fwhm must be above 0, not {row.fwhm:g}.")
    return row


def _refuse_repeats(rows: list[Row]) -> None:
    seen = set()
    for row in rows:
        for what, value in (("position", row.centre), ("name", row.name)):
            key = row.file, row.spectrum, what, value
            if value != "" and key in seen:
                raise InputError(f"{row.where}: the {what} {value!r} is listed twice.")
            seen.add(key)


def _one_for_each_name(rows: list[Row]) -> NamedPeaks:
    """The table of a series has each peak in every file. Its numbers are then their means, as its axis is."""
    by_name: dict[str, list[Row]] = {}
    for row in rows:
        by_name.setdefault(row.name, []).append(row)
    merged = []
    for same in by_name.values():
        known = {name: [value for row in same if not math.isnan(value := getattr(row, name))] for name in NUMBERS}
        means: dict[str, Any] = {name: float(np.mean(values)) for name, values in known.items() if values}
        merged.append(_checked_row(same[0]._replace(**means, file="", spectrum="")))
    return NamedPeaks(tuple(merged))
