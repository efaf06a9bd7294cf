"""From stored results to the report."""

import os
from pathlib import Path

from ..harness.results import Results
from .page import Heading, Table, write_page


def write_report(results: Results, *, out: str | os.PathLike[str] | None = None, pdf: bool = False) -> Path:
    ranking = results.ranking[["rank", "method", "f1", "recall", "false_peaks", "runtime_ms", "failed"]]
    blocks = [Heading("Ranking"), Table(ranking, f"Ranking by mean F1. Knowledge: {results.knowledge}.")]
    return write_page(Path(out or results.folder) / "report.html", results.title, blocks)
