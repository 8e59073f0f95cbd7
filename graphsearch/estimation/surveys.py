"""A finished survey: from its returned list to each panel's weighted sample and readings."""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from graphsearch.base.errors import InputError
from graphsearch.estimation.columns import auxiliary, map_classes, stacked_values, with_classes
from graphsearch.estimation.estimators.parts import Domains, difference
from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.field_data import MEASURED, NON_RESPONSE, ReturnedList
from graphsearch.estimation.requests import Panels, Request
from graphsearch.estimation.weighting import histories
from graphsearch.estimation.weighting.regression import Auxiliary
from graphsearch.estimation.weighting.sample import WeightedSample
from graphsearch.estimation.weighting.stages import Point, Visits
from graphsearch.fieldwork.columns import find_column


@dataclass(frozen=True)
class FinishedSurvey:
    """A returned list, with what is asked of it.

    Attributes:
        visits: Gives the probabilities of one panel's rows of `ReturnedList.sites`. A design makes it, or
            a user's own weights do.
        point: The last stage, if the sites are random points in their units.
    """

    request: Request
    returned: ReturnedList
    visits: Callable[[pd.DataFrame], Visits]
    point: Point | None = None

    @cached_property
    def panels(self) -> Panels:
        return self.request.panels(self.returned.panels)

    @cached_property
    def domains(self) -> list[tuple[str, str | None]]:
        """Columns, each with the one group that is wanted, or None for all."""
        columns = [*self.returned.columns, *self.returned.population.table.columns]
        return [_split_domain(text, columns) for text in self.request.domain]

    @cached_property
    def assist(self) -> list[Auxiliary]:
        groups = [self.request.mapped or "", *dict(self.domains)]
        return [auxiliary(self.returned.population, name, groups) for name in self.request.assist]

    @property
    def variables(self) -> list[str]:
        """The columns of successive visits are one variable."""
        columns = self.panels.columns
        return [f"{columns[0]} to {columns[-1]}"] if columns else self.request.variable

    def readings(
        self, variable: str, category: object = None, *, per: str | None = None, mapped: str | None = None
    ) -> tuple[list[Reading], str | None]:
        """The variable in each panel, with the same classes and domains in all, and the leading class.

        A site without a number for `per` is non-response.
        """
        request, returned, panels = self.request, self.returned, self.panels
        columns = panels.columns or [variable] * len(panels.numbers)
        lists = (
            returned.sites(name, panel=panel) for name, panel in zip(columns, panels.numbers, strict=True)
        )
        done = [visits if per is None else self._complete(visits, per) for visits in map(self.visits, lists)]
        if request.paired:
            samples = self._samples([histories.pooled(done)]) * len(done)
            tables = [histories.at_visit(samples[0].sites, visits) for visits in done]
        else:
            samples = self._samples(done)
            tables = [sample.sites for sample in samples]
        on_map = None if mapped is None else self._groups(samples, mapped)[0]
        if on_map is not None and category is None:
            category = tables[0]["value"][samples[0].measured].min()
        values = with_classes(
            stacked_values(returned, tables, columns, category), on_map.labels if on_map else ()
        )
        blocks = self._by_panel(np.split(values.columns, np.cumsum(list(map(len, tables)))[:-1]), tables)
        domains, readings = [self._groups(samples, column) for column in dict(self.domains)], []
        for sample, table, block, *groups in zip(samples, tables, blocks, *domains, strict=True):
            found = values._replace(columns=block)
            reading = Reading(sample, found, groups, assist=self.assist, density=request.density)
            reading.visited = (table["status"] == MEASURED).to_numpy()
            if request.difference:
                column = groups[0].column if groups else None
                reading.parts.append(difference(reading.parts, request.difference, column))
            if on_map is not None:
                reading.mapped = map_classes(returned, table, variable, found, on_map)
            readings.append(reading)
        if per is not None:
            below = [np.nan_to_num(returned.numbers(table, per))[:, None] for table in tables]
            for reading, block in zip(readings, self._by_panel(below, tables), strict=True):
                reading.per = block
        return readings, values.leading

    def _by_panel(self, values: list[np.ndarray], tables: list[pd.DataFrame]) -> list[np.ndarray]:
        times = self.panels.times
        if self.request.paired and times is not None:
            return histories.on_own_lines(values, tables, times)
        return values

    def _samples(self, done: list[Visits]) -> list[WeightedSample]:
        """Each panel's sample, over the strata that all describe alike."""
        samples = [WeightedSample(visits, self.point, self.request.stopping) for visits in done]
        without: set[int] = set()
        for one, other in itertools.pairwise(samples):
            # A later frame may have more units and more strata, which come last.
            units, strata = min(len(one.covered), len(other.covered)), min(len(one.copies), len(other.copies))
            if one.frame.stands_for is None:
                without.update(one.frame.strata[:units][one.covered[:units] != other.covered[:units]])
            without.update(np.flatnonzero((one.copies[:strata] > 0) != (other.copies[:strata] > 0)))
        if not without:
            return samples
        if any(set(sample.strata[sample.measured]) <= without for sample in samples):
            raise InputError(
                "No stratum was covered to the same extent in all these panels, so they cannot be compared. "
                "Estimate each with `panel`."
            )
        return [WeightedSample(visits, self.point, self.request.stopping, without) for visits in done]

    def _groups(self, samples: Sequence[WeightedSample], column: str) -> list[Domains]:
        """The groups that a column of the list, or else of the frame, makes in each sample."""
        of_sites = [self.returned.groups(sample.sites, column) for sample in samples]
        stacked = pd.concat([s.sites.assign(domain=of) for s, of in zip(samples, of_sites, strict=True)])
        labels, found = self.returned.domains(stacked, column), []
        for sample, groups in zip(samples, of_sites, strict=True):
            found.append(Domains(column, labels, groups, None))
            if sample.frame.stands_for is not None:
                continue
            with suppress(InputError):
                # The frame's own column marks a domain out, unless the crew has changed it.
                of_units = sample.frame.population.labels(column)
                if (of_units[sample.rows] == groups)[sample.measured].all():
                    found[-1] = Domains(column, labels, of_units[sample.rows], of_units)
        return found

    def _complete(self, visits: Visits, column: str) -> Visits:
        sites = visits.sites
        lacking = (sites["status"] == MEASURED) & np.isnan(self.returned.numbers(sites, column))
        if lacking.sum() == (sites["status"] == MEASURED).sum():
            raise InputError(f"Column '{column}' has no number at any measured site.")
        status = sites["status"].mask(lacking, NON_RESPONSE)
        return visits._replace(sites=sites.assign(status=status, gap=sites["gap"] | lacking))


def _split_domain(domain: str, columns: list[str]) -> tuple[str, str | None]:
    if "=" not in domain or find_column(columns, domain) is not None:
        return domain, None
    column, _, value = domain.partition("=")
    return column.strip(), value.strip()
