"""What the user needs, and how much work goes into the answer."""

from dataclasses import dataclass

from ...spectra.errors import InputError, check_number

MAX_MS, MAX_FALSE = "max_ms", "max_false"
WEAKEST_PEAK, CLOSEST_PAIR, AREA_ERROR = "weakest_peak", "closest_pair", "area_error"
NEEDS = (MAX_MS, MAX_FALSE, WEAKEST_PEAK, CLOSEST_PAIR, AREA_ERROR)  # in the order in which they decide
NEEDS_OF_THE_INSTRUMENT = (WEAKEST_PEAK, CLOSEST_PAIR, AREA_ERROR)  # those that a better instrument can meet


@dataclass(frozen=True)
class Needs:
    """Each is None where the user has not said. `recommend` documents them."""

    max_ms: float | None = None
    max_false: float | None = None
    weakest_peak: float | None = None
    closest_pair: float | None = None
    area_error: float | None = None
    pair_ratio: float = 1.0

    def __post_init__(self) -> None:
        for name, value in self.given.items():
            if name == MAX_FALSE:
                check_number(name, value, least=0)
            else:
                check_number(name, value, above=0)
        if self.area_error is not None and self.area_error >= 1:
            raise InputError(
                f"area_error is a share of the area, as in 0.05 for 5%, so {self.area_error:g} is too much."
            )
        check_number("pair_ratio", self.pair_ratio, above=0)

    @property
    def weaker_share(self) -> float:
        """The weaker peak of the closest pair over the taller, whichever way round the user gave them."""
        return min(self.pair_ratio, 1 / self.pair_ratio)

    @property
    def given(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in NEEDS if getattr(self, name) is not None}


@dataclass(frozen=True)
class Effort:
    """The work is counted in trials and never timed, so that a busy machine gives the same advice."""

    screening: int = 6  # twins for each method, which is about 50 peaks: enough to drop those that do not suit
    thresholds: int = 12  # twins for each threshold that a finalist tries
    finalists: int = 3  # beside the default and the methods that the user named
    final: int = 32  # twins, which give a difference in F1 to about 0.01
    copies: int = 8  # records with each kind of copy of the user's lines
    areas: int = 20  # twins for each rule for sizes, which give a median error to about a tenth of itself
    limits: int = 40  # trials of one pair or one weak peak, of which 4 may fail
    map_cell: int = 20  # trials in each cell of the map of changes
    rivals: tuple[str, ...] | None = None  # the built-in methods that take part; None for all
