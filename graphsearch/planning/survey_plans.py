"""Plans by targets, and what they report."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.allocation.costs import sample_costs, unit_costs
from graphsearch.allocation.strata import strata_columns, strata_of
from graphsearch.base.arrays import Floats
from graphsearch.base.errors import listing
from graphsearch.base.notices import Notice, announce, collected, note, quietly, warn
from graphsearch.base.results import Result
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey
from graphsearch.design import Design
from graphsearch.estimation.in_sample import is_in_sample
from graphsearch.estimation.variance.design_based import default_method
from graphsearch.planning.by_targets import MET, Outcome, Planner, misses, standard_errors
from graphsearch.planning.forecasts import Forecast
from graphsearch.planning.goals import Conditions, Goal, degrees_of_freedom
from graphsearch.planning.wishes import Wishes

_CORRELATIONS = (1.0, 0.9, 0.7, 0.5, 0.0)
_CURVE_SLACKS = (2.0, 1.6, 1.3, 1.15, 1.0, 0.85, 0.7, 0.6)


@dataclass(frozen=True, eq=False)
class SurveyPlan(Result):
    """A design's precision for several variables and domains, against their targets.

    Attributes:
        n: The number of sites to visit, with those that will be lost.
        expected_cost: Their expected cost; None without costs.
        met: Whether every target is met; None if there is none.
        goals: For each `variable` and `domain` (None for the whole frame): its `source`, expected `total`,
            true `standard_error`, `relative_error`, `margin`, `detectable_change`, the `reported_margin` that
            a survey would state, the `error_ratio` to what its target allows, and whether that is `met`.
            Margins and changes are shares of the total. For a proportion they are differences in it.
        strata: Each `stratum`, with its `units` and `n`.
        conditions: The `level`, `power`, `revisit_correlation` and `response_rate` that were assumed, and
            whether the targets are for the `reported` standard error.
        in_sample: The proxies that went into the design, whose figures flatter it.
        by_correlation: If the variable has this `correlation` with its proxy: this design's worst
            `error_ratio`, and the `n` and `expected_cost` that the same precision would take.
        curve: Other sizes of this design and of simple random sampling: `n`, `cost` and the worst
            `error_ratio`, as forecast.
        srs_n: The n that simple random sampling, within any domains, needs to meet the same targets; or, if
            this design does not meet them or there are none, to be as precise as it is.
        cost_exponent: The chosen exponent of the costs in the probabilities.
        design: The design that was checked; None if the plan needed no search.
    """

    n: int
    expected_cost: float | None
    met: bool | None
    goals: pd.DataFrame = field(repr=False)
    strata: pd.DataFrame = field(repr=False)
    conditions: Mapping[str, float] = field(repr=False)
    in_sample: tuple[str, ...] = ()
    by_correlation: pd.DataFrame | None = field(default=None, repr=False)
    curve: pd.DataFrame | None = field(default=None, repr=False)
    srs_n: int | None = None
    cost_exponent: float | None = None
    design: Design | None = field(default=None, repr=False)

    def _contents(self) -> dict[str, Any]:
        return {name: value for name, value in super()._contents().items() if name != "design"}


def judged(
    graph: Graph, wishes: Wishes, asked: Mapping[str, Any], errors: Floats | None = None
) -> SurveyPlan:
    """A design as it is. `errors` are those that the targets bind, if they are known."""
    goals, conditions = wishes.goals(), wishes.conditions
    true, reported = standard_errors(goals, graph, conditions), np.full(len(goals), np.nan)
    shown = [k for k, goal in enumerate(goals) if asked["reported"] or goal.domain is None]
    shown = [k for k in shown if goals[k].variable.source in ("proxy", "pilot")]
    if asked["reported"] and errors is not None:
        reported[shown] = errors[shown]
    elif isinstance(graph, Design) and shown:
        method = asked["method"] or default_method(graph)
        reported[shown] = standard_errors([goals[k] for k in shown], graph, conditions, method)
    if errors is None:
        errors = np.where(np.isnan(reported), true, reported) if asked["reported"] else true
    table = _goal_table(goals, graph, conditions, true, reported, misses(goals, graph, conditions, errors))
    proxies = dict.fromkeys(goal.variable.name for goal in goals if goal.variable.source == "proxy")
    in_sample = tuple(name for name in proxies if is_in_sample(graph, name))
    if in_sample and asked["correlation"] is None:
        flattered = Notice(
            "in-sample",
            "warning",
            f"The design was made with {listing(in_sample)}, so it is more precise for that column than it "
            "will be for the variable that you measure. To plan for that variable, give `correlation=R`.",
        )
        # One call may judge both the given design and the planned one.
        if flattered not in collected():
            announce(flattered)
    strata = [(cycle.stratum, len(cycle), cycle.n) for cycle in graph.cycles]
    costs, verdicts = sample_costs(graph), table["met"].dropna()
    return SurveyPlan(
        graph.n,
        costs.expected_cost if costs else None,
        bool(verdicts.all()) if len(verdicts) else None,
        table,
        pd.DataFrame(strata, columns=["stratum", "units", "n"], dtype=object),
        vars(conditions) | {"reported": bool(asked["reported"])},
        in_sample,
    )


def cheapest_plan(
    population: Population,
    survey: Survey,
    wishes: Wishes,
    asked: Mapping[str, Any],
    effort: Mapping[str, Any],
) -> SurveyPlan:
    """The cheapest design that meets the targets; or the best that the frame and the budget allow."""
    survey, goals = _with_domains_as_strata(population, survey, wishes.domain_columns), wishes.goals()
    has_targets = any(min(goal.wanted) < math.inf for goal in goals)
    if not has_targets:
        goals = _same_targets(goals)
    exponents = _exponents(population, survey) if asked["cost_exponent"] is None else [survey.cost_exponent]
    surveys = [replace(survey, cost_exponent=exponent) for exponent in exponents]
    forecasts = [Forecast(population, one, goals, wishes.conditions) for one in surveys]
    outcome = Planner(asked, effort, has_targets=has_targets).carry_out(forecasts)
    for notice in outcome.notices:
        announce(notice)
    plan = judged(outcome.graph, wishes, asked, outcome.errors)
    worst = float(misses(goals, outcome.graph, wishes.conditions, outcome.errors).max())
    if plan.met is False:
        limit = "the frame" if asked["budget"] is None else "the frame and the `budget`"
        warn(
            "targets-not-met",
            f"The targets cannot all be met. This is the best that {limit} can give: at worst, the standard "
            f"error is {worst:.3g} times its target.",
        )
    # Other designs are compared at the precision that this one reaches, if that is not the targets'.
    slack = 1.0 if plan.met else max(worst, 1e-9)
    costs: dict[str, Any] = {} if survey.cost is None else {"cost": survey.cost, "cost_exponent": 0}
    plain = Survey(1, strata=wishes.domain_columns, **costs)
    random = Forecast(population, plain, goals, wishes.conditions)
    return replace(
        plan,
        by_correlation=_by_correlation(outcome, wishes, slack, has_targets),
        curve=_curve({"planned": outcome.forecast, "simple random": random}, slack, has_targets),
        srs_n=random.graph(random.cheapest(slack)).n,
        cost_exponent=None if survey.cost is None else outcome.forecast.survey.cost_exponent,
        design=outcome.graph if isinstance(outcome.graph, Design) else None,
    )


def _with_domains_as_strata(population: Population, survey: Survey, domains: Sequence[str]) -> Survey:
    """Only strata have a sample size of their own, so strata that cross a domain's edge are divided."""
    for column in domains:
        crossed = [*strata_columns(population, survey.strata or ()), column]
        if len(strata_of(population, crossed)) > len(strata_of(population, survey.strata)):
            how = "Each stratum is divided by" if survey.strata else "The strata are the labels of"
            note("domains-as-strata", f"{how} '{column}', so that each domain gets the sites that it needs.")
            survey = replace(survey, strata=crossed)
    return survey


