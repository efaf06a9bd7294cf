"""The labelling page, as one file. Its scripts are label.js and those that it names."""

import hashlib
import json
import os
from dataclasses import asdict
from typing import Any

from ...methods.doubts import doubts_of_polarity
from ...scenarios.labelled import content_digest
from ...spectra.display import counted, printable
from ...spectra.spectrum import Spectrum
from ..interactive.page import scripted_page, spectrum_data
from .folder import Folder, Sheet
from .tables import Table

SCRIPTS = ("label-store.js", "label-edits.js", "label-pointer.js", "label-table.js")


def label_html(folder: Folder) -> str:
    place = folder.path.resolve()
    data = {
        "folder": _digest(os.fsencode(place)),  # the browser keeps each folder's work under this
        "truth": _table(folder.tables.truth),
        "index": _table(folder.tables.index),
        "sheets": [_sheet(sheet) for sheet in folder.sheets],
        "left_out": [printable(sentence) for sentence in left_out(folder)],
    }
    subtitle = "One spectrum." if len(folder.shown) == 1 else f"{len(folder.shown):,} spectra."
    return scripted_page(f"Label {place.name}", subtitle, "label", data, SCRIPTS)


def left_out(folder: Folder) -> list[str]:
    """Sentences on the files that the page does not show."""
    if not folder.postponed:
        return folder.unread
    later = (
        f"The page has no room for {counted(folder.postponed, 'more file')}, whose labels it keeps as they are. "
        "Spectra that are not done come first, so save and run the command again to reach the others."
    )
    return [*folder.unread, later]


def _table(table: Table) -> dict[str, Any]:
    return {"name": table.name, "columns": [column._asdict() for column in table.columns]}


def _sheet(sheet: Sheet) -> dict[str, Any]:
    labels = asdict(sheet.labels)
    data: dict[str, Any] = {"file": sheet.file, "labels": labels}
    if sheet.spectrum is None:
        return data
    # Work that a browser has kept applies only while the tables and the spectrum are those that it started from.
    start = json.dumps([labels, content_digest(sheet.spectrum)], sort_keys=True)
    return data | {
        "start": _digest(start.encode()),
        "spectrum": spectrum_data(sheet.spectrum),
        "disputes": sheet.disputes,
        "looks_inverted": _looks_inverted(sheet.spectrum),
        "warnings": [printable(text) for text in sheet.warnings],
    }


def _looks_inverted(spectrum: Spectrum) -> bool:
    """Whether its strongest features point against its polarity, so that a click would go to their rims."""
    return any(doubts_of_polarity(spectrum.upright(), spectrum.polarity or "up"))


def _digest(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=8).hexdigest()
