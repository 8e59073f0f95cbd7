"""How precise a design is for a variable known over the whole frame, from all its possible samples."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats, Ints, Seed
from graphsearch.base.results import Result, ShareDone, with_notices
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.estimation.in_sample import is_in_sample
from graphsearch.estimation.two_stage_precision import simulated_surveys, stage_variances
from graphsearch.estimation.variance.design_based import (
    CERTAIN,
    MODEL,
    check_interval_options,
    default_method,
    estimate_variance,
    margin_of_error,
)
from graphsearch.estimation.variance.model import FieldModel

MOST_SITES = 5_000_000  # Sites, over all samples, for which variances are estimated.
MOST_COMBINATIONS = 200_000  # Of the strata's samples.
MOST_MODEL_SITES = 20_000  # The same for the model, which is fitted to each sample.
_SITES_AT_ONCE = 100_000
_FEWEST_FITS, _MOST_FITS, _DRAWS_A_FIT = 10, 1000, 100


@dataclass(frozen=True)
class Precision(Result):
    """A design's performance for a proxy variable, with full response and no reserves used.

    Attributes:
        variable: The proxy, a column of the frame.
        total: Its true total.
        standard_error: The true standard error of the estimated total. It is always exact.
        relative_error: `standard_error` over the total.
        srs_standard_error: The standard error under simple random sampling of as many units.
        coverage: The chance that the interval of `estimate`, with this `method` and `level`, holds the total.
        margin: The interval's expected half-width.
        coverage_error: 0 if `coverage` and `margin` come from all possible samples. If those are too many, a
            random selection is used, and this bounds the standard error of `coverage`.
        in_sample: Whether the design was made with this variable, so that the figures flatter it.
        reported_standard_error: The root mean square of the standard errors that `estimate` would report.
    """

    variable: str
    total: float
    standard_error: float
    relative_error: float
    srs_standard_error: float
    coverage: float
    margin: float
    coverage_error: float
    level: float
    method: str
    in_sample: bool
    reported_standard_error: float = math.nan


class _Intervals(NamedTuple):
    """For whole samples: chances, errors, estimated variances, and how far the intervals reach either way.

    `draws` has the size of each random selection that they rest on.
    """

    chances: Floats
    errors: Floats
    variances: Floats
    below: Floats
    above: Floats
    draws: list[int]


class _Outcomes(NamedTuple):
    """One group's samples: chances, the errors of their totals, and each stratum's estimated variance."""

    chances: Floats
    errors: Floats
    variances: Floats
    complete: bool


@with_notices
def precision(
    graph: Graph,
    variable: str,
    *,
    method: str | None = None,
    level: float = 0.95,
    rng: Seed = 0,
    progress: ShareDone | None = None,
) -> Precision:
    """See `Design.precision`."""
    check_interval_options(method, level)
    method, generator = method or default_method(graph), np.random.default_rng(rng)
    values, size = amounts(graph.units, variable), len(graph.units)
    if graph.extension and len(graph.extension.lost):
        # Lost units can still be drawn, but add nothing.
        values = np.where(np.isin(np.arange(size), graph.extension.lost), 0.0, values)
    found = _intervals(graph, values, method, level, generator, progress=progress)
    chances, errors, variances, below, above, draws = found
    rounding = 1e-11 * np.abs(values).sum()
    coverage = float(chances @ ((errors <= below + rounding) & (-errors <= above + rounding)))
    total, error = float(values.sum()), true_standard_error(graph, values)
    return Precision(
        variable=variable,
        total=total,
        standard_error=error,
        relative_error=error / abs(total) if total else math.nan,
        srs_standard_error=srs_standard_error(values, sites) if (sites := _sites(graph)) < size else 0.0,
        coverage=min(coverage, 1.0),
        margin=float(chances @ (below + above) / 2),
        coverage_error=math.sqrt(sum(1 / count for count in draws) * _binomial_variance(coverage, draws)),
        level=level,
        method=method,
        in_sample=is_in_sample(graph.second_stage or graph, variable),
        reported_standard_error=math.sqrt(chances @ variances),
    )


def amounts(population: Population, variable: str) -> Floats:
    """What adds up to the total. On pieces and covered cells, a column is per unit of length or area."""
    values = population.numbers(variable)
    return values * population.extents if population.by_extent and population.extents is not None else values


def reported_standard_error(graph: Graph, values: Floats, method: str, rng: np.random.Generator) -> float:
    """As in `Precision`, from a twentieth as many samples where they are many."""
    found = _intervals(graph, values, method, 0.95, rng, effort=0.05)
    return math.sqrt(found.chances @ found.variances)


def true_standard_error(graph: Graph, values: Floats) -> float:
    """The standard deviation of the Horvitz-Thompson total over all possible samples."""
    if graph.second_stage:
        return math.sqrt(sum(stage_variances(graph, values)))
    return math.sqrt(graph.possible_samples.variance(values / graph.inclusion_probabilities))


def _sites(graph: Graph) -> int:
    """The number of units that are measured; in two stages, on average."""
    stage = graph.second_stage
    if stage is None:
        return graph.n
    return round(float(graph.inclusion_probabilities @ [cycle.n for cycle in stage.cycles]))


def srs_standard_error(values: Floats, n: int) -> float:
    return math.sqrt(len(values) * (len(values) - n) / n * values.var(ddof=1))


def _binomial_variance(share: float, draws: list[int]) -> float:
    """Never zero: a selection in which every interval covers does not show that all do."""
    return max(share * (1 - share), 1 / min(draws, default=1))


def _intervals(
    graph: Graph,
    values: Floats,
    method: str,
    level: float,
    rng: np.random.Generator,
    effort: float = 1.0,
    progress: ShareDone | None = None,
) -> _Intervals:
    fits = int(max(effort * min(MOST_MODEL_SITES / graph.n, _MOST_FITS), _FEWEST_FITS))
    if graph.second_stage:
        errors, variances, below, above = simulated_surveys(graph, values, method, level, min(fits, 400), rng)
        return _Intervals(
            np.full(len(errors), 1 / len(errors)), errors, variances, below, above, [len(errors)]
        )
    if method == MODEL:
        return _by_model(graph, values, level, fits, rng, progress)
    sites, most_sites = sum(len(cycle.chances) * cycle.n for cycle in graph.cycles), effort * MOST_SITES
    most = math.inf if sites <= most_sites else max(most_sites // (5 * graph.n), 50)
    possible = graph.possible_samples
    groups = list(zip(possible.groups, possible.errors(values / graph.inclusion_probabilities), strict=True))
    strata = [
        _outcomes(graph, group, errors, values, method, most, rng)
        for group, errors in _reporting(groups, progress)
    ]
    freedom = [c.n - 1 - (c.inclusion_probabilities >= CERTAIN).sum() for c in graph.cycles]
    chances, errors, variances, complete = _combined(strata, rng)
    margins = margin_of_error(variances, np.array(freedom), level)
    draws = [len(one.chances) for one in strata if not one.complete] + ([] if complete else [len(chances)])
    return _Intervals(chances, errors, variances.sum(axis=0), margins, margins, draws)


def _reporting(steps: Collection[Any], progress: ShareDone | None) -> Iterator[Any]:
    for done, step in enumerate(steps, 1):
        yield step
        if progress:
            progress(done / len(steps))


def _by_model(
    graph: Graph,
    values: Floats,
    level: float,
    fits: int,
    rng: np.random.Generator,
    progress: ShareDone | None,
) -> _Intervals:
    """The strata learn from each other, so each whole sample has a fit of its own."""
    possible, model = graph.possible_samples, FieldModel(graph, graph.population.extents)
    if possible.count <= fits:
        (starts, chances), draws = possible.every(), []
    else:
        starts, counts = _distinct(possible.random(_DRAWS_A_FIT * fits, rng), fits)
        chances, draws = counts / counts.sum(), [int(counts.sum())]
    terms, figures = values / graph.inclusion_probabilities, []
    for rows in _reporting(possible.at(starts), progress):
        found = model.errors(rows, terms[rows, None])
        figures.append([terms[rows].sum(keepdims=True), found.standard_errors() ** 2, *found.margins(level)])
    totals, variances, below, above = np.array(figures)[..., 0].T
    return _Intervals(chances, totals - values.sum(), variances, below, above, draws)


def _distinct(starts: list[Ints], most: int) -> tuple[list[Ints], Ints]:
    """The first `most` distinct draws, and how often each came. A table's few likely samples often recur."""
    drawn = np.column_stack(starts)
    firsts = np.sort(np.unique(drawn, axis=0, return_index=True)[1])
    kept, counts = np.unique(
        drawn[: firsts[most]] if len(firsts) > most else drawn, axis=0, return_counts=True
    )
    return list(kept.T), counts


