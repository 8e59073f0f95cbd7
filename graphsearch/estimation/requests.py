"""What an analyst asks of a returned list."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, TypeVar

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing, unknown
from graphsearch.estimation.variance.design_based import REPLICATES, check_interval_options
from graphsearch.estimation.weighting.stopping import RULES
from graphsearch.tables.values import as_text

Options = TypeVar("Options")
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")


class Panels(NamedTuple):
    """What to read. Several readings are summed with `coefficients`, which `contrast` puts in words.

    Attributes:
        numbers: Each reading's panel of the list.
        times: For a change or a trend, each reading's time.
        columns: Each reading's column, where the list has a column for each visit.
        step: For a trend, what its slope is per.
    """

    numbers: Sequence[int | None]
    times: Floats | None = None
    contrast: str | None = None
    columns: Sequence[str] = ()
    step: str | None = None

    @property
    def coefficients(self) -> Floats | None:
        """The least-squares slope's. A change is the slope between the times 0 and 1."""
        if self.times is None:
            return None
        centred = self.times - self.times.mean()
        return centred / (centred @ centred)


@dataclass
class Request:
    """The keywords of `Design.estimate` that say what to estimate, checked and in one form."""

    variable: list[str]
    domain: list[str]
    quantiles: list[float]
    times: list[float]
    change: list[Any] | None
    difference: list[str]
    paired: bool
    category: str | None
    panel: int | None
    method: str | None
    level: float
    distribution: bool
    per: str | None
    trend: bool
    mapped: str | None
    density: bool = False
    stopping: str | None = None
    assist: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_interval_options(self.method, self.level, REPLICATES)
        self.variable, self.domain, self.assist = map(_names, (self.variable, self.domain, self.assist))
        self.quantiles = list(dict.fromkeys(np.atleast_1d(np.asarray(self.quantiles, dtype=float)).tolist()))
        self.times = list(self.times)
        if self.change is not None:
            self.change = list(map(as_text, np.ravel(self.change).tolist()))
            if len(set(self.change)) != 2 or len(self.change) != 2:
                raise InputError("`change` takes two different panels, the earlier first, such as 1,2.")
            self.variable = self.variable or self.change
        self.difference = list(map(as_text, np.ravel(self.difference).tolist()))
        if self.difference and (len(self.difference) != 2 or len(set(self.difference)) != 2):
            raise InputError("`difference` takes two different groups, such as north,south.")
        if not self.variable:
            raise InputError("Name the measured column with `variable`.")
        if odd := [share for share in self.quantiles if not 0 < share < 1]:
            raise InputError(f"A quantile lies between 0 and 1, such as 0.5 for the median, not {odd[0]:g}.")
        if self.stopping not in (None, *RULES):
            raise unknown("stopping rule", self.stopping, RULES)
        self.trend = self.trend or bool(self.times)
        if sum([self.panel is not None, self.change is not None, self.trend]) > 1:
            raise InputError("Give only one of `panel`, `change` and `trend`.")
        if self.paired and not (self.change or self.trend):
            raise InputError("`paired` compares visits. Give `change` or `trend` too.")
        if self.quantiles or self.distribution or self.mapped:
            subject = "Quantiles, distributions and accuracies"
            if self.change or self.trend:
                raise InputError(
                    f"{subject} are estimated for one panel at a time. Give `panel` in place of `change` or "
                    "`trend`."
                )
            if self.difference:
                raise InputError(f"{subject} are estimated for each domain alone. Leave out `difference`.")

    @property
    def columns(self) -> list[str]:
        """The measured columns: a value in any of them shows that a site was visited."""
        return self.variable + _names(self.per)

    def panels(self, known: list[int]) -> Panels:
        """What to read, of a list that has results for the `known` panels."""
        if not (self.change or self.trend):
            return Panels([self.panel])
        by_columns = len(known) < 2 and len(self.variable) > 1
        names = self.variable if by_columns else list(map(str, known))
        years = _years(names) if by_columns else known
        if self.change:
            # A column is named by its heading, its year or its place.
            places = {str(k + 1): k for k in range(len(names))} if by_columns else {}
            places |= {str(key): k for keys in (years or (), names) for k, key in enumerate(keys)}
            if absent := [name for name in self.change if name not in places]:
                what = "`variable` has no column" if by_columns else "The site list has no results for panel"
                raise InputError(
                    f"{what} {listing(absent)}, only {'' if by_columns else 'for '}{listing(names)}."
                )
            names, times, step = [names[places[name]] for name in self.change], np.arange(2.0), None
            words = ("{1} less {0}" if by_columns else "panel {1} less panel {0}").format(*names)
        else:
            if len(names) < 2:
                raise InputError(
                    "A trend needs results for two or more panels, or a `variable` for each year."
                )
            times = np.array(self.times or years or range(1, len(names) + 1), dtype=float)
            if len(set(times)) != len(names) or len(times) != len(names) or not np.isfinite(times).all():
                raise InputError(f"`times` needs a different number for each of {listing(names, 30)}.")
            dated = all(_YEAR.fullmatch(f"{time:.0f}") for time in times)
            step = "year" if dated else "unit of time" if self.times else "column" if by_columns else "panel"
            words = f"the slope over {'' if by_columns else 'panels '}{listing(names, 30)}, per {step}"
        if by_columns:
            return Panels([None] * len(names), times, words, names, step)
        return Panels(list(map(int, names)), times, words, step=step)


def gathered(kind: type[Options], keywords: Mapping[str, Any]) -> Options:
    """A dataclass of options, from those of a public function's keywords that it has fields for."""
    names = [entry.name for entry in fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: keywords[name] for name in names if name in keywords})


def _years(names: Sequence[str]) -> list[int] | None:
    """The years in these headings, if each has its own."""
    years = [int(found[0]) for name in names if (found := _YEAR.search(name))]
    return years if len(set(years)) == len(names) else None


def _names(given: str | Iterable[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else [] if given is None else [*dict.fromkeys(map(str, given))]
