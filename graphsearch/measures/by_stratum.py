"""Measures of a sample that score each stratum by itself."""

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.measures.protocol import Measure, Score

PER_STRATUM = "exact for each stratum; averaged over strata by sample size"


class StratumMeasure(Measure):
    """A measure that is exact within each stratum, and is averaged over strata by sample size."""

    within_strata = True

    def of_cycle(self, graph: Graph, cycle: Cycle) -> Floats:
        """The value of each possible sample of one cycle."""
        numbers = np.arange(len(cycle.chances))
        blocks = np.array_split(numbers, len(numbers) * cycle.n // 1_000_000 + 1)
        return np.concatenate([self.of_stratum_samples(graph, cycle, cycle.samples(b)) for b in blocks])

    def score(self, graph: Graph) -> Score:
        value = sum(cycle.n * cycle.chances @ self.of_cycle(graph, cycle) for cycle in graph.cycles) / graph.n
        return Score(float(value), note=PER_STRATUM if len(graph.cycles) > 1 else "")

    def of_samples(self, graph: Graph, samples: Ints) -> Floats:
        values = np.zeros(len(samples))
        for cycle in graph.cycles:
            inside = np.isin(samples, cycle.order)
            counts = inside.sum(axis=1)
            if (counts == 0).any():
                raise InputError(f"'{self.spec}' needs at least one unit from stratum '{cycle.stratum}'.")
            if (counts != counts[0]).any():
                raise InputError("The samples must have the same size in each stratum.")
            values += cycle.n * self.of_stratum_samples(
                graph, cycle, samples[inside].reshape(len(samples), -1)
            )
        return values / graph.n

    def under_srs(self, graph: Graph) -> Score:
        return self._under_srs(graph, [Cycle(np.sort(c.order), c.n, stratum=c.stratum) for c in graph.cycles])