def _exponents(population: Population, survey: Survey) -> list[float]:
    """The exponents of costs to compare. Unequal weights can add more to a variance than they save."""
    if survey.cost is None:
        return [survey.cost_exponent]
    costs = unit_costs(population, survey.cost)
    vary = any(np.ptp(costs[rows]) for rows in strata_of(population, survey.strata).values())
    return [0.0] if survey.scheme == "window" and vary else [0.0, 0.5] if vary else [0.5]


def _same_targets(goals: Sequence[Goal]) -> list[Goal]:
    """With a budget alone, the greatest relative error is made as small as it can be."""
    return [replace(goal, wanted=(1.0, math.inf, math.inf)) for goal in goals]


def _goal_table(
    goals: Sequence[Goal],
    graph: Graph,
    conditions: Conditions,
    true: Floats,
    reported: Floats,
    missed: Floats,
) -> pd.DataFrame:
    _, margin, change = conditions.multiples(degrees_of_freedom(goals, graph, conditions.response_rate))
    scales, totals = np.array([(goal.scale, goal.total) for goal in goals]).T
    # A proportion is stated as such, and a quantity in its own unit.
    units = np.where([goal.variable.extents is None for goal in goals], 1, scales)
    wanted = np.array([min(goal.wanted) < math.inf for goal in goals])
    guessed = [goal.variable.source == "cv" for goal in goals]
    columns = {
        "variable": [goal.variable.name for goal in goals],
        "source": [goal.variable.source for goal in goals],
        "domain": pd.Series([goal.domain for goal in goals], dtype=object),
        "total": np.where(guessed, np.nan, totals / units),
        "standard_error": np.where(guessed, np.nan, true * scales / units),
        "relative_error": true * scales / np.where(totals == 0, np.nan, np.abs(totals)),
        "margin": true * margin,
        "detectable_change": true * change,
        "reported_margin": reported * margin,
        "error_ratio": np.where(wanted, missed, np.nan),
        "met": pd.Series((missed <= MET).tolist(), dtype=object).where(wanted, None),
    }
    return pd.DataFrame(columns)


