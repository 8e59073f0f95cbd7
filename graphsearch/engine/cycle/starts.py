"""First cycles from partitions of the population."""

from collections.abc import Callable

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.engine.cycle.problem import smaller_side, systematic_slots
from graphsearch.space.partition import part_numbers, partition


def equal_parts(points: Floats, weights: Floats | None, parts: int, rng: np.random.Generator) -> Ints:
    """Compact parts of equal probability, each shuffled: a sample takes one unit from each."""
    order, bounds = partition(points, parts, weights)
    return order[np.argsort(part_numbers(bounds) + rng.random(len(order)) / 2)]


def aligned_parts(points: Floats, weights: Floats | None, parts: int, rng: np.random.Generator) -> Ints:
    """The same parts, all swept in the same pattern: a sample is a grid with a random shift."""
    order, bounds = partition(points, parts, weights)
    piece = part_numbers(bounds).astype(np.float64)
    mass = np.ones(len(order)) if weights is None else weights
    axes = rng.permutation(np.argsort(-points.var(axis=0))[: max(2, points.shape[1] - 1)])
    for depth in range(int(np.log2(np.diff(bounds).max())) + 1):
        order = order[np.lexsort((points[order, axes[depth % len(axes)]], piece))]
        _, starts, sizes = np.unique(piece, return_index=True, return_counts=True)
        midpoints = np.cumsum(mass[order]) - mass[order] / 2
        centres = np.r_[0, np.cumsum(mass[order])][starts] + np.add.reduceat(mass[order], starts) / 2
        piece = 2 * piece + (midpoints > np.repeat(centres, sizes))
    return order


def recursive(points: Floats, weights: Floats | None, parts: int, rng: np.random.Generator) -> Ints:
    """The paper's G6: halve the population again and again, into the power of two nearest to `parts`."""
    return equal_parts(points, weights, 2 ** round(np.log2(parts)), rng)


def mirror(points: Floats, weights: Floats | None, parts: int, rng: np.random.Generator) -> Ints:
    """The paper's G7: each unit of one half is sampled with its mirror image through the centre."""
    halves, (_, middle, _) = partition(points, 2, weights)
    one, other = halves[:middle], halves[middle:]
    if min(len(one), len(other)) < 2:
        return halves
    reflected = 2 * points.mean(axis=0) - points[other]
    one, other = one[partition(points[one], len(one))[0]], other[partition(reflected, len(other))[0]]
    dealt = equal_parts(points[one], None if weights is None else weights[one], max(parts // 2, 1), rng)
    # On an irregular frame no unit lies at the image, so units of the same rank in each half are paired.
    turn = np.argsort(dealt)[np.arange(len(other)) * len(one) // len(other)]
    return np.r_[one[dealt], other[np.argsort(turn, kind="stable")]]


def shuffled(points: Floats, weights: Floats | None, parts: int, rng: np.random.Generator) -> Ints:
    return rng.permutation(len(points))


#: Each lays the units out so that a systematic sample along them is well spread.
STARTS: dict[str, Callable[[Floats, Floats | None, int, np.random.Generator], Ints]] = {
    "parts": equal_parts,
    "aligned": aligned_parts,
    "recursive": recursive,
    "mirror": mirror,
    "random": shuffled,
}


def first_order(
    name: str,
    points: Floats,
    cycle: Cycle,
    rng: np.random.Generator,
    *,
    parts: float = 1.0,
    aspect: float = 1.0,
) -> Ints:
    """The unit in each slot. `parts` and `aspect` are those of `Parameters`."""
    size, equal = len(cycle), cycle.probabilities is None
    n = smaller_side(size, cycle.n) if equal else cycle.n
    stretched = points / np.r_[aspect, np.ones(points.shape[1] - 1)]
    laid_out = STARTS[name](stretched, cycle.probabilities, min(max(round(parts * n), 1), size), rng)
    if equal:
        laid_out = laid_out[systematic_slots(size, n)]
    return laid_out.astype(np.uint32)
