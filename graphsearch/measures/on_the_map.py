"""Three measures in the units of the map: the least distance, the mean distance to a site, and a tour."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from graphsearch._numba.compiled import kernel
from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.measures.compiled_functions import CompiledFunction
from graphsearch.measures.custom import SampleFunction
from graphsearch.measures.energy import Energy
from graphsearch.measures.essb import cell_nanoseconds
from graphsearch.measures.protocol import Measure, Terms
from graphsearch.measures.voronoi import squared_distance


@kernel
def _less_least_distance(points: Floats) -> float:
    least = np.inf if len(points) > 1 else 0.0
    for one in range(len(points)):
        for other in range(one):
            least = min(least, squared_distance(points, one, other))
    return -np.sqrt(least)


@kernel
def _tour_length(points: Floats) -> float:
    """From the first site to the nearest not yet seen, and back; then reversals until none shortens it."""
    n = len(points)
    gaps, tour = np.zeros((n, n)), np.arange(n + 1) % n
    for one in range(n):
        for other in range(one):
            gaps[one, other] = gaps[other, one] = np.sqrt(squared_distance(points, one, other))
    for stop in range(1, n):
        best = stop
        for later in range(stop + 1, n):
            if gaps[tour[stop - 1], tour[later]] < gaps[tour[stop - 1], tour[best]]:
                best = later
        tour[stop], tour[best] = tour[best], tour[stop]
    shortened = True
    while shortened:
        shortened = False
        for first in range(1, n - 1):
            for last in range(first + 1, n):
                a, b, c, d = tour[first - 1], tour[first], tour[last], tour[last + 1]
                if gaps[a, c] + gaps[b, d] < (gaps[a, b] + gaps[c, d]) * (1 - 1e-12):
                    shortened = True
                    for step in range((last - first + 1) // 2):
                        tour[first + step], tour[last - step] = tour[last - step], tour[first + step]
    length = 0.0
    for stop in range(n):
        length += gaps[tour[stop], tour[stop + 1]]
    return length


class BuiltInFunction(SampleFunction):
    """Priced as a user's function is, but known by name."""

    built_in, offers_price, source_digest = True, False, ""
    signed: ClassVar[bool] = False
    calls_python_in_table, priced_roughly = False, True
    _read = Measure._read

    def __init__(self, spec: str, options: Mapping[str, Any]) -> None:
        Measure.__init__(self, spec, options)

    def stand_in(self) -> Any:
        return Energy("energy", {"weight": self.weight})

    def site_values(self, graph: Graph) -> Floats:
        """Covariates are no part of a distance on the map."""
        return np.ascontiguousarray(graph.population.places)


class LeastDistance(BuiltInFunction, CompiledFunction):
    meaning = "minus the least distance between two sites, as lower is better"
    function, signed = staticmethod(_less_least_distance), True


class TourLength(BuiltInFunction, CompiledFunction):
    meaning = "the length of a short round trip through the sites"
    function = staticmethod(_tour_length)

    def stand_in(self) -> None:
        return None


class MeanDistance(BuiltInFunction):
    meaning = "the mean distance from a unit to its nearest site, over any covariates too"

    def exchange_nanoseconds(self, graph: Graph, width: int) -> float:
        return cell_nanoseconds(graph)

    def add_terms(self, terms: Terms, graph: Graph, cycle: Cycle, factor: float) -> None:
        if terms.for_table:
            terms.coverage += factor
        else:
            super().add_terms(terms, graph, cycle, factor)

    def of_stratum_samples(self, graph: Graph, cycle: Cycle, samples: Ints) -> Floats:
        axes = np.ascontiguousarray(graph.population.points[cycle.order].T)
        return np.array([_mean_distance(axes, graph.population.points[rows]) for rows in samples])


@kernel
def _mean_distance(axes: Floats, sites: Floats) -> float:
    nearest, squares = np.full(axes.shape[1], np.inf), np.empty(axes.shape[1])
    for site in sites:
        squares[:] = 0
        for axis in range(len(axes)):
            for unit in range(len(squares)):
                squares[unit] += (axes[axis, unit] - site[axis]) ** 2
        for unit in range(len(squares)):
            nearest[unit] = min(nearest[unit], squares[unit])
    return np.sqrt(nearest).mean()
