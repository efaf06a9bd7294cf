"""From a file to spectra."""

import os
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..spectrum import Spectrum


def read_all(
    source: str | os.PathLike[str], *, x: str | int | None = None, y: str | int | None = None
) -> list[Spectrum]:
    return [read(source, x=x, y=y)]


def read(
    source: str | os.PathLike[str],
    *,
    x: str | int | None = None,
    y: str | int | None = None,
    spectrum: str | int | None = None,
) -> Spectrum:
    if (x, y, spectrum) != (None, None, None):
        raise InputError("Only the first two columns of a CSV file can be read.")
    try:
        table = np.loadtxt(source, delimiter=",", skiprows=1, usecols=(0, 1), ndmin=2)
    except (OSError, ValueError) as error:
        raise InputError(f"{source}: {error}") from None
    return Spectrum(table[:, 0], table[:, 1], name=Path(source).stem, notes=["CSV with one header line."])
