"""The price of giving a place in a sample to another unit, for energy and variance: a sum of gains.

A sample's values lie together, in blocks of wide lanes, axis after axis, so a price reads one run of memory.
"""

from typing import NamedTuple

import numpy as np

from graphsearch._numba.by_reference import by_reference
from graphsearch._numba.compiled import hot, inlined, subroutine
from graphsearch._numba.lanes import (
    WIDE,
    Lanes,
    aligned,
    filled_wide,
    load_wide,
    multiply_add,
    repeat_wide,
    root,
    skipping,
    total,
)
from graphsearch.base.arrays import Floats, Ints, index, unsigned
from graphsearch.engine.pricing.gains import Gains, gain_at


class Pairs(NamedTuple):
    gains: Gains
    blocks: Floats  # by sample, block, axis and lane: the units' values
    weights: Floats  # for each class of column, the weight of its pair with each column
    classes: Ints  # for each column
    straight: bool  # whether the gain is just a distance


def make_pairs(gains: Gains, weights: Floats, classes: Ints, samples: Ints) -> Pairs:
    samples, axes = samples if gains.worth else samples[:0], gains.values.shape[1]
    whole = np.pad(samples, ((0, 0), (0, -samples.shape[1] % WIDE)))
    whole = whole.reshape(len(samples), whole.shape[1] // WIDE, WIDE)
    blocks = aligned(*whole.shape[:2], axes, WIDE)
    blocks[:] = gains.values.take(whole, axis=0).transpose(0, 1, 3, 2)
    return Pairs(gains, blocks, in_wide_lanes(weights), classes, axes == gains.axes and not gains.curves.size)


def in_wide_lanes(weights: Floats) -> Floats:
    columns = weights.shape[1]
    rows = aligned(len(weights), columns + -columns % WIDE)
    rows[:, :columns] = weights
    return rows


@inlined
def put_values(pairs: Pairs, sample: int, column: int, unit: int) -> None:
    values, block, lane = pairs.gains.values, unsigned(column >> 4), unsigned(column & (WIDE - 1))
    for axis in range(values.shape[1]):
        pairs.blocks[unsigned(sample), block, axis, lane] = values[unsigned(unit), axis]


@inlined
def _squares(pairs: Pairs, block: int, one: int, other: int, axis: int, end: int) -> tuple[Lanes, Lanes]:
    """Two units' squared distances to a block, on these axes. Each of the three is given by its offset."""
    values, first, second = pairs.gains.values, filled_wide(0.0), filled_wide(0.0)
    while axis < end:
        sites = load_wide(pairs.blocks, block + axis * WIDE)
        gap, other_gap = sites - repeat_wide(values, one + axis), sites - repeat_wide(values, other + axis)
        first, second = multiply_add(gap, gap, first), multiply_add(other_gap, other_gap, second)
        axis += 1
    return first, second


@inlined
def _gains(pairs: Pairs, block: int, one: int, other: int) -> tuple[Lanes, Lanes]:
    gains, space = pairs.gains, pairs.gains.axes
    first, second = _squares(pairs, block, one, other, index(0), space)
    features, other_features = _squares(pairs, block, one, other, space, gains.values.shape[1])
    return gain_at(gains, root(first), features), gain_at(gains, root(second), other_features)


@subroutine
def price_pairs(pairs: Pairs, sample: int, column: int, leaving: int, entering: int) -> float:
    """A constant number of axes lets the compiler unroll their loop and keep both units in registers."""
    axes, move = pairs.gains.values.shape[1], (sample, column, leaving, entering)
    if not pairs.straight:
        return _price(pairs, move, axes, False)
    if axes == 2:
        return _price(pairs, move, index(2), True)
    if axes == 3:
        return _price(pairs, move, index(3), True)
    if axes == 4:
        return _price(pairs, move, index(4), True)
    if axes == 5:
        return _price(pairs, move, index(5), True)
    if axes == 6:
        return _price(pairs, move, index(6), True)
    if axes == 7:
        return _price(pairs, move, index(7), True)
    if axes == 8:
        return _price(pairs, move, index(8), True)
    return _price(pairs, move, axes, True)


@inlined
def _price(pairs: Pairs, move: tuple[int, int, int, int], axes: int, straight: bool) -> float:
    (sample, column, leaving, entering), width = move, pairs.weights.shape[1]
    start, row = sample * width * axes, pairs.classes[unsigned(column)] * width
    change, lane = filled_wide(0.0), index(0)
    while lane < width:
        block = start + lane * axes
        if straight:
            lost, won = _squares(pairs, block, leaving * axes, entering * axes, index(0), axes)
            lost, won = root(lost), root(won)
        else:
            lost, won = _gains(pairs, block, leaving * axes, entering * axes)
        weight = skipping(load_wide(pairs.weights, row + lane), column - lane)
        change, lane = multiply_add(lost - won, weight, change), lane + WIDE
    return total(change) * pairs.gains.worth * (pairs.gains.slope if straight else 1.0)


@hot
def pair_levels(whole: Pairs, weights: Floats, samples: Ints, levels: Floats) -> None:
    """Add each sample's part of the objective, up to a constant. Columns are taken two at a time."""
    pairs, width, axes = by_reference(whole), weights.shape[1], whole.gains.values.shape[1]
    for sample in range(len(samples)):
        for column in range(0, samples.shape[1], 2):
            other = min(column + 1, samples.shape[1] - 1)
            units = index(samples[sample, column]) * axes, index(samples[sample, other]) * axes
            first, second = filled_wide(0.0), filled_wide(0.0)
            for lane in range(0, column + 1, WIDE):
                gain, other_gain = _gains(pairs, (sample * width + lane) * axes, units[0], units[1])
                # Pairs with earlier blocks are met once, and those within this block twice.
                share = filled_wide(1.0 if lane + WIDE <= column else 0.5)
                weight = skipping(load_wide(weights, pairs.classes[column] * width + lane), column - lane)
                first = multiply_add(gain * share, weight, first)
                weight = skipping(load_wide(weights, pairs.classes[other] * width + lane), other - lane)
                second = multiply_add(other_gain * share, weight, second)
            levels[sample] -= (total(first) + total(second) * (other > column)) * pairs.gains.worth
