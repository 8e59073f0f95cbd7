"""Units sorted into the leaves of a binary tree of boxes. Box b holds boxes 2b and 2b + 1."""

from typing import NamedTuple

import numpy as np

from graphsearch._numba.compiled import inlined
from graphsearch._numba.lanes import lane_width
from graphsearch.base.arrays import Floats, Ints, unsigned
from graphsearch.space.partition import part_numbers, partition

#: Distances that differ by less than this share are a tie.
TIE = 1e-9
#: A set of one leaf's units fits the bits of an integer.
_MOST_LEAF_UNITS, _SMALL_LEAF_UNITS = 62, 16


class Tree(NamedTuple):
    points: Floats
    probabilities: Floats
    chance: float  # every unit's probability, or 0 if they differ
    bounds: Ints  # of each leaf's units
    low: Floats
    high: Floats
    scale: float  # brings the frame's size to 1
    offsets: Floats  # by leaf, axis and lane: scaled points, from the low corner, in float32


def make_tree(points: Floats, probabilities: Floats) -> tuple[Tree, Ints]:
    """The tree, and the order in which it holds the units."""
    # A leaf that spans many cells would have many members to compare.
    most = int(np.clip(2 * len(points) / probabilities.sum(), _SMALL_LEAF_UNITS, _MOST_LEAF_UNITS))
    leaves = 1 << ((len(points) - 1) // most).bit_length()
    order, bounds = partition(points, leaves)
    points = points[order]
    low, high = np.zeros((2, 2 * leaves, points.shape[1]))
    for corners, extreme in ((low, np.minimum), (high, np.maximum)):
        level = extreme.reduceat(points, bounds[:-1])
        while len(level):
            corners[len(level) : 2 * len(level)] = level
            level = extreme(level[:-1:2], level[1::2])
    scale, leaf = 1 / (float((high[1] - low[1]).max()) or 1.0), part_numbers(bounds)
    width = lane_width(np.diff(bounds).max())
    offsets = np.zeros((leaves, points.shape[1], width), dtype=np.float32)
    offsets[leaf, :, np.arange(len(points)) - bounds[leaf]] = (points - low[leaves + leaf]) * scale
    chance = 0.0 if np.ptp(probabilities) else float(probabilities[0])
    return Tree(points, probabilities[order], chance, bounds, low, high, scale, offsets), order


@inlined
def squared_distance(points: Floats, one: int, other: int) -> float:
    return squared_between(points, one, points, other)


@inlined
def squared_between(points: Floats, one: int, others: Floats, other: int) -> float:
    one, other = unsigned(one), unsigned(other)
    if points.shape[1] == 2:
        return (points[one, 0] - others[other, 0]) ** 2 + (points[one, 1] - others[other, 1]) ** 2
    total = 0.0
    for axis in range(points.shape[1]):
        total += (points[one, axis] - others[other, axis]) ** 2
    return total


@inlined
def squared_to_box(tree: Tree, sites: Floats, site: int, box: int) -> tuple[float, float]:
    """The least and the greatest squared distance from a site to a box."""
    least, most = 0.0, 0.0
    for axis in range(sites.shape[1]):
        value = sites[unsigned(site), axis]
        below, above = tree.low[unsigned(box), axis] - value, value - tree.high[unsigned(box), axis]
        least += max(below, above, 0.0) ** 2
        most += min(below, above) ** 2
    return least, most
