"""Coarse to fine: when a budget gives each unit few moves, a cycle of clusters is searched first.

The fine cycle then goes round the coarse one again and again, taking one more unit from each cluster
each time. Its samples are the coarse samples, each unit moved a little.
"""

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.measures.field import FieldMeasure
from graphsearch.measures.variograms import Variogram
from graphsearch.space.partition import partition

_MOVES_PER_CLUSTER = 150
_LEAST_CLUSTERS_PER_PART = 24
_LEAST_MEMBERS = 4


class CoarseField(FieldMeasure):
    """Another measure's variogram, for the clusters' centres."""

    def __init__(self, variogram: Variogram) -> None:
        super().__init__("clusters", {})
        self._variogram = variogram

    def variogram(self, graph: Graph) -> Variogram:
        return self._variogram

    def amplitude(self, graph: Graph, size: int, n: int) -> float:
        return 1 / n


def cluster_size(cycle: Cycle, moves: float) -> int:
    """How many units to merge so that these moves go far enough; 1 if merging does not pay."""
    clusters = max(moves / _MOVES_PER_CLUSTER, _LEAST_CLUSTERS_PER_PART * cycle.n)
    members = int(len(cycle) / clusters)
    return (
        members if members >= _LEAST_MEMBERS and moves >= 10 * clusters and cycle.probabilities is None else 1
    )


class Clusters:
    def __init__(self, points: Floats, n: int, members: int, rng: np.random.Generator) -> None:
        count = len(points) // members
        self._spare = rng.choice(len(points), len(points) - count * members, replace=False)
        kept = np.delete(np.arange(len(points), dtype=np.uint32), self._spare)
        parts = kept[partition(points.take(kept, axis=0), count)[0]].reshape(count, members)
        self._members = rng.permuted(parts, axis=1)
        centres = np.column_stack([axis[parts].mean(axis=1) for axis in points.T])
        self.graph = Graph(Population(centres), [Cycle(np.arange(count), n)])

    def refined(self, coarse: Graph) -> Ints:
        """The unit in each slot. The few units that fill no cluster are spaced out evenly."""
        order = self._members[coarse.cycles[0].order].T.ravel()
        places = np.arange(len(self._spare)) * len(order) // max(len(self._spare), 1)
        return np.insert(order, places, self._spare).astype(np.uint32)
