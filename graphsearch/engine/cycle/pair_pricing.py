"""Pricing a swap in O(n) when the objective is a sum over pairs, weighted by their lag.

Units' values are stored in slot order, with a copy of each end beyond the other, so a slot's partners
are one contiguous run. Each slot's current weighted gain, its *load*, is kept up to date; a swap is then
priced from two runs instead of four.

A load grows with n and a price does not, so in long runs float32 would lose the price in the load's
rounding. There, each unit's gains are counted from their mean, its *centre*, which no price sees.
"""

from typing import NamedTuple

import numpy as np

from graphsearch._numba.by_reference import by_reference
from graphsearch._numba.compiled import hot, inlined
from graphsearch._numba.lanes import (
    WIDE,
    WIDTH,
    Lanes,
    filled,
    filled_wide,
    first,
    least,
    load,
    load_wide,
    multiply_add,
    padded,
    repeat,
    repeat_wide,
    root,
    rough_inverse_root,
    store,
    total,
)
from graphsearch.base.arrays import Floats, Ints, index, unsigned
from graphsearch.engine.cycle.problem import Problem, inverse, smaller_side, stride
from graphsearch.engine.pricing.gains import Gains, curve_lanes, gain_at, gain_lanes, planar_lanes
from graphsearch.engine.pricing.links import Links

_TINY = 1e-30  # keeps a distance of 0 from dividing by 0
_LONGEST_UNCENTRED = 500


class PairState(NamedTuple):
    order: Ints
    slot_of: Ints
    gains: Gains
    links: Links
    columns: Floats  # slot s is at s + margin
    loads: Floats  # laid out as columns; what lands on a copy is moved to the slot itself
    margin: int
    step: int  # slots in a block; a block's slots are in the same samples
    block: Ints
    run_weights: Floats  # of the partners of a block, from its start + step
    lag_weights: Floats  # by distance in blocks: the weight of a gain, and of a link
    centres: Floats  # for each unit; empty in short runs
    priced: Floats  # the loads of the two slots if the swap last priced is made


