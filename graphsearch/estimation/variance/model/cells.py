"""Compact parts of a frame, so that sums over its pairs of units need only a few thousand points."""

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.space.partition import part_numbers, partition

_MANY_POINTS, _BINS = 100_000, 256


def compact_parts(points: Floats, masses: Floats, count: int) -> list[Ints]:
    """At most `count` parts of about equal mass."""
    order, bounds = partition(points, count, masses)
    return np.split(order, np.unique(bounds)[1:-1])


def summarised(points: Floats, masses: Floats, count: int) -> tuple[Floats, Floats]:
    """At most `count` points that stand for these, and their masses; `masses` has a column for each kind."""
    if len(points) <= count:
        return points, masses
    if len(points) > _MANY_POINTS and points.shape[1] <= 3:
        # Binning first saves most of the partition's sorting, unless the units crowd into a few bins.
        bins = _bins(points)
        if bins.max() > 10 * count:
            points, masses = _merged(points, masses, bins)
    order, bounds = partition(points, count, _blend(masses))
    return _merged(points[order], masses[order], part_numbers(np.unique(bounds)))


def _bins(points: Floats) -> Ints:
    """Each point's place among the occupied cells of a grid whose lines are quantiles."""
    keys = np.zeros(len(points), dtype=np.int64)
    some = points[np.random.default_rng(0).integers(len(points), size=40 * _BINS)]
    for axis, lines in zip(points.T, np.sort(some, axis=0)[40::40].T, strict=True):
        keys = keys * _BINS + np.searchsorted(lines, axis)
    return np.unique(keys, return_inverse=True)[1]


def _blend(masses: Floats) -> Floats:
    return (masses / masses.sum(axis=0)).mean(axis=1)


def _merged(points: Floats, masses: Floats, cells: Ints) -> tuple[Floats, Floats]:
    def sums(columns: Floats) -> Floats:
        return np.column_stack([np.bincount(cells, column) for column in columns.T])

    blend = _blend(masses)[:, None]
    return sums(blend * points) / sums(blend), sums(masses)
