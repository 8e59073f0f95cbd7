"""Choosing exchanges. An entry is one appearance of a unit; it keeps its unit and kind, and changes place.

Entries of one kind have the same chance, stratum and place among the reserves, so exchanging two leaves
every probability as it was, at every size of the sample.
"""

from typing import NamedTuple

import numpy as np

from graphsearch._numba.compiled import inlined
from graphsearch.base.arrays import Floats, Ints, index, unsigned
from graphsearch.engine.moves import NEAR, WIDE, random_bits, random_state, swept
from graphsearch.engine.pricing.costs import outgrows_cache
from graphsearch.engine.table.objective import Objective

UNIT, SAMPLE, COLUMN, KIND = range(4)
_FIRST, _END, _REACH, _OFFSET, _SHIFT = range(5)
_OCTAVES, _PACE, _QUANTILE_BITS = 6, 4, 10
#: An entry's moves go with this power of its weight in the objective, as more moves gain less and less.
_ATTENTION = 0.7
#: In a table that outgrows the processor's cache, this many moves in a row begin among this many entries.
#: They lie together in space and in memory, and so do their neighbours, so fewer moves wait for memory.
_CACHED_ENTRIES, _STAY, _NEARBY = 5000, 128, 32
#: Steps of this share of 2**32 cover the table evenly, however few they are.
_GOLDEN = 0x9E3779B9


class Entries(NamedTuple):
    table: Ints  # for each entry: unit, sample, column and kind; sorted by kind and unit
    kinds: Ints  # for each: where its entries begin and end, how many lie one site apart, and its `lookup`
    lookup: Ints  # at offset + (unit >> shift), a kind's first entry from that unit on
    quantiles: Floats  # places in the table, between any two of which equally many moves begin
    neighbours: Ints
    near: int  # the share of exchanges with a neighbour, out of 256
    random: Ints
    pace: int  # see `swept`; 0 for no sweep
    stay: int  # how many moves in a row begin near one entry; 0 for each to begin anywhere
    visit: Ints  # where that is, as 32 bits of a quantile, and the moves that are left there


def make_entries(objective: Objective, chances: Floats, samples: Ints, near: float, seed: int) -> Entries:
    shape, size = objective.shape, len(objective.shape.rows)
    tier = np.cumsum(np.r_[0, np.diff(chances) != 0])
    labels = shape.depth * len(shape.reserves) + shape.stratum
    _, columns, group, widths = np.unique(labels, return_index=True, return_inverse=True, return_counts=True)
    # Fields of one integer, so that a plain sort orders the entries.
    place_bits, unit_bits = samples.size.bit_length(), size.bit_length()
    keys = ((tier[:, None] * len(columns) + group) << unit_bits | samples).ravel()
    if int(keys.max()).bit_length() + place_bits < 64:
        order = np.sort(keys << place_bits | np.arange(len(keys))) & ((1 << place_bits) - 1)
    else:
        order = np.argsort(keys, kind="stable")
    table = np.empty((len(keys), 4), dtype=np.int32)
    table[:, SAMPLE], table[:, COLUMN] = np.divmod(order.astype(np.int32), shape.width)
    table[:, UNIT] = samples.ravel().take(order)
    del keys, order

    lengths, strata = np.bincount(tier), np.tile(shape.stratum[columns], tier[-1] + 1)
    counts, bounds = np.outer(lengths, widths).ravel(), np.cumsum([0, *map(len, shape.graph.cycles)])
    table[:, KIND], ends = np.repeat(np.arange(len(counts), dtype=np.int32), counts), np.cumsum(counts)
    shifts = np.log2(np.maximum(np.diff(bounds)[strata] // counts, 1)).astype(np.int64)
    lowest, highest = bounds[strata] >> shifts, (bounds[strata + 1] - 1) >> shifts
    offsets = np.cumsum(highest + 1 - lowest) - (highest + 1)
    slots = np.repeat(offsets, counts) + (table[:, UNIT] >> np.repeat(shifts, counts))
    lookup = np.cumsum(np.bincount(slots + 1, minlength=offsets[-1] + highest[-1] + 2), dtype=np.int32)
    kinds = np.column_stack([ends - counts, ends, np.repeat(lengths, len(columns)), offsets, shifts])

    weights = np.outer(chances[np.cumsum(lengths) - 1], objective.scales[columns]).ravel()
    # A separation must hold in every sample, however rare.
    shares = np.cumsum(np.r_[0, counts * weights ** (0 if objective.layers else _ATTENTION)])
    quantiles = np.interp(np.linspace(0, shares[-1], 2**_QUANTILE_BITS + 1), shares, np.r_[0, ends])
    state, pace = random_state(seed), _PACE * outgrows_cache(objective.costs)
    visits = _STAY * (len(table) > _CACHED_ENTRIES), np.array([seed % 2**32, 0], dtype=np.int64)
    return Entries(
        table, kinds, lookup, quantiles, objective.neighbours, round(256 * near), state, pace, *visits
    )


@inlined
def entry_at(table: Ints, number: int) -> tuple[int, int, int]:
    at = np.uint32(number)
    return (
        index(np.uint32(table[at, UNIT])),
        index(np.uint32(table[at, SAMPLE])),
        index(np.uint32(table[at, COLUMN])),
    )


@inlined
def propose(entries: Entries) -> tuple[int, int, int]:
    """The kind of move, and two entries of one kind; they may be the same."""
    bits, dice, table = random_bits(entries), random_bits(entries), entries.table
    place, visit = bits >> 31, entries.visit
    if entries.stay:
        if not visit[1]:
            visit[0], visit[1] = (visit[0] + _GOLDEN) & 0xFFFFFFFF, entries.stay
        place, visit[1] = visit[0], visit[1] - 1
    quantile = unsigned(place >> (32 - _QUANTILE_BITS))
    low, high = entries.quantiles[quantile], entries.quantiles[unsigned(quantile + 1)]
    one = index(low + (high - low) * (place & 0x3FFFFF) * 2.0**-22)
    if entries.pace:
        one = swept(entries.random, entries.pace, bits, len(table))
    elif entries.stay:
        # Flipping low bits keeps the entries of a stretch equally likely.
        one = min(one ^ ((bits >> 31) & (_NEARBY - 1)), len(table) - 1)
    kind = unsigned(table[unsigned(one), KIND])
    first, end = entries.kinds[kind, _FIRST], entries.kinds[kind, _END]
    if (bits & 255) < entries.near and len(entries.neighbours):
        choice = unsigned(((bits >> 8) & 0x7FFFFF) * entries.neighbours.shape[1] >> 23)
        unit = index(entries.neighbours[unsigned(table[unsigned(one), UNIT]), choice])
        slot = entries.kinds[kind, _OFFSET] + (unit >> entries.kinds[kind, _SHIFT])
        begin, after = index(entries.lookup[unsigned(slot)]), index(entries.lookup[unsigned(slot + 1)])
        # If this kind lacks the neighbour, the next unit along the curve stands in.
        return NEAR, one, min(begin + ((dice >> 31) * (after - begin) >> 32), end - 1)
    reach = (entries.kinds[kind, _REACH] >> ((dice & 0xFF) * _OCTAVES >> 8)) + 2
    step = 1 + ((dice >> 31) * reach >> 32)
    other = one + step if dice & 256 else one - step
    return WIDE, one, other if first <= other < end else one
