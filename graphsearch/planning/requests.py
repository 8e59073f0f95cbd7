"""`plan`: judge a design, find a sample size, or both."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from graphsearch.base.arrays import Seed
from graphsearch.base.errors import InputError
from graphsearch.base.results import Result, ShareDone, with_notices
from graphsearch.design import Design
from graphsearch.estimation.precision import Precision
from graphsearch.measures import MeasureLike
from graphsearch.planning.guesses import Shares
from graphsearch.planning.proportions import ProportionPlan, plan_proportion
from graphsearch.planning.sizes import Plan, sample_size_for
from graphsearch.planning.targets import design_options, search_options


@dataclass(frozen=True, eq=False)
class PlanResult(Result):
    """What `plan` found.

    Attributes:
        precision: How the given design performs as it is; None if a frame was given.
        sample_size: The sample that reaches the wanted precision; None if no precision was asked for.
    """

    precision: Precision | ProportionPlan | None
    sample_size: Plan | ProportionPlan | None

    def _contents(self) -> dict[str, Any]:
        return {**(self.precision._contents() if self.precision else {}), "sample_size": self.sample_size}

    def _repr_html_(self) -> str:
        return "".join(part._repr_html_() for part in (self.precision, self.sample_size) if part)


@with_notices
def plan(
    population: Any,
    *,
    variable: str | None = None,
    shares: Shares | None = None,
    standard_error: float | None = None,
    relative_error: float | None = None,
    reported: bool = False,
    seeds: int = 3,
    method: str | None = None,
    level: float = 0.95,
    measures: MeasureLike | Iterable[MeasureLike] | None = None,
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
    time: float | None = None,
    moves: int | None = None,
    rng: Seed = None,
    jobs: int | None = None,
    parameters: Any = None,
    progress: ShareDone | None = None,
) -> PlanResult:
    """Find how precise a design is, and the smallest sample that reaches a wanted precision.

    Args:
        population: A frame, as for `search`; or a design, whose options and measures carry over.
        variable: A proxy: a column of the frame that resembles what will be measured.
        shares: A guess at a proportion, as for `plan_proportion`.
        standard_error: The wanted standard error of the total, or of the proportion.
        relative_error: The same as a share of the total.
        reported: Whether the error that the survey will report must reach the target, not the true one.
        seeds: The number of searches for each sample size that is tried.
        method: How the survey will estimate its standard error; by default as `estimate` would.
        level: The confidence level of intervals.
        progress: Called with the share of the work that is done.

    The other keywords go to each `search`. Without `time` or `moves`, each search takes a second.

    Returns:
        The design's precision if a design was given, and the sample size if a precision was asked for.

    Raises:
        InputError: The options contradict each other, or name a column that cannot be used.

    Example:
        >>> import graphsearch as gs
        >>> gs.plan("examples/wetland.csv", shares=0.3, standard_error=0.05).sample_size.n
        79
    """
    given = dict(locals())
    if (variable is None) == (not shares and shares != 0):
        raise InputError(
            "Give either `variable=COL`, a column that resembles what will be measured, or `shares=P`, a "
            "guess at a proportion."
        )
    design = population if isinstance(population, Design) else None
    wanted = {"standard_error": standard_error, "relative_error": relative_error}
    sizing = relative_error is not None or standard_error is not None
    options, searching = design_options(given), search_options(given) or rng is not None
    if not sizing and (design is None or searching or options or reported):
        raise InputError(
            "A frame and the options of a search serve to find a sample size, so add `relative_error` or "
            "`standard_error`. To judge a design as it is, give only the design and `variable` or `shares`."
        )
    if variable is not None:
        judged = design and design.precision(variable, method=method, level=level)
        return PlanResult(judged, sample_size_for(given, progress) if sizing else None)
    assert shares is not None
    if searching or method or reported:
        raise InputError(
            "A plan from `shares` needs no search. Leave out `measures`, `method`, `reported` and the budget."
        )
    sized = plan_proportion(population, shares, **wanted, **options) if sizing else None
    return PlanResult(design and plan_proportion(design, shares), sized)