def _by_correlation(outcome: Outcome, wishes: Wishes, slack: float, has_targets: bool) -> pd.DataFrame | None:
    """The part of a variable that its proxy does not explain is taken for noise, which is the worst case."""
    forecast, rows = outcome.forecast, []
    if all(goal.variable.source != "proxy" for goal in forecast.goals):
        return None
    for correlation in sorted({*_CORRELATIONS, wishes.correlation}, reverse=True):
        with quietly():
            goals = wishes.goals(correlation) if has_targets else _same_targets(wishes.goals(correlation))
        other = Forecast(forecast.population, forecast.survey, goals, wishes.conditions)
        other.trials = forecast.trials
        counts = outcome.counts if correlation == wishes.correlation else other.cheapest(slack)
        errors = standard_errors(goals, outcome.graph, wishes.conditions)
        worst = misses(goals, outcome.graph, wishes.conditions, errors).max() / (1 if has_targets else slack)
        cost = None if forecast.survey.cost is None else other.cost(counts)
        rows.append((correlation, worst, other.graph(counts).n, cost))
    return pd.DataFrame(rows, columns=["correlation", "error_ratio", "n", "expected_cost"])


def _curve(forecasts: Mapping[str, Forecast], slack: float, has_targets: bool) -> pd.DataFrame:
    rows = [
        (name, forecast.graph(counts).n, forecast.cost(counts), forecast.misses(counts).max())
        for name, forecast in forecasts.items()
        for counts in (forecast.cheapest(slack * factor) for factor in _CURVE_SLACKS)
    ]
    curve = pd.DataFrame(rows, columns=["design", "n", "cost", "error_ratio"]).drop_duplicates(
        ignore_index=True
    )
    return curve if has_targets else curve.assign(error_ratio=curve["error_ratio"] / slack)
