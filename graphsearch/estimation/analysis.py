"""Any statistic's figures for every part of the population, in one panel or as a change or a trend."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.estimation.estimators import statistics
from graphsearch.estimation.estimators.parts import Part
from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.estimators.shares import contrast
from graphsearch.estimation.estimators.statistics import Statistic
from graphsearch.estimation.variance.linearised import Linearised
from graphsearch.estimation.variance.uncertainty import Uncertainty


@dataclass(frozen=True, eq=False)
class Analysis:
    """One variable's readings, one for each panel, and the `coefficients` with which several are summed."""

    readings: Sequence[Reading]
    coefficients: Floats | None
    method: str
    level: float

    @cached_property
    def uncertainty(self) -> Uncertainty:
        return Uncertainty([reading.sample for reading in self.readings], self.method, self.level)

    @cached_property
    def parts(self) -> list[Part]:
        """The last panel's parts, as far as every panel has them."""
        return [part for key, part in self._parts[-1].items() if all(key in parts for parts in self._parts)]

    def table(self, parts: Sequence[Part], further: Mapping[str, Statistic]) -> pd.DataFrame:
        """A row for each part and class. `measured` and `size` are the last panel's."""
        last = self.readings[-1]
        wanted: dict[str, Statistic] = {"total": statistics.total, "mean": statistics.mean}
        wanted |= {"extent": statistics.extent} if last.extent_unit else {}
        sizes = np.repeat([statistics.size(last, part) for part in parts], len(last.classes))
        columns = self.columns(wanted | dict(further), parts)
        if all(reading.binary for reading in self.readings):
            # The total of a column of 0 and 1 stays unbiased, and takes the interval of a count.
            count = self.columns({"total": statistics.count}, parts)
            columns["low"] = np.minimum(count["low"], columns["total"])
            columns["high"] = np.maximum(count["high"], columns["total"])
        table = pd.DataFrame(statistics.labels(parts, last.classes) | {"size": sizes} | columns)
        if self.coefficients is not None:
            table[["sites", "visits"]] = np.repeat(list(map(self._counts, parts)), len(last.classes), axis=0)
        return table

    def columns(self, wanted: Mapping[str, Statistic], parts: Sequence[Part]) -> dict[str, Floats]:
        """For each statistic, its estimates, standard errors and limits."""
        estimates = {
            name: [estimate for part in parts for estimate in self._estimates(statistic, part)]
            for name, statistic in wanted.items()
        }
        figures = self.uncertainty.figures(estimate for block in estimates.values() for estimate in block)
        columns: dict[str, Floats] = {}
        for name, block in estimates.items():
            columns |= statistics.named(name, [next(figures) for _ in block])
        return columns

    @cached_property
    def _parts(self) -> list[dict[str, Part]]:
        return [{part.key: part for part in reading.parts} for reading in self.readings]

    def _counts(self, part: Part) -> tuple[int, int]:
        """The different sites that were measured in a part, and the visits to them."""
        pairs = zip(self.readings, self._parts, strict=True)
        rows = np.concatenate([r.sample.rows[parts[part.key].members & r.visited] for r, parts in pairs])
        return len(set(rows)), len(rows)

    def _estimates(self, statistic: Statistic, part: Part) -> list[Linearised]:
        pairs = zip(self.readings, self._parts, strict=True)
        panels = [_in_panel(statistic, reading, parts[part.key]) for reading, parts in pairs]
        if self.coefficients is None:
            return panels[0]
        return [contrast(estimates, self.coefficients, stack=True) for estimates in zip(*panels, strict=True)]


def _in_panel(statistic: Statistic, reading: Reading, part: Part) -> list[Linearised]:
    if part.between is None:
        return statistic(reading, part)
    sides = (statistic(reading, side) for side in part.between)
    return [contrast(pair, np.array([-1.0, 1.0])) for pair in zip(*sides, strict=True)]
