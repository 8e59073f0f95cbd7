"""The variance of a sample's weighted sum over a random field: the core of energy and model variance."""

import math
from abc import abstractmethod

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.measures import pair_sums
from graphsearch.measures.protocol import Measure, Score, Terms
from graphsearch.measures.table_sums import listed_pair_sum
from graphsearch.measures.variograms import Variogram

_ESTIMATED = f"partly estimated, as the frame has over {pair_sums.MAX_EXACT_UNITS:,} units"
_SCALE_UNITS = 200


class FieldMeasure(Measure):
    """The sum of -amplitude_i * amplitude_j * (pi_ij - pi_i pi_j) * variogram_ij over all pairs.

    Where strata start independently, pairs from two strata add nothing.
    """

    sums_pairs = True

    @abstractmethod
    def variogram(self, graph: Graph) -> Variogram:
        """The field's variogram."""

    @abstractmethod
    def amplitude(self, graph: Graph, size: int, n: int) -> float:
        """What each sampled unit is multiplied by, where n are drawn from `size`."""

    def score(self, graph: Graph) -> Score:
        variogram, points, value, squared_error = self.variogram(graph), graph.population.points, 0.0, 0.0
        for group in graph.possible_samples.groups:
            if all(cycle.n == len(cycle) for cycle in group):
                continue
            chances = np.concatenate([cycle.inclusion_probabilities for cycle in group])
            amplitudes = [self.amplitude(graph, len(cycle), cycle.n) for cycle in group]
            weights = np.repeat(amplitudes, list(map(len, group))) * chances
            if variogram.nugget:
                value += variogram.nugget * float(weights**2 @ (1 / chances - 1))
            if variogram.sill:
                mean, error = pair_sums.population_mean(graph.population, group.rows, weights, variogram)
                if group.runs is None:
                    sampled = listed_pair_sum(
                        points, group, self.amplitudes(graph), variogram, exact=not error
                    )
                else:
                    sampled = amplitudes[0] ** 2 * pair_sums.sampled_pair_sum(points, group[0], variogram)
                square = sum(each * cycle.n for each, cycle in zip(amplitudes, group, strict=True)) ** 2
                value, squared_error = value + square * mean - sampled, squared_error + (square * error) ** 2
        return pair_score(max(value, 0.0), math.sqrt(squared_error))

    def under_srs(self, graph: Graph) -> Score:
        size, variogram = len(graph.population), self.variogram(graph)
        mean, error = 0.0, 0.0
        if variogram.sill:
            mean, error = pair_sums.population_mean(
                graph.population, np.arange(size), np.ones(size), variogram
            )
        factor = self._srs_factor(graph)
        return pair_score(factor * (mean + variogram.nugget * (size - 1) / size), factor * error)

    def scale(self, graph: Graph) -> float:
        return self._rough_srs(graph) or 1.0

    def of_samples(self, graph: Graph, samples: Ints) -> Floats:
        variogram, points = self.variogram(graph), graph.population.points
        amplitudes = self.amplitudes(graph)
        target = amplitudes * graph.inclusion_probabilities
        values = variogram.nugget * (
            (amplitudes * (amplitudes - 2 * target))[samples].sum(axis=1) + target @ target
        )
        if not variogram.sill:
            return values
        centres: Floats = points
        totals: Floats = target
        if len(points) > pair_sums.MAX_EXACT_UNITS:
            # Far more clusters than sampled units stand in for a large population.
            clusters = min(max(4096, 32 * graph.n), pair_sums.MAX_EXACT_UNITS)
            centres, totals, _ = pair_sums.condense(points, target, clusters)
        units, where = np.unique(samples, return_inverse=True)
        reach = amplitudes[units] * pair_sums.weighted_sums(points[units], centres, totals, variogram)
        within = [pair_sums.exact_mean(points[sample], amplitudes[sample], variogram) for sample in samples]
        across = 2 * reach[where.reshape(samples.shape)].sum(axis=1)
        return values + across - within - pair_sums.exact_mean(centres, totals, variogram)

    def add_terms(self, terms: Terms, graph: Graph, cycle: Cycle, factor: float) -> None:
        if (variogram := self.variogram(graph)).sill:
            unequal = np.ptp([self.amplitude(graph, len(c), c.n) for c in graph.cycles])
            curves = terms.weighted_curves if terms.for_table and unequal else terms.curves
            curves.append((variogram, 2 * factor * self.amplitude(graph, len(cycle), cycle.n) ** 2))

    def rounding(self, srs: float) -> float:
        return 1e-13 * srs

    def pair_matrix(self, graph: Graph) -> Floats:
        from scipy.spatial.distance import pdist, squareform

        variogram, points, amplitudes = self.variogram(graph), graph.population.points, self.amplitudes(graph)
        field = variogram.nugget * np.eye(len(points)) - squareform(variogram.structured(pdist(points)))
        # Each stratum's n is fixed, so its level adds nothing, and would only cost precision.
        expanded = self.expanded(graph)
        for cycle in graph.cycles:
            expanded[cycle.order] -= np.median(expanded[cycle.order], axis=0)
        return field * np.outer(amplitudes, amplitudes) + expanded @ expanded.T

    def amplitudes(self, graph: Graph) -> Floats:
        return np.array([self.amplitude(graph, len(c), c.n) for c in graph.cycles])[graph.stratum_numbers]

    def _rough_srs(self, graph: Graph) -> float:
        points = graph.population.points
        few = points[
            np.random.default_rng(0).choice(len(points), min(len(points), _SCALE_UNITS), replace=False)
        ]
        variogram = self.variogram(graph)
        mean = pair_sums.exact_mean(few, np.full(len(few), 1 / len(few)), variogram)
        return self._srs_factor(graph) * (mean + variogram.nugget)

    def _srs_factor(self, graph: Graph) -> float:
        size, n = len(graph.population), graph.n
        return self.amplitude(graph, size, n) ** 2 * n * (size - n) / max(size - 1, 1)


def pair_score(value: float, error: float) -> Score:
    """A sum over pairs, which has an error only if the population's constant was estimated."""
    return Score(value, error, _ESTIMATED) if error else Score(value)
