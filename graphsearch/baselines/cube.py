"""The local cube method: nearby units pass probability between them, keeping estimated totals as they are.

Grafström and Tillé (2013), Environmetrics 24. It balances on the probabilities and on every axis of the
points. When too few units are left for that, the last axes are given up one by one.
"""

import numpy as np

from graphsearch._numba.compiled import hot, inlined
from graphsearch.base.arrays import Floats, Ints
from graphsearch.baselines.nearest import Tree, refill, several_nearest
from graphsearch.baselines.pivotal import SETTLED, collect, retire_if_decided, scaled_tree


def draw_local_cube(points: Floats, probabilities: Floats, picks: Ints, rng: np.random.Generator) -> None:
    """Fill each row of `picks` with a sample."""
    tree, rows = scaled_tree(points)
    # With n fixed, balancing these is the same as balancing the points, and they are better scaled.
    expanded = tree.points / probabilities[rows, None]
    expanded -= np.median(expanded, axis=0)
    typical = np.abs(expanded).mean(axis=0)
    balanced = np.column_stack([np.ones(len(rows)), expanded[:, typical > 0] / typical[typical > 0]])
    room, pools = balanced.shape[1] + 1, np.tile(np.arange(len(rows), dtype=np.int32), (2, 1))
    scratch = np.empty(len(rows)), np.empty((2, room), np.int64), np.empty((room + 2, room))
    _local_cube(tree, probabilities[rows], np.ascontiguousarray(balanced), pools, scratch, picks, rng)
    picks[:] = rows[picks]


@hot
def _local_cube(
    tree: Tree,
    start: Floats,
    balanced: Floats,
    pools: Ints,
    scratch: tuple[Floats, Ints, Floats],
    picks: Ints,
    rng: np.random.Generator,
) -> None:
    """The undecided units are pool[:live]."""
    (chances, lists, numbers), pool, place_of = scratch, pools[0], pools[1]
    units, distances, direction, matrix = lists[0], numbers[0], numbers[1], numbers[2:]
    for sample in picks:
        for unit in range(len(start)):
            chances[unit] = start[unit]
        refill(tree)
        live = len(pool)
        while live > 1:
            count = min(len(units), live)
            several_nearest(tree, pool[int(rng.random() * live)], count, units, distances)
            for variable in range(count - 1):
                for place in range(count):
                    matrix[variable, place] = balanced[units[place], variable]
            _null_vector(matrix, count, lists[1], direction)
            _fly(chances, units, direction, count, rng)
            for unit in units[:count]:
                live = retire_if_decided(tree, pool, place_of, chances, unit, live)
        collect(chances, pool[0], sample)


@inlined
def _null_vector(matrix: Floats, count: int, columns: Ints, direction: Floats) -> None:
    """A direction that the first count - 1 rows map to 0, by elimination with each row's largest entry."""
    rank = 0
    for place in range(count):
        columns[place], direction[place] = place, 0.0
    for row in range(count - 1):
        size = 0.0
        for place in range(count):
            matrix[rank, place] = matrix[row, place]
            size = max(size, abs(matrix[rank, place]))
        for earlier in range(rank):
            factor = matrix[rank, columns[earlier]] / matrix[earlier, columns[earlier]]
            for place in range(count):
                matrix[rank, place] -= factor * matrix[earlier, place]
        best = rank
        for place in range(rank + 1, count):
            if abs(matrix[rank, columns[place]]) > abs(matrix[rank, columns[best]]):
                best = place
        # Otherwise the row follows from the earlier ones.
        if abs(matrix[rank, columns[best]]) > 1e-12 * size:
            columns[rank], columns[best] = columns[best], columns[rank]
            rank += 1
    direction[columns[rank]] = 1.0
    for row in range(rank - 1, -1, -1):
        rest = 0.0
        for place in range(row + 1, rank + 1):
            rest += matrix[row, columns[place]] * direction[columns[place]]
        direction[columns[row]] = -rest / matrix[row, columns[row]]


@inlined
def _fly(chances: Floats, units: Ints, direction: Floats, count: int, rng: np.random.Generator) -> None:
    """Go one way or the other until a unit is decided, with odds that keep every expectation."""
    forward = back = np.inf
    for place in range(count):
        chance, rate = chances[units[place]], direction[place]
        if rate:
            forward = min(forward, (1 - chance if rate > 0 else chance) / abs(rate))
            back = min(back, (chance if rate > 0 else 1 - chance) / abs(rate))
    step = forward if rng.random() * (forward + back) < back else -back
    for place in range(count):
        before = chances[units[place]]
        chance = before + step * direction[place]
        chances[units[place]] = 1.0 if chance > 1 - SETTLED else 0.0 if chance < SETTLED * before else chance
