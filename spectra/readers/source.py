"""The bytes of a file or of standard input."""

import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, TypeAlias

from ..errors import InputError
from .limits import check_bytes

Source: TypeAlias = str | os.PathLike[str]
STEP_BYTES = 2**24


@contextmanager
def naming(source: Source) -> Iterator[None]:
    """Puts the file's name before any complaint about it."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f'Give the path of a file, or "-" for standard input, not a {type(source).__name__}.')
    try:
        yield
    except InputError as error:
        raise InputError(f"{'standard input' if source == '-' else os.fspath(source)}: {error}") from None


def load(source: Source) -> bytes:
    """The content, unpacked if it is gzip."""
    raw = _standard_input() if source == "-" else _file(source)
    if raw.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(io.BytesIO(raw)) as stream:
                raw = _drain(stream, "decompresses to")
        except (EOFError, OSError, zlib.error):
            raise InputError("The gzip file is truncated or damaged.") from None
    if not raw:
        raise InputError("The file is empty.")
    return raw


def _standard_input() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("Nothing is piped in.")
    return _drain(sys.stdin.buffer) if hasattr(sys.stdin, "buffer") else sys.stdin.read().encode()


def _file(source: Source) -> bytes:
    if "://" in os.fspath(source):
        raise InputError("Only local files are read. Download it first.")
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path.expanduser raises on Excel's "~$name.xlsx")
    try:
        if path.is_dir():
            raise InputError("That is a folder. Name the files in it.")
        check_bytes(path.stat().st_size)
        with path.open("rb") as stream:
            return _drain(stream)
    except FileNotFoundError:
        raise InputError("There is no such file.") from None
    except OSError as error:
        raise InputError(f"The file cannot be opened: {error.strerror or error}.") from None


def _drain(stream: IO[bytes] | gzip.GzipFile, verb: str = "is") -> bytes:
    parts, size = [], 0
    while part := stream.read(STEP_BYTES):
        size += len(part)
        check_bytes(size, verb)
        parts.append(part)
    return b"".join(parts)


@contextmanager
def on_disk(raw: bytes) -> Iterator[Path]:
    """For libraries that take only a path, when the bytes may have come through a pipe or from gzip."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "spectrum")
        path.write_bytes(raw)
        yield path


@contextmanager
def parsing(form: str) -> Iterator[None]:
    """Other packages' parsers raise whatever a damaged file happens to provoke."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(f"The {form} file is truncated or damaged ({cause}).") from None
