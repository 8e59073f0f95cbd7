"""What a user asks for. `allocation/` turns it into strata and probabilities."""

import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from graphsearch.base.errors import InputError, real_number, unknown, whole_number
from graphsearch.base.notices import setting
from graphsearch.core.counts import CROSS as CROSS
from graphsearch.core.counts import counts_of as counts_of
from graphsearch.core.counts import names_a_file as names_a_file
from graphsearch.core.counts import sample_size

#: A number, a number for each stratum, or one or more texts such as "north=10".
SampleSize = int | Mapping[str, int] | Sequence[str]
#: A number for every stratum, or one for each: a mapping, or a text such as "north=3,south=2".
Counts = int | Mapping[str, int] | str
SCHEMES = ("window", "systematic", "rewired")
#: The column that is added to the frame for strata that are made.
MADE_STRATUM = "made_stratum"

_CONDITION = re.compile(r"(.+?)(!=|<=|>=|==|=|<|>)(.*)", re.DOTALL)


@dataclass(frozen=True)
class Survey:
    """The design options of `search`, which describes the older ones. A job file has a key for each.

    A design's own survey names no file: `frames.surveys` has turned them into ids and numbers.

    Attributes:
        n: A number, a mapping from strata to numbers, or a table or file that holds one. A stratum with
            n = 0 is left out.
        strata: A column of labels, or several columns to cross.
        panels: The number of disjoint panels to plan in a rewired design.
        existing: Files, tables or arrays of existing sites, placed by their coordinates.
        existing_crs: The CRS of those that state none; by default the frame's.
        existing_layer: Their layer or sheet, in files that have several.
        where: Conditions on the units that are eligible, such as "soil=clay", or {"soil": "clay"}.
        allocate: A column that resembles what will be measured, for Neyman's allocation.
        min_n: The least n of a stratum, when one n is shared among them.
        frame_units: No option but a record: the size of the whole frame, if only a part is eligible.
        stratify: The columns from which `strata_count` strata are made; without any, they are compact areas.
        strata_count: The number of strata to make. A design holds them in the column "made_stratum".
        cost: The cost of visiting each unit: a column, or a sum such as "60 + 0.05 * distance".
        cost_exponent: Probabilities are in proportion to the cost to the power of minus this.
        budget: The greatest expected cost, in place of n. A design also records the n that it gave.
        clusters: A column of cluster labels, for a design in two stages. n and `reserve` then count clusters.
        per_cluster: The number of units to draw in each cluster.
        unit_reserve: The number of reserve units in each cluster.
    """

    n: SampleSize | str | None = None
    scheme: str | None = None
    size: str | None = None
    strata: str | Sequence[str] | None = None
    include: tuple[str, ...] = ()
    keep_away: bool = False
    reserve: Any = 0
    panels: int = 1
    existing: Any = ()
    existing_crs: str | int | None = None
    existing_layer: str | None = None
    where: Any = ()
    allocate: str | None = None
    min_n: int = 0
    frame_units: int | None = None
    stratify: str | Sequence[str] = ()
    strata_count: int | None = None
    cost: str | None = None
    cost_exponent: float = 0.5
    budget: float | None = None
    clusters: str | None = None
    per_cluster: int | None = None
    unit_reserve: int = 0

    def __post_init__(self) -> None:
        ids = [self.include] if isinstance(self.include, str) else self.include
        tidied = {
            "n": None if self.n is None else sample_size(self.n),
            "strata": _columns(self.strata),
            "include": tuple(map(str, ids)),
            "keep_away": bool(self.keep_away),
            "reserve": counts_of("reserve", self.reserve),
            "panels": whole_number("panels", self.panels, 1),
            "existing": _sources(self.existing),
            "where": _conditions(self.where),
            "min_n": whole_number("`min_n`", self.min_n),
            "stratify": (self.stratify,) if isinstance(self.stratify, str) else tuple(self.stratify or ()),
            "strata_count": _unless_none(whole_number, "`strata_count`", self.strata_count, 1),
            "cost": _unless_none(_cost, "`cost`", self.cost),
            "cost_exponent": real_number("`cost_exponent`", self.cost_exponent, 0, 1, closed=True),
            "budget": _unless_none(real_number, "`budget`", self.budget, 0),
            "per_cluster": _unless_none(whole_number, "`per_cluster`", self.per_cluster, 1),
            "unit_reserve": whole_number("`unit_reserve`", self.unit_reserve),
        }
        for name, value in tidied.items():
            object.__setattr__(self, name, value)
        if self.scheme is not None and self.scheme not in SCHEMES:
            raise unknown("scheme", self.scheme, SCHEMES)
        if self.panels > 1 and self.scheme != "rewired":
            raise InputError(
                'Panels are planned only with `scheme="rewired"`. Under the other schemes, search without '
                "`panels`, and give `panels` when you draw."
            )
        if (self.existing_crs or self.existing_layer) and not self.existing:
            raise InputError(
                "`existing_crs` and `existing_layer` describe a list of sites. Add `existing=FILE`."
            )
        if self.allocate is not None or self.min_n:
            option = "`min_n`" if self.allocate is None else "`allocate`"
            if self.strata is None and self.strata_count is None:
                raise InputError(f"{option} is for sharing n among strata. Add `strata=COLUMN`.")
            if not isinstance(self.n, int | None):
                raise InputError(
                    f"{option} shares a total among the strata, but `n` already gives a size for each "
                    f"stratum. Leave out {option}, or give one total."
                )
        self._check_strata_and_costs()
        self._check_stages()

    def _check_stages(self) -> None:
        if self.clusters is None and (self.per_cluster or self.unit_reserve):
            option = "`per_cluster`" if self.per_cluster else "`unit_reserve`"
            raise InputError(f"{option} belongs to a design in two stages. Add `clusters=COLUMN`.")
        if self.clusters is not None and self.per_cluster is None:
            raise InputError("Say how many units to draw in each cluster, with `per_cluster=M`.")
        if self.clusters is not None and self.cost is not None:
            raise InputError(
                "A search in two stages takes `n` and `per_cluster`, and no `cost` or `budget`. "
                "`graphsearch plan` finds the best values of these two for given costs."
            )

    def _check_strata_and_costs(self) -> None:
        if self.stratify and self.strata_count is None:
            raise InputError("`stratify` needs the number of strata to make. Add `strata_count=K`.")
        crossed = [self.strata] if isinstance(self.strata, str) else self.strata
        if self.strata_count is not None and crossed is not None and MADE_STRATUM not in crossed:
            raise InputError(
                "`strata` names strata that the frame has, and `strata_count` makes new ones. Leave one "
                "out. To make new strata from a column of classes, name it in `stratify`."
            )
        if self.n is None and self.budget is None:
            raise InputError(
                "Give the sample size with `n`, or give `cost=COLUMN` and a `budget`.", code="no-n"
            )
        if self.cost is None and (self.budget is not None or self.cost_exponent != Survey.cost_exponent):
            option = "`cost_exponent`" if self.budget is None else "`budget`"
            raise InputError(f"{option} needs the cost of visiting each unit. Add `cost=COLUMN`.")

    @classmethod
    def _among(cls, keywords: Mapping[str, Any]) -> "Survey":
        """The survey that a public function's keywords describe, given as its `locals()`."""
        return cls(**{name: keywords[name] for name in cls.__dataclass_fields__ if name in keywords})

    @property
    def sizes_table(self) -> Any:
        """The file or table that holds n, or None."""
        return None if isinstance(self.n, int | Mapping | None) else self.n


