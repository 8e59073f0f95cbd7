"""The kinds of move, and the random numbers from which cycles and tables propose them."""

from typing import Any

import numpy as np

from graphsearch._numba.compiled import inlined
from graphsearch.base.arrays import Ints, index, unsigned

MOVES = ("near", "wide", "along", "reverse", "relocate", "redeal")
NEAR, WIDE, ALONG, REVERSE, RELOCATE, REDEAL = range(len(MOVES))
#: From this many units on, a cycle's partners come from a curve alone, and workers share it in arcs.
LARGE = 10_000


@inlined
def random_bits(proposals: Any) -> int:
    """63 bits from Knuth's 64-bit congruential generator, its weak low half mixed with the high."""
    state = proposals.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    proposals.random[0] = state
    return index((state ^ (state >> np.uint64(32))) >> np.uint64(1))


@inlined
def swept(random: Ints, pace: int, bits: int, count: int) -> int:
    """A place near one that creeps on every 2**pace moves, which keeps a large matrix's rows in cache."""
    random[1] += np.uint64(1)
    return index(unsigned((index(random[1]) >> pace) + (bits >> 58)) % unsigned(count))


def random_state(seed: int) -> Ints:
    return np.array([seed, seed % 2**31], dtype=np.uint64)
