"""Users' pair costs in float32: a matrix, or a table of a function of distance for any number of units.

The table's cells are 0.1 to 0.2% of a distance wide at every scale, and straight inside, so steep
functions and kinks are followed closely, and a jump is spread over one cell. Reported values never use it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graphsearch._numba.compiled import inlined
from graphsearch._numba.lanes import Lanes, load, multiply_add, repeat
from graphsearch._numba.lookups import CELL_BITS, gather, interpolate, without
from graphsearch.base.arrays import Floats, Ints, index, unsigned
from graphsearch.base.errors import InputError
from graphsearch.base.limits import MAX_DENSE_UNITS
from graphsearch.engine.pricing.gaps import closed_up
from graphsearch.measures.pair_costs import DistanceCosts, PairCosts

#: Up to here a function's exact matrix stays in the processor's cache.
MOST_MATRIX_UNITS = 600
#: Relative to a typical cost. Within these, sums of weighted costs neither overflow nor turn denormal.
_LEAST, _MOST = 1e-18, 1e28
_TYPICAL_UNITS, _PROBES, _NEAREST = 600, 16, 2000
#: A matrix is scaled in blocks, so that it is never held whole in double precision.
_ROWS_AT_ONCE = 32

Functions = Sequence[tuple[DistanceCosts, float]]


class Costs(NamedTuple):
    worth: float  # the objective rises by this times pi_ij for each unit of cost; 0 if there is none
    matrix: Floats  # with no rows if the table is used
    points: Floats  # for the table, on at least 2 axes, and all within a distance of 1
    table: Floats  # by squared distance, for `interpolate`


def make_costs(terms: Sequence[tuple[PairCosts, float]], rows: Ints, n: int) -> Costs:
    """The weighted sum of these costs, less a constant. Unit u is the population's row rows[u]."""
    nothing = np.zeros((0, 2), dtype=np.float32)
    if not terms:
        return Costs(0.0, nothing, nothing, nothing)
    functions = [(costs, factor) for costs, factor in terms if isinstance(costs, DistanceCosts)]
    if len(functions) == len(terms) and len(rows) > MOST_MATRIX_UNITS:
        points = functions[0][0].points[rows]
        near = closed_up(points, n)
        if near is points or len(rows) > MAX_DENSE_UNITS:
            return _tabulated(functions, near, n)
    few = rows[:: len(rows) // _TYPICAL_UNITS + 1]
    floor, worth = _typical(_summed(terms, few, few)[np.triu_indices(len(few), 1)], n)
    matrix = np.empty((len(rows), len(rows)), dtype=np.float32)
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        block = slice(start, start + _ROWS_AT_ONCE)
        matrix[block] = _scaled(_summed(terms, rows[block], rows), floor, worth)
    np.fill_diagonal(matrix, 0)
    return Costs(worth, matrix, nothing, nothing)


def outgrows_cache(costs: Costs) -> bool:
    return len(costs.matrix) > MOST_MATRIX_UNITS


def _summed(terms: Sequence[tuple[PairCosts, float]], rows: Ints, others: Ints) -> Floats:
    matrix = np.zeros((len(rows), len(others)))
    for costs, factor in terms:
        matrix += factor * costs.between(rows, others)
    return matrix


def _typical(costs: Floats, n: int) -> tuple[float, float]:
    """From some pairs' costs: the part that all share, and the size of the rest in a costly pair."""
    floor = float(np.clip(0, costs.min(), costs.max())) if len(costs) else 0.0
    sizes = np.abs(costs[costs != floor] - floor)
    return floor, float(np.quantile(sizes, 1 - 1 / n)) if len(sizes) else 1.0


def _scaled(costs: Floats, floor: float, worth: float) -> Floats:
    with np.errstate(over="ignore"):
        scaled = np.clip((costs - floor) / worth, -_MOST, _MOST)
    scaled[np.abs(scaled) < _LEAST] = 0
    return scaled


def _tabulated(functions: Functions, points: Floats, n: int) -> Costs:
    from scipy.spatial.distance import cdist, pdist

    def exact(distances: Floats) -> Floats:
        return np.sum([factor * costs.unchecked(distances) for costs, factor in functions], axis=0)

    rng, centred = np.random.default_rng(0), points - points.mean(axis=0)
    unit = 2.001 * float(np.sqrt((centred**2).sum(axis=1).max())) or 1.0
    scaled = np.zeros((len(points), max(points.shape[1], 2)), dtype=np.float32)
    scaled[:, : points.shape[1]] = centred / unit
    probes = rng.choice(len(points), min(_PROBES, len(points)), replace=False)
    distances, squares = [], []
    for probe in probes:
        reach = cdist(points[probe, None], points)[0]
        near = np.argpartition(reach, min(_NEAREST, len(reach) - 1))[:_NEAREST]
        near = near[near != probe]
        distances.append(reach[near])
        squares.append(((scaled[near] - scaled[probe]) ** 2).sum(axis=1))
    close = np.concatenate(distances)
    usual = pdist(points[rng.choice(len(points), min(_TYPICAL_UNITS, len(points)), replace=False)])
    cells = np.arange((np.float32(1).view(np.uint32) >> CELL_BITS) + 1, dtype=np.uint32)
    edges = unit * np.sqrt((cells << CELL_BITS).view(np.float32).astype(float))
    try:
        values = exact(edges)
    except InputError:
        # The function may refuse distances that no pair has, as an interpolator does.
        seen = np.r_[close, usual]
        values = exact(np.clip(edges, seen.min(), seen.max()))
    known = np.flatnonzero(~np.isnan(values))
    values = values[known[np.minimum(np.searchsorted(known, cells), len(known) - 1)]]
    floor, worth = _typical(exact(usual), n)
    values = _scaled(values, floor, worth)
    table = np.column_stack([values[:-1], np.diff(values) / 2**CELL_BITS])
    _pin_lattice(table, np.concatenate(squares), close, _scaled(exact(close), floor, worth))
    return Costs(worth, np.zeros((0, 2), dtype=np.float32), scaled, table.astype(np.float32))


def _pin_lattice(table: Floats, squares: Floats, distances: Floats, costs: Floats) -> None:
    """On a grid many pairs share a distance, often just where the cost jumps. Their cell gets their cost."""
    cells = squares.view(np.uint32) >> CELL_BITS
    order = np.argsort(cells)
    found, starts, counts = np.unique(cells[order], return_index=True, return_counts=True)
    low, high = (extreme.reduceat(distances[order], starts) for extreme in (np.minimum, np.maximum))
    shared = (counts >= 4) & (high <= low * (1 + 1e-6))
    table[found[shared], 0] = (np.add.reduceat(costs[order], starts) / counts)[shared]
    table[found[shared], 1] = 0


@inlined
def pair_cost(costs: Costs, one: int, other: int) -> float:
    """The cost of two different units."""
    if len(costs.matrix):
        return np.float64(costs.matrix[one, other])
    squared = np.float32(0)
    for axis in range(costs.points.shape[1]):
        gap = costs.points[one, axis] - costs.points[other, axis]
        squared += gap * gap
    bits = index(np.float32(squared).view(np.uint32))
    cell = unsigned(bits >> CELL_BITS)
    return np.float64(costs.table[cell, 0] + costs.table[cell, 1] * np.float32(bits & (2**CELL_BITS - 1)))


@inlined
def cost_lanes(costs: Costs, unit: int, units: Ints, columns: Floats, offset: int) -> Lanes:
    """A unit's costs with the uint32 `units` from an offset on, and 0 with itself.

    `columns` holds their `costs.points`, one axis a row. Beyond the end, both must be padded with 0.
    """
    if len(costs.matrix):
        return gather(costs.matrix, unit * len(costs.matrix), units, offset)
    start, width = unit * costs.points.shape[1], columns.shape[1]
    across = repeat(costs.points, start) - load(columns, offset)
    up = repeat(costs.points, start + 1) - load(columns, width + offset)
    squared, axis = multiply_add(across, across, up * up), index(2)
    while axis < costs.points.shape[1]:
        gap = repeat(costs.points, start + axis) - load(columns, axis * width + offset)
        squared = multiply_add(gap, gap, squared)
        axis += 1
    return without(interpolate(costs.table, squared), units, offset, unit)


@inlined
def is_planar(costs: Costs) -> bool:
    return not len(costs.matrix) and costs.points.shape[1] == 2


@inlined
def planar_costs(table: Floats, x: Lanes, y: Lanes, columns: Floats, offset: int) -> Lanes:
    """The usual case of `cost_lanes`, with nothing to decide. A unit's cost with itself is left in."""
    across, up = x - load(columns, offset), y - load(columns, columns.shape[1] + offset)
    return interpolate(table, multiply_add(across, across, up * up))
