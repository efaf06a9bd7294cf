"""What the check of one paper returns."""

from dataclasses import dataclass, field
from typing import Literal

from ...spectra.arrays import Floats
from ...spectra.peaks import Peaks

Verdict = Literal["holds", "partly", "fails"]


@dataclass(frozen=True)
class Claim:
    """`verdict` follows from `measured` by `rule`, which is stated in words."""

    claim: str
    published: str
    measured: str
    rule: str
    verdict: Verdict


@dataclass(frozen=True)
class Curve:
    """`faint` is a thin grey line for raw data; `marks` are vertical lines at x, and ignore y."""

    label: str
    x: Floats
    y: Floats
    style: Literal["line", "dashed", "faint", "points", "stems", "marks"] = "line"


@dataclass(frozen=True)
class Panel:
    title: str
    curves: list[Curve]
    x_label: str = ""
    y_label: str = ""
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True)
class Sketch:
    """A figure as data. `name` is a file stem, such as "bardin-stages"."""

    name: str
    caption: str
    panels: list[Panel]


@dataclass(frozen=True)
class Findings:
    claims: list[Claim]
    sketches: list[Sketch] = field(default_factory=list)


def true_marks(peaks: Peaks) -> Curve:
    return Curve("true peaks", peaks.position, peaks.height, "marks")


def verdict(*, holds: bool, partly: bool = False) -> Verdict:
    return "holds" if holds else "partly" if partly else "fails"
