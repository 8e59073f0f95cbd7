"""A proved lower bound on a measure, for any design with a graph's probabilities and stratum sizes."""

import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from graphsearch.base.errors import InputError
from graphsearch.core.graph import Graph
from graphsearch.measures.protocol import Measure
from graphsearch.measures.relaxation import Relaxation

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
    if not measure.sums_pairs:
        return (
            f"'{measure.spec}' has no bound, as it is not a sum over pairs of sites. Use a measure that is, "
            "such as energy or variance."
        )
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
        raise InputError(reason, code="no-bound")
    began, chances = time.monotonic(), graph.inclusion_probabilities
    certain, free = chances == 1, np.flatnonzero(chances < 1)
    costs, centred = measure.pair_matrix(graph), measure.variogram(graph) is not None
    # A variance is never negative, and certain units add nothing to it.
    fixed, floor = 0.0, 0.0
    if not centred:
        fixed, floor = float(costs[certain].sum(axis=0) @ np.where(certain, 1, 2 * chances)), -math.inf
    if not len(free):
        yield Bound(measure.spec, fixed, 1.0, 0.0)
        return
    relaxation = Relaxation(
        costs[np.ix_(free, free)], chances[free], graph.stratum_numbers[free], centred=centred
    )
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
