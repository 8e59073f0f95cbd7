"""Each sample's Voronoi cells, for ESSB and the mean distance to a site, as one site gives way to another.

Only units that the leaving site served, or that the entering one would, can change. Blocks of nearby units
know how far their sites are at most, so most are passed over.
"""

from typing import NamedTuple

import numpy as np

from graphsearch._numba.by_reference import by_reference
from graphsearch._numba.compiled import hot, inlined
from graphsearch._numba.lanes import (
    WIDTH,
    at_most,
    filled,
    lane_width,
    least,
    load,
    lowest_bit,
    padded,
    root,
    store,
)
from graphsearch.base.arrays import Floats, Ints, index
from graphsearch.engine.pricing.gains import Gains, distance_lanes
from graphsearch.engine.table.objective import Objective
from graphsearch.engine.table.pairs import laid_out

_BLOCK = 32
#: Squared distances this close are a tie, as float32 cannot tell them apart.
_TIE = np.float32(1 + 1e-4)
_TIED = -1


class Cells(NamedTuple):
    """A visit is one panel of one sample."""

    gains: Gains
    units: Floats  # positions, for each axis
    sites: Floats  # the same of each sample's units
    centres: Floats  # the same of each block
    radii: Floats
    strata: Ints  # for each: its first unit and the one after its last; the same of its sites in a panel
    weights: Floats  # for each unit: its probability, and its weight in the mean distance
    balance: float
    width: int
    panel_width: int
    nearest: Floats  # for each visit and unit, the squared distance to a site
    owner: Ints  # that site's column in the panel, or _TIED
    farthest: Floats  # for each visit and block, no unit is farther from a site
    excess: Floats  # for each visit and site, its cell's probability less 1
    # Scratch, for each side of the exchange priced last:
    changed: Ints  # how many units change
    units_changed: Ints  # each with its new owner
    new_nearest: Floats
    moved: Floats  # the probability that each site gains
    squares: Floats


