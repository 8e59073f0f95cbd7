"""Saying what a new column holds, and which units its layer misses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, warn
from graphsearch.base.results import figure
from graphsearch.core.population import Population
from graphsearch.frames.layers.requests import Request
from graphsearch.tables.values import as_text

_MOST_IDS = 8


@dataclass(frozen=True)
class Coverage:
    """The notices about one new column. `file_rows` has each unit's row, if units are the rows of a file."""

    request: Request
    population: Population
    file_rows: Ints | None

    def added(self, column: pd.Series, method: str, *, classes: bool) -> None:
        name, source = self.request.name, self.request.label
        if column.isna().all():
            raise InputError(
                f"{source} has no value for '{name}' at any unit. Check that it covers the frame, and that "
                "both have the right CRS.",
                code="layer-elsewhere",
                option=self.request.keyword,
            )
        if column.dtype.kind in "fiu" and not classes:
            span = f"from {figure(float(column.min()))} to {figure(float(column.max()))}"
        else:
            span = f"with the values {listing(map(as_text, sorted(column.dropna().unique())))}"
        note("column-added", f"Column '{name}' is {method}, {span} ({source}).")

    def missed(self, column: pd.Series, *, dropped: bool) -> None:
        mend = (
            "They are left out."
            if dropped
            else "The column stays empty there; `drop_incomplete` leaves those units out."
        )
        text = f"have no value for '{self.request.name}' in {self.request.label}"
        self._say("not-covered", np.flatnonzero(column.isna()), text, mend)

    def contested(self, units: Ints) -> None:
        text = f"lie in several polygons of {self.request.label} that differ in '{self.request.name}'"
        self._say("overlapping-polygons", units, text, "The value of the first polygon is used.")

    def partly(self, units: Ints) -> None:
        text = f"lie partly where {self.request.label} has no data"
        self._say(
            "partly-covered",
            units,
            text,
            f"'{self.request.name}' is the mean over the part that has data.",
            quiet=True,
        )

    def _say(self, code: str, units: Ints, text: str, outcome: str, *, quiet: bool = False) -> None:
        if not len(units):
            return
        more = f" and {len(units) - _MOST_IDS:,} more" if len(units) > _MOST_IDS else ""
        ids = listing(self.population.ids_at(units[:_MOST_IDS])) + more
        (note if quiet else warn)(
            code,
            f"{len(units):,} of {len(self.population):,} units {text}: id {ids}. {outcome}",
            option=self.request.keyword,
            rows=() if self.file_rows is None else self.file_rows[units],
        )
