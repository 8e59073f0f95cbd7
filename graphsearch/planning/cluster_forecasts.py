"""The cost and the error of a two-stage design at any number of clusters, and of units in each."""

import bisect
import functools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from graphsearch.allocation import allocate
from graphsearch.allocation.costs import unit_costs
from graphsearch.base.arrays import Floats, seed_from
from graphsearch.base.errors import InputError, real_number
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey
from graphsearch.design import Design
from graphsearch.engine.parameters import Budget
from graphsearch.engine.phases import search_for
from graphsearch.estimation.precision import amounts
from graphsearch.estimation.two_stage_precision import cluster_totals, stage_variances, variances_within
from graphsearch.frames.measure_files import measure_list
from graphsearch.frames.surveys import lay_out
from graphsearch.frames.two_stages import first_stage, in_two_stages, second_stage
from graphsearch.optimise.searching import as_parameters, carry_out
from graphsearch.parallel.workers import job_count
from graphsearch.planning.targets import with_stored_measures

_SEARCH_SECONDS = 1.0


class ClusterForecasts:
    """The variance within clusters is exact. That between them follows a curve through a few searches.

    Args:
        asked: The keywords of `plan`.

    Attributes:
        sizes: The numbers of clusters that the survey can have.
        values: Each unit's amount of the proxy.
    """

    def __init__(
        self, population: Population, survey: Survey, variable: str, asked: Mapping[str, Any]
    ) -> None:
        self.survey, self.asked, self.frame_units = survey, asked, len(population)
        self.rng = np.random.default_rng(seed_from(asked["rng"]))
        self.first, self.second = functools.cache(self._first), functools.cache(self._second)
        self.census, units = first_stage(population, survey, lay_out, census=True)
        self.units, self.values, most = units, amounts(units, variable), self.census.n
        sizes = range(min(2 * len(self.census.cycles), most), most + 1)
        # If no size will do, the least one gives the error that says why.
        sizes = range(next((n for n in sizes if self.first(n)), 0) or self._resized(sizes[0]).n, most + 1)
        self.sizes = sizes[: max(bisect.bisect(sizes, False, key=lambda n: self.first(n) is None), 1)]
        self.totals = cluster_totals(self.second(survey.per_cluster)[0], self.values)
        self.cluster_cost = 0.0
        self.unit_costs: Floats = np.ones(len(units))
        if asked["cluster_cost"] is not None:
            self.cluster_cost = real_number("`cluster_cost`", asked["cluster_cost"], 0)
            self.unit_costs = unit_costs(units, str(asked["cost"]))
        #: The slope and the intercept of the log of a search's gain, against the log of n.
        self.gain = np.zeros(2)

    def error(self, n: int, per_cluster: int) -> float:
        gain = min(math.exp(np.polyval(self.gain, math.log(n))), 1)
        weights = 1 / self.first(n).inclusion_probabilities
        return math.sqrt(gain * self._unspread(n) + self.second(per_cluster)[1] @ weights)

    def cost(self, n: int, per_cluster: int) -> float:
        return self.cost_of(self.first(n), self.second(per_cluster)[0])

    def cost_of(self, first: Graph, second: Graph) -> float:
        within = cluster_totals(second, second.inclusion_probabilities * self.unit_costs)
        return float(first.inclusion_probabilities @ (self.cluster_cost + within))

    def fit_gain(self, least: float, most: float, seeds: int) -> None:
        """Learn what spreading gains, from searches with about these numbers of clusters and one between."""
        sizes = np.unique(np.geomspace(max(least, self.sizes[0]), most, 3).round().astype(int)).tolist()
        points = []
        for done, n in enumerate(sizes, 1):
            designs = (self.searched(n, self.survey.per_cluster or 1) for _ in range(seeds))
            between = np.mean([stage_variances(design, self.values)[0] for design in designs])
            if between > 0 and self._unspread(n) > 0:
                points.append((math.log(n), math.log(between / self._unspread(n))))
            if self.asked["progress"]:
                self.asked["progress"](done / (len(sizes) + 0.5))
        if points:
            logs, gains = np.transpose(points)
            # More clusters never gain less from spreading; a rising line would be the searches' luck.
            slope = min(np.polyfit(logs, gains, 1)[0], 0) if len(points) > 1 else 0.0
            self.gain = np.array([slope, gains.mean() - slope * logs.mean()])

    def searched(self, n: int, per_cluster: int) -> Design:
        asked, survey = self.asked, replace(self.survey, per_cluster=per_cluster)
        graph = in_two_stages(self.first(n), self.second(per_cluster)[0], survey, self.frame_units)
        measures = with_stored_measures(asked["population"], {"measures": asked["measures"]})["measures"]
        given = asked["time"] is not None or asked["moves"] is not None
        budget = Budget(asked["time"], asked["moves"]) if given else Budget(_SEARCH_SECONDS)
        settings = as_parameters(asked["parameters"]), budget, job_count(asked["jobs"])
        return carry_out(search_for(graph, measure_list(measures), *settings), rng=self.rng).design

    def _unspread(self, n: int) -> float:
        """Hájek's approximation to the variance between clusters, if they were not spread."""
        variance = 0.0
        for cycle in self.first(n).cycles:
            chances = cycle.inclusion_probabilities
            if (weights := chances * (1 - chances)).any():
                expanded = self.totals[cycle.order] / chances
                variance += weights @ (expanded - np.average(expanded, weights=weights)) ** 2
        return variance

    def _first(self, n: int) -> Any:
        """None if the survey cannot have so few clusters, or so many."""
        try:
            return self._resized(n)
        except InputError:
            return None

    def _resized(self, n: int) -> Graph:
        assert self.census.survey is not None
        survey = replace(self.census.survey, n=n, reserve=self.survey.reserve, panels=self.survey.panels)
        return allocate(self.census.population, survey)

    def _second(self, count: int) -> tuple[Graph, Floats]:
        stage = second_stage(self.units, replace(self.survey, per_cluster=count))
        return stage, variances_within(stage, self.values)
