"""A function of a sample that numba has compiled. It takes the sites' positions, one line for each."""

import inspect
from functools import cached_property
from typing import Any

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.measures.custom import SampleFunction


class CompiledFunction(SampleFunction):
    def frame(self, population: Population) -> Floats:
        """`coords` if the first parameter has that name, else `points`."""
        first = next(iter(inspect.signature(self.function).parameters))
        return np.ascontiguousarray(population.coords if first == "coords" else population.points)

    @cached_property
    def arguments(self) -> tuple[Any, ...]:
        """The options, in the function's order."""
        bound = inspect.signature(self.function).bind(None, **self.options)
        bound.apply_defaults()
        return bound.args[1:]

    def of_stratum_samples(self, graph: Graph, cycle: Cycle, samples: Ints) -> Floats:
        frame = self.frame(graph.population)
        return np.array([self._call(self.function, frame[rows]) for rows in np.sort(samples, axis=1)])
