"""How fast this machine is while a run goes on, so that runtimes from two runs can be compared."""

import contextlib
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..spectra.errors import InputError
from .manifest import read_manifest

SAMPLES, REPEATS = 12, 7


def _workload() -> None:
    """Half a millisecond of what methods do: Python, many small arrays, and a few larger ones.

    Stored baselines hold its time, so it must never change.
    """
    x = np.arange(400.0)
    for centre in range(20):
        line = np.exp(-0.001 * (x - centre) ** 2)
        np.flatnonzero(np.diff(line) > 0)
    np.sort(np.sin(np.arange(6000.0))).cumsum()
    sum(number * number % 7 for number in range(2000))


class Calibration:
    """Times the workload at even steps of a run's progress, beside the workers and under the same load."""

    def __init__(self, progress: Callable[[float, float], None]) -> None:
        self._progress = progress
        self._seconds: list[float] = []

    def progress(self, done: float, total: float) -> None:
        if len(self._seconds) < SAMPLES and done >= total * len(self._seconds) / SAMPLES:
            self._sample()
        self._progress(done, total)

    def _sample(self) -> None:
        times = []
        for _ in range(REPEATS):
            start = time.perf_counter()
            _workload()
            times.append(time.perf_counter() - start)
        self._seconds.append(statistics.median(times))

    @property
    def milliseconds(self) -> float:
        if not self._seconds:
            self._sample()
        return 1e3 * statistics.median(self._seconds)


def stored_calibrations(folder: Path) -> dict[str, float]:
    """By method: the workload's milliseconds in the run that timed that method."""
    with contextlib.suppress(InputError, TypeError, ValueError):
        stored = dict(read_manifest(folder).get("calibration_ms", {}))
        return {label: float(value) for label, value in stored.items() if float(value) > 0}
    return {}
