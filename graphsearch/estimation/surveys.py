"""A finished survey: from its returned list to each panel's weighted sample and readings."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, setting, warn
from graphsearch.estimation.estimators.parts import Domains
from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.field_data import MEASURED, NON_RESPONSE, ReturnedList
from graphsearch.estimation.field_data.classes import find_label, names_classes
from graphsearch.estimation.requests import Panels, Request
from graphsearch.estimation.weighting.regression import Auxiliary
from graphsearch.estimation.weighting.sample import WeightedSample
from graphsearch.estimation.weighting.stages import Point, Visits
from graphsearch.fieldwork.columns import find_column

_FEW_CODES, _MOST_CODES = 12, 100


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
        """Whole numbers count as classes in a map, in a domain and in a column that is named for classes."""
        population, found = self.returned.population, []
        groups = [self.request.mapped or "", *dict(self.domains)]
        for name in self.request.assist:
            column = population.column(name)
            codes = column.unique() if pd.api.types.is_numeric_dtype(column) else np.zeros(0)
            few = 2 < len(codes) <= _MOST_CODES and not (codes % 1).any()
            found.append(Auxiliary(name, few and bool(find_column(groups, name) or names_classes(name))))
            if found[-1].coded:
                note(
                    "assist-classes",
                    f"The numbers in '{name}' are taken as classes, each with its own level.",
                )
            elif few and len(codes) <= _FEW_CODES:
                warn(
                    "assist-codes",
                    f"A slope is fitted to '{name}', which has only {len(codes)} whole values. If they are "
                    f"codes of classes, give {setting('domain', name)} too, and each gets its own level.",
                )
        return found

    def samples(self, variable: str, *, also: str | None = None) -> list[WeightedSample]:
        """Each panel's sample, over the strata that all describe. A site without `also` is non-response."""
        done = [self.visits(self.returned.sites(variable, panel=panel)) for panel in self.panels.numbers]
        done = [visits if also is None else self._complete(visits, also) for visits in done]
        samples = [WeightedSample(visits, self.point, self.request.stopping) for visits in done]
        if (differing := np.any([s.covered != samples[0].covered for s in samples], axis=0)).any():
            without = np.unique(samples[0].frame.strata[differing]).tolist()
            if any(set(sample.strata[sample.measured]) <= set(without) for sample in samples):
                raise InputError("The panels cover no stratum alike. Estimate each with `panel`.")
            samples = [WeightedSample(visits, self.point, self.request.stopping, without) for visits in done]
        return samples

    def readings(
        self, variable: str, category: object = None, *, per: str | None = None, mapped: str | None = None
    ) -> tuple[list[Reading], str | None]:
        """The variable in each panel, with the same classes and domains in all, and the leading class."""
        samples, request = self.samples(variable, also=per), self.request
        stacked = pd.concat([sample.sites for sample in samples], ignore_index=True)
        on_map = None if mapped is None else self._groups(samples, mapped)[0]
        if on_map is not None and category is None:
            category = stacked["value"][stacked["status"] == MEASURED].min()
        classes, values, leading, binary = self.returned.values(stacked, variable, category)
        if on_map and (unseen := [label for label in on_map.labels if find_label(classes, label) is None]):
            labels = [*classes, *unseen]
            order = np.argsort(labels, kind="stable")
            classes, values = [labels[k] for k in order], np.pad(values, ((0, 0), (0, len(unseen))))[:, order]
        if (
            on_map
            and "0" in classes
            and "0" not in {*on_map.labels, *(() if on_map.of_units is None else on_map.of_units)}
        ):
            zeros = stacked[values[:, classes.index("0")] > 0]
            self.returned.sheet.warn(
                "missing-value-code",
                f"In column '{variable}', 0 is counted as a class, although the map has no such class: "
                f"{self.returned.places(zeros)}. If those sites were not labelled, give `missing=[0]`.",
                zeros["line"],
            )
        domains = [self._groups(samples, column) for column in dict(self.domains)]
        ends, readings = np.cumsum([len(sample.rows) for sample in samples])[:-1], []
        for sample, columns, *groups in zip(samples, np.split(values, ends), *domains, strict=True):
            reading = Reading(
                sample, classes, columns, groups, assist=self.assist, density=request.density, binary=binary
            )
            if per is not None:
                reading.per = np.nan_to_num(self.returned.numbers(sample.sites, per))[:, None]
            if on_map is not None:
                reading.mapped = _marked(reading, on_map, variable)
            readings.append(reading)
        return readings, leading

    def _groups(self, samples: Sequence[WeightedSample], column: str) -> list[Domains]:
        """The groups that a column of the list, or else of the frame, makes in each sample."""
        of_sites = [self.returned.groups(sample.sites, column) for sample in samples]
        stacked = pd.concat([s.sites.assign(domain=of) for s, of in zip(samples, of_sites, strict=True)])
        labels, found = self.returned.domains(stacked, column), []
        for sample, groups in zip(samples, of_sites, strict=True):
            found.append(Domains(column, labels, groups, None))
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


def _marked(reading: Reading, on_map: Domains, variable: str) -> np.ndarray:
    spelt = {label: find_label(reading.classes, label) for label in on_map.labels}
    mapped = np.array([[spelt.get(label) == name for name in reading.classes] for label in on_map.of_sites])
    if not ((mapped * reading.measured).any(axis=0) & reading.values.any(axis=0)).any():
        raise InputError(
            f"The map's classes ({listing(on_map.labels)}) are not those of '{variable}'. Give both the same "
            'names, as with `classes={"1": "forest"}`.',
            code="classes-differ",
        )
    return mapped * reading.measured


def _split_domain(domain: str, columns: list[str]) -> tuple[str, str | None]:
    if "=" not in domain or find_column(columns, domain) is not None:
        return domain, None
    column, _, value = domain.partition("=")
    return column.strip(), value.strip()
