"""Lists of added units that give every unit its exact chance, before any search.

Each list goes with one block of the earlier design's samples, and holds the additions of all its panels. Most
lists have one chance, and so can trade units. What rounding leaves goes to rare lists of uneven chance.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats, Ints

#: A quotient that is whole but for rounding counts as whole.
_ROUNDING = 1 + 1e-14
_SLIVER = 1e-17
_MOST_MULTIPLES = 400
#: The share of all chance that may go to rare lists, to save as many lists as were wanted.
_PRICE_OF_LISTS = 0.02


class Quota(NamedTuple):
    """One stratum's units that can be added, in spatial order, and the chance that a list holds each."""

    rows: Ints
    chances: Floats

    @property
    def width(self) -> int:
        """How many of them each list holds."""
        return round(self.chances.sum())


class Lists(NamedTuple):
    #: The earlier block that each list goes with.
    parents: Ints
    chances: Floats
    #: Population rows, stratum after stratum. Column c belongs to panel c, modulo the number of panels.
    units: Ints

    def joined(self, other: "Lists") -> "Lists":
        return Lists(
            np.r_[self.parents, other.parents],
            np.r_[self.chances, other.chances],
            np.vstack([self.units, other.units]),
        )

    def resized(self, count: int) -> "Lists":
        """A copy with this many lists. Any beyond the present ones are only room."""
        return Lists(
            np.resize(self.parents, count),
            np.resize(self.chances, count),
            np.resize(self.units, (count, self.units.shape[1])),
        )


def common_chance(earlier: Floats, quotas: Sequence[Quota], wanted: int) -> tuple[float, int]:
    """The chance of the equal lists and their number: not many more than wanted, and leaving little over."""
    tallies = [np.unique(each, return_counts=True) for each in (earlier, *(q.chances for q in quotas))]
    widths = [1, *(quota.width for quota in quotas)]

    def count(chance: float) -> int:
        shares = zip(tallies, widths, strict=True)
        return min(int(_times(values, chance) @ counts) // width for (values, counts), width in shares)

    candidates = [1 / wanted]
    for values, counts in tallies:
        usual = values[np.argmax(values * counts)]
        most = max(int(3 * wanted * usual), 1)
        candidates += list(usual / np.arange(1, most + 1, most // _MOST_MULTIPLES + 1))
    best = min(candidates, key=lambda chance: count(chance) * (_PRICE_OF_LISTS / wanted - chance))
    return float(best), count(best)


def first_lists(
    earlier: Floats, quotas: Sequence[Quota], chance: float, count: int, rng: np.random.Generator
) -> tuple[Lists, Lists]:
    """The equal lists and the rare ones. Each is a systematic sample, which may clash with its block."""
    shares = _thinned(_times(earlier, chance), count)
    columns, left = [], []
    for quota in quotas:
        times = _thinned(_times(quota.chances, chance), count * quota.width)
        columns.append(rng.permutation(np.repeat(quota.rows, times).reshape(quota.width, count).T))
        left.append(_left(quota.chances, times * chance))
    units = np.ascontiguousarray(np.hstack(columns), dtype=np.int32)
    equal = Lists(np.repeat(np.arange(len(earlier)), shares), np.full(count, chance), units)
    return equal, _rare_lists(_left(earlier, shares * chance), quotas, left)


def _times(chances: Floats, chance: float) -> Ints:
    return (chances / chance * _ROUNDING).astype(np.int64)


def _thinned(counts: Ints, total: int) -> Ints:
    """The counts, lowered at even steps until they have this total."""
    surplus = int(counts.sum()) - total
    return counts - np.diff(np.cumsum(counts) * surplus // max(counts.sum(), 1), prepend=0)


def _left(chances: Floats, used: Floats) -> Floats:
    return np.where(chances > used * _ROUNDING, chances - used, 0)


def _rare_lists(earlier: Floats, quotas: Sequence[Quota], left: Sequence[Floats]) -> Lists:
    """The blocks lie end to end, and so do each stratum's units. Every stretch between ends is a list."""
    parents = np.flatnonzero(earlier)
    if not len(parents):
        return Lists(parents, np.zeros(0), np.zeros((0, sum(q.width for q in quotas)), dtype=np.int32))
    bounds = np.cumsum(earlier[parents], dtype=np.longdouble)
    lap, ends = bounds[-1], []
    for quota, rest in zip(quotas, left, strict=True):
        running = np.cumsum(rest if rest.any() else quota.chances, dtype=np.longdouble)
        ends.append(running * (quota.width * lap / running[-1]))
    cuts = np.unique(np.concatenate([[0], bounds, *(each % lap for each in ends)]))
    cuts = cuts[np.r_[True, np.diff(cuts) > _SLIVER]]
    middles = (cuts[:-1] + cuts[1:]) / 2
    found = np.searchsorted(bounds, middles)
    # A block too rare to show among the cuts must still have a list.
    unseen = np.setdiff1d(np.arange(len(parents)), found)
    middles = np.r_[middles, bounds[unseen] % lap]
    columns = [
        quota.rows[np.searchsorted(each[:-1], middles[:, None] + lap * np.arange(quota.width), side="right")]
        for quota, each in zip(quotas, ends, strict=True)
    ]
    chances = np.r_[np.diff(cuts), earlier[parents[unseen]]].astype(np.float64)
    # The likeliest come first, so that they can trade with equal lists before those are split.
    order = np.argsort(-chances, kind="stable")
    return Lists(
        parents[np.r_[found, unseen]][order], chances[order], np.hstack(columns)[order].astype(np.int32)
    )
