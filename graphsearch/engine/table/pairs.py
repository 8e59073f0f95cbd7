"""The price of giving a place in a line to another unit, for sums over pairs and for listed pairs."""

from typing import NamedTuple

import numpy as np

from graphsearch._numba.by_reference import by_reference
from graphsearch._numba.compiled import hot, inlined
from graphsearch._numba.lanes import (
    WIDTH,
    at_most,
    filled,
    lane_width,
    load,
    multiply_add,
    padded,
    repeat,
    root,
    total,
)
from graphsearch._numba.lookups import gather, without
from graphsearch.base.arrays import Floats, Ints, index
from graphsearch.engine.cycle.problem import Links
from graphsearch.engine.pricing.costs import Costs, cost_lanes, is_planar, planar_costs
from graphsearch.engine.pricing.gains import Gains, gain_lanes, planar_lanes


class Pairs(NamedTuple):
    gains: Gains
    columns: Floats  # the units' values, for each axis line after line
    weights: Floats  # for each pair of columns
    planar: bool  # whether the gain is just a distance in the plane


class UsersPairs(NamedTuple):
    costs: Costs
    units: Ints  # line after line
    columns: Floats
    weights: Floats


class Conflicts(NamedTuple):
    links: Links
    counts: Ints  # for each line and layer, the listed pairs that it holds
    changes: Ints  # scratch: what the exchange priced last does to those of its two lines
    marks: Ints  # scratch: for each unit, whether the line holds it


def laid_out(values: np.ndarray, lines: Ints) -> Floats:
    """For each axis, the values of each line's units, filled up to whole lanes."""
    columns = padded(values.shape[1], len(lines) * lane_width(lines.shape[1]))
    for axis, own in zip(columns, values.T, strict=True):
        axis[:-WIDTH].reshape(-1, lane_width(lines.shape[1]))[:, : lines.shape[1]] = own[lines]
    return columns


def make_pairs(gains: Gains, weights: Floats, lines: Ints) -> Pairs:
    planar = gains.values.shape[1] == 2 and not gains.curves.size
    return Pairs(gains, laid_out(gains.values, lines) if gains.worth else padded(2, 0), weights, planar)


def make_users_pairs(costs: Costs, weights: Floats, lines: Ints) -> UsersPairs:
    lines = lines if costs.worth else lines[:0]
    units = laid_out(np.arange(lines.max(initial=0) + 1)[:, None], lines)[0].astype(np.uint32)
    return UsersPairs(
        costs, units, laid_out(costs.points, lines) if len(costs.points) else padded(0, 0), weights
    )


@inlined
def _cost(pairs: UsersPairs, weights: Floats, line: int, column: int, unit: int) -> float:
    """Costs can be steep, so a unit's sum is always worked out afresh."""
    width, cost = weights.shape[1], filled(0.0)
    for lane in range(0, width, WIDTH):
        own = cost_lanes(pairs.costs, unit, pairs.units, pairs.columns, line * width + lane)
        cost = multiply_add(own, load(weights, column * width + lane), cost)
    return total(cost) * pairs.costs.worth


@inlined
def price_users_pairs(pairs: UsersPairs, line: int, column: int, leaving: int, entering: int) -> float:
    """The usual cases have loops with nothing to decide."""
    costs, units, weights = pairs.costs, pairs.units, pairs.weights
    width, change = weights.shape[1], filled(0.0)
    if is_planar(costs):
        table, points, columns = costs.table, costs.points, pairs.columns
        x, y = repeat(points, 2 * entering), repeat(points, 2 * entering + 1)
        old_x, old_y = repeat(points, 2 * leaving), repeat(points, 2 * leaving + 1)
        for lane in range(0, width, WIDTH):
            at = line * width + lane
            won = without(planar_costs(table, x, y, columns, at), units, at, entering)
            lost = without(planar_costs(table, old_x, old_y, columns, at), units, at, leaving)
            change = multiply_add(won - lost, load(weights, column * width + lane), change)
    elif len(costs.matrix):
        matrix = costs.matrix
        for lane in range(0, width, WIDTH):
            won = gather(matrix, entering * len(matrix), units, line * width + lane)
            lost = gather(matrix, leaving * len(matrix), units, line * width + lane)
            change = multiply_add(won - lost, load(weights, column * width + lane), change)
    else:
        return _cost(pairs, weights, line, column, entering) - _cost(pairs, weights, line, column, leaving)
    return total(change) * costs.worth


