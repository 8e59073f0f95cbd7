"""Planning a survey in two stages: how many clusters, and how many units in each."""

import bisect
import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from graphsearch.allocation import allocate
from graphsearch.allocation.costs import unit_costs
from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing, real_number, whole_number
from graphsearch.base.notices import quietly, warn
from graphsearch.base.results import Result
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
from graphsearch.optimise.searching import as_parameters, as_population, carry_out, seed_from
from graphsearch.parallel.workers import job_count
from graphsearch.planning.targets import design_options, wanted_error, with_stored_measures
from graphsearch.storage.earlier import check_design_output

_PER_CLUSTER = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 60, 100)
_SEARCH_SECONDS, _MOST_RETRIES = 1.0, 8
#: The keywords of `plan` that only serve one stage.
_ONE_STAGE = (
    *("shares", "cv", "pilot", "pilot_variable", "correlation", "targets", "detect", "power"),
    *("revisit_correlation", "domain", "response_rate", "cost_exponent", "reported", "weigh_covariates"),
)


@dataclass(frozen=True, eq=False)
class ClusterPlan(Result):
    """A two-stage design that reaches a precision or keeps within a budget.

    Attributes:
        variable: The proxy, a column of the frame.
        n: The number of clusters.
        per_cluster: The number of units in each.
        best_per_cluster: The number that serves best at the given costs; None without costs.
        standard_error: The true standard error of the total under `design`. It is exact.
        relative_error: `standard_error` over the total.
        between_clusters: The share of the variance that comes from the choice of clusters.
        expected_cost: The expected cost of the clusters and the units; None without costs.
        met: Whether the design reaches the wanted precision, if there is one.
        candidates: For each number of units in a cluster, the forecast of `n`, the cost and the error.
        design: The design that was searched for the plan.
    """

    variable: str
    n: int
    per_cluster: int
    best_per_cluster: int | None
    standard_error: float
    relative_error: float
    between_clusters: float
    expected_cost: float | None
    met: bool
    candidates: pd.DataFrame
    design: Design

    def _contents(self) -> dict[str, Any]:
        return {name: value for name, value in super()._contents().items() if name != "design"}


def plan_clusters(asked: Mapping[str, Any]) -> ClusterPlan | None:
    """The plan that the keywords of `plan` ask for; None if they only ask to judge a design."""
    variable, source = _proxy(asked), asked["population"]
    design = source if isinstance(source, Design) else None
    has_target = any(asked[name] is not None for name in ("standard_error", "relative_error", "margin"))
    has_costs = asked["cluster_cost"] is not None
    if has_costs != (asked["cost"] is not None) or (asked["budget"] is not None and not has_costs):
        raise InputError("Give both costs: `cluster_cost` for reaching a cluster, and `cost` for each unit.")
    if has_target and asked["budget"] is not None:
        raise InputError("In two stages, plan for either a precision or a `budget`. Leave one out.")
    if not (has_target or has_costs) and design and design.second_stage and not design_options(asked):
        return None
    if not has_target and asked["budget"] is None and not (has_costs and design and design.second_stage):
        raise InputError(
            "Add the wanted `relative_error`, `standard_error` or `margin`, or a `budget`.", code="no-target"
        )
    if asked["output"] is not None:
        check_design_output(asked["output"])
    with quietly():
        planner = _Planner(*_surveyed(asked, design), variable, asked)
        if not has_target and asked["budget"] is None:
            planner.budget = planner.cost_of(design, design.second_stage)  # type: ignore[arg-type, union-attr]
        found = planner.plan()
    if not found.met:
        warn(
            "target-not-met",
            "No design that was tried reaches the precision. Choose a larger `per_cluster`, or ask for less.",
        )
    if asked["output"] is not None:
        found.design.save(asked["output"])
    return found


def _proxy(asked: Mapping[str, Any]) -> str:
    if given := [
        f"`{name}`" for name in _ONE_STAGE if asked.get(name) is not None and asked[name] is not False
    ]:
        raise InputError(
            f"A plan in two stages rests on one `variable`, with full response. Leave out {listing(given)}."
        )
    proxies = [asked["variable"]] if isinstance(asked["variable"], str) else list(asked["variable"] or ())
    if len(proxies) != 1:
        raise InputError(
            "A plan in two stages needs one `variable=COL`, which resembles what will be measured."
        )
    return str(proxies[0])


