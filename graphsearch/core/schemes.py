"""How a cycle becomes a list of possible samples.

Under the window and systematic schemes the S possible samples form a ring, and each position of the cycle
belongs to one unbroken run of them. Under the rewired scheme they are listed in a table.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphsearch.base.arrays import Floats, Ints

LEAST_PROBABILITY = 1e-10

# Unequal probabilities are laid out in whole ticks, so every machine finds the same samples.
_LAP = 2**44
_SAME_CUT = 4


class Traits(NamedTuple):
    """What holds for every design of one scheme. Code outside core/ reads these, and not the name."""

    #: How a sample is taken, for reports.
    selection: str
    #: Each sample is n neighbours on the cycle, and its reserves continue the run.
    consecutive: bool = False
    #: The search spreads the planned reserves against the sample.
    spreads_reserves: bool = True
    #: Successive panels keep the share of sites that was asked for in every draw, not just on average.
    exact_overlap: bool = True
    #: A sample is listed from a random one of its sites, so that a survey may stop early without harm.
    rotated: bool = False


TRAITS = {
    "window": Traits("a run of consecutive units", consecutive=True),
    "systematic": Traits("a systematic sample along the cycle", spreads_reserves=False, exact_overlap=False),
    "rewired": Traits("one of the samples in a table", rotated=True),
}


class Support(NamedTuple):
    """Position p belongs to samples first[p], ..., first[p] + count[p] - 1, modulo S."""

    chances: Floats
    first: Ints
    count: Ints  # type: ignore[assignment]

    def totals(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each sample, the sum of the values at its positions, in O(N)."""
        samples = len(self.chances)
        steps = np.zeros(2 * samples, dtype=values.dtype)
        np.add.at(steps, self.first, values)
        np.subtract.at(steps, self.first + self.count, values)
        return np.cumsum(steps).reshape(2, samples).sum(axis=0)

    def pair_counts(self, pairs: Ints) -> Ints:
        """How many of these pairs of positions each sample holds."""
        chances, first, count = self
        (one, other), counts = pairs.T, np.zeros(len(chances), dtype=np.int64)
        for turn in (-len(chances), 0, len(chances)):
            begin = np.maximum(first[one], first[other] + turn)
            length = np.minimum(first[one] + count[one], first[other] + turn + count[other]) - begin
            shared = Support(chances, begin[length > 0] % len(chances), length[length > 0])
            counts += shared.totals(np.ones(len(shared.first), dtype=np.int64))
        return counts

    def joint(self, positions: Ints) -> Floats:
        """The chance that each two of these positions are in the sample together."""
        first, count, samples = self.first[positions], self.count[positions], len(self.chances)
        elapsed, shared = np.r_[0, np.cumsum(np.tile(self.chances, 3))], np.zeros((len(first), len(first)))
        for turn in (-samples, 0, samples):
            begin = np.maximum.outer(first, first + turn)
            end = np.maximum(begin, np.minimum.outer(first + count, first + count + turn))
            shared += elapsed[end] - elapsed[begin]
        return shared


class Table(NamedTuple):
    """One stratum's part of a rewired design. All strata have the same samples, and a draw picks one."""

    chances: Floats
    #: Population rows. Each row has a sample, then its reserves in their order of use.
    rows: Ints
    #: Samples come in blocks of this many, of equal chance: disjoint samples for successive visits.
    panels: int = 1


class ListedSupport(NamedTuple):
    """Sample s holds the positions members[s], of `size` in all."""

    chances: Floats
    members: Ints
    size: int

    def totals(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each sample, the sum of the values at its positions."""
        return values[self.members].sum(axis=1)

    def pair_counts(self, pairs: Ints) -> Ints:
        """How many of these pairs of positions each sample holds."""
        return listed_pair_counts(self.members, pairs, self.size)


def incidence(members: Ints, size: int) -> Any:
    """A sparse matrix with a 1 for each sample and each of its members."""
    from scipy.sparse import csr_array

    starts = np.arange(len(members) + 1) * members.shape[1]
    return csr_array((np.ones(members.size, np.int32), members.flatten(), starts), shape=(len(members), size))


def listed_pair_counts(members: Ints, pairs: Ints, size: int) -> Ints:
    from scipy.sparse import csr_array

    linked = csr_array((np.ones(len(pairs), np.int32), tuple(pairs.T)), shape=(size, size))
    pieces = members.size * max(len(pairs) // size, 1) // 20_000_000 + 1
    held = (incidence(piece, size) for piece in np.array_split(members, min(pieces, len(members))))
    return np.concatenate([(part @ linked).multiply(part).sum(axis=1) for part in held])


def window_support(size: int, n: int) -> Support:
    """Sample k holds positions k, ..., k + n - 1."""
    return Support(np.full(size, 1 / size), (np.arange(size) - n + 1) % size, np.full(size, n))


def equal_systematic_support(size: int, n: int) -> Support:
    shared = math.gcd(size, n)
    samples, run = size // shared, n // shared
    return Support(np.full(samples, 1 / samples), np.arange(size) * run % samples, np.full(size, run))


def systematic_support(probabilities: Floats, n: int) -> Support:
    """Units lie end to end with these lengths; a sample is what lies at u, u + 1, ..., u + n - 1."""
    laps, offsets = np.divmod(np.r_[0, _tick_ends(probabilities, n)] + _SAME_CUT, _LAP)
    ordered = np.sort(offsets)
    # Cuts that differ by rounding alone are one cut.
    cuts = ordered[np.r_[True, np.diff(ordered) > _SAME_CUT]]
    bounds = laps * len(cuts) + np.searchsorted(cuts, offsets, side="right") - 1
    return Support(np.diff(np.r_[cuts, cuts[0] + _LAP]) / _LAP, bounds[:-1] % len(cuts), np.diff(bounds))


def _tick_ends(probabilities: Floats, n: int) -> Ints:
    # Summing whole and fractional ticks apart keeps the rounding error from growing with N.
    fractions, wholes = np.modf(probabilities * _LAP)
    ends = np.cumsum(wholes.astype(np.int64)) + np.rint(np.cumsum(fractions)).astype(np.int64)
    roomiest = np.argmin(np.abs(probabilities - 0.5))
    ends[roomiest:] += n * _LAP - ends[-1]
    return ends
