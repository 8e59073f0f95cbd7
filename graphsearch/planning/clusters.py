"""Planning a survey in two stages: how many clusters, and how many units in each."""

import bisect
import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from scipy.special import stdtrit

from graphsearch.base.errors import InputError, listing, real_number, whole_number
from graphsearch.base.notices import quietly, warn
from graphsearch.base.results import Result
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey
from graphsearch.design import Design
from graphsearch.estimation.two_stage_precision import stage_variances
from graphsearch.optimise.searching import as_population
from graphsearch.planning.cluster_forecasts import ClusterForecasts
from graphsearch.planning.guesses import OTHERS, labelled_shares
from graphsearch.planning.targets import design_options, wanted_error
from graphsearch.storage.earlier import check_design_output

_PER_CLUSTER = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 60, 100)
_MOST_SEARCHES = 8
#: The keywords of `plan` that only serve one stage.
_ONE_STAGE = (
    *("shares", "cv", "pilot", "pilot_variable", "correlation", "detect", "power"),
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
    variable, source = asked["variable"], asked["population"]
    design = source if isinstance(source, Design) else None
    has_target = any(asked[name] is not None for name in ("standard_error", "relative_error", "margin"))
    has_costs = asked["cluster_cost"] is not None
    if has_costs != (asked["cost"] is not None) or (asked["budget"] is not None and not has_costs):
        raise InputError("Give both costs: `cluster_cost` for reaching a cluster, and `cost` for each unit.")
    if has_target and asked["budget"] is not None:
        raise InputError("In two stages, plan for either a precision or a `budget`. Leave one out.")
    if not (has_target or has_costs) and design and design.second_stage:
        options = design_options(asked).items()
        if all(getattr(design.survey, name, None) == value for name, value in options):
            return None
    if not has_target and asked["budget"] is None and not (has_costs and design and design.second_stage):
        raise InputError(
            "Add the wanted `target`, `relative_error`, `standard_error` or `margin`, or a `budget`. For the "
            "precision of a given number of clusters, `search` that design and plan with it.",
            code="no-target",
        )
    if asked["output"] is not None:
        check_design_output(asked["output"])
    with quietly():
        forecasts, budget = ClusterForecasts(*_surveyed(asked, design), variable, asked), asked["budget"]
        if budget is not None:
            budget = real_number("`budget`", budget, 0)
        elif not has_target and design and design.second_stage:
            budget = forecasts.cost_of(design, design.second_stage)
        found = _plan(forecasts, variable, budget)
    if not found.met:
        warn(
            "target-not-met",
            "No design that was tried reaches the precision. Choose a larger `per_cluster`, or ask for less "
            "precision.",
        )
    if asked["output"] is not None:
        found.design.save(asked["output"])
    return found


def with_one_proxy(asked: dict[str, Any]) -> dict[str, Any]:
    """The keywords of `plan`, with a `target` stated as one `variable` and its `relative_error`."""
    asked = {**asked, "response_rate": None} if asked["response_rate"] == 1 else asked
    if given := [f"`{name}`" for name in _ONE_STAGE if asked[name] is not None and asked[name] is not False]:
        raise InputError(
            "A plan in two stages takes one `variable`, and assumes that every site is measured. Leave out "
            f"{listing(given)}."
        )
    proxies = [asked["variable"]] if isinstance(asked["variable"], str) else list(asked["variable"] or ())
    targets = labelled_shares(asked["target"] or {}, "target", "biomass=0.05")
    proxies = list(dict.fromkeys([*proxies, *(name for name in targets if name != OTHERS)]))
    if len(proxies) != 1:
        raise InputError(
            "A plan in two stages needs one `variable=COL`, which resembles what will be measured."
        )
    shares = [share for share in (*targets.values(), asked["relative_error"]) if share is not None]
    return asked | {"variable": str(proxies[0]), "target": None, "relative_error": min(shares, default=None)}


def _surveyed(asked: Mapping[str, Any], design: Design | None) -> tuple[Population, Survey]:
    options = design_options({**asked, "cost": None, "budget": None})
    survey = design.survey if design and design.survey else Survey(1)
    if "clusters" not in options and survey.clusters is None:
        raise InputError("`cluster_cost` belongs to a design in two stages. Add `clusters=COLUMN`.")
    if "per_cluster" not in options and survey.per_cluster is None and asked["cluster_cost"] is not None:
        options["per_cluster"] = 1
    units = design.units if design else as_population(asked["population"])
    return units, replace(survey, n=1, cost=None, budget=None, cost_exponent=Survey.cost_exponent, **options)


def _plan(forecasts: ClusterForecasts, variable: str, budget: float | None) -> ClusterPlan:
    """The most precise design within the budget; without one, the cheapest that reaches the precision."""
    asked, values, most = forecasts.asked, forecasts.values, forecasts.sizes[-1]
    has_costs, rough = asked["cluster_cost"] is not None, _candidates(forecasts, budget)["n"]
    # Spreading lowers the number of clusters that is needed.
    forecasts.fit_gain(0.6 * rough.min(), rough.max(), whole_number("`seeds`", asked["seeds"], 1))
    candidates = _candidates(forecasts, budget)
    ranked = candidates.sort_values(
        ["standard_error"] if budget else ["shortfall", "expected_cost"], kind="stable"
    )
    best = int(ranked["per_cluster"].iloc[0])
    count = asked["per_cluster"] or best
    if not len(chosen := candidates[candidates["per_cluster"] == count]):
        raise _too_small(budget)
    n = int(chosen["n"].iloc[0])
    for _ in range(_MOST_SEARCHES):
        design = forecasts.searched(n, count)
        between, within = stage_variances(design, values)
        error = math.sqrt(between + within)
        if (met := bool(budget or error <= _target(forecasts, n))) or n == most:
            break
        n = min(max(n + 1, round(n * min(error / _target(forecasts, n), 1.2))), most)
    total = abs(float(values.sum())) or math.nan
    table = candidates.assign(relative_error=candidates["standard_error"] / total)
    return ClusterPlan(
        variable=variable,
        n=design.n,
        per_cluster=count,
        best_per_cluster=best if has_costs else None,
        standard_error=error,
        relative_error=error / total,
        between_clusters=between / error**2 if error else 0.0,
        expected_cost=forecasts.cost(design.n, count) if has_costs else None,
        met=met,
        candidates=table.drop(columns=["shortfall", *["expected_cost"] * (not has_costs)]),
        design=design,
    )


def _candidates(forecasts: ClusterForecasts, budget: float | None) -> pd.DataFrame:
    """For each number of units in a cluster, the most clusters within the budget or the fewest that serve."""
    counts, sizes, rows = {forecasts.survey.per_cluster or 1}, forecasts.sizes, []
    if forecasts.asked["cluster_cost"] is not None:
        largest = max(map(len, forecasts.second(forecasts.survey.per_cluster)[0].cycles))
        counts |= {min(count, largest) for count in _PER_CLUSTER}

    def shortfall(count: int, n: int) -> float:
        return 0.0 if budget else max(forecasts.error(n, count) - _target(forecasts, n), 0)

    for count in sorted(counts):
        if budget:
            costs = functools.partial(forecasts.cost, per_cluster=count)
            place = bisect.bisect(sizes, budget * (1 + 1e-9), key=costs) - 1
        else:
            place = bisect.bisect(sizes[:-1], False, key=lambda n, count=count: not shortfall(count, n))  # type: ignore[misc]
        if place < 0:
            break
        n = sizes[place]
        rows.append((count, n, forecasts.cost(n, count), forecasts.error(n, count), shortfall(count, n)))
    if not rows:
        raise _too_small(budget)
    return pd.DataFrame(rows, columns=["per_cluster", "n", "expected_cost", "standard_error", "shortfall"])


def _target(forecasts: ClusterForecasts, n: int) -> float:
    """The greatest standard error that will do. A margin allows less with few clusters."""
    asked, total = forecasts.asked, float(forecasts.values.sum())
    errors = asked["standard_error"], asked["relative_error"]
    if asked["margin"] is None:
        return wanted_error(total, *errors)
    if errors != (None, None):
        raise InputError(
            "Give the wanted precision as only one of `margin`, `standard_error` and `relative_error`."
        )
    multiple = stdtrit(max(n - len(forecasts.census.cycles), 1), (1 + asked["level"]) / 2)
    return float(real_number("`margin`", asked["margin"], 0, 1) * abs(total) / multiple)


def _too_small(budget: float | None) -> InputError:
    return InputError(
        f"A `budget` of {budget:,g} is too small for two clusters in each stratum. Raise it, or lower "
        "`per_cluster`.",
        code="budget-too-small",
    )
