"""Choosing exchanges. A ticket is one appearance of a unit; it keeps its unit and kind, and changes place.

Tickets of one kind have the same chance, stratum and place among the reserves, so exchanging two leaves
every probability as it was, at every size of the sample.
"""

from typing import NamedTuple

import numpy as np

from graphsearch._numba.compiled import inlined
from graphsearch.base.arrays import Floats, Ints, index
from graphsearch.engine.cycle.moves import NEAR, WIDE, random_bits, random_state, swept
from graphsearch.engine.pricing.costs import outgrows_cache
from graphsearch.engine.table.objective import Objective

UNIT, LINE, COLUMN, KIND = range(4)
_OCTAVES, _PACE = 6, 4
#: Lines whose chances add up to less are not worth any moves, unless a separation must hold in all.
_NEGLIGIBLE = 5e-4


class Tickets(NamedTuple):
    table: Ints  # for each ticket: unit, line, column and kind; sorted by kind and unit
    kinds: Ints  # for each kind: its first ticket, their number, and how many lie about one site apart
    shares: Floats  # for each unit: how much of its stratum's tickets come before its own, and its own share
    neighbours: Ints
    active: int  # only the first tickets are moved
    near: int  # the share of exchanges with a neighbour, out of 256
    random: Ints
    pace: int  # see `swept`; 0 for no sweep


def make_tickets(objective: Objective, chances: Floats, lines: Ints, near: float, seed: int) -> Tickets:
    layout, size = objective.layout, len(objective.layout.rows)
    tier = np.cumsum(np.r_[0, np.diff(chances) != 0])
    groups, group = np.unique(layout.stratum * (layout.depth.max() + 1) + layout.depth, return_inverse=True)
    keys = ((tier[:, None] * len(groups) + group) * size + lines).ravel()
    order = np.sort(keys * len(keys) + np.arange(len(keys))) % len(keys)
    table = np.empty((len(keys), 4), dtype=np.int32)
    table[:, KIND], table[:, UNIT] = np.divmod(keys[order], size)
    table[:, LINE], table[:, COLUMN] = np.divmod(order, layout.width)
    counts = np.bincount(table[:, KIND])
    kinds = np.column_stack([np.cumsum(counts) - counts, counts, np.repeat(np.bincount(tier), len(groups))])
    first = np.bincount(lines[tier == 0][:, layout.depth == 0].ravel(), minlength=size)
    strata = layout.graph.stratum_numbers[layout.rows]
    totals = np.bincount(strata, first)
    own = first / totals[strata]
    shares = np.column_stack([np.cumsum(own) - own - strata, own])
    last = np.searchsorted(np.cumsum(chances), (1 - _NEGLIGIBLE) * chances.sum())
    active = len(table) if objective.layers else int((tier <= tier[last]).sum()) * layout.width
    state, pace = random_state(seed), _PACE * outgrows_cache(objective.costs)
    return Tickets(table, kinds, shares, objective.neighbours, active, round(256 * near), state, pace)


@inlined
def propose(tickets: Tickets) -> tuple[int, int, int]:
    """The kind of move, and two tickets of one kind; they may be the same."""
    bits, dice = random_bits(tickets), random_bits(tickets)  # type: ignore[arg-type]
    one = ((bits >> 31) * tickets.active) >> 32
    if tickets.pace:
        one = swept(tickets.random, tickets.pace, bits, tickets.active)
    kind = np.uint32(tickets.table[np.uint32(one), KIND])
    first, count = tickets.kinds[kind, 0], tickets.kinds[kind, 1]
    if (bits & 255) < tickets.near and len(tickets.neighbours):
        choice = np.uint32(((bits >> 8) & 0x7FFFFF) * tickets.neighbours.shape[1] >> 23)
        unit = np.uint32(tickets.neighbours[np.uint32(tickets.table[np.uint32(one), UNIT]), choice])
        share = tickets.shares[unit, 0] + tickets.shares[unit, 1] * (dice >> 31) * 2.0**-32
        return NEAR, one, first + min(index(share * count), count - 1)
    reach = (tickets.kinds[kind, 2] >> ((dice & 0xFF) * _OCTAVES >> 8)) + 2
    step = 1 + ((dice >> 31) * reach >> 32)
    other = one + step if dice & 256 else one - step
    return WIDE, one, other if first <= other < first + count else one
