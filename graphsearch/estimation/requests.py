"""What an analyst asks of a returned list."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, TypeVar

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing, unknown, whole_number
from graphsearch.estimation.variance.design_based import REPLICATES, check_interval_options
from graphsearch.estimation.weighting.stopping import RULES

Options = TypeVar("Options")


class Panels(NamedTuple):
    """The panels to read. Several are summed with `coefficients`, which `contrast` puts in words."""

    numbers: Sequence[int | None]
    coefficients: Floats | None = None
    contrast: str | None = None


@dataclass
class Request:
    """The keywords of `Design.estimate` that say what to estimate, checked and in one form."""

    variable: list[str]
    domain: list[str]
    assist: list[str]
    quantiles: list[float]
    times: list[float]
    change: list[int] | None
    category: str | None
    panel: int | None
    method: str | None
    level: float
    distribution: bool
    per: str | None
    trend: bool
    mapped: str | None
    density: bool
    stopping: str | None

    def __post_init__(self) -> None:
        check_interval_options(self.method, self.level, REPLICATES)
        self.variable, self.domain, self.assist = map(_names, (self.variable, self.domain, self.assist))
        self.quantiles = list(dict.fromkeys(np.atleast_1d(np.asarray(self.quantiles, dtype=float)).tolist()))
        self.times = list(self.times)
        if self.change is not None:
            self.change = [whole_number("A panel", panel, 1) for panel in np.ravel(self.change).tolist()]
            if len(set(self.change)) != 2 or len(self.change) != 2:
                raise InputError("`change` takes two different panels, the earlier first, such as 1,2.")
        if not self.variable:
            raise InputError("Name the measured column.", option="variable")
        if odd := [share for share in self.quantiles if not 0 < share < 1]:
            raise InputError(f"A quantile lies between 0 and 1, such as 0.5 for the median, not {odd[0]:g}.")
        if self.stopping not in (None, *RULES):
            raise unknown("stopping rule", self.stopping, RULES)
        self.trend = self.trend or bool(self.times)
        if sum([self.panel is not None, self.change is not None, self.trend]) > 1:
            raise InputError("Give only one of `panel`, `change` and `trend`.")
        if (self.change or self.trend) and (self.quantiles or self.distribution or self.mapped):
            raise InputError(
                "Quantiles, distributions and accuracies are for one panel. Choose it with `panel`."
            )

    @property
    def columns(self) -> list[str]:
        """The measured columns: a value in any of them shows that a site was visited."""
        return self.variable + _names(self.per)

    def panels(self, known: list[int]) -> Panels:
        """What to read, of a list that has results for the `known` panels."""
        if self.change is not None:
            if absent := [panel for panel in self.change if panel not in known]:
                raise InputError(
                    f"The site list has no results for panel {listing(absent)}, only for {listing(known)}."
                )
            earlier, later = self.change
            return Panels(self.change, np.array([-1.0, 1.0]), f"panel {later} less panel {earlier}")
        if not self.trend:
            return Panels([self.panel])
        if len(known) < 2:
            raise InputError("A trend needs results for two or more panels, as a draw with `panels` has.")
        times = np.array(self.times or known, dtype=float)
        if len(times) != len(known) or not np.isfinite(times).all() or not np.ptp(times):
            raise InputError(f"`times` needs a different number for each of the panels {listing(known, 30)}.")
        centred, step = times - times.mean(), "unit of time" if self.times else "panel"
        words = f"the slope over panels {listing(known, 30)}, per {step}"
        return Panels(known, centred / (centred @ centred), words)


def gathered(kind: type[Options], keywords: Mapping[str, Any]) -> Options:
    """A dataclass of options, from those of a public function's keywords that it has fields for."""
    names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: keywords[name] for name in names if name in keywords})


def _names(given: str | Iterable[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else [] if given is None else [*dict.fromkeys(map(str, given))]