def _surveyed(asked: Mapping[str, Any], design: Design | None) -> tuple[Population, Survey]:
    options = design_options({**asked, "cost": None, "budget": None})
    survey = design.survey if design and design.survey else Survey(1)
    if "clusters" not in options and survey.clusters is None:
        raise InputError("`cluster_cost` belongs to a design in two stages. Add `clusters=COLUMN`.")
    if "per_cluster" not in options and survey.per_cluster is None and asked["cluster_cost"] is not None:
        options["per_cluster"] = 1
    units = design.units if design else as_population(asked["population"])
    return units, replace(survey, n=1, cost=None, budget=None, cost_exponent=Survey.cost_exponent, **options)


class _Planner:
    """The variance within clusters is exact. That between them follows a curve through a few searches."""

    def __init__(
        self, population: Population, survey: Survey, variable: str, asked: Mapping[str, Any]
    ) -> None:
        self.survey, self.variable, self.asked = survey, variable, asked
        self.rng, self.frame_units = np.random.default_rng(seed_from(asked["rng"])), len(population)
        self.first, self.second = functools.cache(self._first), functools.cache(self._second)
        self.census, self.units = first_stage(population, survey, lay_out, census=True)
        graph = self.census
        sizes = range(min(2 * len(graph.cycles), graph.n), graph.n + 1)
        self.least = next((n for n in sizes if self.first(n)), 0) or self._resized(sizes[0]).n
        sizes = range(self.least, graph.n + 1)
        self.sizes = sizes[: max(bisect.bisect(sizes, False, key=lambda n: self.first(n) is None), 1)]
        self.values, self.strata = amounts(self.units, variable), len(graph.cycles)
        self.totals = cluster_totals(self.second(survey.per_cluster)[0], self.values)
        self.has_costs, self.budget = asked["cluster_cost"] is not None, asked["budget"]
        if self.budget is not None:
            self.budget = real_number("`budget`", self.budget, 0)
        self.cluster_cost = real_number("`cluster_cost`", asked["cluster_cost"], 0) if self.has_costs else 0.0
        self.costs = (
            unit_costs(self.units, str(asked["cost"])) if self.has_costs else np.ones(len(self.units))
        )
        #: The slope and the intercept of the log of a search's gain, against the log of n.
        self.gain = np.zeros(2)

    def plan(self) -> ClusterPlan:
        seeds = whole_number("`seeds`", self.asked["seeds"], 1)
        rough = self._candidates()["n"]
        self._fit_gain(
            np.geomspace(max(rough.min() * 0.6, self.least), rough.max(), 3).round().astype(int), seeds
        )
        candidates = self._candidates()
        by = ["standard_error"] if self.budget else ["missed", "expected_cost"]
        best = int(candidates.sort_values(by, kind="stable")["per_cluster"].iloc[0])
        count = self.asked["per_cluster"] or best
        if not len(chosen := candidates[candidates["per_cluster"] == count]):
            raise _too_small(self.budget)
        n = int(chosen["n"].iloc[0])
        for _ in range(_MOST_RETRIES):
            design = self._searched(n, count)
            between, within = stage_variances(design, self.values)
            error = math.sqrt(between + within)
            if (met := bool(self.budget or error <= self._target(n))) or n == self.sizes[-1]:
                break
            n = min(max(n + 1, round(n * min(error / self._target(n), 1.2))), self.sizes[-1])
        total = abs(float(self.values.sum())) or math.nan
        table = candidates.assign(relative_error=candidates["standard_error"] / total)
        return ClusterPlan(
            variable=self.variable,
            n=design.n,
            per_cluster=count,
            best_per_cluster=best if self.has_costs else None,
            standard_error=error,
            relative_error=error / total,
            between_clusters=between / error**2 if error else 0.0,
            expected_cost=self.cost_of(design, self.second(count)[0]) if self.has_costs else None,
            met=met,
            candidates=table.drop(columns=["missed", *["expected_cost"] * (not self.has_costs)]),
            design=design,
        )

    def cost_of(self, first: Graph, second: Graph) -> float:
        within = cluster_totals(second, second.inclusion_probabilities * self.costs)
        return float(first.inclusion_probabilities @ (self.cluster_cost + within))

    def _candidates(self) -> pd.DataFrame:
        largest = max(map(len, self.second(self.survey.per_cluster)[0].cycles))
        counts = {
            count for count in (*_PER_CLUSTER, largest) if count <= min(largest, 100) and self.has_costs
        }
        rows = [self._forecast(count) for count in sorted(counts | {int(self.survey.per_cluster or 1)})]
        if not any(rows):
            raise _too_small(self.budget)
        return pd.DataFrame(list(filter(None, rows)))

    def _forecast(self, count: int) -> dict[str, float] | None:
        """With this many units in a cluster, the most clusters within the budget or the fewest that serve."""
        second, within = self.second(count)

        def error(n: int) -> float:
            gain = min(math.exp(np.polyval(self.gain, math.log(n))), 1)
            return math.sqrt(gain * self._unspread(n) + within @ (1 / self.first(n).inclusion_probabilities))

        if self.budget:
            place = (
                bisect.bisect(
                    self.sizes, self.budget * (1 + 1e-9), key=lambda n: self.cost_of(self.first(n), second)
                )
                - 1
            )
        else:
            place = bisect.bisect(self.sizes[:-1], False, key=lambda n: error(n) <= self._target(n))
        if place < 0:
            return None
        n = self.sizes[place]
        missed = 0.0 if self.budget else max(error(n) - self._target(n), 0)
        cost = self.cost_of(self.first(n), second)
        return {
            "per_cluster": count,
            "n": n,
            "expected_cost": cost,
            "standard_error": error(n),
            "missed": missed,
        }

    def _target(self, n: int) -> float:
        asked, total = self.asked, float(self.values.sum())
        if (
            asked["margin"] is None
            or asked["standard_error"] is not None
            or asked["relative_error"] is not None
        ):
            return wanted_error(total, asked["standard_error"], asked["relative_error"])
        multiple = stdtrit(max(n - self.strata, 1), (1 + asked["level"]) / 2)
        return float(real_number("`margin`", asked["margin"], 0, 1) * abs(total) / multiple)

    def _unspread(self, n: int) -> float:
        """Hájek's approximation to the variance between clusters, if they were not spread."""
        variance = 0.0
        for cycle in self.first(n).cycles:
            chances = cycle.inclusion_probabilities
            if (weights := chances * (1 - chances)).any():
                expanded = self.totals[cycle.order] / chances
                variance += weights @ (expanded - np.average(expanded, weights=weights)) ** 2
        return variance

    def _fit_gain(self, sizes: np.ndarray, seeds: int) -> None:
        points = []
        for done, n in enumerate(distinct := np.unique(sizes).tolist(), 1):
            designs = (self._searched(n, int(self.survey.per_cluster or 1)) for _ in range(seeds))
            if (
                (between := np.mean([stage_variances(each, self.values)[0] for each in designs]))
                > 0
                < self._unspread(n)
            ):
                points.append((math.log(n), math.log(between / self._unspread(n))))
            if self.asked["progress"]:
                self.asked["progress"](done / (len(distinct) + 0.5))
        if points:
            logs, gains = np.transpose(points)
            # More clusters never gain less from spreading; a rising line would be the searches' luck.
            slope = min(np.polyfit(logs, gains, 1)[0], 0) if len(points) > 1 else 0.0
            self.gain = np.array([slope, gains.mean() - slope * logs.mean()])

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

    def _searched(self, n: int, count: int) -> Design:
        asked, survey = self.asked, replace(self.survey, per_cluster=count)
        graph = in_two_stages(self.first(n), self.second(count)[0], survey, self.frame_units)
        design = asked["population"] if isinstance(asked["population"], Design) else None
        given = {} if asked["measures"] is None else {"measures": asked["measures"]}
        measures = measure_list(with_stored_measures(design, given).get("measures"))
        budget = Budget(
            _SEARCH_SECONDS if asked["time"] is None and asked["moves"] is None else asked["time"],
            asked["moves"],
        )
        run = search_for(
            graph, measures, as_parameters(asked["parameters"]), budget, job_count(asked["jobs"])
        )
        return carry_out(run, rng=self.rng).design


def _too_small(budget: float | None) -> InputError:
    return InputError(
        f"A `budget` of {budget:,g} is too small for two clusters in each stratum. Raise it, or lower "
        "`per_cluster`.",
        code="budget-too-small",
    )
