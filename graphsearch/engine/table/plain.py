"""The annealing loop for the usual table: one panel, and an objective that is one sum of gains.

It makes the same moves as `anneal`, but prices them sooner and takes far less time to compile.
"""

from typing import NamedTuple

from graphsearch._numba.by_reference import by_reference
from graphsearch._numba.compiled import hot, inlined
from graphsearch._numba.lookups import prefetch
from graphsearch.base.arrays import Floats, Ints, unsigned
from graphsearch.engine.table.annealing import accepts, exchange, repeats_a_unit
from graphsearch.engine.table.entries import UNIT, Entries, entry_at, propose
from graphsearch.engine.table.gain_sums import Pairs, price_pairs, put_values

#: This many moves are proposed together, so that their waits for memory overlap. It is a power of two.
AHEAD = 32


class PlainState(NamedTuple):
    """The fields of `State` that this loop needs."""

    samples: Ints
    members: Floats
    pairs: Pairs
    temperatures: Floats
    moves: Floats
    recent: Floats
    proposed: Ints  # scratch: the kind and the two entries of the coming moves
    crowded: bool  # whether a sample often holds already the unit that it is offered


@hot
def anneal_plain(whole: PlainState, chooser: Entries, moves: int, temperature: float, cooling: float) -> int:
    state, entries = by_reference(whole), by_reference(chooser)
    # Looking for a repeated unit costs a third of a price, so it waits until a move would be made.
    look_first = state.crowded or not temperature
    for move in range(moves):
        row = unsigned(move & (AHEAD - 1))
        if row == 0:
            _propose_several(state, entries, min(AHEAD, moves - move))
        now, first, second = state.proposed[row, 0], state.proposed[row, 1], state.proposed[row, 2]
        u, sample, column = entry_at(entries.table, first)
        v, other_sample, other_column = entry_at(entries.table, second)
        if sample == other_sample or (look_first and repeats_a_unit(state, sample, v, other_sample, u)):
            temperature *= cooling
            continue
        price = 0.0
        for side in range(2):
            at, place, leaving, entering = (
                (other_sample, other_column, v, u) if side else (sample, column, u, v)
            )
            price += price_pairs(state.pairs, at, place, leaving, entering)
        if accepts(state, entries, now, column, price, price, temperature) and (
            look_first or not repeats_a_unit(state, sample, v, other_sample, u)
        ):
            exchange(state, entries.table, now, first, second, price)
            put_values(state.pairs, sample, column, v)
            put_values(state.pairs, other_sample, other_column, u)
        temperature *= cooling
    return moves


@inlined
def _propose_several(state: PlainState, entries: Entries, count: int) -> None:
    proposed, values = state.proposed, state.pairs.gains.values
    for turn in range(count):
        proposed[turn, 0], proposed[turn, 1], proposed[turn, 2] = propose(entries)
    for turn in range(count):
        for side in range(1, 3):
            prefetch(values, entries.table[unsigned(proposed[turn, side]), UNIT] * values.shape[1])
