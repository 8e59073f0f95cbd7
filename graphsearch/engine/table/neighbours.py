"""Each unit's nearest units, with which most of its exchanges are tried."""

import itertools
import math
import os

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.engine.moves import LARGE
from graphsearch.engine.table.shape import TableShape

_UNITS_AT_ONCE = 100_000


def nearest_units(shape: TableShape, points: Floats, count: int, jobs: int) -> Ints:
    """About `count` for each unit, from its stratum. Units are numbered as in `shape.rows`."""
    from scipy.spatial import KDTree

    if not count:
        return np.zeros((0, 1), dtype=np.int32)
    size, axes = points.shape
    # Where sites lie close together, a unit's farther neighbours belong to other sites. More axes need more.
    count = math.ceil(count * np.clip(np.sqrt(size / shape.graph.n / 25), 0.5, 1) * np.clip(axes / 3, 1, 2))
    # An exact search is slow on many axes. This slack finds units that are on average a few per cent farther.
    slack = max(axes - 2, 0) / 2 * min(size / LARGE, 1)
    found = np.empty((size, count), dtype=np.int32)
    threads = min(jobs, os.cpu_count() or 1) if size >= LARGE else 1
    for begin, end in itertools.pairwise(np.cumsum([0, *map(len, shape.graph.cycles)])):
        tree = KDTree(points[begin:end], 24, compact_nodes=False, balanced_tree=False)
        ranks = list(range(min(tree.n, 2), min(count + 1, tree.n) + 1))
        for low in range(begin, end, _UNITS_AT_ONCE):
            piece = slice(low, min(low + _UNITS_AT_ONCE, end))
            nearest = tree.query(points[piece], ranks, slack, workers=threads)[1]
            found[piece] = begin + nearest[:, np.arange(count) % len(ranks)]
    return found
