"""What a scenario declares of itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Traits:
    family: str = "yours"
    signal: str = "peaks"
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    files: tuple[str, ...] = ()


def scenario(
    family: str,
    *,
    signal: str = "peaks",
    choices: Mapping[str, tuple[str, ...]] | None = None,
    files: tuple[str, ...] = (),
) -> Callable[[Function], Function]:
    """Mark `function(rng, *, snr=..., ...) -> Scene` as a scenario. Its keywords can be swept.

    A keyword named `separation` is in FWHM, and must accept 0: the packet then collapses into the
    single peak of the same area against which the resolution limit is controlled.
    `files` names the keywords that are paths, which a study gives relative to itself.
    """

    def attach(function: Function) -> Function:
        vars(function)["peakbench_traits"] = Traits(family, signal, dict(choices or {}), files)
        return function

    return attach
