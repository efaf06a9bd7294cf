"""What the user needs, and how much work goes into the answer."""

from dataclasses import asdict, dataclass

from ...spectra.errors import check_number


@dataclass(frozen=True)
class Needs:
    """Each is None where the user has not said.

    max_false, max_ms: for a whole spectrum.
    closest_pair: a distance in units of x. weakest_peak: a height in units of y.
    """

    max_ms: float | None = None
    max_false: float | None = None
    weakest_peak: float | None = None
    closest_pair: float | None = None

    def __post_init__(self) -> None:
        for name, value in self.given.items():
            check_number(name, value, **({"least": 0} if name == "max_false" else {"above": 0}))

    @property
    def given(self) -> dict[str, float]:
        """In the order in which they decide, where not all can be met."""
        return {name: value for name, value in asdict(self).items() if value is not None}


@dataclass(frozen=True)
class Round:
    """What every candidate is allowed. A slow one runs out of `seconds` before it has had all the rest."""

    trials: int
    seconds: float
    evaluations: int = 0


@dataclass(frozen=True)
class Effort:
    """`rivals` are the built-in methods that take part; None for all."""

    rough_tuning: Round = Round(15, 2.0, evaluations=8)
    heat: Round = Round(30, 2.0)
    contenders: int = 6
    tuning: Round = Round(40, 8.0, evaluations=20)
    final: Round = Round(120, 15.0)
    injection: Round = Round(40, 4.0)
    limits: Round = Round(60, 1.5)
    rivals: tuple[str, ...] | None = None
