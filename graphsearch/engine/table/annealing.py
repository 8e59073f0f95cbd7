"""The annealing loop over a table: exchange two entries, which changes two samples."""

from typing import Any, NamedTuple

import numpy as np

from graphsearch._numba.by_reference import by_reference
from graphsearch._numba.compiled import hot, inlined
from graphsearch._numba.lanes import WIDTH, at_most, filled, least, load
from graphsearch.base.arrays import Floats, Ints, index, unsigned
from graphsearch.engine.moves import NEAR, random_bits
from graphsearch.engine.table.cells import Cells, change_cells, price_cells
from graphsearch.engine.table.entries import COLUMN, SAMPLE, Entries, entry_at, propose
from graphsearch.engine.table.functions import Functions, evaluate, price_functions
from graphsearch.engine.table.gain_sums import Pairs, price_pairs, put_values
from graphsearch.engine.table.pairs import (
    Conflicts,
    UsersPairs,
    price_conflicts,
    price_users_pairs,
    put,
)

RECENT = 1024
_ALLOWANCES = -np.log((np.arange(1024) + 0.5) / 1024)
PANEL, STRATUM, DEPTH = range(3)


class State(NamedTuple):
    samples: Ints
    members: Floats  # the same as floats, in whole lanes; empty places hold -1
    columns: Ints  # for each: its panel, stratum and place among the reserves
    panels: int
    pairs: Pairs
    weighted_pairs: Pairs
    users_pairs: UsersPairs
    conflicts: Conflicts
    cells: Cells
    functions: Functions
    only_links: bool
    temperatures: Floats  # for each column, as a multiple of the common one
    left: Ints  # the listed pairs in all samples
    moves: Floats  # for each kind: priced, made, and the fall of the objective in those that lowered it
    recent: Floats  # the latest prices of near moves, each with its column


@hot
def anneal(whole: State, chooser: Entries, moves: int, temperature: float, cooling: float) -> int:
    """Try moves, multiplying the temperature by `cooling` each time; return how many were tried."""
    state, entries = by_reference(whole), by_reference(chooser)
    table = entries.table
    for move in range(moves):
        temperature *= cooling
        kind, one, other = propose(entries)
        u, sample, column = entry_at(table, one)
        v, other_sample, other_column = entry_at(table, other)
        if state.only_links and not _in_conflict(state, sample):
            if not state.left[0]:
                return move
            continue
        if sample == other_sample:
            if not _may_change_panels(state, sample, column, other_column):
                continue
        elif repeats_a_unit(state, sample, v, other_sample, u):
            continue
        price, smooth = _price(state, sample, column, other_sample, other_column)
        if np.isnan(price):
            return move
        if accepts(state, entries, kind, column, price, price if state.only_links else smooth, temperature):
            exchange(state, table, kind, one, other, price)
            _put(state, sample, column, v)
            _put(state, other_sample, other_column, u)
            _take_in(state, sample, column, other_sample, other_column)
    return moves


@inlined
def accepts(
    state: Any, entries: Entries, kind: int, column: int, price: float, typical: float, temperature: float
) -> bool:
    """Metropolis's rule. A descent also notes the `typical` part of the price, to set the temperature by."""
    state.moves[unsigned(kind), 0] += 1
    if not temperature and (kind == NEAR or not len(entries.neighbours) or not entries.near):
        place = index(state.moves[kind, 0]) & (RECENT - 1)
        state.recent[place, 0], state.recent[place, 1] = typical, column
    allowance = _ALLOWANCES[random_bits(entries) >> 53]
    return price <= temperature * state.temperatures[unsigned(column)] * allowance


@inlined
def exchange(state: Any, table: Ints, kind: int, one: int, other: int, price: float) -> None:
    """Let two entries trade places."""
    state.moves[unsigned(kind), 1] += 1
    state.moves[unsigned(kind), 2] -= min(price, 0.0)
    _, sample, column = entry_at(table, one)
    table[one, SAMPLE], table[one, COLUMN] = table[other, SAMPLE], table[other, COLUMN]
    table[other, SAMPLE], table[other, COLUMN] = sample, column
    for side in range(2):
        unit, sample, column = entry_at(table, other if side else one)
        state.samples[sample, column], state.members[sample, column] = unit, unit


@inlined
def repeats_a_unit(state: Any, sample: int, unit: int, other_sample: int, other_unit: int) -> bool:
    """Whether either sample holds already the unit that it is offered."""
    width, found, zero = state.members.shape[1], 0, filled(0.0)
    for lane in range(0, width, WIDTH):
        gap = load(state.members, sample * width + lane) - filled(np.float32(unit))
        other_gap = load(state.members, other_sample * width + lane) - filled(np.float32(other_unit))
        found |= at_most(least(gap * gap, other_gap * other_gap), zero)
    return found != 0


