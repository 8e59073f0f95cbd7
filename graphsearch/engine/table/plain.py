"""The annealing loop for the usual table: one panel, and an objective that is one sum of gains.

It makes the same moves as `anneal`, but prices them sooner and takes far less time to compile.
"""

from typing import NamedTuple

from graphsearch._numba.by_reference import by_reference
from graphsearch._numba.compiled import hot
from graphsearch.base.arrays import Floats, Ints, index
from graphsearch.engine.table.annealing import accepts, entry_at, exchange, repeats_a_unit
from graphsearch.engine.table.entries import Entries, propose
from graphsearch.engine.table.gain_sums import Pairs, price_pairs, put_values


class PlainState(NamedTuple):
    """The fields of `State` that this loop needs."""

    samples: Ints
    members: Floats
    pairs: Pairs
    temperatures: Floats
    moves: Floats
    recent: Floats
    crowded: bool  # whether a sample often holds already the unit that it is offered


@hot
def anneal_plain(whole: PlainState, chooser: Entries, moves: int, temperature: float, cooling: float) -> int:
    state, entries = by_reference(whole), by_reference(chooser)
    # Looking for a repeated unit costs a third of a price, so it waits until a move would be made.
    look_first = state.crowded or not temperature
    # Each move is proposed one turn early, so that memory is read while the last one is priced.
    kind = one = other = index(0)
    for _ in range(moves + 1):
        now, first, second = kind, one, other
        kind, one, other = propose(entries)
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
