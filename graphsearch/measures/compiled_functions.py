"""A function of a sample that numba has compiled. It takes the sites' positions, one row for each."""

import inspect
from functools import cached_property
from typing import Any

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.measures.custom import SampleFunction


class CompiledFunction(SampleFunction):
    calls_python_in_table = False

    def site_values(self, graph: Graph) -> Floats:
        """`coords` if the first parameter has that name, else `points`."""
        first = next(iter(inspect.signature(self.function).parameters))
        return np.ascontiguousarray(graph.population.coords if first == "coords" else graph.population.points)

    @cached_property
    def compiled(self) -> tuple[Any, tuple[Any, ...]]:
        bound = inspect.signature(self.function).bind(None, **self.options)
        bound.apply_defaults()
        return self.function, bound.args[1:]

    def exchange_nanoseconds(self, graph: Graph, width: int) -> float:
        return 500 + 4 * (graph.n / len(graph.cycles)) ** 2

    def of_stratum_samples(self, graph: Graph, cycle: Cycle, samples: Ints) -> Floats:
        frame = self.site_values(graph)
        return np.array([self._call(self.function, frame[rows]) for rows in np.sort(samples, axis=1)])