def _outcomes(
    graph: Graph,
    group: tuple[Cycle, ...],
    errors: Floats,
    values: Floats,
    method: str,
    most: float,
    rng: np.random.Generator,
) -> _Outcomes:
    chances, which = group[0].chances, np.arange(len(errors))
    if not (complete := len(chances) <= most):
        which, chances = rng.choice(which, int(most), p=chances), np.full(int(most), 1 / int(most))
    pieces = np.array_split(which, min(len(which), math.ceil(len(which) * graph.n / _SITES_AT_ONCE)))
    variances = [
        np.concatenate([_variances(graph, cycle.samples(piece), values, method) for piece in pieces])
        for cycle in group
    ]
    return _Outcomes(chances, errors[which], np.array(variances), complete)


def _variances(graph: Graph, samples: Ints, values: Floats, method: str) -> Floats:
    rows = np.sort(samples, axis=1)
    rows = rows[graph.inclusion_probabilities[rows] < CERTAIN].reshape(len(rows), -1)
    probabilities = graph.inclusion_probabilities[rows]
    z = (values[rows] / probabilities)[..., None]
    return estimate_variance(method, graph.population.points[rows], probabilities, z)[:, 0]


def _combined(strata: list[_Outcomes], rng: np.random.Generator) -> tuple[Floats, Floats, Floats, bool]:
    """Chances, summed errors and each stratum's variance, for all combinations of samples or many of them."""
    counts = [len(stratum.chances) for stratum in strata]
    if complete := math.prod(counts) <= max(MOST_COMBINATIONS, *counts):
        numbers = np.arange(math.prod(counts))
        picks = [numbers // math.prod(counts[:k]) % count for k, count in enumerate(counts)]
        chances = np.prod([one.chances[pick] for one, pick in zip(strata, picks, strict=True)], axis=0)
    else:
        draws = min(MOST_COMBINATIONS, MOST_SITES // len(strata))
        picks = [rng.choice(len(one.chances), draws, p=one.chances) for one in strata]
        chances = np.full(draws, 1 / draws)
    errors = np.sum([one.errors[pick] for one, pick in zip(strata, picks, strict=True)], axis=0)
    variances = np.vstack([one.variances[:, pick] for one, pick in zip(strata, picks, strict=True)])
    return chances, errors, variances, complete
