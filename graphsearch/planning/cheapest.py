"""The cheapest sizes of strata that keep several variances within their limits (Bethel 1989)."""

from collections.abc import Callable

import numpy as np

from graphsearch.base.arrays import Floats, Ints

#: For given sizes: a matrix A and limits b, such that goal g is met if sum(A[g] / sizes) <= b[g].
#: Both may change slowly with the sizes.
Constraints = Callable[[Floats], tuple[Floats, Floats]]

_ITERATIONS, _ROUNDING = 200, 1 + 1e-9
_MOST_STRATA_EXCHANGED = 40


def cheapest_counts(constraints: Constraints, costs: Floats, least: Ints, most: Ints) -> Ints:
    """Whole numbers within these bounds. A goal that is out of reach comes as near as the bounds allow."""

    def loads(counts: Floats) -> Floats:
        """Each goal's row, scaled so that the goal is met if its sum over the counts is at most 1."""
        terms, limits = constraints(counts)
        return terms / np.maximum(np.maximum(limits, terms @ (1 / most)), 1e-300)[:, None]

    def meets(counts: Ints) -> bool:
        return bool((counts >= least).all() and (loads(counts * 1.0) @ (1 / counts) <= _ROUNDING).all())

    costs = np.maximum(costs / (costs.mean() or 1), 1e-9)
    counts = np.floor(_continuous(loads, costs, least, most) * _ROUNDING).astype(np.int64)
    while not meets(counts):
        rows = loads(counts * 1.0)
        excess = np.maximum(rows @ (1 / counts) - 1, 0)
        gains = np.minimum(rows / (counts * (counts + 1.0)), excess[:, None]).sum(axis=0) / costs
        counts[np.where(counts < most, gains, -1).argmax()] += 1
    # Rounding up leaves slack, which dropping a site, or trading it for a cheaper one, takes back.
    steps, dearest_first = np.eye(len(costs), dtype=np.int64), np.argsort(-costs, kind="stable")
    for dear in dearest_first:
        cheaper = np.flatnonzero((costs < costs[dear]) & (len(costs) <= _MOST_STRATA_EXCHANGED))
        for step in [0, *steps[sorted(cheaper, key=costs.__getitem__)]]:
            while ((changed := counts - steps[dear] + step) <= most).all() and meets(changed):
                counts = changed
    return counts


def _continuous(loads: Callable[[Floats], Floats], costs: Floats, least: Ints, most: Ints) -> Floats:
    """Chromy's iteration: Neyman's allocation for a weighted sum of the goals, in which missed goals gain."""
    counts = np.sqrt(least * most * 1.0)
    rows = loads(counts)
    weights = np.full(len(rows), counts.sum())
    for _ in range(_ITERATIONS):
        best = np.clip(np.sqrt(weights @ rows / costs), least, most)
        counts, moved = np.sqrt(counts * best), np.abs(best - counts).max()
        rows = loads(counts)
        ratios = rows @ (1 / counts)
        if moved < 0.01 and abs(ratios.max() - 1) < 1e-3:
            break
        weights = np.clip(weights * np.clip(ratios, 0.1, 10), 1e-12, 1e100)
    return np.clip(counts, least, most)