class Condition(NamedTuple):
    column: str
    relation: str
    value: str


def condition(text: str) -> Condition:
    """Read "soil=clay" or "depth>=2"."""
    if not (found := _CONDITION.fullmatch(text.strip())):
        raise InputError(f"Cannot read {setting('where', text)}. Write COL=VALUE, or use !=, <, <=, > or >=.")
    column, relation, value = (part.strip() for part in found.groups())
    return Condition(column, "=" if relation == "==" else relation, value)


def id_list(texts: str | Iterable[str] | None) -> list[str]:
    """The ids in one or several lists with commas between."""
    joined = texts if isinstance(texts, str) else ",".join(texts or ())
    return [unit.strip() for unit in joined.split(",") if unit.strip()]


def _unless_none(check: Callable[..., Any], name: str, value: Any, *limits: float) -> Any:
    return None if value is None else check(name, value, *limits)


def _cost(name: str, given: Any) -> str:
    if not isinstance(given, str | numbers.Real):
        raise InputError(f"{name} takes the name of a column of the frame, not its values.")
    return str(given)


def _columns(given: str | Sequence[str] | None) -> str | tuple[str, ...] | None:
    if not isinstance(given, list | tuple):
        return given  # type: ignore[return-value]
    names = tuple(dict.fromkeys(given))
    return names if len(names) > 1 else next(iter(names), None)


def _sources(given: Any) -> tuple[Any, ...]:
    if given is None:
        return ()
    are_positions = isinstance(given, list | tuple) and given and _is_position(given[0])
    return tuple(given) if isinstance(given, list | tuple) and not are_positions else (given,)


def _is_position(item: Any) -> bool:
    return isinstance(item, list | tuple) or getattr(item, "ndim", None) == 1


def _conditions(given: Any) -> tuple[str, ...]:
    if isinstance(given, Mapping):
        several = (list, tuple, set, frozenset)
        given = [
            f"{column}={value}"
            for column, values in given.items()
            for value in (values if isinstance(values, several) else [values])
        ]
    texts = [given] if isinstance(given, str) else [] if given is None else list(given)
    if not all(isinstance(text, str) for text in texts):
        raise InputError('`where` takes conditions on columns, such as "soil=clay" or {"soil": "clay"}.')
    return tuple(dict.fromkeys("".join(_spaced(condition(text))) for text in texts))


def _spaced(found: Condition) -> tuple[str, ...]:
    """A value that begins with = must not join the relation."""
    return (*found[:2], " ", found.value) if found.value.startswith("=") else found
