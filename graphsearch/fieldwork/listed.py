"""The sequences of a rewired design: a sample of its table, then that sample's reserves."""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.base.limits import MAX_TABLE_CELLS
from graphsearch.core.cycle import Cycle
from graphsearch.core.schemes import incidence
from graphsearch.fieldwork.orders import Rotation, Sequence, located, rotated_order, spread_order


class ListedSequence(Sequence):
    """A prefix's probabilities are read off the table.

    A sample is stored roughly in spatial order, and listed by halves and quarters under a uniform
    rotation: a survey that is cut short is still spread, and holds each site with chance k / n.
    """

    def __init__(self, cycle: Cycle) -> None:
        assert cycle.table is not None
        self.cycle, self.panels = cycle, cycle.table.panels
        self._lists = cycle.positions(cycle.table.rows)
        self.planned = self._lists.shape[1] - cycle.n

    def positions(self, start: Fraction, turn: Fraction, length: int) -> Ints:
        return self._in_visiting_order(self._columns(length)[self.locate(start)[0]], turn)[:length]

    def panel_positions(
        self, start: Fraction, turn: Fraction, length: int, rotation: Rotation
    ) -> Iterator[Ints]:
        """Panels are the samples of one block. To overlap, each place changes sample at a time of its own."""
        needed, n = _pace(rotation.panels, rotation.overlap)[1], self.cycle.n
        if needed > self.panels:
            raise InputError(
                f"These panels need {needed} disjoint samples, and the rewired design plans {self.panels}. "
                f"Search again with `panels={needed}`."
            )
        if needed > 1 and length - n > self.planned:
            raise InputError(
                f"The design plans {self.planned} reserves for each panel, and further reserves could "
                f"belong to another panel. Leave out `reserve`, or search again with `reserve={length - n}`."
            )
        first = self.locate(start)[0]
        block = first - first % self.panels + (first + np.arange(needed)) % self.panels
        lists = self._columns(length)[block]
        for earlier, later in itertools.pairwise(lists):
            later[:n] = _aligned(earlier[:n], later[:n])
        parts = (self.sources(start, turn, places, rotation) for places in (n, lists.shape[1] - n))
        for (_, base), (_, reserves) in zip(*parts, strict=True):
            mixed = lists[np.r_[base, reserves], np.arange(lists.shape[1])]
            yield self._in_visiting_order(mixed, turn)[:length]

    def sources(
        self, start: Fraction, turn: Fraction, places: int, rotation: Rotation
    ) -> Iterator[tuple[Fraction, Ints]]:
        # The turn's later digits are independent of those that order the sites.
        shift, step = turn * 2**64 % 1, _pace(rotation.panels, rotation.overlap)[0]
        phases = [
            (shift + Fraction(int(rank), places)) % 1 for rank in np.argsort(spread_order(places))[:places]
        ]
        for panel in range(rotation.panels):
            yield start, np.array([int(panel * step + phase) for phase in phases], dtype=np.int64)

    def locate(self, start: Fraction) -> tuple[int, Fraction]:
        return located(np.cumsum(self.cycle.chances), start)

    def reachable(self, length: int) -> Any:
        return incidence(self._columns(length)[:, :length], len(self.cycle))

    def longest(self, panels: int, overlap: float) -> int:
        """The most sites for each panel: where the planned panels fill the stratum, no more can be had."""
        planned = self.cycle.n + self.planned
        full = _pace(panels, overlap)[1] > 1 and (planned + 1) * self.panels > len(self.cycle)
        return planned if full else len(self.cycle)

    def probabilities(self, positions: Ints, length: int) -> Floats:
        n, base = self.cycle.n, self.cycle.inclusion_probabilities[positions]
        if length <= n:
            return base * (length / n)
        reserves = self._columns(length)[:, n:length]
        added = np.bincount(reserves.ravel(), np.repeat(self.cycle.chances, length - n), len(self.cycle))
        return np.minimum(base + added[positions], 1)

    def is_prefix(self, positions: Ints) -> bool:
        return bool(self._samples_with(positions).any())

    def _samples_with(self, positions: Ints) -> np.ndarray:
        """Which samples can begin with these positions, alone or mixed with the next panel."""
        n, length = self.cycle.n, len(positions)
        listed = np.zeros(len(self.cycle), dtype=bool)
        listed[positions] = True
        lists = self._columns(length)[:, : max(length, n)]
        found = listed[lists]
        if self.panels == 1 or length - n > self.planned:
            return found.sum(axis=1) == length
        both = np.hstack([np.where(found, lists, -1)[rows] for rows in (slice(None), self._following)])
        distinct = (np.diff(np.sort(both, axis=1), prepend=-1) > 0).sum(axis=1)
        return (distinct == length) & (found[:, n:] ^ found[self._following, n:]).all(axis=1)

    @cached_property
    def _following(self) -> Ints:
        return np.roll(np.arange(len(self._lists)).reshape(-1, self.panels), -1, axis=1).ravel()

    def _in_visiting_order(self, listed: Ints, turn: Fraction) -> Ints:
        n = self.cycle.n
        return np.r_[listed[rotated_order(n, turn)], listed[n:]]

    def _columns(self, length: int) -> Ints:
        """The table, with at least `length` columns. Reserves beyond the planned ones follow the cycle."""
        (count, known), size = self._lists.shape, len(self.cycle)
        if length <= known:
            return self._lists
        if count * length > MAX_TABLE_CELLS:
            raise InputError(
                f"{length - self.cycle.n:,} reserves are too many for this design. Ask for fewer."
            )
        wide = min(max(length, 2 * known - self.cycle.n), size)
        # Each sample enters the cycle at a place of its own, and passes over the units that it holds.
        middles = np.cumsum(self.cycle.chances) - self.cycle.chances / 2
        entries = (middles * size).astype(np.int64)[:, None] % size
        stored = self._lists[:, : self.cycle.n + self.planned]
        stride = self._stride()
        ahead = (stored - entries) * pow(stride, -1, size) % size
        free = np.ones((count, wide + 1), dtype=bool)
        np.put_along_axis(free, np.minimum(ahead, wide), False, axis=1)
        steps = np.argsort(~free[:, :wide], axis=1, kind="stable")[:, : wide - stored.shape[1]]
        self._lists = np.hstack([stored, (entries + steps * stride) % size])
        return self._lists

    def _stride(self) -> int:
        """Neighbours on a systematic cycle are neighbours on the map, so it is crossed in golden steps."""
        size = len(self.cycle)
        golden = itertools.count(size * 610 // 987)
        return 1 if self.cycle.probabilities is None else next(k for k in golden if math.gcd(k, size) == 1)


def _pace(panels: int, overlap: float) -> tuple[Fraction, int]:
    """The share of its sites that a panel changes, and the number of disjoint samples that this takes."""
    step = 1 - Fraction(overlap).limit_denominator(10**6)
    return step, 1 + math.ceil((panels - 1) * step)


def _aligned(earlier: Ints, later: Ints) -> Ints:
    """The later sample, with any unit that both hold in the place that it had."""
    aligned, shared = earlier.copy(), np.isin(earlier, later)
    aligned[~shared] = later[~np.isin(later, earlier)]
    return aligned
