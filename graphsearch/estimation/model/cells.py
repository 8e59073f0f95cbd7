"""Compact parts of a frame, so that sums over its pairs of units need only a few thousand points."""

import numpy as np

from graphsearch.arrays import Floats, Ints
from graphsearch.partition import partition


def compact_parts(points: Floats, masses: Floats, count: int) -> list[Ints]:
    """At most `count` parts of about equal mass."""
    order, bounds = partition(points, count, masses)
    return np.split(order, np.unique(bounds)[1:-1])


def summarised(points: Floats, masses: Floats, count: int) -> tuple[Floats, Floats]:
    """At most `count` points that stand for these, and their masses; `masses` has a column for each kind."""
    if len(points) <= count:
        return points, masses
    blend = (masses / masses.sum(axis=0)).mean(axis=1)
    order, bounds = partition(points, count, blend)
    starts = np.unique(bounds)[:-1]
    sums = np.add.reduceat(np.column_stack([blend, blend[:, None] * points])[order], starts)
    return sums[:, 1:] / sums[:, :1], np.add.reduceat(masses[order], starts)