@inlined
def _in_conflict(state: State, sample: int) -> bool:
    found = 0
    for layer in range(state.conflicts.counts.shape[1]):
        found += state.conflicts.counts[sample, layer]
    return found > 0


@inlined
def _may_change_panels(state: State, sample: int, column: int, other: int) -> bool:
    """A unit that is due more than once a sample must stay in different panels."""
    if state.columns[column, PANEL] == state.columns[other, PANEL]:
        return False
    copies = 0
    for place in range(state.samples.shape[1]):
        copies += state.samples[sample, place] == state.samples[sample, column]
        copies += state.samples[sample, place] == state.samples[sample, other]
    return copies == 2


@inlined
def _put(state: State, sample: int, column: int, unit: int) -> None:
    place = sample * state.cells.width + column
    state.samples[sample, column] = unit
    if state.pairs.gains.worth:
        put_values(state.pairs, sample, column, unit)
    if state.weighted_pairs.gains.worth:
        put_values(state.weighted_pairs, sample, column, unit)
    if state.users_pairs.costs.worth:
        state.users_pairs.units[place] = unit
        put(state.users_pairs.columns, state.users_pairs.costs.points, place, unit)
    if len(state.cells.nearest):
        put(state.cells.sites, state.cells.gains.values, place, unit)


@inlined
def _price(
    state: State, sample: int, column: int, other_sample: int, other_column: int
) -> tuple[float, float]:
    """The price of an exchange, and the part of it that is not due to listed pairs.

    Each side is priced and then made, as the two may share a sample; at the end both are undone.
    """
    cells, functions, listed, smooth = state.cells, state.functions, 0.0, 0.0
    u, v = index(state.samples[sample, column]), index(state.samples[other_sample, other_column])
    for side in range(2):
        at, place, leaving, entering = (other_sample, other_column, v, u) if side else (sample, column, u, v)
        if state.pairs.gains.worth:
            smooth += price_pairs(state.pairs, at, place, leaving, entering)
        if state.weighted_pairs.gains.worth:
            smooth += price_pairs(state.weighted_pairs, at, place, leaving, entering)
        if state.users_pairs.costs.worth:
            smooth += price_users_pairs(state.users_pairs, at, place, leaving, entering)
        if len(state.conflicts.links.factors) and sample != other_sample:
            listed += state.panels * price_conflicts(
                state.conflicts, state.samples, side, at, leaving, entering
            )
        if not state.columns[place, DEPTH]:
            panel, stratum = state.columns[place, PANEL], state.columns[place, STRATUM]
            visit, begin = at * state.panels + panel, panel * cells.panel_width
            if len(cells.nearest):
                smooth += price_cells(
                    cells, side, visit, at * cells.width + begin, stratum, place - begin, leaving, entering
                )
            if len(functions.addresses):
                first, end = begin + cells.strata[stratum, 2], begin + cells.strata[stratum, 3]
                smooth += price_functions(
                    functions, side, visit, stratum, state.samples[at, first:end], place - first, entering
                )
                if np.isnan(smooth):
                    return smooth, smooth
        if sample == other_sample or functions.of_design:
            _put(state, at, place, entering)
    if functions.of_design:
        functions.design_value[1] = evaluate(functions, functions.of_design, 0, 0, 0)
        smooth += (functions.design_value[1] - functions.design_value[0]) * len(state.samples) * state.panels
    if sample == other_sample or functions.of_design:
        for side in range(2):
            _put(state, other_sample if side else sample, other_column if side else column, v if side else u)
    return listed + smooth, smooth


@inlined
def _take_in(state: State, sample: int, column: int, other_sample: int, other_column: int) -> None:
    """Keep what was worked out for the exchange priced last."""
    conflicts, functions = state.conflicts, state.functions
    functions.design_value[0] = functions.design_value[1]
    for side in range(2):
        at, place = (other_sample, other_column) if side else (sample, column)
        for layer in range(len(conflicts.links.factors) if sample != other_sample else 0):
            conflicts.counts[at, layer] += conflicts.changes[side, layer]
            state.left[0] += conflicts.changes[side, layer]
        if not state.columns[place, DEPTH]:
            visit, stratum = at * state.panels + state.columns[place, PANEL], state.columns[place, STRATUM]
            if len(state.cells.nearest):
                change_cells(state.cells, side, visit, stratum)
            for number in range(len(functions.addresses)):
                functions.values[visit, stratum, number] = functions.new_values[side, number]
