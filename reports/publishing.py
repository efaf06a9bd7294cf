"""Put a report's files in their folder, in place of the last report's, and lose nothing that is the user's."""

import hashlib
import io
import itertools
import json
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ..spectra.errors import InputError, InputWarning
from ..spectra.files import replacing
from ..spectra.tables import csv_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

RECORD = "report.json"  # the files that we wrote, with a digest of each
FOLDERS = ("figures", "tables")
# The record comes with the folder, which may be someone else's. It cannot name a file that we would not write.
OURS = re.compile(r"(figures|tables)/\w[\w-]*\.(pdf|png|csv|md|tex)|report\.(html|ipynb|tex|bib|pdf)|claims\.csv")


def csv_bytes(frame: "pd.DataFrame") -> bytes:
    text = csv_text(frame)
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def pdf_bytes(figure: "Figure") -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="pdf", metadata={"CreationDate": None})
    return buffer.getvalue()


def make_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Choose a folder for the report.")
    for inner in (folder / name for name in FOLDERS):
        if inner.is_symlink() or (inner.exists() and not inner.is_dir()):
            raise InputError(f"{inner} is a file or a link, where the report needs a folder. Move it away.")
    folder.mkdir(parents=True, exist_ok=True)


def recorded(folder: Path) -> dict[str, str]:
    try:
        files = json.loads((folder / RECORD).read_bytes())["peakbench_files"]
        return {name: digest for name, digest in files.items() if OURS.fullmatch(name)}
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {}


def publish(folder: Path, files: Mapping[str, bytes]) -> None:
    """A file that we did not write, or that has been edited since, is renamed if it is in the way, and else left."""
    before, now = recorded(folder), {name: _digest(name, content) for name, content in files.items()}
    if (folder / RECORD).exists() and not before:
        _set_aside(folder / RECORD)
    for name in dict.fromkeys([*before, *files]):
        path = folder / name
        found = _digest(name, path.read_bytes()) if path.is_file() else None
        if name not in files:
            if found == before[name]:
                path.unlink()
            continue
        if found and found not in (before.get(name), now[name]):
            _set_aside(path)
        path.parent.mkdir(exist_ok=True)
        with replacing(path) as scratch:
            scratch.write_bytes(files[name])
    with replacing(folder / RECORD) as scratch:
        scratch.write_text(json.dumps({"peakbench_files": now}, indent=1) + "\n")


def _digest(name: str, content: bytes) -> str:
    """Running a notebook again is not an edit, and nor is a change of line endings."""
    if name.endswith(".ipynb"):
        try:
            sources = ("".join(cell["source"]) for cell in json.loads(content)["cells"])
            content = json.dumps(list(filter(None, sources))).encode()
        except (ValueError, LookupError, TypeError, RecursionError):
            pass
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:20]


def _set_aside(path: Path) -> None:
    names = (path.with_stem(f"{path.stem}.edited{f'-{count}' * (count > 1)}") for count in itertools.count(1))
    kept = next(name for name in names if not name.exists())
    path.rename(kept)
    warnings.warn(f"{path} is not as peakbench wrote it, so it is kept as {kept.name}.", InputWarning, stacklevel=2)
