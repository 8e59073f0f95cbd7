"""A first table's reserves: spread over the frame, about in proportion, and never twice in a sample."""

import numpy as np

from graphsearch.allocation import capped_probabilities
from graphsearch.base.arrays import Ints
from graphsearch.core.cycle import Cycle
from graphsearch.engine.table.shape import TableShape

_GOLDEN, _SILVER = (5**0.5 - 1) / 2, 2**0.5 - 1
_PASSES, _OFFERS = 5, 8
#: In later columns, which are seldom used, a repeated unit simply gives way to a random one.
_MOST_TRADED = 64


def with_reserves(
    shape: TableShape, base: Ints, cycle: Cycle, count: int, tiers: Ints, rng: np.random.Generator
) -> Ints:
    """Samples of positions on a cycle, with `count` more columns. `tiers` counts their samples.

    In each tier, a column is a systematic sample along a curve, and a sample crosses it in golden steps.
    """
    if not count:
        return base
    chances, size = cycle.inclusion_probabilities, len(cycle)
    added = capped_probabilities(chances, min(cycle.n + count, size)) - chances
    curve = np.argsort(shape.units[cycle.order])
    ends = np.cumsum(np.maximum(added[curve], 0))
    firsts, lengths = (np.repeat(each, tiers)[:, None] for each in (np.cumsum(tiers) - tiers, tiers))
    ranks = np.lexsort((rng.random(len(base)), firsts[:, 0]))[:, None] - firsts
    offsets = np.repeat(rng.random(len(tiers)), tiers)[:, None] + _SILVER * np.arange(count)
    places = (ranks + np.floor(_GOLDEN * np.arange(count) * lengths) + offsets % 1) / lengths % 1
    samples = np.hstack([base, curve[np.searchsorted(ends[:-1], places * ends[-1], side="right")]])
    early = min(count, _MOST_TRADED)
    for _ in range(_PASSES):
        if not _traded(samples[:, : base.shape[1] + early], early, size, firsts, lengths, rng):
            break
    repeated = _repeated(samples, count, size)[0]
    for number in np.flatnonzero(repeated.any(axis=1)):
        others = rng.choice(size, min(2 * samples.shape[1], size), replace=False)
        samples[number, repeated[number]] = others[~np.isin(others, samples[number])][
            : repeated[number].sum()
        ]
    return samples


def _repeated(samples: Ints, count: int, size: int) -> tuple[np.ndarray, Ints]:
    """Which of the last `count` columns repeat an earlier unit; and a sorted key for every entry."""
    width = samples.shape[1]
    units, columns = np.divmod(np.sort(samples * width + np.arange(width), axis=1), width)
    repeated = np.zeros(samples.shape, dtype=bool)
    np.put_along_axis(repeated, columns, np.diff(units, prepend=-1) == 0, axis=1)
    repeated[:, :-count] = False  # A nearly certain unit can be in several panels.
    return repeated, (units + size * np.arange(len(samples))[:, None]).ravel()


def _traded(
    samples: Ints, count: int, size: int, firsts: Ints, lengths: Ints, rng: np.random.Generator
) -> bool:
    """Pass repeated units on within their tier and column, which keeps their chances; False if none are."""
    repeated, keys = _repeated(samples, count, size)
    numbers, columns = np.nonzero(repeated)
    if not len(numbers):
        return False

    def holds(holders: Ints, units: Ints) -> np.ndarray:
        wanted = holders * size + units
        return keys[np.searchsorted(keys[:-1], wanted)] == wanted

    for _ in range(_OFFERS):
        partners = firsts[numbers, 0] + rng.integers(lengths[numbers, 0])
        fits = ~holds(numbers, samples[partners, columns]) & ~holds(partners, samples[numbers, columns])
        fits &= ~repeated[partners, columns]
        once = np.unique((partners * samples.shape[1] + columns)[fits], return_index=True)[1]
        chosen = np.flatnonzero(fits)[once]
        one, other = (numbers[chosen], columns[chosen]), (partners[chosen], columns[chosen])
        samples[one], samples[other] = samples[other], samples[one]
        numbers, columns = np.delete(numbers, chosen), np.delete(columns, chosen)
    return True
