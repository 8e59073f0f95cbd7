"""The annealing loop, compiled once for each way of pricing."""

from typing import NamedTuple

import numpy as np

from graphsearch._numba.by_reference import by_class, by_reference
from graphsearch._numba.compiled import hot, inlined
from graphsearch.base.arrays import Floats, Ints, index
from graphsearch.engine.cycle.cost_pricing import CostState, make_cost_swap, price_cost_swap
from graphsearch.engine.cycle.moves import Proposals, propose
from graphsearch.engine.cycle.pair_pricing import PairState, make_pair_swap, price_pair_swap
from graphsearch.engine.cycle.sample_pricing import make_sample_swap, price_sample_swap
from graphsearch.engine.cycle.sample_state import SampleState
from graphsearch.engine.moves import random_bits

State = PairState | CostState | SampleState
RECENT = 512
_ALLOWANCE_BITS = 10
#: Quantiles of the exponential distribution: Metropolis's rule with no logarithm and no branch to mispredict.
_ALLOWANCES = -np.log((np.arange(2**_ALLOWANCE_BITS) + 0.5) / 2**_ALLOWANCE_BITS).astype(np.float32)


class Statistics(NamedTuple):
    change: Floats  # of the objective so far, and its lowest value
    best_order: Ints  # at that lowest value; empty where copying it would cost too much
    moves: Floats  # for each kind: priced, made, and the fall of the objective in those that lowered it
    recent: Floats  # the prices of the latest moves


@hot
def anneal(
    state: State,
    proposals: Proposals,
    statistics: Statistics,
    moves: int,
    temperature: float,
    cooling: float,
    floor: float,
) -> int:
    """Try moves, multiplying the temperature by `cooling` each time, until the change reaches `floor`."""
    held, chooser = by_reference(state), by_reference(proposals)
    for move in range(moves):
        if statistics.change[0] <= floor:
            return move
        kind, count = propose(chooser, state.order, state.slot_of)
        change, made = _attempt(held, chooser, count, temperature)
        temperature *= cooling
        statistics.recent[move & (RECENT - 1)] = change
        statistics.moves[kind, 0] += count > 0
        if made:
            statistics.moves[kind, 1] += 1
            statistics.moves[kind, 2] -= min(change, 0.0)
            statistics.change[0] += change
            if statistics.change[0] < statistics.change[1]:
                statistics.change[1] = statistics.change[0]
                for slot in range(len(statistics.best_order)):
                    statistics.best_order[slot] = state.order[slot]
    return moves


@inlined
def _attempt(state: State, proposals: Proposals, count: int, temperature: float) -> tuple[float, bool]:
    """Make all swaps but the last, judge the whole move, then finish it or walk back.

    One loop does both, so that the pricing is compiled in only once.
    """
    change, swap, direction = 0.0, 0, 1
    while 0 <= swap < count:
        p, q = index(proposals.swaps[swap, 0]), index(proposals.swaps[swap, 1])
        price = _price(state, p, q)
        if direction > 0:
            change += price
        if swap == count - 1 and not _accepts(proposals, change, temperature):
            direction = -1
        else:
            _make(state, p, q)
        swap += direction
    return change, count > 0 and direction > 0


@inlined
def _accepts(proposals: Proposals, change: float, temperature: float) -> bool:
    return change <= temperature * _ALLOWANCES[random_bits(proposals) >> (63 - _ALLOWANCE_BITS)]


@hot
def propose_move(proposals: Proposals, order: Ints, slot_of: Ints) -> tuple[int, int]:
    return propose(by_reference(proposals), order, slot_of)


@hot
def make_swap(state: State, p: int, q: int) -> float:
    """Swap two slots whatever it costs, and return the price."""
    held = by_reference(state)
    price = _price(held, p, q)
    _make(held, p, q)
    return price


_price = by_class({PairState: price_pair_swap, CostState: price_cost_swap, SampleState: price_sample_swap})
_make = by_class({PairState: make_pair_swap, CostState: make_cost_swap, SampleState: make_sample_swap})
