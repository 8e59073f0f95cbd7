"""Exact Voronoi masses of single samples, or along a sequence in which single units enter and leave."""

from typing import NamedTuple

import numpy as np

from graphsearch._numba.by_reference import by_reference
from graphsearch._numba.compiled import hot, in_threads, inlined, subroutine
from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.schemes import Support
from graphsearch.measures.voronoi.cells import TIE_SQUARED, Cells, empty_cells, seat, toggle
from graphsearch.measures.voronoi.tree import Tree, make_tree, squared_distance

__all__ = ["ROUNDING", "TIE_SQUARED", "Voronoi", "squared_distance"]

_UNITS_PER_TASK = 2_000_000
#: Perfectly even cells leave about this much, and should score 0.
ROUNDING = 1e-22


class Sweep(NamedTuple):
    balances: Floats  # each sample's mean squared deviation of cell masses from 1
    members: Ints  # if kept, one sample a row
    masses: Floats  # aligned with members
    farthest: Floats  # if kept, no sample's squared distance from a unit is greater


class Voronoi:
    def __init__(self, points: Floats, probabilities: Floats) -> None:
        self._tree, self._order = make_tree(points, probabilities)
        self._rank = np.empty_like(self._order)
        self._rank[self._order] = np.arange(len(points))

    def sweep(self, support: Support, start: int, stop: int, *, keep_masses: bool = False) -> Sweep:
        """The cells of samples start, ..., stop - 1, in which units are the support's positions."""
        chances, first, count = support
        samples = len(chances)
        entries, exits = (first - start) % samples, (first + count - start) % samples
        movers = (count > 0) & (count < samples)
        entering, leaving = (
            np.flatnonzero(movers & (at > 0) & (at < stop - start)) for at in (entries, exits)
        )
        entering, leaving = entering[np.argsort(entries[entering])], leaving[np.argsort(exits[leaving])]
        steps = np.searchsorted(entries[entering], np.arange(stop - start), side="right")
        held = np.flatnonzero(-entries % samples < count)
        cells = empty_cells(self._tree, len(held), keep_farthest=keep_masses)
        kept = (len(steps) if keep_masses else 0, len(held))
        found = Sweep(np.empty(len(steps)), np.empty(kept, dtype=np.int64), np.empty(kept), np.empty(0))
        _sweep(
            self._tree, cells, self._shuffled(held), steps, self._rank[leaving], self._rank[entering], found
        )
        if not keep_masses:
            return found
        filled = np.arange(cells.farthest.shape[1]) < np.diff(self._tree.bounds)[:, None]
        farthest = cells.farthest[filled].astype(float) / self._tree.scale**2
        return found._replace(members=self._order[found.members], farthest=farthest[self._rank])

    def balances(self, samples: Ints) -> Floats:
        """Each sample's mean squared deviation of cell masses from 1."""
        balances, step = np.empty(len(samples)), _UNITS_PER_TASK // len(self._rank) + 1

        def fill(start: int) -> None:
            block, cells = slice(start, start + step), empty_cells(self._tree, samples.shape[1])
            _each(self._tree, cells, self._shuffled(samples[block]), balances[block])

        in_threads(fill, range(0, len(samples), step))
        return balances

    def _shuffled(self, samples: Ints) -> Ints:
        """In random order the first cells shrink fast, whatever order a sample came in."""
        shuffle = np.random.default_rng(0).permutation(samples.shape[-1])
        return np.ascontiguousarray(self._rank[samples[..., shuffle]])


@hot
def _each(tree: Tree, cells: Cells, samples: Ints, balances: Floats) -> None:
    for sample in range(len(samples)):
        _begin(tree, cells, samples[sample])
        balances[sample] = _balance(cells.mass)


@hot
def _sweep(
    tree: Tree, cells: Cells, start: Ints, steps: Ints, leaving: Ints, entering: Ints, found: Sweep
) -> None:
    """By sample k, the first steps[k] units of `leaving` have given way to those of `entering`."""
    n, members, mass = len(start), cells.members, cells.mass
    boxes, held = by_reference(tree), by_reference(cells)
    _begin(tree, cells, start)
    for step in range(len(steps)):
        for change in range(steps[max(step - 1, 0)], steps[step]):
            seat(boxes, held, n, entering[change], 0.0)
            toggle(boxes, held, n, 1.0)
            place = 0
            while members[place] != leaving[change]:
                place += 1
            seat(boxes, held, place, entering[change], mass[n])
            seat(boxes, held, n, leaving[change], 0.0)
            toggle(boxes, held, n, -1.0)
        found.balances[step] = _balance(mass)
        for place in range(n if len(found.masses) else 0):
            found.members[step, place], found.masses[step, place] = members[place], mass[place]


@subroutine
def _begin(tree: Tree, cells: Cells, sample: Ints) -> None:
    boxes, held = by_reference(tree), by_reference(cells)
    for box in range(len(cells.reach)):
        cells.reach[box] = np.inf
    for last in range(len(sample)):
        seat(boxes, held, last, sample[last], 0.0)
        toggle(boxes, held, last, 1.0)


@inlined
def _balance(mass: Floats) -> float:
    squares = 0.0
    for place in range(len(mass) - 1):
        squares += (mass[place] - 1) ** 2
    return squares / (len(mass) - 1) if squares > ROUNDING else 0.0
