"""The smallest sample size at which searched designs reach a wanted precision for a proxy."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.allocation import sample_size_range, strata_of
from graphsearch.base.arrays import Floats, Seed
from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import whole_number
from graphsearch.base.notices import log, quietly
from graphsearch.base.results import Result, ShareDone, with_notices
from graphsearch.estimation.in_sample import is_in_sample
from graphsearch.estimation.precision import (
    amounts,
    reported_standard_error,
    true_standard_error,
)
from graphsearch.estimation.variance.design_based import check_interval_options, default_method
from graphsearch.measures import MeasureLike
from graphsearch.optimise.result import Progress
from graphsearch.optimise.searching import search
from graphsearch.planning.targets import (
    design_options,
    out_of_reach,
    search_options,
    smallest,
    surveyed,
    wanted_error,
    with_room_for_reserves,
    with_stored_measures,
)

_SECONDS_A_SEARCH = 1.0
_COLUMNS = ["n", "standard_error", "least", "greatest", "reported_standard_error"]


@dataclass(frozen=True, eq=False)
class Plan(Result):
    """The sample size at which searched designs reach a wanted standard error for a proxy's total.

    Attributes:
        variable: The proxy.
        target: The wanted standard error.
        n: A size at which the root mean square over the seeds reaches the target, while at n - 1 it does not.
        srs_n: The size that simple random sampling needs.
        fresh_errors: The true standard errors of new searches at `n`, which had no part in choosing it.
        in_sample: Whether the searches saw the proxy, so that `n` is too small for any other variable.
        candidates: For each size tried, the root mean square, least and greatest true standard error, and
            the one that a survey would report.
        reported_errors: What surveys with the fresh designs would report, by `method`.
        reported: Whether the target is for the reported standard error, not the true one.
    """

    variable: str
    target: float
    n: int
    srs_n: int
    fresh_errors: tuple[float, ...]
    in_sample: bool
    candidates: pd.DataFrame = field(repr=False)
    reported_errors: tuple[float, ...] = ()
    method: str | None = None
    reported: bool = False


@with_notices
def plan_sample_size(
    population: Any,
    variable: str,
    *,
    standard_error: float | None = None,
    relative_error: float | None = None,
    seeds: int = 3,
    rng: Seed = None,
    method: str | None = None,
    reported: bool = False,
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
    time: float | None = None,
    moves: int | None = None,
    jobs: int | None = None,
    parameters: Any = None,
    progress: Callable[[Progress], bool | None] | None = None,
    checkpoint: FilePath | None = None,
    resume: bool | None = None,
) -> Plan:
    """Find the smallest n by bisection. A graph is good only at its own n, so each candidate is searched.

    Args:
        population: The frame, as for `search`; or a design, whose options and measures carry over.
        variable: A column that resembles what will be measured.
        standard_error: The wanted standard error of its total.
        relative_error: The same as a share of the total; give one of the two.
        seeds: Searches for each candidate. Their standard errors differ by luck.
        rng: The source of the searches' seeds.
        method: How the survey will estimate its standard error; by default as `estimate` would.
        reported: Whether that estimate must reach the target, not the true standard error.

    The other keywords go to each `search`. Without `time` or `moves`, each search takes a second.

    Returns:
        The sample size, with the errors at each size that was tried.

    Raises:
        InputError: The options cannot be used, or no sample reaches the wanted error.

    Example:
        >>> import graphsearch as gs
        >>> quick = {"seeds": 1, "moves": 2000, "rng": 1, "jobs": 1}
        >>> gs.plan_sample_size("examples/wetland.csv", "biomass", relative_error=0.1, **quick).in_sample
        False
    """
    return sample_size_for(locals(), None, progress)


def sample_size_for(
    asked: Mapping[str, Any], progress: ShareDone | None, search_progress: Callable[..., Any] | None = None
) -> Plan:
    """`plan_sample_size`, given its keywords."""
    source, variable, method, reported = (
        asked[key] for key in ("population", "variable", "method", "reported")
    )
    check_interval_options(method, 0.95)
    options = with_stored_measures(source, search_options(asked))
    population, survey = surveyed(source, design_options(asked))
    values, generator = amounts(population, variable), np.random.default_rng(asked["rng"])
    target = wanted_error(float(values.sum()), asked["standard_error"], asked["relative_error"])
    seeds = whole_number("seeds", asked["seeds"], 1)
    if options.get("time") is None and options.get("moves") is None:
        options["time"] = _SECONDS_A_SEARCH
    size, strata = len(population), len(strata_of(population, survey.strata))
    least, most = sample_size_range(population, survey)
    least = min(max(2 * strata + len(survey.include), least), most)
    tried: dict[int, Floats] = {}
    seen: set[bool] = set()
    used: set[str] = set()

    def searched_errors(n: int) -> Floats:
        """The true standard errors, and below them the reported ones."""
        resized = asdict(with_room_for_reserves(replace(survey, n=n), (size - n) // strata))
        errors = []
        for seed in generator.integers(2**31, size=seeds).tolist():
            with quietly():
                design = search(population, rng=seed, progress=search_progress, **resized, **options).design
            seen.add(is_in_sample(design, variable))
            used.add(estimator := method or default_method(design))
            estimated = reported_standard_error(design, values, estimator, np.random.default_rng(seed))
            errors.append((true_standard_error(design, values), estimated))
        return np.array(errors).T

    def error_at(n: int) -> float:
        if n not in tried:
            tried[n] = searched_errors(n)
            if progress:
                progress(min(len(tried) / (math.log2(srs_n) + 3), 0.95))
        error = _typical(tried[n][int(reported)])
        log.info("n = %d: the standard error is %.2f times the target.", n, error / target)
        return error

    spread = size**2 * values.var(ddof=1) if size > 1 else 0.0
    srs_n = min(max(math.ceil(spread / (target**2 + spread / size)), 1), size)
    n = smallest(lambda n: error_at(n) <= target, least, most, guess=srs_n)
    if n == most < size and (error := error_at(n)) > target:
        raise out_of_reach(n, error)
    fresh, estimated = (tuple(errors.tolist()) for errors in searched_errors(n))
    rows = [(k, _typical(true), true.min(), true.max(), _typical(told)) for k, (true, told) in tried.items()]
    candidates = pd.DataFrame(sorted(rows), columns=_COLUMNS)
    methods = " or ".join(sorted(used))
    return Plan(variable, target, n, srs_n, fresh, any(seen), candidates, estimated, methods, reported)


def _typical(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))
