"""An outside program as a method. docs/programs.md has the protocol."""

import inspect
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..methods.interface import HINTS, Method, NonsenseError
from ..spectra.arrays import Floats
from ..spectra.peaks import COLUMNS, Peaks
from .streams import Tail

PLACEHOLDER = re.compile(r"\{([A-Za-z_]\w*)\}")
BATCH_HINTS = ("fwhm", "noise_sd")
LONGEST_ANSWER_BYTES = 64 * 2**20


class ProgramError(Exception):
    """The program ended badly. The message has its standard error."""


def program_method(command: Sequence[str], batch: bool, folder: Path) -> Method:
    """The placeholders in `command` become the hints and settings of the method."""
    names = {name for word in command for name in PLACEHOLDER.findall(word)} - {"file"}
    program = _BatchProgram(command, folder) if batch else _SimpleProgram(command, folder)

    def find(x: Floats, y: Floats, **values: Any) -> Peaks:
        """An outside program."""
        return program.ask(x, y, values)

    kind = inspect.Parameter
    vars(find)["__signature__"] = inspect.Signature(
        [kind(name, kind.POSITIONAL_ONLY) for name in ("_x", "_y")]
        + [kind(name, kind.KEYWORD_ONLY) for name in sorted(names.union(BATCH_HINTS if batch else ()))]
    )
    return Method(find, Path(command[0]).name)


def misplaced_placeholders(command: Sequence[str], batch: bool) -> set[str]:
    """Those that cannot be filled in: a batch program starts before any spectrum is known."""
    names = {name for word in command for name in PLACEHOLDER.findall(word)}
    return names & ({"file", *HINTS} if batch else {"instrument"})


class _Program:
    def __init__(self, command: Sequence[str], folder: Path) -> None:
        self.command, self.folder = list(command), folder

    def arguments(self, values: Mapping[str, Any]) -> list[str]:
        words = [PLACEHOLDER.sub(lambda match: _spelt(values[match[1]]), word) for word in self.command]
        if not shutil.which(words[0]) or Path(words[0]).name != words[0]:
            words[0] = str(self.folder / words[0])
        return words

    def start(self, arguments: list[str], stdin: int) -> tuple["subprocess.Popen[bytes]", Tail]:
        pipe = subprocess.PIPE
        process = subprocess.Popen(arguments, cwd=self.folder, stdin=stdin, stdout=pipe, stderr=pipe)
        assert process.stderr
        return process, Tail(process.stderr)


class _SimpleProgram(_Program):
    def __init__(self, command: Sequence[str], folder: Path) -> None:
        super().__init__(command if any("{file}" in word for word in command) else [*command, "{file}"], folder)

    def ask(self, x: Floats, y: Floats, values: Mapping[str, Any]) -> Peaks:
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "spectrum.csv")
            path.write_text("x,y\n" + _rows(x, y, ","))
            process, errors = self.start(self.arguments({**values, "file": path}), subprocess.DEVNULL)
            assert process.stdout
            with process.stdout:
                answer = process.stdout.read(LONGEST_ANSWER_BYTES)
            if process.wait():
                raise _ended(process, errors)
        return _parsed(answer, errors)


class _BatchProgram(_Program):
    process: "subprocess.Popen[bytes] | None" = None

    def ask(self, x: Floats, y: Floats, values: Mapping[str, Any]) -> Peaks:
        arguments = self.arguments(values)
        if self.process is None or self.process.args != arguments:
            self.stop()
            self.process, self.errors = self.start(arguments, subprocess.PIPE)
        process = self.process
        assert process.stdin and process.stdout
        try:
            header = f"{len(x)} {_spelt(values['fwhm'])} {_spelt(values['noise_sd'])}\n"
            process.stdin.write((header + _rows(x, y, " ")).encode())
            process.stdin.flush()
            answer = process.stdout.readline(LONGEST_ANSWER_BYTES)
        except OSError:
            answer = b""
        try:
            if not answer:
                process.wait()
                raise _ended(process, self.errors)
            return _parsed(answer, self.errors)
        except (ProgramError, NonsenseError):
            self.stop()  # its later answers could be out of step
            raise

    def stop(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()
        self.process = None


def _spelt(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _rows(x: Floats, y: Floats, separator: str) -> str:
    return "".join(f"{a!r}{separator}{b!r}\n" for a, b in zip(x.tolist(), y.tolist(), strict=True))


def _ended(process: "subprocess.Popen[bytes]", errors: Tail) -> ProgramError:
    return ProgramError(f"the program ended with status {process.returncode}{errors.quoted('standard error')}")


def _parsed(answer: bytes, errors: Tail) -> Peaks:
    """Positions in any layout, or a table whose header names a `position` column."""
    text = answer.decode("utf-8-sig", "replace").strip()
    words = re.findall(r'[^\s,;"]+', text)
    header = re.findall(r'[^\s,;"]+', text.partition("\n")[0].lower())
    try:
        if "position" not in header:
            return Peaks([float(word) for word in words])
        table = np.reshape(words[len(header) :], (-1, len(header)))
        columns: dict[str, Any] = {name: table[:, header.index(name)] for name in COLUMNS if name in header}
        return Peaks(**{name: column.astype(float) for name, column in columns.items()})
    except ValueError:
        complaint = f"the program printed {text[:80]!r}, and not positions{errors.quoted('standard error')}"
        raise NonsenseError(complaint) from None
