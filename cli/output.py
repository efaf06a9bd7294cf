"""Data to standard output; progress and remarks to standard error."""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

SECONDS_BETWEEN_LOG_LINES = 15


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table", help="default: table")


def remark(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def print_table(frame: "pd.DataFrame", form: str, digits: int = 4) -> None:
    from ..spectra.tables import csv_text, json_text

    if form == "csv":
        sys.stdout.write(csv_text(frame))
    elif form == "json":
        print(json_text(frame))
    else:
        columns = [_column(name, frame[name], digits) for name in frame.columns]
        for cells in zip(*columns, strict=True):
            print("  ".join(cells).rstrip())


def _column(name: str, values: "pd.Series", digits: int) -> list[str]:
    cells = [str(name), *(_cell(value, digits) for value in values)]
    width = max(map(len, cells))
    return [cell.rjust(width) if values.dtype.kind in "iuf" else cell.ljust(width) for cell in cells]


def _cell(value: Any, digits: int) -> str:
    if value is None or value != value:
        return "-"
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return "".join(letter if letter.isprintable() else " " for letter in str(value))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float, float], None]]:
    """Yields `update(done, total)`. Draws a bar on a terminal, and an occasional line in a log."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(title, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    last = time.monotonic()

    def log(done: float, total: float) -> None:
        nonlocal last
        if total and time.monotonic() - last > SECONDS_BETWEEN_LOG_LINES:
            last = time.monotonic()
            remark(f"{title}: {done / total:.0%}")

    yield log
