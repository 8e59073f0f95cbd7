"""Splitting units recursively into compact parts of equal weight."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphsearch.base.arrays import Floats, Ints

#: From this many units on, a kernel repays its compilation.
QUICK_FROM = 300_000


def partition(points: Floats, parts: int, weights: Floats | None = None) -> tuple[Ints, Ints]:
    """An order of the units, and the bounds of `parts` consecutive runs in it. A run may be empty.

    Each piece is cut across its widest axis, and all pieces of one depth are cut at once.
    """
    if len(points) >= QUICK_FROM:
        from graphsearch.space.quick_partition import quick_partition

        return quick_partition(points, parts, weights)
    order = np.arange(len(points))
    axes = np.subtract(points.T, points.mean(axis=0)[:, None], order="C")
    first_parts, bounds = np.array([0, parts]), np.array([0, len(points)])
    while len(first_parts) <= parts:
        _rearrange([order, *axes], _sort_within(axes, bounds))
        divisible = (first_parts[1:] - first_parts[:-1] > 1).nonzero()[0]
        middles = (first_parts[divisible] + first_parts[divisible + 1]) // 2
        if weights is None:
            cuts = middles * len(points) // parts
        else:
            cuts = np.searchsorted(_midpoints(weights[order]), weights.sum() * middles / parts)
        cuts = np.minimum(np.maximum(cuts, bounds[divisible]), bounds[divisible + 1])
        first_parts, bounds = _merged(first_parts, middles), _merged(bounds, cuts)
    return order, bounds


def part_numbers(bounds: Ints) -> Ints:
    """The part at each position of the order."""
    return np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))


def _merged(one: Ints, other: Ints) -> Ints:
    merged = np.concatenate((one, other))
    merged.sort(kind="stable")
    return merged


def _rearrange(arrays: list[NDArray[Any]], shuffle: Ints) -> None:
    for array in arrays:
        array[:] = array.take(shuffle)


def _midpoints(weights: Floats) -> Floats:
    midpoints = weights / -2
    midpoints += np.cumsum(weights, out=weights)
    return midpoints


def _sort_within(axes: Floats, bounds: Ints) -> Ints:
    sizes = bounds[1:] - bounds[:-1]
    starts, sizes = bounds[:-1][sizes > 0], sizes[sizes > 0]
    spread = [np.add.reduceat(axis**2, starts) - np.add.reduceat(axis, starts) ** 2 / sizes for axis in axes]
    widest, key = np.array(spread).argmax(axis=0), axes[0].copy()
    for axis in range(1, len(axes)):
        np.copyto(key, axes[axis], where=(widest == axis).repeat(sizes))
    key /= 4 * max(key.max(), -key.min()) or 1.0
    key += np.arange(len(sizes), dtype=np.int32).repeat(sizes)
    # Ties keep their order through this term, so a lattice is cut the same way on every machine.
    key += np.arange(len(key), dtype=np.int32) * (1e-6 / len(key))
    return np.argsort(key, kind="stable" if len(key) < 1e5 else None)
