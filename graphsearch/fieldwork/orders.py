"""The order in which sites are listed, and what the sequences of all schemes answer."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle


class Rotation(NamedTuple):
    """Successive panels: their number, the share that each keeps, and the reserves to leave room for."""

    panels: int = 1
    overlap: float = 0.0
    reserve: int = 0


class Sequence(ABC):
    """The order in which a stratum gives up its units: first a sample, then the reserves.

    Every prefix is a sample of distinct units whose inclusion probabilities are known exactly. Positions are
    places on the cycle. `start` and `turn` are independent uniform numbers in [0, 1).
    """

    def __init__(self, cycle: Cycle) -> None:
        self.cycle = cycle

    @abstractmethod
    def positions(self, start: Fraction, turn: Fraction, length: int) -> Ints:
        """The first `length` positions."""

    @abstractmethod
    def probabilities(self, positions: Ints, length: int) -> Floats:
        """The chance that each of these positions is among the first `length`, which may be below n."""

    @abstractmethod
    def is_prefix(self, positions: Ints) -> bool:
        """Whether some draw begins with just these distinct positions, in any order."""

    @abstractmethod
    def locate(self, start: Fraction) -> tuple[int, Fraction]:
        """The number of the sample that this start gives, and how far the start lies into its chance."""

    @abstractmethod
    def reachable(self, length: int) -> Any:
        """A sparse matrix that marks, for each sample, all that its first `length` positions can be."""

    def panel_positions(
        self, start: Fraction, turn: Fraction, length: int, rotation: Rotation
    ) -> Iterator[Ints]:
        """The first `length` positions of each panel."""
        return (self.positions(moved, turn, length) for moved, _ in self.sources(start, turn, 0, rotation))

    def sources(
        self, start: Fraction, turn: Fraction, places: int, rotation: Rotation
    ) -> Iterator[tuple[Fraction, Ints]]:
        """Each panel's start, and how many samples further on in the block each of its places is filled."""
        step = self.panel_step(
            rotation.panels, rotation.overlap, min(self.cycle.n + rotation.reserve, len(self.cycle))
        )
        return (
            ((start + panel * step) % 1, np.zeros(places, dtype=np.int64)) for panel in range(rotation.panels)
        )

    def panel_step(self, panels: int, overlap: float, length: int) -> Fraction:
        """How far the start moves from one panel to the next."""
        return Fraction(0)

    def origins(self, length: int) -> Ints:
        """For each place of a list, the number of the extension that added it, or 0."""
        return np.zeros(length, dtype=np.int64)

    def longest(self, panels: int, overlap: float) -> int:
        """The most sites that each panel can list."""
        return len(self.cycle)

    def implied_order(self, positions: Ints) -> Floats:
        """The order of a list that has lost that column, where the scheme shows it; else NaN."""
        return np.full(len(positions), np.nan)


def located(ends: Floats | Ints, share: Fraction) -> tuple[int, Fraction]:
    """Which of the stretches with these ends holds this share of the whole, and how far into it that is."""
    number = min(int(np.searchsorted(ends, float(share) * ends[-1], side="right")), len(ends) - 1)
    low, high, whole = (
        Fraction(ends[k].item() if k >= 0 else 0) for k in (number - 1, number, len(ends) - 1)
    )
    return number, min(max((share * whole - low) / (high - low or 1), Fraction(0)), 1 - Fraction(1, 2**64))


def rotated_order(size: int, turn: Fraction) -> Ints:
    """`spread_order` under a uniform rotation, so each place is among the first k with chance k / size."""
    return (spread_order(size) + int(turn * size)) % size


def spread_order(size: int) -> Ints:
    """0, ..., size - 1 by halves, quarters, eighths and so on, so that every prefix is spread evenly."""
    fractions = np.zeros(1, dtype=np.int64)
    while len(fractions) < size:
        fractions = np.r_[2 * fractions, 2 * fractions + 1]
    places = fractions * size // len(fractions)
    return places[np.sort(np.unique(places, return_index=True)[1])]
