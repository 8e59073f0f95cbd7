"""The sequences of the window and systematic schemes.

Draws use whole numbers only, so that they are the same on every machine.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.base.limits import MAX_TABLE_CELLS
from graphsearch.core.cycle import Cycle
from graphsearch.core.schemes import incidence
from graphsearch.fieldwork.extended import ExtendedSequence
from graphsearch.fieldwork.listed import ListedSequence
from graphsearch.fieldwork.orders import Sequence, rotated_order, spread_order

_UNEQUAL_LAP = 2**44
_EQUAL_TICKS = 2**24  # Above the largest N, so a lap can be halved until no unit fits between two teeth.


class WindowSequence(Sequence):
    """Reserves continue the walk."""

    def positions(self, start: Fraction, turn: Fraction, length: int) -> Ints:
        return (int(start * len(self.cycle)) + np.arange(length)) % len(self.cycle)

    def probabilities(self, positions: Ints, length: int) -> Floats:
        return np.full(len(positions), length / len(self.cycle))

    def is_prefix(self, positions: Ints) -> bool:
        ends = ~np.isin((positions + 1) % len(self.cycle), positions)
        return len(positions) >= self.cycle.n and int(ends.sum()) <= 1

    def locate(self, start: Fraction) -> tuple[int, Fraction]:
        return divmod(start * len(self.cycle), 1)

    def reachable(self, length: int) -> Any:
        size = len(self.cycle)
        return incidence((np.arange(size)[:, None] + np.arange(length)) % size, size)

    def panel_step(self, panels: int, overlap: float, length: int) -> Fraction:
        size, n = len(self.cycle), self.cycle.n
        if overlap:
            return Fraction(n - int(overlap * n + 0.5), size)
        return Fraction(max(n, min(length, size // panels)), size)

    def implied_order(self, positions: Ints) -> Floats:
        firsts = positions[~np.isin((positions - 1) % len(self.cycle), positions)]
        if len(firsts) != 1:
            return super().implied_order(positions)
        return (positions - firsts[0]) % len(self.cycle) + 1.0


class _Layer(NamedTuple):
    """The units that a comb gains when its teeth, `gap` apart, are doubled.

    Starts, modulo `gap`, fall into cells between `cuts`, with these `chances`. Position p is gained in cells
    enter[p] up to leave[p], counted over two turns. `held` and `gained` are the numbers of units in each
    cell, and `least` is the smallest sum of the two.
    """

    gap: int
    cuts: Ints
    chances: Floats
    enter: Ints
    leave: Ints
    held: Ints
    gained: Ints
    least: int


class SystematicSequence(Sequence):
    """The sample is what a comb with teeth one lap apart touches. Reserves come from ever finer combs.

    Halving the gap adds a layer of units, again in proportion to size and spread along the cycle. A layer of
    m units is taken in a fixed order under a uniform rotation, so each is among its first k with chance
    k / m. Summing that over the starts gives exact probabilities, also where large units meet several teeth.
    """

    def __init__(self, cycle: Cycle) -> None:
        self.cycle = cycle
        chances, first, count = cycle.support
        if cycle.probabilities is None:
            self.lap = len(chances) * _EQUAL_TICKS
            widths = np.full(len(chances), _EQUAL_TICKS)
        else:
            self.lap = _UNEQUAL_LAP
            widths = np.rint(chances * self.lap).astype(np.int64)
        elapsed = np.r_[0, np.cumsum(np.tile(widths, 2))]
        self._begins, self._lengths = elapsed[first], elapsed[first + count] - elapsed[first]
        self._bounds = elapsed[: len(chances) + 1]
        self._built: dict[int, _Layer] = {}

    def positions(self, start: Fraction, turn: Fraction, length: int) -> Ints:
        tick, gap = int(start * self.lap), self.lap
        taken = np.flatnonzero(self._touched(tick, gap))
        while len(taken) < length:
            if size := len(layer := self._gained(tick, gap)):
                taken = np.r_[taken, layer[rotated_order(size, turn)]]
            gap //= 2
        return taken[:length]

    def probabilities(self, positions: Ints, length: int) -> Floats:
        if length < self.cycle.n:
            # The sample is listed along the cycle, so its first sites come from the first laps alone.
            whole = self.cycle.inclusion_probabilities
            room = length - (np.cumsum(whole) - whole)[positions]
            return np.where(room > 1e-9, np.minimum(room, whole[positions]), 0)
        if self.cycle.probabilities is None or length == len(self.cycle):
            return np.full(len(positions), length / len(self.cycle))
        chances = self.cycle.probabilities[positions]
        for layer in self._layers(length):
            enter, leave = layer.enter[positions], layer.leave[positions]
            first = enter.min()
            cells = np.arange(first, leave.max()) % len(layer.cuts)
            share = np.clip((length - layer.held[cells]) / np.maximum(layer.gained[cells], 1), 0, 1)
            elapsed = np.r_[0, np.cumsum(share * layer.chances[cells], dtype=np.longdouble)]
            chances = chances + (elapsed[leave - first] - elapsed[enter - first])
        return np.minimum(chances, 1).astype(np.float64)

    def is_prefix(self, positions: Ints) -> bool:
        length = len(positions)
        if length <= self.cycle.n:
            return self._count_touched(positions, self._sample_starts, self.lap).max() == self.cycle.n
        listed = np.zeros(len(self.cycle), dtype=bool)
        listed[positions] = True
        for layer in self._layers(length):
            fits = (
                (layer.held < length)
                & (self._count_touched(positions, layer.cuts, layer.gap) == layer.held)
                & (self._count_touched(positions, layer.cuts, layer.gap // 2) == length)
            )
            if any(_is_rotated_prefix(listed[self._gained(tick, layer.gap)]) for tick in layer.cuts[fits]):
                return True
        return False

    def locate(self, start: Fraction) -> tuple[int, Fraction]:
        number = int(np.searchsorted(self._bounds, int(start * self.lap), side="right")) - 1
        low, high = self._bounds[number : number + 2].tolist()
        return number, (start * self.lap - low) / (high - low)

    def reachable(self, length: int) -> Any:
        """The finest comb that is needed touches the samples of the starts that lie whole gaps further on."""
        from scipy.sparse import csr_array

        count = len(self._bounds) - 1
        gap = min((layer.gap // 2 for layer in self._layers(length)), default=self.lap)
        if (teeth := self.lap // gap) * count * max(self.cycle.n, teeth) > MAX_TABLE_CELLS:
            raise InputError(
                f"{length - self.cycle.n:,} reserves are too many for this design. Ask for fewer."
            )
        shifts = np.arange(0, self.lap, gap)
        ticks = (np.unique(self._bounds % gap)[:, None] + shifts).reshape(-1, 1)
        first, later = (
            np.searchsorted(self._bounds, each % self.lap, side="right") - 1
            for each in (ticks, ticks + shifts)
        )
        meets = csr_array(
            (np.ones(later.size, np.int32), (first.repeat(len(shifts)), later.ravel())), shape=(count, count)
        )
        return meets @ incidence(self.cycle.positions(self.cycle.samples()), len(self.cycle))

    def panel_step(self, panels: int, overlap: float, length: int) -> Fraction:
        free = self._lengths[self._lengths < self.lap]
        if overlap:
            return Fraction(self._step_that_keeps(free, overlap), self.lap)
        # Panels sit between the teeth of the reserves' comb, if the units are small enough for that.
        teeth = 1 << ((length - 1) // self.cycle.n).bit_length()
        roomy = int(free.max(initial=0)) * panels * teeth <= self.lap
        return Fraction(1, panels * teeth if roomy else panels)

    def implied_order(self, positions: Ints) -> Floats:
        if len(positions) != self.cycle.n:
            return super().implied_order(positions)
        return np.argsort(np.argsort(positions)) + 1.0

    def _step_that_keeps(self, free: Ints, overlap: float) -> int:
        """The least step after which at most this share of the uncertain sites is expected to stay."""
        low, high, wanted = 0, self.lap // 2, Fraction(overlap) * int(free.sum())
        while low < high:
            step = (low + high) // 2
            kept = np.maximum(free - step, 0).sum() + np.maximum(free + step - self.lap, 0).sum()
            low, high = (low, step) if int(kept) <= wanted else (step + 1, high)
        return low

    @cached_property
    def _sample_starts(self) -> Ints:
        return np.sort(self._begins)

    def _touched(self, tick: int, gap: int) -> np.ndarray:
        return (tick - self._begins) % gap < self._lengths

    def _gained(self, tick: int, gap: int) -> Ints:
        return np.flatnonzero(self._touched(tick, gap // 2) & ~self._touched(tick, gap))

    def _count_touched(self, positions: Ints | slice, ticks: Ints, gap: int) -> Ints:
        """How many of these positions the comb touches from each start."""
        begins = self._begins[positions] % gap
        ends = begins + np.minimum(self._lengths[positions], gap)
        begun = np.searchsorted(np.sort(begins), ticks % gap, side="right")
        ended = np.searchsorted(np.sort(ends), [ticks % gap, ticks % gap + gap], side="right")
        return begun + len(begins) - ended.sum(axis=0)

    def _layers(self, length: int) -> Iterator[_Layer]:
        """The layers that some draw needs to reach this length."""
        gap, least = self.lap, self.cycle.n
        while least < length:
            if gap not in self._built:
                self._built[gap] = self._layer(gap)
            yield (layer := self._built[gap])
            gap, least = gap // 2, layer.least

    def _layer(self, gap: int) -> _Layer:
        half, lengths = gap // 2, np.minimum(self._lengths, gap)
        edges = np.unique(np.r_[0, self._begins % half])  # Each unit ends where the next begins.
        cuts = np.r_[edges, edges + half]
        enter = (self._begins + np.maximum(lengths, half)) % gap
        leave = enter + np.minimum(lengths, gap - lengths)
        held = self._count_touched(slice(None), cuts, gap)
        gained = self._count_touched(slice(None), cuts, half) - held
        enter, leave = np.searchsorted(np.r_[cuts, cuts + gap], [enter, leave])
        chances = np.diff(cuts, append=gap) / gap
        return _Layer(gap, cuts, chances, enter, leave, held, gained, int((held + gained).min()))


_SEQUENCES: dict[str, Callable[[Cycle], Sequence]] = {
    "window": WindowSequence,
    "systematic": SystematicSequence,
    "rewired": ListedSequence,
}


def sequence_of(cycle: Cycle) -> Sequence:
    if cycle.addition:
        return ExtendedSequence(cycle, sequence_of(cycle.addition.earlier))
    return _SEQUENCES[cycle.scheme](cycle)


def _is_rotated_prefix(listed: np.ndarray) -> bool:
    pattern = np.zeros(len(listed), dtype=bool)
    pattern[spread_order(len(listed))[: listed.sum()]] = True
    return pattern.tobytes() in listed.tobytes() * 2
