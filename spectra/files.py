"""Reading the small text files that users write, and writing files whole or not at all."""

import codecs
import os
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .errors import InputError

LARGEST_TOML_BYTES = 16 * 2**20
UNFINISHED = ".unfinished"


def read_toml(path: Path, what: str) -> dict[str, Any]:
    """`what` names the kind of file in messages, as in "study file"."""
    if not path.is_file():
        raise InputError(f"There is no {what} {path}" + (": that is a folder." if path.is_dir() else "."))
    if path.stat().st_size > LARGEST_TOML_BYTES:
        raise InputError(f"{path} is over {LARGEST_TOML_BYTES >> 20} MB, which is too large for a {what}.")
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save the {what} as UTF-8.") from None
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not a valid {what} (TOML): {error}.") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch path that takes the place of `path` once the block has ended well."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}{UNFINISHED}")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        if error.filename in (None, str(scratch)):
            error.filename = str(path)
        raise
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode("utf-8", "backslashreplace"))