def make_pair_state(problem: Problem, order: Ints, low: int, high: int) -> PairState:
    """Ready to price swaps among slots low to high - 1."""
    size, n, step = len(order), problem.cycle.n, stride(problem.cycle)
    # The joint probabilities of the two sides differ by a constant, which no price sees.
    sides = [smaller_side(size, m) for m in problem.sizes]
    blocks, margin = size // step, max(sides)
    lags = np.abs(np.arange(step - margin, margin) // step)
    joint = np.array([np.maximum(m // step - lags, 0) / blocks for m in sides]) / len(sides)
    weights = np.array([(n / np.array(problem.sizes)) ** 2 @ joint, joint.sum(axis=0)])
    # Few of these are ever written, so a long cycle's take no memory.
    lag_weights = np.zeros((2, blocks))
    np.add.at(lag_weights.T, np.arange(step - margin, margin, step) // step % blocks, weights.T[::step])
    run_weights = padded(len(lags))
    run_weights[: len(lags)] = weights[0]
    columns = padded(problem.gains.values.shape[1], size + 2 * margin)
    ring = np.r_[order[-margin:], order, order[:margin]]
    columns[:, : len(ring)] = problem.gains.values.take(ring, axis=0).T
    block = np.arange(size, dtype=np.uint32) // np.uint32(step)
    state = PairState(
        order,
        inverse(order),
        problem.gains,
        problem.links,
        columns,
        padded(size + 2 * margin),
        margin,
        step,
        block,
        run_weights,
        lag_weights,
        np.zeros(size if margin > _LONGEST_UNCENTRED else 0, dtype=np.float32),
        np.zeros(2),
    )
    refresh_loads(state, low, high)
    return state


def link_cost(problem: Problem, state: PairState) -> float:
    """The listed pairs' part of the objective."""
    lags = (np.ptp(state.block[state.slot_of[pairs]], axis=1) for pairs in problem.layers)
    return float(problem.links.factors @ [state.lag_weights[1, lag].sum() for lag in lags])


@hot
def refresh_loads(state: PairState, low: int, high: int) -> float:
    """Compute loads afresh; over all slots, the result is the gains' part of the objective."""
    summed, held = 0.0, by_reference(state)
    if state.gains.worth:
        weights = 0.0
        for weight in state.run_weights:
            weights += weight
        for slot in range(low, high):
            unit = state.order[slot]
            if len(state.centres):
                state.centres[unit] += _run_gain(held, unit, slot, index(0)) / weights
            gain = _run_gain(held, unit, slot, index(0))
            state.loads[slot + state.margin] = gain
            summed += gain + weights * _centre(held, unit)
    return -state.gains.worth * summed / 2


@inlined
def price_pair_swap(state: PairState, p: int, q: int) -> float:
    a, b = state.order[p], state.order[q]
    change = 0.0
    if state.gains.worth:
        at_p, at_q, mutual = _crossed_gains(state, a, b, p, q)
        # The runs still hold a at p and b at q, so the pair's gain is counted at the wrong lag.
        mend = mutual * (state.lag_weights[0, lag_between(state, p, q)] - state.lag_weights[0, 0])
        state.priced[0], state.priced[1] = at_p + mend, at_q + mend
        change = state.gains.worth * (_load(state, p) - state.priced[0] + _load(state, q) - state.priced[1])
    if len(state.links.others):
        change += _link_change(state, a, b, p, q) + _link_change(state, b, a, q, p)
    return change


@inlined
def make_pair_swap(state: PairState, p: int, q: int) -> None:
    """Make the swap that was priced last."""
    a, b = state.order[p], state.order[q]
    for side in range(2):
        slot, old, new = (p, a, b) if side == 0 else (q, b, a)
        state.order[slot], state.slot_of[new] = new, slot
        if state.gains.worth:
            _replace(state, slot, old, new)
    if state.gains.worth:
        state.loads[p + state.margin] = state.priced[0]
        state.loads[q + state.margin] = state.priced[1]


@inlined
def _crossed_gains(state: PairState, a: int, b: int, p: int, q: int) -> tuple[float, float, float]:
    """The weighted gains of b over p's run and of a over q's, and the gain of a with b.

    The two usual objectives in the plane have loops of their own, with nothing to decide inside.
    """
    gains, columns, weights, end = (
        state.gains,
        state.columns,
        state.run_weights,
        len(state.run_weights) - WIDTH,
    )
    start_p, start_q = (state.block[p] + 1) * state.step, (state.block[q] + 1) * state.step
    zero = at_p = at_q = filled(0.0)
    offset = index(0)
    if gains.values.shape[1] == 2 and not len(gains.curves):
        mutual = np.sqrt(first(planar_lanes(gains, b, columns, p + state.margin, zero)))
        if len(state.centres):
            slope, less_b, less_a = filled(gains.slope), filled(-state.centres[b]), filled(-state.centres[a])
            while offset < end:
                weight = load(weights, offset)
                s = root(planar_lanes(gains, b, columns, start_p + offset, zero))
                t = root(planar_lanes(gains, a, columns, start_q + offset, zero))
                at_p = multiply_add(multiply_add(s, slope, less_b), weight, at_p)
                at_q = multiply_add(multiply_add(t, slope, less_a), weight, at_q)
                offset += WIDTH
            return total(at_p), total(at_q), gains.slope * mutual
        while offset < end:
            weight = load(weights, offset)
            at_p = multiply_add(root(planar_lanes(gains, b, columns, start_p + offset, zero)), weight, at_p)
            # The divider is busy with that root, so the multipliers take this one by a Newton step.
            squared = planar_lanes(gains, a, columns, start_q + offset, filled(_TINY))
            reciprocal = rough_inverse_root(squared)
            rough = squared * reciprocal
            at_q = multiply_add(multiply_add(rough, reciprocal, filled(-3.0)), rough * weight, at_q)
            offset += WIDTH
        return gains.slope * total(at_p), gains.slope * total(at_q) / -2, gains.slope * mutual
    mutual = first(gain_lanes(gains, b, columns, p + state.margin))
    if gains.values.shape[1] == 2 and len(gains.curves) == 1 and not gains.slope:
        rooted, one = first(repeat(gains.curves, 1)) > 0, filled(1.0)
        centre_b, centre_a = filled(_centre(state, b)), filled(_centre(state, a))
        while offset < end:
            s = least(root(planar_lanes(gains, b, columns, start_p + offset, zero)), one)
            t = least(root(planar_lanes(gains, a, columns, start_q + offset, zero)), one)
            if rooted:
                s, t = root(s), root(t)
            weight = load(weights, offset)
            at_p = multiply_add(curve_lanes(gains.curves, index(0), s) - centre_b, weight, at_p)
            at_q = multiply_add(curve_lanes(gains.curves, index(0), t) - centre_a, weight, at_q)
            offset += WIDTH
        return total(at_p), total(at_q), mutual
    wide_p = wide_q = filled_wide(0.0)
    centre_p, centre_q = filled_wide(_centre(state, b)), filled_wide(_centre(state, a))
    while offset + WIDTH < end:
        move = (index(b), start_p + offset, index(a), start_q + offset)
        far_p, far_q = _crossed_squares(state, move, index(0), gains.axes)
        features_p, features_q = _crossed_squares(state, move, gains.axes, gains.values.shape[1])
        wide = load_wide(weights, offset)
        wide_p = multiply_add(gain_at(gains, root(far_p), features_p) - centre_p, wide, wide_p)
        wide_q = multiply_add(gain_at(gains, root(far_q), features_q) - centre_q, wide, wide_q)
        offset += WIDE
    rest_p, rest_q = _run_gain(state, b, p, offset), _run_gain(state, a, q, offset)
    return total(wide_p) + rest_p, total(wide_q) + rest_q, mutual


@inlined
def _crossed_squares(
    state: PairState, move: tuple[int, int, int, int], axis: int, end: int
) -> tuple[Lanes, Lanes]:
    """On these axes, the squared distances from each of two units to the wide lanes at its offset."""
    (one, offset, other, other_offset), values, columns = move, state.gains.values, state.columns
    squared = other_squared = filled_wide(0.0)
    while axis < end:
        row, axes = axis * columns.shape[1], values.shape[1]
        gap = load_wide(columns, row + offset) - repeat_wide(values, one * axes + axis)
        other_gap = load_wide(columns, row + other_offset) - repeat_wide(values, other * axes + axis)
        squared, other_squared = (
            multiply_add(gap, gap, squared),
            multiply_add(other_gap, other_gap, other_squared),
        )
        axis += 1
    return squared, other_squared


@inlined
def _run_gain(state: PairState, unit: int, slot: int, begin: int) -> float:
    start, summed = (state.block[slot] + 1) * state.step, filled(0.0)
    centre = filled(_centre(state, unit))
    for offset in range(begin, len(state.run_weights) - WIDTH, WIDTH):
        gain = gain_lanes(state.gains, unit, state.columns, start + offset) - centre
        summed = multiply_add(gain, load(state.run_weights, offset), summed)
    return total(summed)


@inlined
def _replace(state: PairState, slot: int, old: int, new: int) -> None:
    gains, start = state.gains, (state.block[slot] + 1) * state.step
    for offset in range(0, len(state.run_weights) - WIDTH, WIDTH):
        at = start + offset
        rise = gain_lanes(gains, new, state.columns, at) - gain_lanes(gains, old, state.columns, at)
        store(state.loads, at, multiply_add(rise, load(state.run_weights, offset), load(state.loads, at)))
    size, margin, end = len(state.order), state.margin, start + len(state.run_weights) - WIDTH
    for low, high, shift in ((start, margin, size), (size + margin, end, -size)):
        for copy in range(low, high):
            state.loads[copy + shift] += state.loads[copy]
            state.loads[copy] = 0
    for copy in range((slot + margin) % size, size + 2 * margin, size):
        for axis in range(gains.values.shape[1]):
            state.columns[axis, copy] = gains.values[new, axis]


@inlined
def _centre(state: PairState, unit: int) -> float:
    return state.centres[unit] if len(state.centres) else np.float32(0)  # type: ignore[return-value]


@inlined
def _load(state: PairState, slot: int) -> float:
    return first(repeat(state.loads, slot + state.margin))


@inlined
def lag_between(state: PairState, p: int, q: int) -> int:
    return unsigned(abs(index(state.block[p]) - index(state.block[q])))


@inlined
def _link_change(state: PairState, unit: int, partner: int, source: int, target: int) -> float:
    links, change = state.links, 0.0
    for link in range(links.starts[unit], links.starts[unit + 1]):
        if links.others[link] != partner:
            other = index(state.slot_of[links.others[link]])
            rise = (
                state.lag_weights[1, lag_between(state, target, other)]
                - state.lag_weights[1, lag_between(state, source, other)]
            )
            change += links.factors[links.layers[link]] * rise
    return change
