"""The processor time of `peakbench report`, imports included.

    python benchmarks/report.py [RESULTS]

Without a results folder, the study `quick` is run with few trials, whose number hardly affects the report's time.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import peakbench as pb

TARGET_SECONDS = 20


def children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        results, out = Path(sys.argv[1] if sys.argv[1:] else Path(scratch, "results")), Path(scratch, "report")
        if not sys.argv[1:]:
            pb.run("quick", results, trials=4, report=False)
        start = children_seconds()
        command = [sys.executable, "-m", "peakbench", "report", results, "--out", out]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        print(f"report: {children_seconds() - start:.1f} s (target for quick: about {TARGET_SECONDS} s or less)")
        figures, tables = (len(list(out.glob(f"{kind}/*.csv"))) for kind in ("figures", "tables"))
        print(
            f"{figures} figures and {tables} tables; report.html is {(out / 'report.html').stat().st_size / 1e6:.1f} MB"
        )


if __name__ == "__main__":
    main()
