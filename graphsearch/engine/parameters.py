"""The search's settings and its budget."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from graphsearch.base.errors import InputError, unknown, whole_number
from graphsearch.engine.moves import MOVES

DEFAULT_SECONDS = 10.0
STARTS = ("auto", "parts", "aligned", "recursive", "mirror", "random")
#: The settings that only the rewired scheme has.
REWIRING = ("samples", "cycle_share", "table_heat", "table_chill", "table_near")


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """How the search goes about its work. None of these changes the inclusion probabilities.

    Attributes:
        start: "auto", "parts", "aligned", "recursive", "mirror" or "random". "auto" is "parts", or a
            search on clusters where the budget gives each unit few moves.
        parts: The start's number of parts, as a multiple of n.
        aspect: How much longer its parts are on the first axis than on the others.
        near: The share of swaps with one of a unit's nearest in space.
        wide: The share of swaps with a unit up to about one part away.
        along: The share of swaps with a unit a few places along the cycle.
        reverse: The share of segment reversals.
        relocate: The share of segment relocations.
        redeal: The share of moves that re-deal a few units of one part.
        neighbours: How many units count as nearest.
        reach: How many places along the cycle count as a few.
        heat: The first temperature, as a multiple of the calibrated one; 0 gives plain descent.
        chill: The last temperature, as a multiple of the calibrated one.
        samples: About how many samples a rewired table has; 0 chooses by the budget.
        cycle_share: The share of a rewired search that goes to its cycle; 0 chooses by the budget.
        table_heat: As `heat`, for the table.
        table_chill: As `chill`, for the table.
        table_near: The share of the table's exchanges with one of a unit's nearest; the others go farther.
    """

    start: str = "auto"
    parts: float = 1.0
    aspect: float = 1.0
    near: float = 0.75
    wide: float = 0.05
    along: float = 0.2
    reverse: float = 0.0
    relocate: float = 0.0
    redeal: float = 0.0
    neighbours: int = 10
    reach: int = 3
    heat: float = 1.0
    chill: float = 1.0
    samples: int = 0
    cycle_share: float = 0.0
    table_heat: float = 1.0
    table_chill: float = 1.0
    table_near: float = 0.85

    def __post_init__(self) -> None:
        if self.start not in STARTS:
            raise unknown("start", self.start, STARTS)
        for name, most in (("neighbours", 200), ("reach", 1_000_000)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), 1))
            if getattr(self, name) > most:
                raise InputError(f"{name} must be at most {most:,}.")
        for name in ("parts", "aspect", "chill", "heat", *MOVES):
            object.__setattr__(self, name, _amount(name, getattr(self, name), zero=name in ("heat", *MOVES)))
        object.__setattr__(self, "samples", whole_number("samples", self.samples))
        for name in REWIRING[1:]:
            object.__setattr__(self, name, _amount(name, getattr(self, name), zero=name != "table_chill"))
        if self.cycle_share >= 1 or self.table_near > 1:
            raise InputError("cycle_share must be below 1, and table_near at most 1.")
        if not any(getattr(self, name) for name in MOVES):
            raise InputError(f"At least one of the search parameters {', '.join(MOVES)} must be above 0.")

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> "Parameters":
        known = [field.name for field in fields(cls)]
        for name in values:
            if name not in known:
                raise unknown("search parameter", name, known)
        return cls(**values)


@dataclass(frozen=True)
class Budget:
    """Seconds on the clock, or moves for each chain; exactly one is set."""

    seconds: float | None = None
    moves: int | None = None

    def __post_init__(self) -> None:
        if self.moves is None:
            seconds = DEFAULT_SECONDS if self.seconds is None else self.seconds
            object.__setattr__(self, "seconds", _amount("`time`", seconds, zero=False))
        elif self.seconds is None:
            object.__setattr__(self, "moves", whole_number("`moves`", self.moves))
        else:
            raise InputError("Give a budget in seconds (`time`) or in moves (`moves`), not both.")


def _amount(name: str, value: Any, *, zero: bool) -> float:
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (number and 0 <= value < math.inf and (zero or value)):
        raise InputError(f"{name} must be {'0 or more' if zero else 'a positive number'}, not {value!r}.")
    return float(value)