def make_cells(objective: Objective, samples: Ints, panels: int) -> Cells:
    """With no samples, cells that are never used."""
    shape, gains, cycles = objective.shape, objective.distances, objective.shape.graph.cycles
    rows = shape.rows if len(samples) else shape.rows[:1]
    size, visits, panel_width = len(rows), len(samples) * panels, shape.width // panels
    blocks = gains.values[np.minimum(np.arange(-(-size // _BLOCK) * _BLOCK), size - 1)]
    blocks = blocks.reshape(-1, _BLOCK, gains.values.shape[1])
    centres = (blocks.min(axis=1) + blocks.max(axis=1)) / 2
    radii = padded(len(blocks), fill=-np.inf)
    radii[: len(blocks)] = np.linalg.norm(blocks - centres[:, None], axis=2).max(axis=1) * _TIE + 1e-6
    ends, sizes = np.cumsum([0, *map(len, cycles)]), np.array([cycle.n for cycle in cycles])
    shares = (sizes / np.diff(ends))[shape.graph.stratum_numbers[rows]] / shape.graph.n
    cells = Cells(
        gains,
        laid_out(blocks.reshape(-1, blocks.shape[2]), np.arange(len(blocks) * _BLOCK)[None]),
        laid_out(gains.values, samples) if visits else padded(2, 0),
        laid_out(centres, np.arange(len(blocks))[None]),
        radii,
        np.column_stack([ends[:-1], ends[1:], shape.starts[:-1], shape.starts[:-1] + sizes]),
        np.column_stack(
            [shape.graph.inclusion_probabilities[rows], shares * objective.coverage * gains.unit]
        ),
        objective.balance / shape.graph.n,
        lane_width(shape.width),
        panel_width,
        np.full((visits, len(blocks) * _BLOCK), -1, dtype=np.float32),
        np.zeros((visits, size), dtype=np.int16),
        padded(visits, len(blocks)),
        np.tile(np.where(shape.depth[:panel_width], 0.0, -1.0), (visits, 1)),
        np.zeros(2, dtype=np.int64),
        np.zeros((2, size, 2), dtype=np.int32),
        np.zeros((2, size), dtype=np.float32),
        np.zeros((2, panel_width)),
        padded(panel_width + 2 * WIDTH),
    )
    if visits:
        _assign_all(cells, panels)
    return cells


def cell_levels(cells: Cells) -> Floats:
    """Each visit's part of the objective."""
    levels = cells.balance * (cells.excess**2).sum(axis=1)
    if cells.weights[0, 1]:
        levels += np.sqrt(cells.nearest[:, : len(cells.weights)]) @ cells.weights[:, 1]
    return levels


@hot
def _assign_all(state: Cells, panels: int) -> None:
    cells = by_reference(state)
    for visit in range(len(cells.nearest)):
        offset = visit // panels * cells.width + visit % panels * cells.panel_width
        for stratum in range(len(cells.strata)):
            first, n = cells.strata[stratum, 2], cells.strata[stratum, 3] - cells.strata[stratum, 2]
            for unit in range(cells.strata[stratum, 0], cells.strata[stratum, 1]):
                _measure(cells, unit, offset + first, n)
                nearest, owner = _share(cells, cells.excess, visit, first, n, cells.weights[unit, 0])
                _record(cells, visit, unit, nearest, owner)


@inlined
def _measure(cells: Cells, unit: int, offset: int, n: int) -> None:
    """The unit's squared distances to n sites, in the scratch after its first lanes."""
    for lane in range(0, n, WIDTH):
        store(cells.squares, WIDTH + lane, distance_lanes(cells.gains, unit, cells.sites, offset + lane))
    store(cells.squares, WIDTH + n, filled(np.inf))


@inlined
def _share(cells: Cells, masses: Floats, row: int, first: int, n: int, mass: float) -> tuple[float, int]:
    """Divide a mass among the nearest of the sites just measured; return that distance and the owner."""
    squares, lowest = cells.squares, filled(np.inf)
    for lane in range(0, n, WIDTH):
        lowest = least(lowest, load(squares, WIDTH + lane))
    store(squares, 0, lowest)
    nearest = min(
        min(min(squares[0], squares[1]), min(squares[2], squares[3])),
        min(min(squares[4], squares[5]), min(squares[6], squares[7])),
    )
    limit, ties, owner = filled(nearest * _TIE), 0, 0
    for lane in range(0, n, WIDTH):
        bits = at_most(load(squares, WIDTH + lane), limit)
        while bits:
            ties, owner, bits = ties + 1, first + lane + lowest_bit(bits), bits & (bits - 1)
    if ties == 1:
        masses[row, owner] += mass
        return nearest, owner
    for site in range(n):
        if squares[WIDTH + site] <= nearest * _TIE:
            masses[row, first + site] += mass / ties
    return nearest, _TIED


@inlined
def _record(cells: Cells, visit: int, unit: int, nearest: float, owner: int) -> None:
    cells.nearest[visit, unit], cells.owner[visit, unit] = nearest, owner
    block = unit // _BLOCK
    cells.farthest[visit, block] = max(cells.farthest[visit, block], np.sqrt(nearest) * _TIE)


@inlined
def price_cells(
    cells: Cells, side: int, visit: int, offset: int, stratum: int, site: int, leaving: int, entering: int
) -> float:
    """`offset` is where the visit's panel begins in `sites`, and `site` is a column of that panel."""
    gains, begin, end = cells.gains, cells.strata[stratum, 0], cells.strata[stratum, 1]
    first, n = cells.strata[stratum, 2], cells.strata[stratum, 3] - cells.strata[stratum, 2]
    moved, count, price = cells.moved, 0, 0.0
    for column in range(first, first + n):
        moved[side, column] = 0.0
    for group in range(begin // _BLOCK, (end - 1) // _BLOCK + 1, WIDTH):
        gaps = least(
            distance_lanes(gains, leaving, cells.centres, group),
            distance_lanes(gains, entering, cells.centres, group),
        )
        reach = load(cells.radii, group) + load(cells.farthest, visit * cells.farthest.shape[1] + group)
        blocks = at_most(root(gaps), reach)
        while blocks:
            start, blocks, affected = (group + lowest_bit(blocks)) * _BLOCK, blocks & (blocks - 1), 0
            for lane in range(0, _BLOCK, WIDTH):
                gaps = least(
                    distance_lanes(gains, leaving, cells.units, start + lane),
                    distance_lanes(gains, entering, cells.units, start + lane),
                )
                limit = load(cells.nearest, visit * cells.nearest.shape[1] + start + lane) * filled(_TIE)
                affected |= at_most(gaps, limit) << lane
            while affected:
                unit, affected = start + lowest_bit(affected), affected & (affected - 1)
                if not begin <= unit < end:
                    continue
                before, owner, mass = (
                    cells.nearest[visit, unit],
                    index(cells.owner[visit, unit]),
                    cells.weights[unit, 0],
                )
                store(cells.squares, 0, distance_lanes(gains, entering, cells.units, unit))
                after = cells.squares[0]
                if owner != _TIED:
                    moved[side, owner] -= mass
                if owner != _TIED and (after * _TIE < before or (owner == site and after <= before)):
                    moved[side, site] += mass
                    owner = site
                else:
                    _measure(cells, unit, offset + first, n)
                    if owner == _TIED:
                        _share(cells, moved, side, first, n, -mass)
                    cells.squares[WIDTH + site - first] = after
                    after, owner = _share(cells, moved, side, first, n, mass)
                cells.units_changed[side, count, 0], cells.units_changed[side, count, 1] = unit, owner
                cells.new_nearest[side, count], count = after, count + 1
                if cells.weights[unit, 1]:
                    price += cells.weights[unit, 1] * (np.sqrt(after) - np.sqrt(before))
    cells.changed[side], squared = count, 0.0
    for column in range(first, first + n):
        squared += moved[side, column] * (moved[side, column] + 2 * cells.excess[visit, column])
    return price + cells.balance * squared


@inlined
def change_cells(cells: Cells, side: int, visit: int, stratum: int) -> None:
    for change in range(cells.changed[side]):
        unit, owner = cells.units_changed[side, change, 0], cells.units_changed[side, change, 1]
        _record(cells, visit, unit, cells.new_nearest[side, change], owner)
    for column in range(cells.strata[stratum, 2], cells.strata[stratum, 3]):
        cells.excess[visit, column] += cells.moved[side, column]
