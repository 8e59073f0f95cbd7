"""A proved lower bound on a measure, for any design with a graph's probabilities and stratum sizes."""

import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError
from graphsearch.core.graph import Graph
from graphsearch.measures.field import FieldMeasure
from graphsearch.measures.pair_measures import PairMeasure
from graphsearch.measures.protocol import Measure
from graphsearch.measures.relaxation import Relaxation
from graphsearch.measures.variance import Variance

#: Each of some hundred steps finds the eigenvalues of an N x N matrix.
MAX_BOUND_UNITS = 2_000


class Bound(NamedTuple):
    """What is proved so far, and about what share of the work is done."""

    measure: str
    value: float
    share: float
    seconds: float


def why_no_bound(graph: Graph, measure: Measure) -> str | None:
    """The reason that `lower_bound` would refuse, if there is one."""
    if not isinstance(measure, FieldMeasure | PairMeasure):
        return f"'{measure.spec}' has no bound, as it is not a sum over pairs like energy and variance."
    if len(graph.population) > MAX_BOUND_UNITS:
        return f"The frame has {len(graph.population):,} units; the limit for a bound is {MAX_BOUND_UNITS:,}."
    return None


def lower_bound(
    graph: Graph,
    measure: Measure,
    *,
    seconds: float | None = None,
    progress: Callable[[float], object] | None = None,
) -> float:
    """In the units of the measure's score. Stopping after `seconds` leaves it true, only lower."""
    for bound in rising_bounds(graph, measure):
        if progress:
            progress(bound.share)
        if seconds is not None and bound.share and bound.seconds >= seconds:
            break
    return bound.value


def rising_bounds(graph: Graph, measure: Measure) -> Iterator[Bound]:
    if reason := why_no_bound(graph, measure):
        raise InputError(reason)
    began, chances = time.monotonic(), graph.inclusion_probabilities
    certain, free = chances == 1, np.flatnonzero(chances < 1)
    if isinstance(measure, FieldMeasure):
        # A variance is never negative, and certain units add nothing to it.
        costs, fixed, floor = _covariances(graph, measure), 0.0, 0.0
    else:
        assert isinstance(measure, PairMeasure)
        costs = measure.pair_costs(graph) / 2
        np.fill_diagonal(costs, 0)
        fixed, floor = float(costs[certain].sum(axis=0) @ np.where(certain, 1, 2 * chances)), -math.inf
    if not len(free):
        yield Bound(measure.spec, fixed, 1.0, 0.0)
        return
    strata, centred = graph.stratum_numbers[free], isinstance(measure, FieldMeasure)
    relaxation = Relaxation(costs[np.ix_(free, free)], chances[free], strata, centred=centred)
    for value, share in relaxation.bounds(floor):
        yield Bound(measure.spec, fixed + value, share, time.monotonic() - began)


def nearness(value: float, bound: float) -> str:
    """How near a score is to the best possible, in words. Figures are rounded up, to stay true."""
    if value <= bound:
        return "the best possible"
    if not 0 < value <= 2 * bound:
        step = 10.0 ** (math.floor(math.log10(value - bound)) - 1)
        return f"at most {math.ceil((value - bound) / step) * step:.2g} above the best possible"
    return f"within {math.ceil(1000 * (value / bound - 1)) / 10:g}% of the best possible"


def _covariances(graph: Graph, measure: FieldMeasure) -> Floats:
    """The matrix C for which the measure is the sum of C * (pi_ij - pi_i pi_j), across strata too."""
    from scipy.spatial.distance import pdist, squareform

    variogram, points = measure.variogram(graph), graph.population.points
    amplitudes = measure.amplitudes(graph)
    field = variogram.nugget * np.eye(len(points)) - squareform(variogram.structured(pdist(points)))
    covariances = field * np.outer(amplitudes, amplitudes)
    if isinstance(measure, Variance):
        # Each stratum's n is fixed, so its level adds nothing, and would only cost precision.
        expanded = measure.expanded(graph).copy()
        for cycle in graph.cycles:
            expanded[cycle.order] -= np.median(expanded[cycle.order], axis=0)
        covariances += expanded @ expanded.T
    return covariances
