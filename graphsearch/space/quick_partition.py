"""`partition` for very many units: each cut is found by selection, with no sort and one copy."""

import numpy as np

from graphsearch._numba.compiled import in_threads, inlined, kernel
from graphsearch.base.arrays import Floats, Ints, index

#: Units that tie on one axis are told apart by the next, so that a lattice's parts stay compact.
_TILT = 1e-9
_DEEPEST = 64


def quick_partition(points: Floats, parts: int, weights: Floats | None) -> tuple[Ints, Ints]:
    size, axes = points.shape
    # A unit's row holds its coordinates, and then its weight if it has one.
    rows = np.empty((size, axes + (weights is not None)))
    np.subtract(points, points[:: size // 1000 + 1].mean(axis=0), out=rows[:, :axes])
    order, bounds = np.arange(size), np.arange(parts + 1) * size // parts
    # The weight before each bound: as wanted until its cut is made, and then as it fell.
    before = np.zeros(0)
    if weights is not None:
        rows[:, axes], before = weights, np.linspace(0, weights.sum(), parts + 1)
    arrays, ends = (rows, order, bounds, before, axes), (0, parts // 2, parts)
    _cut_down(*arrays, 0, parts, 1)
    in_threads(lambda half: _cut_down(*arrays, ends[half], ends[half + 1], parts), range(2))
    return order, bounds


@kernel
def _cut_down(
    rows: Floats, order: Ints, bounds: Ints, before: Floats, axes: int, first: int, last: int, cuts: int
) -> None:
    """Halve the piece that holds parts first to last - 1, and so on down, for at most this many cuts."""
    waiting, count = np.empty((_DEEPEST, 2), dtype=np.int64), 1
    waiting[0, 0], waiting[0, 1] = first, last
    while count and cuts:
        count -= 1
        first, last = waiting[count, 0], waiting[count, 1]
        if last - first < 2:
            continue
        middle, low, high = (first + last) // 2, bounds[first], bounds[last]
        axis = _widest(rows, axes, low, high)
        wanted = before[middle] - before[first] if len(before) else float(bounds[middle] - low)
        bounds[middle], found = _select(rows, order, axes, axis, low, high, wanted)
        if len(before):
            before[middle] = before[first] + found
        waiting[count, 0], waiting[count + 1, 0], waiting[count + 1, 1] = middle, first, middle
        count, cuts = count + 2, cuts - 1


@kernel
def _widest(rows: Floats, axes: int, low: int, high: int) -> int:
    widest, most, step = 0, -1.0, (high - low) // 4096 + 1
    for axis in range(axes):
        total, squares, count = 0.0, 0.0, 0
        for row in range(low, high, step):
            gap = rows[row, axis] - rows[low, axis]
            total, squares, count = total + gap, squares + gap * gap, count + 1
        if squares - total * total / count > most:
            widest, most = axis, squares - total * total / count
    return widest


@kernel
def _select(
    rows: Floats, order: Ints, axes: int, axis: int, low: int, high: int, wanted: float
) -> tuple[int, float]:
    """Put first the lowest units that weigh about this much; return where they end, and their weight."""
    other, found, dice = (axis + 1) % axes, 0.0, low
    while low < high:
        dice = (dice * 48271 + 1) % 2147483647
        chosen = low + dice % (high - low)
        # The row's number settles what ties are left, or many equal units would take quadratic time.
        pivot, number = rows[chosen, axis] + _TILT * rows[chosen, other], order[chosen]
        _exchange(rows, order, chosen, high - 1)
        edge = low
        for row in range(low, high - 1):
            key = rows[row, axis] + _TILT * rows[row, other]
            is_below = (key < pivot) | ((key == pivot) & (order[row] < number))
            _exchange(rows, order, row, edge)
            edge += is_below
        _exchange(rows, order, edge, high - 1)
        below, own = float(edge - low), 1.0
        if rows.shape[1] > axes:
            below, own = rows[low:edge, axes].sum(), rows[edge, axes]
        if found + below + own / 2 < wanted:
            low, found = edge + 1, found + below + own
        else:
            high = edge
    return low, found


@inlined
def _exchange(rows: Floats, order: Ints, one: int, other: int) -> None:
    one, other = index(one), index(other)
    order[one], order[other] = order[other], order[one]
    for column in range(rows.shape[1]):
        rows[one, column], rows[other, column] = rows[other, column], rows[one, column]