@hot
def cost_levels(pairs: UsersPairs, weights: Floats, lines: Ints, levels: Floats) -> None:
    held = by_reference(pairs)
    for line in range(len(lines)):
        for column in range(lines.shape[1]):
            levels[line] += _cost(held, weights, line, column, index(lines[line, column])) / 2


@inlined
def price_pairs(pairs: Pairs, line: int, column: int, leaving: int, entering: int) -> float:
    width, gains, change, lane = pairs.weights.shape[1], pairs.gains, filled(0.0), index(0)
    if pairs.planar:
        while lane < width:
            lost = root(planar_lanes(gains, leaving, pairs.columns, line * width + lane, filled(0.0)))
            won = root(planar_lanes(gains, entering, pairs.columns, line * width + lane, filled(0.0)))
            change = multiply_add(lost - won, load(pairs.weights, column * width + lane), change)
            lane += WIDTH
        return total(change) * gains.slope * gains.worth
    while lane < width:
        lost = gain_lanes(gains, leaving, pairs.columns, line * width + lane)
        won = gain_lanes(gains, entering, pairs.columns, line * width + lane)
        change = multiply_add(lost - won, load(pairs.weights, column * width + lane), change)
        lane += WIDTH
    return total(change) * gains.worth


@hot
def pair_levels(pairs: Pairs, weights: Floats, lines: Ints, levels: Floats) -> None:
    """Add each line's part of the objective, up to a constant."""
    held, width = by_reference(pairs), weights.shape[1]
    for line in range(len(lines)):
        for column in range(lines.shape[1]):
            gained, unit = filled(0.0), index(lines[line, column])
            for lane in range(0, width, WIDTH):
                gain = gain_lanes(held.gains, unit, held.columns, line * width + lane)
                gained = multiply_add(gain, load(weights, column * width + lane), gained)
            levels[line] -= total(gained) * held.gains.worth / 2


@inlined
def put(columns: Floats, values: Floats, place: int, unit: int) -> None:
    for axis in range(len(columns)):
        columns[axis, np.uint64(place)] = values[np.uint32(unit), axis]


@inlined
def holds(members: Floats, begin: int, end: int, unit: int) -> bool:
    """Whether whole lanes of unit numbers, kept as floats, include this one."""
    found, wanted = 0, filled(np.float32(unit))
    while begin < end:
        gap = load(members, begin) - wanted
        found |= at_most(gap * gap, filled(0.0))
        begin += WIDTH
    return found != 0


@inlined
def price_conflicts(
    conflicts: Conflicts, lines: Ints, side: int, line: int, leaving: int, entering: int
) -> float:
    """Every pair in the line counts, whatever its strata, panels and places among the reserves."""
    links, changes, marks, price = conflicts.links, conflicts.changes, conflicts.marks, 0.0
    for column in range(lines.shape[1]):
        marks[np.uint32(lines[line, column])] = 1
    marks[leaving] = 0
    for layer in range(len(links.factors)):
        changes[side, layer] = 0
    for link in range(links.starts[entering], links.starts[entering + 1]):
        changes[side, np.uint32(links.layers[link])] += marks[np.uint32(links.others[link])]
    for link in range(links.starts[leaving], links.starts[leaving + 1]):
        changes[side, np.uint32(links.layers[link])] -= marks[np.uint32(links.others[link])]
    for column in range(lines.shape[1]):
        marks[np.uint32(lines[line, column])] = 0
    for layer in range(len(links.factors)):
        before, change = conflicts.counts[line, layer], changes[side, layer]
        price += links.factors[layer] * (
            change if links.counted[layer] else min(before + change, 1) - min(before, 1)
        )
    return price
