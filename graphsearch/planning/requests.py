"""`plan`: judge a design, find a sample size, or both."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

from graphsearch.base.arrays import Seed
from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError, whole_number
from graphsearch.base.results import Result, ShareDone, with_notices
from graphsearch.design import Design
from graphsearch.estimation.precision import Precision
from graphsearch.estimation.variance.design_based import check_interval_options
from graphsearch.frames.pilots import with_pilot
from graphsearch.measures import MeasureLike
from graphsearch.optimise.searching import as_population
from graphsearch.planning.clusters import ClusterPlan, plan_clusters, with_one_proxy
from graphsearch.planning.guesses import Shares
from graphsearch.planning.proportions import ProportionPlan, plan_proportion
from graphsearch.planning.sizes import Plan, sample_size_for
from graphsearch.planning.survey_plans import SurveyPlan, cheapest_plan, judged
from graphsearch.planning.targets import design_options, search_options, surveyed, with_stored_measures
from graphsearch.planning.wishes import PRECISIONS, Wishes, no_variable
from graphsearch.storage.designs import is_design_file
from graphsearch.storage.earlier import check_design_output
from graphsearch.storage.locks import claimed

#: Keywords that only a plan by targets serves.
_BY_TARGETS = (
    *("target", "margin", "detect", "power", "revisit_correlation", "cv", "correlation"),
    *("domain", "response_rate", "cost", "cost_exponent", "budget", "output", "covariate_weights"),
    *("stratify", "strata_count"),
)
#: What may differ from a given design's options, because the plan chooses new probabilities anyway.
_COSTS = ("cost", "cost_exponent")


@dataclass(frozen=True, eq=False)
class PlanResult(Result):
    """What `plan` found.

    Attributes:
        precision: How the given design performs as it is; None if a frame was given.
        sample_size: The sample that reaches the wanted precision; None if no precision was asked for.
    """

    precision: Precision | ProportionPlan | SurveyPlan | None
    sample_size: Plan | ProportionPlan | SurveyPlan | ClusterPlan | None

    def _contents(self) -> dict[str, Any]:
        if self.precision is None:
            return {"n": self.sample_size and self.sample_size.n, "sample_size": self.sample_size}
        return {**self.precision._contents(), "sample_size": self.sample_size}

    def _repr_html_(self) -> str:
        return "".join(part._repr_html_() for part in (self.precision, self.sample_size) if part)


@with_notices
def plan(
    population: Any,
    *,
    variable: str | Sequence[str] | None = None,
    shares: Shares | None = None,
    cv: float | None = None,
    pilot: Any = None,
    pilot_variable: str | None = None,
    correlation: float | None = None,
    target: Mapping[str, float] | str | Sequence[str] | None = None,
    standard_error: float | None = None,
    relative_error: float | None = None,
    margin: float | None = None,
    detect: float | None = None,
    power: float | None = None,
    revisit_correlation: float | None = None,
    domain: str | Sequence[str] | None = None,
    response_rate: float | None = None,
    budget: float | None = None,
    output: FilePath | None = None,
    reported: bool = False,
    seeds: int = 3,
    method: str | None = None,
    level: float = 0.95,
    measures: MeasureLike | Iterable[MeasureLike] | None = None,
    weigh_covariates: bool = False,
    covariate_weights: Mapping[str, float] | str | None = None,
    scheme: str | None = None,
    size: str | None = None,
    strata: str | Sequence[str] | None = None,
    include: Iterable[object] | None = None,
    keep_away: bool | None = None,
    reserve: int | None = None,
    panels: int | None = None,
    existing: Any = None,
    existing_crs: str | int | None = None,
    existing_layer: str | None = None,
    where: str | Iterable[str] | Mapping[str, Any] | None = None,
    allocate: str | None = None,
    min_n: int | None = None,
    stratify: str | Sequence[str] | None = None,
    strata_count: int | None = None,
    cost: str | float | None = None,
    cost_exponent: float | None = None,
    clusters: str | None = None,
    per_cluster: int | None = None,
    unit_reserve: int | None = None,
    cluster_cost: float | None = None,
    time: float | None = None,
    moves: int | None = None,
    rng: Seed = None,
    jobs: int | None = None,
    parameters: Any = None,
    progress: ShareDone | None = None,
) -> PlanResult:
    """Find how precise a design is, and the cheapest design that reaches a wanted precision.

    Args:
        population: A frame, as for `search`; or a design or its file, whose options and measures carry over.
        variable: One or more proxies: columns of the frame that resemble what will be measured.
        shares: A guess at a proportion, as for `plan_proportion`.
        cv: A guess at the variable's standard deviation over its mean.
        pilot: A file or table of pilot sites. Without a proxy or a guess, the plan is for its variable.
        pilot_variable: The pilot's measured column.
        correlation: The correlation between a proxy and what will be measured; 1 by default.
        target: For each proxy, or the pilot's variable, the wanted standard error as a share of its total.
        standard_error: The wanted standard error of the total, or of the proportion.
        relative_error: The same as a share of the total.
        margin: The wanted half-width of the interval, as a share of the total. For a proportion it is
            a difference, so 0.05 is five percentage points.
        detect: The change between two surveys that must be detected, in the same terms as `margin`.
        power: The chance of detecting that change; 0.8 by default.
        revisit_correlation: The correlation between the two surveys' errors; 0 by default, as for new sites.
        domain: Columns of labels. The targets must also hold for each label.
        response_rate: The share of the sites that will be measured. The others are lost at random.
        budget: The greatest expected cost. Without a target, the plan is the most precise one within it.
        output: A file in which to save a design that meets the targets.
        reported: Whether the error that the survey will report must reach the target, not the true one.
        seeds: The number of searches for each sample size that is tried.
        method: How the survey will estimate its standard error; by default as `estimate` would.
        level: The confidence level of intervals.
        cluster_cost: In two stages, the cost of reaching a cluster. With `cost` for each unit, the plan gives
            the best number of units in a cluster.
        progress: Called with the share of the work that is done.

    The other keywords go to each `search`. Without `time` or `moves`, each search takes about a second.
    A plan by targets makes a rewired design from a frame, unless `scheme` says otherwise.

    Returns:
        The design's precision if a design was given, and the sample size if a precision was asked for.
        These are a `SurveyPlan`, unless the call only has the keywords of `plan_sample_size` or
        `plan_proportion`. Targets that cannot be met give a warning and the best plan that there is.

    Raises:
        InputError: The options contradict each other, or name a column that cannot be used.

    Example:
        >>> import graphsearch as gs
        >>> gs.plan("examples/wetland.csv", cv=0.5, margin=0.1, response_rate=0.9).sample_size.n
        102
    """
    if isinstance(population, str | os.PathLike) and is_design_file(population):
        population = Design.load(population)
    asked = dict(locals())
    design = population if isinstance(population, Design) else None
    proxies = [variable] if isinstance(variable, str) else list(variable or ())
    if clusters is not None or cluster_cost is not None or (design and design.second_stage):
        asked = with_one_proxy(asked)
        in_two_stages = plan_clusters(asked)
        as_it_is = design.precision(asked["variable"], method=method, level=level) if design else None
        return PlanResult(as_it_is, in_two_stages)
    has_costs = design is not None and design.survey is not None and design.survey.cost is not None
    sizing = any(asked[name] is not None for name in (*PRECISIONS, "budget"))
    searching = search_options(asked) or rng is not None or weigh_covariates or covariate_weights
    if not proxies and all(asked[name] is None for name in ("shares", "cv", "target", "pilot_variable")):
        raise no_variable()
    if not sizing and (design is None or searching or design_options(asked) or reported or output):
        raise InputError(
            "To find a sample size, add `relative_error` or `standard_error`, or a `margin`, `target`, "
            "`detect` or a `budget`. To judge a design as it is, give only the design and what will be "
            "measured.",
            code="no-target",
        )
    several = len(proxies) + (shares is not None) != 1
    if (
        several
        or weigh_covariates
        or (has_costs and sizing)
        or any(asked[name] is not None for name in _BY_TARGETS)
    ):
        return _by_targets(asked, design, sizing=sizing)
    if shares is None:
        precision = design.precision(proxies[0], method=method, level=level) if design else None
        frame = design.population if design else as_population(population)
        frame, chosen = with_pilot(frame, measures, pilot, pilot_variable)
        asked |= {"population": design or frame, "variable": proxies[0], "measures": chosen}
        return PlanResult(precision, sample_size_for(asked, progress) if sizing else None)
    if searching or method or reported or pilot is not None:
        raise InputError(
            "A plan from `shares` needs no search. Leave out `measures`, `method`, `reported`, `pilot` and "
            "the options of a search, such as `time` and `moves`."
        )
    wanted: dict[str, Any] = {"standard_error": standard_error, "relative_error": relative_error}
    sized = plan_proportion(population, shares, **wanted, **design_options(asked)) if sizing else None
    return PlanResult(plan_proportion(design, shares) if design else None, sized)


def _by_targets(asked: dict[str, Any], design: Design | None, *, sizing: bool) -> PlanResult:
    check_interval_options(asked["method"], asked["level"])
    if asked["allocate"] is not None:
        raise InputError("The targets decide the allocation here, so leave out `allocate`.")
    options = design_options(asked | {"budget": None} | dict.fromkeys(_COSTS))
    if design is None:
        options.setdefault("scheme", "rewired")
    population, survey = surveyed(asked["population"], options)
    survey = replace(survey, **{name: asked[name] for name in _COSTS if asked[name] is not None})
    wishes = Wishes(population, survey, asked)
    precision = judged(design, wishes, asked) if design else None
    if not sizing:
        return PlanResult(precision, None)
    whole_number("`seeds`", asked["seeds"], 1)
    if asked["budget"] is not None:
        asked["budget"] = replace(survey, budget=asked["budget"]).budget  # The survey checks it.
    effort = with_stored_measures(design, search_options(asked))
    # A measure that is fitted to the pilot would flatter the forecast for the pilot's variable.
    for_search = asked["weigh_covariates"] or not wishes.uses_pilot
    pilot, variable = (asked["pilot"], asked["pilot_variable"]) if for_search else (None, None)
    population, effort["measures"] = with_pilot(
        population,
        effort.get("measures"),
        pilot,
        variable,
        asked["weigh_covariates"],
        asked["covariate_weights"],
    )
    with ExitStack() as held:
        if (output := asked["output"]) is not None:
            check_design_output(output)
            held.enter_context(claimed(output))
        found = cheapest_plan(population, survey, wishes, asked, effort)
        if output is not None and found.design is not None:
            found.design.save(output)
    return PlanResult(precision, found)
