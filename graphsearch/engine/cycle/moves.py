"""Rewire moves. Each is a short list of swaps of two slots, so the units always stay one cycle."""

from typing import NamedTuple

import numpy as np

from graphsearch._numba.compiled import inlined
from graphsearch.base.arrays import Floats, Ints, index, unsigned
from graphsearch.engine.moves import ALONG, NEAR, REDEAL, RELOCATE, WIDE, random_bits, swept

MOST_SWAPS = 512
_LONGEST_SEGMENT = 6
_LONGEST_SLIDE = 12


class Proposals(NamedTuple):
    low: int  # only slots low to high - 1 move
    high: int
    cyclic: bool  # whether a move may pass from the last slot to the first
    sliding: bool  # whether only neighbours on the cycle may be swapped
    kinds: Ints  # 256 entries, each kind in proportion to its share
    neighbours: Ints  # each unit's nearest in space; if it has no rows, the nearest on the curve stand in
    curve: Ints  # the movable units in an order that keeps close units close
    curve_rank: Ints
    wide_reach: int  # places along that curve
    along_reach: int  # slots along the cycle
    swaps: Ints  # scratch: the move proposed last
    plain: Ints  # scratch: the same before it is broken into swaps of neighbours
    random: Ints  # the generator's state, and the sweep's
    pace: int | None  # see `swept`; 0 for no sweep, and None to compile the loop without the test


def kind_table(shares: Floats) -> Ints:
    return np.searchsorted(np.cumsum(shares) / shares.sum(), (np.arange(256) + 0.5) / 256).astype(np.uint8)


@inlined
def _swept_slot(proposals: Proposals, pace: int | None, slot_of: Ints, bits: int, otherwise: int) -> int:
    if pace is None or not pace:
        return otherwise
    return index(slot_of[proposals.curve[swept(proposals.random, pace, bits, len(proposals.curve))]])


@inlined
def propose(proposals: Proposals, order: Ints, slot_of: Ints) -> tuple[int, int]:
    """Write a random move's swaps; return its kind and their number, which is 0 if it cannot be made."""
    bits = random_bits(proposals)
    kind, dice = index(proposals.kinds[bits & 255]), (bits >> 8) & 0x7FFFFF
    p = index(unsigned(proposals.low + ((bits >> 31) * (proposals.high - proposals.low) >> 32)))
    p = _swept_slot(proposals, proposals.pace, slot_of, bits, p)
    swaps = proposals.plain if proposals.sliding else proposals.swaps
    if kind <= ALONG:
        if kind == NEAR and len(proposals.neighbours):
            q = index(
                slot_of[proposals.neighbours[order[p], unsigned(dice * proposals.neighbours.shape[1] >> 23)]]
            )
        elif kind != ALONG:
            reach = proposals.wide_reach if kind == WIDE else proposals.neighbours.shape[1]
            q = index(slot_of[_along_curve(proposals, order[p], 1 + (dice * reach >> 23))])
        else:
            q = _ahead(proposals, p, 1 + (dice * proposals.along_reach >> 23))
        swaps[0, 0], swaps[0, 1] = p, q
        count = index(_is_free(proposals, p, q))
    else:
        count = _compound(proposals, order, slot_of, swaps, kind, p, dice)
        for swap in range(count):
            if not _is_free(proposals, index(swaps[swap, 0]), index(swaps[swap, 1])):
                count = 0
    return kind, _as_slides(proposals, count) if proposals.sliding else count


@inlined
def _is_free(proposals: Proposals, p: int, q: int) -> bool:
    return p != q and min(p, q) >= proposals.low and max(p, q) < proposals.high


@inlined
def _compound(
    proposals: Proposals, order: Ints, slot_of: Ints, swaps: Ints, kind: int, p: int, dice: int
) -> int:
    length, count = 3 + (dice & 255) % (_LONGEST_SEGMENT - 2), 0
    if kind == REDEAL:
        # A few units that lie together pass their slots on, each to the next.
        for count in range(length - 1):
            swaps[count, 0], swaps[count, 1] = p, slot_of[_along_curve(proposals, order[p], count + 1)]
        return length - 1
    # Reversing a segment's two pieces and then the whole lets the pieces trade places.
    cut = 1 + (dice >> 8) % (length - 1)
    for piece in range(0 if kind == RELOCATE else 2, 3):
        begin, end = (0, cut) if piece == 0 else (cut, length) if piece == 1 else (0, length)
        for step in range((end - begin) // 2):
            swaps[count, 0], swaps[count, 1] = (
                _ahead(proposals, p, begin + step),
                _ahead(proposals, p, end - 1 - step),
            )
            count += 1
    return count


@inlined
def _ahead(proposals: Proposals, slot: int, steps: int) -> int:
    slot += steps
    return slot - proposals.high if proposals.cyclic and slot >= proposals.high else slot


@inlined
def _along_curve(proposals: Proposals, unit: int, steps: int) -> int:
    rank = proposals.curve_rank[unit] + steps
    return proposals.curve[rank if rank < len(proposals.curve) else max(rank - 2 * steps, 0)]


@inlined
def _as_slides(proposals: Proposals, count: int) -> int:
    """Break each swap into swaps of neighbours, which leave all other units' samples as they are."""
    written = 0
    for swap in range(count):
        one, other = index(proposals.plain[swap, 0]), index(proposals.plain[swap, 1])
        low, lag = min(one, other), abs(one - other)
        if lag > _LONGEST_SLIDE:
            return 0
        for step in range(1 - lag, lag):
            proposals.swaps[written, 0] = low + lag - 1 - abs(step)
            proposals.swaps[written, 1] = low + lag - abs(step)
            written += 1
    return written
