"""Pivotal methods: two units at a time pass probability between them until one is in or out.

Deville and Tillé (1998), Biometrika 85; Grafström, Lundström and Schelin (2012), Biometrics 68.
"""

import numpy as np

from graphsearch._numba.compiled import hot, inlined
from graphsearch.base.arrays import Floats, Ints
from graphsearch.baselines.nearest import TIED, Tree, build_tree, move_to, nearest, refill, remove

#: A probability this close to 1 is 1.
SETTLED = 1e-10

_PATIENCE = 20


def draw_unspread(probabilities: Floats, picks: Ints, rng: np.random.Generator) -> None:
    """Fill each row of `picks` with a sample that takes no notice of space."""
    units = np.arange(len(probabilities))
    if (probabilities == probabilities[0]).all():
        _simple_random(units, picks, rng)
    else:
        _random_pivotal(probabilities, np.empty_like(probabilities), units, picks, rng)


def scaled_tree(points: Floats) -> tuple[Tree, Ints]:
    """A power of two changes no tie, and keeps squared distances from overflowing or vanishing."""
    return build_tree(np.ldexp(points, -np.frexp(np.abs(points).max())[1]))


def draw_local_pivotal(
    points: Floats, probabilities: Floats, picks: Ints, rng: np.random.Generator, *, mutual: bool
) -> None:
    """Fill each row of `picks` by LPM2, or by LPM1 if the two units must be each other's nearest."""
    tree, rows = scaled_tree(points)
    lists = np.tile(np.arange(len(rows), dtype=np.int32), (3, 1))
    _local_pivotal(tree, probabilities[rows], np.empty(len(rows)), lists, mutual, picks, rng)
    picks[:] = rows[picks]


@inlined
def shuffle_next(units: Ints, place: int, stop: int, rng: np.random.Generator) -> int:
    """One step of a Fisher-Yates shuffle: bring any of units[place:stop] to the front, and return it."""
    other = place + int(rng.random() * (stop - place))
    units[place], units[other] = units[other], units[place]
    return units[place]


@hot
def _simple_random(units: Ints, picks: Ints, rng: np.random.Generator) -> None:
    for draw in range(len(picks)):
        for place in range(picks.shape[1]):
            picks[draw, place] = shuffle_next(units, place, len(units), rng)


@hot
def _random_pivotal(
    start: Floats, chances: Floats, units: Ints, picks: Ints, rng: np.random.Generator
) -> None:
    for sample in picks:
        for place in range(len(units)):
            shuffle_next(units, place, len(units), rng)
        pivot_along(units, start, chances, sample, rng)


@inlined
def pivot_along(order: Ints, start: Floats, chances: Floats, sample: Ints, rng: np.random.Generator) -> None:
    """The ordered pivotal method: the unit left open meets the next in order."""
    _copy(start, chances)
    held = order[0]
    for place in range(1, len(order)):
        held, _ = _pivot(chances, held, order[place], rng)
    collect(chances, held, sample)


@hot
def _local_pivotal(
    tree: Tree,
    start: Floats,
    chances: Floats,
    lists: Ints,
    mutual: bool,
    picks: Ints,
    rng: np.random.Generator,
) -> None:
    """The undecided units are pool[:live].

    Where mutual pairs are rare, as on a line with growing gaps, LPM1 stops trying at random and follows
    nearest neighbours to one. Only ties make the order of its pairs matter.
    """
    pool, place_of, chain = lists[0], lists[1], lists[2]
    for sample in picks:
        _copy(start, chances)
        refill(tree)
        live, links, misses = len(pool), 0, 0
        while live > 1:
            while links and place_of[chain[links - 1]] >= live:
                links -= 1
            one = chain[links - 1] if links else pool[int(rng.random() * live)]
            other, distance = nearest(tree, one, rng)
            if mutual and nearest(tree, other, rng)[1] * TIED < distance:
                misses += 1
                if links or misses > _PATIENCE:
                    links %= len(chain)
                    chain[links] = other
                    links += 1
                continue
            misses = 0
            for unit in _pivot(chances, one, other, rng):
                live = retire_if_decided(tree, pool, place_of, chances, unit, live)
        collect(chances, pool[0], sample)


@inlined
def retire_if_decided(tree: Tree, pool: Ints, place_of: Ints, chances: Floats, unit: int, live: int) -> int:
    """Take a unit that is in or out from the pool and the tree, unless it is the last. Return those left."""
    if live > 1 and not 0 < chances[unit] < 1:
        live -= 1
        move_to(pool, place_of, unit, live)
        remove(tree, unit)
    return live


@inlined
def _pivot(chances: Floats, one: int, other: int, rng: np.random.Generator) -> tuple[int, int]:
    """Decide one of two units, keeping both expectations. Returns the unit left open, then the other."""
    total = chances[one] + chances[other]
    if total < 1 - SETTLED:
        one_stays, outcome = rng.random() * total < chances[one], 0.0
    else:
        one_stays, outcome = rng.random() * (2 - total) < 1 - chances[one], 1.0
    kept, decided = (one, other) if one_stays else (other, one)
    chances[decided] = outcome
    chances[kept] = 0.0 if outcome and total < 1 + SETTLED else total - outcome
    return kept, decided


@inlined
def collect(chances: Floats, last: int, sample: Ints) -> None:
    """List the winners. Rounding may have left the last unit just short of 1: it takes any open place."""
    taken = 0
    for unit in range(len(chances)):
        if chances[unit] == 1 and unit != last and taken < len(sample):
            sample[taken] = unit
            taken += 1
    if taken < len(sample):
        sample[taken] = last


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for unit in range(len(source)):
        target[unit] = source[unit]
