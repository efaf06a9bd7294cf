"""The methods that take part."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...methods.catalogue import BUILT_IN, DEFAULT_METHOD, is_available, look_up, method_names
from ...methods.sizes import OWN
from ...spectra.errors import InputError
from ...spectra.plugins import split_reference
from ..study.checks import check_study
from ..study.model import MethodConfig

Choice = str | Callable[..., Any]
PREPARED = " (prepared)"
STEPS = (-0.15, 0.15, -0.3, 0.3, -0.5, 0.5)  # by which a setting is moved, as shares of its range
SLOW = ("bayes", "cwt", "lmfit-bic")  # each would take about as long as all the others together
CONTROLS = ("comb-fit", "-published")  # endings of the names of methods that only explain others


@dataclass(frozen=True, eq=False)
class Candidate:
    """A method at one choice of settings.

    choice: its name or function, as it was given. reference: how a recipe names it.
    loaded: what a worker needs to run it, with the ranges of its settings.
    named: whether the user asked for it, which takes it to the final whatever it scores.
    """

    label: str
    choice: Choice
    reference: str
    loaded: MethodConfig
    settings: dict[str, Any]
    named: bool = False

    def with_settings(self, **changes: Any) -> "Candidate":
        return replace(self, settings=self.settings | changes)

    def with_sizes(self, rule: str) -> "Candidate":
        return self if rule == OWN else self.with_settings(sizes=rule)

    def variants(self) -> list["Candidate"]:
        """Itself at other thresholds.

        A method that the user named has each of its other settings moved too, one at a time.
        """
        names = [name for name in self.loaded.start if self.named or name == self.loaded.curve]
        variants = []
        for name in names:
            span, value = self.loaded.ranges[name], self.settings[name]
            values = dict.fromkeys(span.at(min(max(span.share(value) + step, 0), 1)) for step in STEPS)
            variants += [self.with_settings(**{name: other}) for other in values if other != value]
        return variants


@dataclass(frozen=True)
class Absence:
    """A method that has no score, and why. It may be one that the user `named`, and it may have `failed` to work."""

    method: str
    reason: str
    named: bool = False
    failed: bool = False


def gather(named: Sequence[Choice], rivals: Sequence[str] | None) -> tuple[list[Candidate], list[Absence]]:
    """The candidates, the default method first, and the methods that cannot take part.

    A name that stands for nothing is refused. A method that exists but cannot be loaded is only left out.
    """
    if rivals is None:
        rivals = [name for name in method_names() if not (name in BUILT_IN and name.endswith(CONTROLS))]
    candidates: list[Candidate] = []
    absent: list[Absence] = []
    for choice in dict.fromkeys([DEFAULT_METHOD, *named, *rivals]):
        try:
            if absence := _add(choice, choice in named, candidates):
                absent.append(absence)
        except InputError as error:
            if choice in named and not _exists(choice):
                raise
            reason = str(error).removeprefix("[[method]] 1: ").rstrip(".")
            name = getattr(choice, "__name__", str(choice))
            absent.append(Absence(name, f"it failed: {reason}", choice in named, failed=True))
    return candidates, absent


def _add(choice: Choice, named: bool, candidates: list[Candidate]) -> Absence | None:
    """Add the method to the candidates, or return why it is absent if that is worth saying."""
    method = look_up(choice)
    traits = method.traits
    if traits.signal != "peaks":
        return Absence(method.name, f"it is for {traits.signal}, not for peaks", named) if named else None
    if not is_available(method):
        return Absence(method.name, f"it needs a package: pip install {traits.requires}", named)
    if choice in SLOW and not named:
        return Absence(method.name, "too slow to take part unless named with --method")
    candidates.append(_candidate({"name": choice}, named, candidates))
    # So that a user's method does not lose only for want of a baseline.
    if choice not in BUILT_IN and not (traits.prepare or traits.own_baseline):
        prepared = {"name": choice, "label": candidates[-1].label + PREPARED, "prepare": True}
        candidates.append(_candidate(prepared, named, candidates))
    return None


def _exists(choice: Choice) -> bool:
    if not isinstance(choice, str):
        return callable(choice)
    path = split_reference(choice)[0]
    return path.is_file() if path else choice in method_names()


def _candidate(entry: dict[str, Any], named: bool, others: Sequence[Candidate]) -> Candidate:
    """From a [[method]] table, checked as in a study."""
    study = check_study({"scenario": [{"name": "blank"}], "method": [entry]}, Path.cwd())
    (loaded,) = study.configs
    if any(other.label == loaded.label for other in others):
        return _candidate(entry | {"label": f"{loaded.label} #{len(others) + 1}"}, named, others)
    reference = study.document["method"][0]["name"]
    return Candidate(loaded.label, entry["name"], reference, loaded, loaded.settings | loaded.start, named)
