"""Pricing a swap in O(n) when users' pair costs are added to a sum over pairs weighted by their lag.

Slots keep loads, as in `pair_pricing`. But one steep cost can dwarf the rest of a load, and what is left
when it is taken away is rounding. So no term is added only to be taken off, and each load has its *wear*:
the sum of the sizes that it has had. A load that is small beside its wear is computed afresh.
"""

from typing import NamedTuple

import numpy as np

from graphsearch._numba.by_reference import by_reference
from graphsearch._numba.compiled import hot, inlined
from graphsearch._numba.lanes import (
    WIDTH,
    Lanes,
    filled,
    load,
    magnitude,
    multiply_add,
    padded,
    repeat,
    store,
    total,
)
from graphsearch._numba.lookups import without
from graphsearch.base.arrays import Floats, Ints, index, unsigned
from graphsearch.engine.cycle.pair_pricing import PairState, lag_between, make_pair_swap, price_pair_swap
from graphsearch.engine.pricing.costs import Costs, cost_lanes, is_planar, pair_cost, planar_costs

_MOST_WEAR = 1024
#: Each price errs upward, or a move of several swaps through a dear state could gain by rounding alone.
_CAUTION = 4e-6


class CostState(NamedTuple):
    order: Ints
    slot_of: Ints
    pairs: PairState  # the other terms, and the weights of lags
    costs: Costs
    units: Ints  # these four are laid out as the columns of `pairs`
    columns: Floats
    loads: Floats
    wear: Floats
    priced: Floats


def make_cost_state(costs: Costs, pairs: PairState) -> CostState:
    """No load is known yet: each is 0, and worn."""
    order, margin = pairs.order, pairs.margin
    laid_out = np.r_[order[-margin:], order, order[:margin]]
    units, columns = np.pad(laid_out, (0, WIDTH)), padded(costs.points.shape[1], len(laid_out))
    if len(costs.points):
        columns[:, : len(laid_out)] = costs.points[laid_out].T
    loads, wear = padded(len(laid_out)), padded(len(laid_out))
    wear[margin : margin + len(order)] = np.inf
    return CostState(order, pairs.slot_of, pairs, costs, units, columns, loads, wear, np.zeros(2))


@hot
def cost_level(state: CostState) -> float:
    """The costs' part of the objective, from scratch and up to a constant."""
    summed, held = 0.0, by_reference(state)
    for slot in range(len(state.order)):
        summed += _run_cost(held, state.order[slot], state.order[slot], slot)
    return state.costs.worth * summed / 2


@inlined
def price_cost_swap(state: CostState, p: int, q: int) -> float:
    a, b, pairs = state.order[p], state.order[q], state.pairs
    weight, change = pairs.lag_weights[0, lag_between(pairs, p, q)], 0.0
    mutual = weight * pair_cost(state.costs, a, b) if weight else 0.0
    for side in range(2):
        slot, old, new = (p, a, b) if side == 0 else (q, b, a)
        at = unsigned(slot + pairs.margin)
        if state.wear[at] > _MOST_WEAR * abs(state.loads[at]):
            state.loads[at] = _run_cost(state, old, old, slot)
            state.wear[at] = abs(state.loads[at])
        state.priced[side] = _run_cost(state, new, old, slot) + mutual
        change += state.priced[side] - state.loads[at]
    return state.costs.worth * (change + _CAUTION * abs(change)) + price_pair_swap(pairs, p, q)


@inlined
def make_cost_swap(state: CostState, p: int, q: int) -> None:
    """Make the swap that was priced last."""
    a, b = state.order[p], state.order[q]
    for side in range(2):
        slot, old, new = (p, a, b) if side == 0 else (q, b, a)
        _replace(state, slot, old, new)
    for side in range(2):
        at = (p if side == 0 else q) + state.pairs.margin
        state.loads[at], state.wear[at] = state.priced[side], abs(state.priced[side])
    make_pair_swap(state.pairs, p, q)


@inlined
def _run_cost(state: CostState, unit: int, absent: int, slot: int) -> float:
    """A unit's weighted cost with a slot's partners, but for one."""
    pairs, summed, offset = state.pairs, filled(0.0), index(0)
    start = (pairs.block[slot] + 1) * pairs.step
    if is_planar(state.costs):
        table, units, columns, weights = state.costs.table, state.units, state.columns, pairs.run_weights
        x, y = repeat(state.costs.points, 2 * unit), repeat(state.costs.points, 2 * unit + 1)
        while offset < len(weights) - WIDTH:
            at = start + offset
            cost = without(
                without(planar_costs(table, x, y, columns, at), units, at, unit), units, at, absent
            )
            summed = multiply_add(cost, load(weights, offset), summed)
            offset += WIDTH
        return total(summed)
    while offset < len(pairs.run_weights) - WIDTH:
        cost = cost_lanes(state.costs, unit, state.units, state.columns, start + offset)
        cost = without(cost, state.units, start + offset, absent)
        summed = multiply_add(cost, load(pairs.run_weights, offset), summed)
        offset += WIDTH
    return total(summed)


@inlined
def _replace(state: CostState, slot: int, old: int, new: int) -> None:
    costs, pairs, units, columns = state.costs, state.pairs, state.units, state.columns
    start, length = (pairs.block[slot] + 1) * pairs.step, len(pairs.run_weights) - WIDTH
    table, weights, loads, wear = costs.table, pairs.run_weights, state.loads, state.wear
    if is_planar(costs):
        x, y = repeat(costs.points, 2 * new), repeat(costs.points, 2 * new + 1)
        old_x, old_y = repeat(costs.points, 2 * old), repeat(costs.points, 2 * old + 1)
        for at in range(start, start + length, WIDTH):
            rise = without(planar_costs(table, x, y, columns, at), units, at, new)
            rise = rise - without(planar_costs(table, old_x, old_y, columns, at), units, at, old)
            _add(loads, wear, at, rise, load(weights, at - start))
    else:
        for at in range(start, start + length, WIDTH):
            rise = cost_lanes(costs, new, units, columns, at) - cost_lanes(costs, old, units, columns, at)
            _add(loads, wear, at, rise, load(weights, at - start))
    size, margin = len(state.order), pairs.margin
    for low, high, shift in ((start, margin, size), (size + margin, start + length, -size)):
        for copy in range(low, high):
            state.loads[copy + shift] += state.loads[copy]
            state.wear[copy + shift] += abs(state.loads[copy + shift])
            state.loads[copy] = 0
    for copy in range((slot + margin) % size, size + 2 * margin, size):
        units[copy] = new
        for axis in range(costs.points.shape[1] if len(costs.points) else 0):
            columns[axis, copy] = costs.points[new, axis]


@inlined
def _add(loads: Floats, wear: Floats, at: int, rise: Lanes, weight: Lanes) -> None:
    raised = multiply_add(rise, weight, load(loads, at))
    store(loads, at, raised)
    store(wear, at, load(wear, at) + magnitude(raised))
