"""What an analyst asks of a returned list, and the readings that it takes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing, unknown
from graphsearch.core.graph import Graph
from graphsearch.estimation.estimators.change import slope_coefficients
from graphsearch.estimation.estimators.parts import Domains
from graphsearch.estimation.estimators.readings import Reading
from graphsearch.estimation.field_data import MEASURED, NON_RESPONSE, ReturnedList
from graphsearch.estimation.field_data.classes import find_label
from graphsearch.estimation.prefixes import Visits, visits
from graphsearch.estimation.weighting.sample import WeightedSample
from graphsearch.estimation.weighting.stopping import RULES
from graphsearch.fieldwork.columns import find_column


@dataclass
class Request:
    """The options of `estimate` that every variable shares.

    Attributes:
        domains: Columns, each with the one group that is wanted, or None for all.
        panels: The panels to read. Several are summed with `coefficients`, which `contrast` puts in words.
    """

    graph: Graph
    returned: ReturnedList
    domains: list[tuple[str, str | None]]
    assist: list[str]
    density: bool
    stopping: str | None
    panels: list[int | None] = field(default_factory=lambda: [None])
    coefficients: Floats | None = None
    contrast: str | None = None

    def __post_init__(self) -> None:
        if self.stopping not in (None, *RULES):
            raise unknown("stopping rule", self.stopping, RULES)
        if self.density and self.graph.population.extents is None:
            raise InputError(
                "--density needs units with an area or a length, as the cells of a map and the pieces of a "
                "line have. Multiply the variable by each unit's area in a column of its own."
            )

    def choose_panels(
        self, panel: int | None, change: Sequence[int] | None, trend: bool, times: Sequence[float]
    ) -> None:
        if sum([panel is not None, change is not None, trend or bool(times)]) > 1:
            raise InputError("Give only one of --panel, --change and --trend.")
        self.panels, known = [panel], self.returned.panels
        if change is not None:
            if len(change) != 2 or change[0] == change[1]:
                raise InputError("--change takes two different panels, the earlier first, such as 1,2.")
            self.panels, self.coefficients = list(change), np.array([-1.0, 1.0])
            self.contrast = f"panel {change[1]} less panel {change[0]}"
        elif trend or times:
            if len(known) < 2:
                raise InputError(
                    "A trend needs results for two or more panels, as `draw --panels` lists them."
                )
            if times and (len(times) != len(known) or not np.isfinite(times).all() or not np.ptp(times)):
                raise InputError(
                    f"--times needs a different number for each of the panels {listing(known, 30)}."
                )
            self.panels, self.coefficients = list(known), slope_coefficients(times or known)
            step = "unit of time" if times else "panel"
            self.contrast = f"the slope over panels {listing(known, 30)}, per {step}"
        if self.contrast and (absent := [own for own in self.panels if own not in known]):
            raise InputError(
                f"The site list has no results for panel {listing(absent)}, only for {listing(known)}."
            )

    def samples(self, variable: str, *, also: str | None = None) -> list[WeightedSample]:
        """Each panel's sample, over the strata that all describe. A site without `also` is non-response."""
        done = [visits(self.graph, self.returned, variable, panel) for panel in self.panels]
        done = [own if also is None else self._complete(own, also) for own in done]
        population = self.graph.population
        grouped = getattr(population.footprints, "always_within", False)
        points_only = grouped or self.returned.has_drawn("point_density")
        options: dict[str, Any] = {"stopping": self.stopping, "points_only": points_only}
        samples = [WeightedSample(self.graph, own, **options) for own in done]
        if (differing := np.any([s.covered != samples[0].covered for s in samples], axis=0)).any():
            without = np.unique(self.graph.stratum_numbers[differing]).tolist()
            if any(set(sample.strata[sample.measured]) <= set(without) for sample in samples):
                raise InputError("The panels cover no stratum alike. Estimate each with --panel.")
            samples = [WeightedSample(self.graph, own, without=without, **options) for own in done]
        return samples

    def readings(
        self, samples: list[WeightedSample], variable: str, category: object, more_classes: Sequence[str] = ()
    ) -> tuple[list[Reading], str | None]:
        """The variable in each sample, with the same classes and domains in all, and the leading class."""
        stacked = pd.concat([sample.sites for sample in samples], ignore_index=True)
        classes, values, leading = self.returned.values(stacked, variable, category)
        if unseen := sorted({label for label in more_classes if find_label(classes, label) is None}):
            labels = [*classes, *unseen]
            order = np.argsort(labels, kind="stable")
            classes, values = [labels[k] for k in order], np.pad(values, ((0, 0), (0, len(unseen))))[:, order]
        domains = [self.groups(stacked, variable, column) for column in dict(self.domains)]
        ends = np.cumsum([len(sample.rows) for sample in samples])[:-1]
        return [
            Reading(sample, classes, own, domains, assist=self.assist, density=self.density)
            for sample, own in zip(samples, np.split(values, ends), strict=True)
        ], leading

    def groups(self, sites: pd.DataFrame, variable: str, column: str) -> Domains:
        """The groups that a column of the list, or else of the frame, makes of these sites."""
        listed = pd.concat(
            [self.returned.sites(variable, domain=column, panel=panel) for panel in self.panels]
        )
        of_lines = np.full(listed["line"].max() + 1, "", dtype=object)
        of_lines[listed["line"]] = listed["domain"]
        sites = sites.assign(domain=of_lines[sites["line"]])
        labels, measured = self.returned.domains(sites, column, None)[0], sites[sites["status"] == MEASURED]
        of_units = None
        with suppress(InputError):
            # The frame's own column marks a domain out, unless the crew has changed it.
            if (
                (theirs := self.graph.population.labels(column))[measured["row"]] == measured["domain"]
            ).all():
                of_units = theirs
        return Domains(column, labels, of_lines, of_units)

    def _complete(self, done: Visits, column: str) -> Visits:
        sites = done.sites
        lacking = (sites["status"] == MEASURED) & np.isnan(self.returned.numbers(sites, column))
        if lacking.sum() == (sites["status"] == MEASURED).sum():
            raise InputError(f"Column '{column}' has no number at any measured site.")
        status = sites["status"].mask(lacking, NON_RESPONSE)
        return done._replace(sites=sites.assign(status=status, gap=sites["gap"] | lacking))


def split_domain(domain: str, columns: list[str]) -> tuple[str, str | None]:
    if "=" not in domain or find_column(columns, domain) is not None:
        return domain, None
    column, _, value = domain.partition("=")
    return column.strip(), value.strip()
