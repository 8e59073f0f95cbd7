"""What `estimate` returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from graphsearch.base.results import Result
from graphsearch.estimation.estimators.statistics import column_names

Interval = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Estimate(Result):
    """What a survey says about one variable. Figures that were not asked for are None or empty.

    Attributes:
        variable: The measured column; the first, if there are several.
        category: For a column of classes, the one that `total` counts and whose proportion `mean` is.
        domain: The part of the population that the figures describe, as COLUMN=VALUE; None for the whole.
        total: The estimated total, with its `standard_error` and `interval`.
        mean: The mean, with its `mean_standard_error` and `mean_interval`; by extent, if units have one.
        size: The number of units in the target population or domain, known or estimated.
        level: The intervals' nominal coverage.
        method: The variance estimator.
        sites: How many sites were measured, non-target and non-response. Unless a change or a trend is
            `paired`, it counts each visit.
        notes: The estimator's limits and the assumptions made.
        table: The same figures for the whole, each stratum and each domain, and every class and variable.
        population: The part of the frame that the survey describes, in words; None for all of it.
        contrast: For a change or a trend, which one the figures are, in words.
        slope_per: For a trend, what its slope is per, such as "year".
        paired: Whether each site was compared only with itself.
        distinct_sites: For a change or a trend, the number of different sites that were measured.
        visits: For a change or a trend, the number of measured visits to those sites.
        extent: The area or length of the class, or of the target population, in `extent_unit`.
        ratio: The total over that of the column `per`.
        quantiles: For each share asked for, its `value`, `standard_error` and `interval`.
        accuracy: The map's `overall` accuracy, and each class's `users` and `producers`, in the same form.
        confusion: For each part, `mapped` class and `category` found, its `share` of the part.
        distribution: For each part, the `share` that is at most each `value`.
        weights: The evaluated sites with their final weights, for other software.
        variables: With several variables, the estimate of each.
    """

    variable: str
    category: str | None
    domain: str | None
    total: float
    standard_error: float
    interval: Interval
    mean: float
    mean_standard_error: float
    mean_interval: Interval
    size: float
    level: float
    method: str
    sites: dict[str, int]
    notes: tuple[str, ...] = field(repr=False)
    table: pd.DataFrame = field(repr=False)
    population: str | None = None
    contrast: str | None = field(default=None, repr=False)
    extent: float | None = field(default=None, repr=False)
    extent_standard_error: float | None = field(default=None, repr=False)
    extent_interval: Interval | None = field(default=None, repr=False)
    extent_unit: str | None = field(default=None, repr=False)
    per: str | None = field(default=None, repr=False)
    ratio: float | None = field(default=None, repr=False)
    ratio_standard_error: float | None = field(default=None, repr=False)
    ratio_interval: Interval | None = field(default=None, repr=False)
    quantiles: dict[float, dict[str, Any]] = field(default_factory=dict, repr=False)
    accuracy: dict[str, Any] | None = field(default=None, repr=False)
    confusion: pd.DataFrame | None = field(default=None, repr=False)
    distribution: pd.DataFrame | None = field(default=None, repr=False)
    variables: dict[str, "Estimate"] = field(default_factory=dict, repr=False)
    _weights: Callable[[], pd.DataFrame] = field(default=pd.DataFrame, repr=False)
    _model: Callable[[], dict[str, Any]] | None = field(default=None, repr=False)
    slope_per: str | None = field(default=None, repr=False)
    paired: bool = field(default=False, repr=False)
    distinct_sites: int | None = field(default=None, repr=False)
    visits: int | None = field(default=None, repr=False)

    @cached_property
    def weights(self) -> pd.DataFrame:
        return self._weights()

    @cached_property
    def model(self) -> dict[str, Any] | None:
        """Beside the default method's, the standard errors and intervals that the spatial model gives."""
        return None if self._model is None else self._model()

    def as_dict(self) -> dict[str, Any]:
        """The fields and the notices, with tables as lists of rows."""
        found = Result._contents(self)
        found |= {name: rows.to_dict("records") for name, rows in found.items() if hasattr(rows, "columns")}
        found["variables"] = {name: result.as_dict() for name, result in self.variables.items()}
        return found | {"model": self.model, "notices": [notice.as_dict() for notice in self.notices]}

    def _contents(self) -> dict[str, Any]:
        # A notebook shows the notes as notices, and every variable in the table.
        return super()._contents() | {"notes": (), "variables": {}, "distribution": None}

    def __getstate__(self) -> dict[str, Any]:
        # What is worked out on demand cannot be pickled, but its result can.
        found = {"weights": self.weights, "model": self.model, "_weights": pd.DataFrame, "_model": None}
        return self.__dict__ | found


def row_figures(row: Mapping[Any, Any], *names: str) -> dict[str, Any]:
    """A row of the table as fields of an `Estimate`, for those of these figures that it has."""
    found: dict[str, Any] = {}
    for name in (name for name in names if name in row):
        prefix, figure = "" if name == "total" else f"{name}_", row_figure(row, name)
        found |= {name: figure.pop("value")} | {prefix + key: value for key, value in figure.items()}
    return found


def row_figure(row: Mapping[Any, Any], name: str) -> dict[str, Any]:
    value, error, low, high = (float(row[column]) for column in column_names(name))
    return {"value": value, "standard_error": error, "interval": (low, high)}
