"""Sums over the pairs in a rewired design's samples. Its strata are not independent, so all pairs count."""

from collections.abc import Callable

import numpy as np

from graphsearch._numba.compiled import in_threads, kernel
from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.graph import Graph
from graphsearch.measures.voronoi import squared_distance

_PAIRS_AT_ONCE, _PAIRS_PER_TASK = 2**16, 2**23


def listed_pair_sum(graph: Graph, amplitudes: Floats, cost: Callable[[Floats], Floats]) -> float:
    """The sum of pi_ij * amplitude_i * amplitude_j * cost(distance) over ordered pairs of different units."""
    chances, points = graph.cycles[0].chances, graph.population.points
    samples, pairs = graph.possible_samples.at([np.arange(len(chances))]), graph.n * (graph.n - 1) // 2
    if not pairs:
        return 0.0
    step = _PAIRS_AT_ONCE // pairs + 1
    span = step * (_PAIRS_PER_TASK // (step * pairs) + 1)

    def add_up(begin: int) -> float:
        total = 0.0
        for start in range(begin, min(begin + span, len(samples)), step):
            block = slice(start, start + step)
            distances, weights = _pairs(points, amplitudes, samples[block], chances[block])
            total += float(np.einsum("i,i->", weights, cost(distances)))
        return total

    return 2 * sum(in_threads(add_up, range(0, len(samples), span)))


@kernel
def _pairs(points: Floats, amplitudes: Floats, samples: Ints, chances: Floats) -> tuple[Floats, Floats]:
    count, n = samples.shape
    squares, weights, pair = np.zeros(count * n * (n - 1) // 2), np.empty(count * n * (n - 1) // 2), 0
    for sample in range(count):
        for place in range(n):
            one = samples[sample, place]
            for other in samples[sample, :place]:
                squares[pair] = squared_distance(points, one, other)
                weights[pair] = chances[sample] * amplitudes[one] * amplitudes[other]
                pair += 1
    return np.sqrt(squares), weights
