"""The price of giving a place in a sample to another unit, for users' pair costs and for listed pairs."""

from typing import NamedTuple

import numpy as np

from graphsearch._numba.by_reference import by_reference
from graphsearch._numba.compiled import hot, inlined
from graphsearch._numba.lanes import (
    WIDTH,
    filled,
    lane_width,
    load,
    multiply_add,
    padded,
    repeat,
    total,
)
from graphsearch._numba.lookups import gather, without
from graphsearch.base.arrays import Floats, Ints
from graphsearch.engine.pricing.costs import Costs, cost_lanes, is_planar, planar_costs
from graphsearch.engine.pricing.links import Links
from graphsearch.engine.table.entries import entry_at


class UsersPairs(NamedTuple):
    costs: Costs
    units: Ints  # sample after sample
    columns: Floats
    weights: Floats


class Conflicts(NamedTuple):
    links: Links
    counts: Ints  # for each sample and layer, the listed pairs that it holds
    changes: Ints  # scratch: what the exchange priced last does to those of its two samples
    marks: Ints  # scratch: for each unit, whether the sample holds it


def laid_out(values: np.ndarray, samples: Ints) -> Floats:
    """For each axis, the values of each sample's units, filled up to whole lanes."""
    columns = padded(values.shape[1], len(samples) * lane_width(samples.shape[1]))
    for axis, along in zip(columns, values.T, strict=True):
        axis[:-WIDTH].reshape(-1, lane_width(samples.shape[1]))[:, : samples.shape[1]] = along[samples]
    return columns


def make_users_pairs(costs: Costs, weights: Floats, samples: Ints) -> UsersPairs:
    samples = samples if costs.worth else samples[:0]
    units = laid_out(np.arange(samples.max(initial=0) + 1)[:, None], samples)[0].astype(np.uint32)
    return UsersPairs(
        costs, units, laid_out(costs.points, samples) if len(costs.points) else padded(0, 0), weights
    )


@inlined
def _cost(pairs: UsersPairs, weights: Floats, sample: int, column: int, unit: int) -> float:
    """Costs can be steep, so a unit's sum is always worked out afresh."""
    width, cost = weights.shape[1], filled(0.0)
    for lane in range(0, width, WIDTH):
        costs = cost_lanes(pairs.costs, unit, pairs.units, pairs.columns, sample * width + lane)
        cost = multiply_add(costs, load(weights, column * width + lane), cost)
    return total(cost) * pairs.costs.worth


@inlined
def price_users_pairs(pairs: UsersPairs, sample: int, column: int, leaving: int, entering: int) -> float:
    """The usual cases have loops with nothing to decide."""
    costs, units, weights = pairs.costs, pairs.units, pairs.weights
    width, change = weights.shape[1], filled(0.0)
    if is_planar(costs):
        table, points, columns = costs.table, costs.points, pairs.columns
        x, y = repeat(points, 2 * entering), repeat(points, 2 * entering + 1)
        old_x, old_y = repeat(points, 2 * leaving), repeat(points, 2 * leaving + 1)
        for lane in range(0, width, WIDTH):
            at = sample * width + lane
            won = without(planar_costs(table, x, y, columns, at), units, at, entering)
            lost = without(planar_costs(table, old_x, old_y, columns, at), units, at, leaving)
            change = multiply_add(won - lost, load(weights, column * width + lane), change)
    elif len(costs.matrix):
        matrix = costs.matrix
        for lane in range(0, width, WIDTH):
            won = gather(matrix, entering * len(matrix), units, sample * width + lane)
            lost = gather(matrix, leaving * len(matrix), units, sample * width + lane)
            change = multiply_add(won - lost, load(weights, column * width + lane), change)
    else:
        return _cost(pairs, weights, sample, column, entering) - _cost(
            pairs, weights, sample, column, leaving
        )
    return total(change) * costs.worth


@hot
def cost_levels(pairs: UsersPairs, weights: Floats, entries: Ints, levels: Floats) -> None:
    """The entries come unit by unit, so that each row of a large matrix is fetched from memory once."""
    held = by_reference(pairs)
    for entry in range(len(entries)):
        unit, sample, column = entry_at(entries, entry)
        levels[sample] += _cost(held, weights, sample, column, unit) / 2


@inlined
def put(columns: Floats, values: Floats, place: int, unit: int) -> None:
    for axis in range(len(columns)):
        columns[axis, np.uint64(place)] = values[np.uint32(unit), axis]


@inlined
def price_conflicts(
    conflicts: Conflicts, samples: Ints, side: int, sample: int, leaving: int, entering: int
) -> float:
    """Every pair in the sample counts, whatever its strata, panels and places among the reserves."""
    links, changes, marks, price = conflicts.links, conflicts.changes, conflicts.marks, 0.0
    for column in range(samples.shape[1]):
        marks[np.uint32(samples[sample, column])] = 1
    marks[leaving] = 0
    for layer in range(len(links.factors)):
        changes[side, layer] = 0
    for link in range(links.starts[entering], links.starts[entering + 1]):
        changes[side, np.uint32(links.layers[link])] += marks[np.uint32(links.others[link])]
    for link in range(links.starts[leaving], links.starts[leaving + 1]):
        changes[side, np.uint32(links.layers[link])] -= marks[np.uint32(links.others[link])]
    for column in range(samples.shape[1]):
        marks[np.uint32(samples[sample, column])] = 0
    for layer in range(len(links.factors)):
        before, change = conflicts.counts[sample, layer], changes[side, layer]
        price += links.factors[layer] * (
            change if links.counted[layer] else min(before + change, 1) - min(before, 1)
        )
    return price
