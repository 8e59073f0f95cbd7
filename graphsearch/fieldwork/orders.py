"""The order in which sites are listed, and what the sequences of all schemes answer."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle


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

    def panel_positions(
        self, start: Fraction, turn: Fraction, length: int, panels: int, overlap: float
    ) -> Iterator[Ints]:
        """The first `length` positions of each panel."""
        step = self.panel_step(panels, overlap, length)
        return (self.positions((start + panel * step) % 1, turn, length) for panel in range(panels))

    def panel_step(self, panels: int, overlap: float, length: int) -> Fraction:
        """How far the start moves from one panel to the next."""
        return Fraction(0)

    def longest(self, panels: int, overlap: float) -> int:
        """The most sites that each panel can list."""
        return len(self.cycle)

    def implied_order(self, positions: Ints) -> Floats:
        """The order of a list that has lost that column, where the scheme shows it; else NaN."""
        return np.full(len(positions), np.nan)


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
