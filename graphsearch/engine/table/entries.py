"""Choosing exchanges. An entry is one appearance of a unit; it keeps its unit and kind, and changes place.

Entries of one kind have the same chance, stratum and place among the reserves, so exchanging two leaves
every probability as it was, at every size of the sample.
"""

from typing import NamedTuple

import numpy as np

from graphsearch._numba.compiled import inlined
from graphsearch.base.arrays import Floats, Ints, index
from graphsearch.engine.moves import NEAR, WIDE, random_bits, random_state, swept
from graphsearch.engine.pricing.costs import outgrows_cache
from graphsearch.engine.table.objective import Objective

UNIT, SAMPLE, COLUMN, KIND = range(4)
_OCTAVES, _PACE = 6, 4
#: Samples whose chances add up to less are not worth any moves, unless a separation must hold in all.
_NEGLIGIBLE = 5e-4


class Entries(NamedTuple):
    table: Ints  # for each entry: unit, sample, column and kind; sorted by kind and unit
    kinds: Ints  # for each kind: its first entry, their number, and how many lie about one site apart
    shares: (
        Floats  # for each unit: the shares of its stratum's entries that earlier units have, and that it has
    )
    neighbours: Ints
    active: int  # only the first entries are moved
    near: int  # the share of exchanges with a neighbour, out of 256
    random: Ints
    pace: int  # see `swept`; 0 for no sweep


def make_entries(objective: Objective, chances: Floats, samples: Ints, near: float, seed: int) -> Entries:
    shape, size = objective.shape, len(objective.shape.rows)
    tier = np.cumsum(np.r_[0, np.diff(chances) != 0])
    groups, group = np.unique(shape.stratum * (shape.depth.max() + 1) + shape.depth, return_inverse=True)
    keys = ((tier[:, None] * len(groups) + group) * size + samples).ravel()
    order = np.sort(keys * len(keys) + np.arange(len(keys))) % len(keys)
    table = np.empty((len(keys), 4), dtype=np.int32)
    table[:, KIND], table[:, UNIT] = np.divmod(keys[order], size)
    table[:, SAMPLE], table[:, COLUMN] = np.divmod(order, shape.width)
    counts = np.bincount(table[:, KIND])
    kinds = np.column_stack([np.cumsum(counts) - counts, counts, np.repeat(np.bincount(tier), len(groups))])
    first = np.bincount(samples[tier == 0][:, shape.depth == 0].ravel(), minlength=size)
    strata = shape.graph.stratum_numbers[shape.rows]
    totals = np.bincount(strata, first)
    share = first / totals[strata]
    shares = np.column_stack([np.cumsum(share) - share - strata, share])
    last = np.searchsorted(np.cumsum(chances), (1 - _NEGLIGIBLE) * chances.sum())
    active = len(table) if objective.layers else int((tier <= tier[last]).sum()) * shape.width
    state, pace = random_state(seed), _PACE * outgrows_cache(objective.costs)
    return Entries(table, kinds, shares, objective.neighbours, active, round(256 * near), state, pace)


@inlined
def propose(entries: Entries) -> tuple[int, int, int]:
    """The kind of move, and two entries of one kind; they may be the same."""
    bits, dice = random_bits(entries), random_bits(entries)
    one = ((bits >> 31) * entries.active) >> 32
    if entries.pace:
        one = swept(entries.random, entries.pace, bits, entries.active)
    kind = np.uint32(entries.table[np.uint32(one), KIND])
    first, count = entries.kinds[kind, 0], entries.kinds[kind, 1]
    if (bits & 255) < entries.near and len(entries.neighbours):
        choice = np.uint32(((bits >> 8) & 0x7FFFFF) * entries.neighbours.shape[1] >> 23)
        unit = np.uint32(entries.neighbours[np.uint32(entries.table[np.uint32(one), UNIT]), choice])
        share = entries.shares[unit, 0] + entries.shares[unit, 1] * (dice >> 31) * 2.0**-32
        return NEAR, one, first + min(index(share * count), count - 1)
    reach = (entries.kinds[kind, 2] >> ((dice & 0xFF) * _OCTAVES >> 8)) + 2
    step = 1 + ((dice >> 31) * reach >> 32)
    other = one + step if dice & 256 else one - step
    return WIDE, one, other if first <= other < first + count else one
