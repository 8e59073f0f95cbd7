"""The sequences of an extended design: the earlier design's list, with the added sites among its sample."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.core.cycle import Cycle
from graphsearch.core.schemes import incidence
from graphsearch.fieldwork.orders import Rotation, Sequence, located, rotated_order


class ExtendedSequence(Sequence):
    """The start gives the earlier sample as it always did, and its later digits choose what is added.

    Added sites take evenly spaced places in the list, so a survey that is cut short has its share of them.
    Reserves are the earlier ones. No unit can be both added and earlier, so the two chances add up.
    """

    def __init__(self, cycle: Cycle, earlier: Sequence) -> None:
        assert cycle.addition is not None and cycle.table is not None
        self.cycle, self.earlier, self.addition = cycle, earlier, cycle.addition
        self.panels, self.count = cycle.table.panels, cycle.n - earlier.cycle.n
        self._rows = cycle.table.rows

    def positions(self, start: Fraction, turn: Fraction, length: int) -> Ints:
        whole = max(length, self.cycle.n)
        return next(self.panel_positions(start, turn, whole, Rotation()))[:length]

    def panel_positions(
        self, start: Fraction, turn: Fraction, length: int, rotation: Rotation
    ) -> Iterator[Ints]:
        self._check(length)
        is_added, places = self._is_added(length), np.arange(self.earlier.cycle.n, self.cycle.n)
        earlier = self.earlier.panel_positions(start, turn, length - self.count, rotation)
        for kept, (moved, shifts) in zip(
            earlier, self.sources(start, turn, self.count, rotation), strict=True
        ):
            first = self.locate(moved)[0]
            added = self._rows[first - first % self.panels + (first + shifts) % self.panels, places]
            listed = np.empty(length, dtype=np.int64)
            listed[~is_added] = kept
            if self.count:
                listed[is_added] = self.cycle.positions(added)[rotated_order(self.count, turn)]
            yield listed

    def sources(
        self, start: Fraction, turn: Fraction, places: int, rotation: Rotation
    ) -> Iterator[tuple[Fraction, Ints]]:
        return self.earlier.sources(start, turn, places, rotation)

    def locate(self, start: Fraction) -> tuple[int, Fraction]:
        number, rest = self.earlier.locate(start)
        parent, panel = divmod(number, self.panels)
        first, last = np.searchsorted(self.addition.parents, [parent, parent + 1])
        block, rest = located(np.cumsum(self.cycle.chances[:: self.panels][first:last]), rest)
        return (int(first) + block) * self.panels + panel, rest

    def reachable(self, length: int) -> Any:
        self._check(length)
        samples = (self.addition.parents[:, None] * self.panels + np.arange(self.panels)).ravel()
        kept = self.earlier.reachable(length - self.count)[samples]
        kept.resize(len(samples), len(self.cycle))
        return kept + incidence(self.cycle.support.members, len(self.cycle))

    def probabilities(self, positions: Ints, length: int) -> Floats:
        self._check(length)
        before, added = self.earlier.cycle, int(self._is_added(length).sum())
        chances, old = self.cycle.inclusion_probabilities[positions], positions < len(before)
        if length == self.cycle.n:
            return chances
        chances[old] -= before.inclusion_probabilities[positions[old]]
        chances = np.maximum(chances, 0) * (added / max(self.count, 1))
        if old.any() and length > added:
            chances[old] += self.earlier.probabilities(positions[old], length - added)
        return np.minimum(chances, 1)

    def is_prefix(self, positions: Ints) -> bool:
        listed, kept = np.zeros(len(self.cycle), dtype=bool), self.earlier.cycle.n
        listed[positions] = True
        blocks = self.cycle.support.members.reshape(-1, self.panels, self.cycle.n)
        found = listed[blocks]
        fits = found[..., kept:].sum(axis=(1, 2)) == self.count
        fits &= found[..., :kept].sum(axis=(1, 2)) >= kept
        rests = {tuple(np.setdiff1d(positions, block[:, kept:])) for block in blocks[fits]}
        return any(
            rest[-1] < len(self.earlier.cycle) and self.earlier.is_prefix(np.array(rest)) for rest in rests
        )

    def longest(self, panels: int, overlap: float) -> int:
        return min(self.earlier.longest(panels, overlap) + self.count, len(self.cycle))

    def origins(self, length: int) -> Ints:
        numbers = np.full(length, self.addition.number)
        numbers[~self._is_added(length)] = self.earlier.origins(length - self.count)
        return numbers

    def _is_added(self, length: int) -> np.ndarray:
        n = self.cycle.n
        return np.diff((2 * self.count * np.minimum(np.arange(length + 1), n) + n) // (2 * n)) > 0

    def _check(self, length: int) -> None:
        if (wanted := length - self.cycle.n) > self.addition.reserve:
            raise InputError(
                f"The extension leaves room for {self.addition.reserve} reserves in {self.cycle.place}, and "
                "further reserves could coincide with the added sites. Ask for fewer, or make that "
                f"extension again with `reserve={wanted}`.",
                code="reserves-not-planned",
            )
