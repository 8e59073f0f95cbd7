"""Sums of a variogram over pairs: those that a cycle samples together, and those of the population."""

import hashlib
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from graphsearch._numba.compiled import in_threads, kernel
from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.core.population import Population
from graphsearch.measures.table_sums import distance_sum
from graphsearch.measures.variograms import Variogram
from graphsearch.measures.window_sums import window_distance_sum
from graphsearch.space.partition import part_numbers, partition

#: Above this many units in a stratum, the mean over all pairs of the population is estimated.
MAX_EXACT_UNITS = 20_000
_CLUSTERS = 4096
_CORRECTION_PAIRS = 1_000_000
_WORTH_A_KERNEL = 2e7
_CHUNK = 2**14
_UNITS_PER_TASK = 50_000

_known_means: weakref.WeakKeyDictionary[Population, dict[Any, tuple[float, float]]] = (
    weakref.WeakKeyDictionary()
)


def sampled_pair_sum(points: Floats, cycle: Cycle, variogram: Variogram) -> float:
    """The sum of pi_ij * variogram over ordered pairs, without the nugget, in O(N n)."""
    if variogram.is_straight and cycle.traits.consecutive and len(cycle) > MAX_EXACT_UNITS:
        return variogram.sill / variogram.range * window_distance_sum(points, cycle)
    return sum_over_runs(points, cycle, variogram.structured)


def unrolled_runs(cycle: Cycle) -> tuple[Ints, Floats, Floats, Ints]:
    """Units by the start of their runs: rows, each run's two ends, and where those that meet it stop."""
    chances, first, count = cycle.support
    elapsed = np.r_[0, np.cumsum(np.tile(chances, 2), dtype=np.longdouble)].astype(np.float64)
    by_start = np.argsort(first, kind="stable")
    first, count, size = first[by_start], count[by_start], len(cycle)
    # Each run meets those that start inside it; the ring is unrolled far enough to hold them all.
    stops = np.searchsorted(np.r_[first, first + len(chances)], first + count)
    stops = np.minimum(stops, np.arange(size) + size)
    turns, unrolled = np.divmod(np.arange(stops.max()), size)
    begin, end = elapsed[first][unrolled] + turns, elapsed[first + count][unrolled] + turns
    return cycle.order[by_start][unrolled], begin, end, stops


def sum_over_runs(points: Floats, cycle: Cycle, function: Callable[[Floats], Floats]) -> float:
    """The sum of pi_ij * function(distance) over the ordered pairs of a window or systematic cycle."""
    rows, begin, end, stops = unrolled_runs(cycle)
    runs, size = (np.ascontiguousarray(points[rows].T), begin, end, stops), len(cycle)

    def add_up(position: int) -> float:
        distances, joint = np.empty((2, _CHUNK + int((stops - np.arange(size)).max())))
        total, last = 0.0, min(position + _UNITS_PER_TASK, size)
        while position < last:
            position, found = _overlapping_pairs(*runs, position, last, distances, joint)
            total += float(np.einsum("i,i->", joint[:found], function(distances[:found])))
        return total

    return 2 * sum(in_threads(add_up, range(0, size, _UNITS_PER_TASK)))


@kernel
def _overlapping_pairs(
    axes: Floats,
    begin: Floats,
    end: Floats,
    stops: Ints,
    position: int,
    last: int,
    distances: Floats,
    joint: Floats,
) -> tuple[int, int]:
    """Fill in a chunk of the pairs whose runs overlap; return the next position and their number."""
    found = 0
    while position < last and found < _CHUNK:
        after, count, run_end = position + 1, stops[position] - position - 1, end[position]
        squares, shared, begins, ends = distances[found:], joint[found:], begin[after:], end[after:]
        for other in range(count):
            squares[other], shared[other] = 0.0, min(run_end, ends[other]) - begins[other]
        for axis in range(len(axes)):
            origin, others = axes[axis, position], axes[axis, after:]
            for other in range(count):
                squares[other] += (origin - others[other]) ** 2
        found += count
        position += 1
    for pair in range(found):
        distances[pair] = np.sqrt(distances[pair])
    return position, found


def population_mean(
    population: Population, rows: Ints, weights: Floats, variogram: Variogram
) -> tuple[float, float]:
    """The weighted mean variogram over all ordered pairs of these rows, and its standard error."""
    by_row = np.argsort(rows)
    rows, weights = rows[by_row], weights[by_row]
    del by_row
    equal = bool((weights == weights[0]).all())
    key = (variogram, hashlib.sha256(rows.tobytes() + (b"" if equal else weights.tobytes())).digest())
    known = _known_means.setdefault(population, {})
    if key not in known:
        points, shares = population.points[rows], weights / weights.sum()
        exact = len(rows) <= MAX_EXACT_UNITS
        del rows, weights
        known[key] = (
            (exact_mean(points, shares, variogram), 0.0)
            if exact
            else estimated_mean(points, shares, variogram)
        )
    return known[key]


def exact_mean(points: Floats, shares: Floats, variogram: Variogram) -> float:
    if variogram.is_straight and points.size * len(points) > _WORTH_A_KERNEL:
        return variogram.sill / variogram.range * distance_sum(points, shares)
    total, step = 0.0, max(8, 8 * _CHUNK // len(points))
    for start in range(0, len(points), step):
        block = slice(start, start + step)
        # Pairs inside the block appear in both orders; those with later units in one only.
        doubled = np.r_[shares[block], 2 * shares[start + step :]]
        total += float(shares[block] @ weighted_sums(points[block], points[start:], doubled, variogram))
    return total


def weighted_sums(sources: Floats, targets: Floats, weights: Floats, variogram: Variogram) -> Floats:
    """For each source, the weighted sum of the variogram to all targets, without the nugget."""
    from scipy.spatial.distance import cdist

    step = max(1, 8 * _CHUNK // len(targets))
    blocks = (cdist(sources[start : start + step], targets) for start in range(0, len(sources), step))
    return np.concatenate([np.einsum("ij,j->i", variogram.structured(block), weights) for block in blocks])


def condense(points: Floats, weights: Floats, clusters: int) -> tuple[Floats, Floats, Ints]:
    """Compact clusters of about equal weight: their centres, their weights, and each unit's cluster."""
    order, bounds = partition(points, clusters, weights)
    cluster = np.empty(len(points), dtype=np.int64)
    cluster[order] = part_numbers(np.unique(bounds))
    totals = np.bincount(cluster, weights).astype(float)
    centres = np.column_stack([np.bincount(cluster, weights * axis) for axis in points.T]) / totals[:, None]
    return centres, totals, cluster


def estimated_mean(points: Floats, shares: Floats, variogram: Variogram) -> tuple[float, float]:
    """Exact between cluster centres, plus an unbiased sample of what the centres miss.

    `points` is shifted in place.
    """
    points -= points.mean(axis=0)
    centres, totals, cluster = condense(points, shares, _CLUSTERS)
    # A frame that was simulated from the same seed would be sampled in step with its own coordinates.
    rng = np.random.default_rng(list(b"population mean"))
    misses = []
    draws = rng.permutation(np.repeat(np.arange(len(points)), rng.multinomial(2 * _CORRECTION_PAIRS, shares)))
    for one, other in np.array_split(draws.reshape(2, -1), _CORRECTION_PAIRS // _CHUNK + 1, axis=1):
        gap, coarse = points[one] - points[other], centres[cluster[one]] - centres[cluster[other]]
        length = np.linalg.norm(coarse, axis=1)
        at_centres = variogram.structured(length)
        # The first-order term has mean 0, as centres are weighted means, and carries most of the noise.
        slope = (variogram.structured(length * 1.0001) - at_centres) / 0.0001
        stretch = np.einsum("ij,ij->i", coarse, gap - coarse) / np.where(length > 0, length**2, 1)
        misses.append(variogram.structured(np.linalg.norm(gap, axis=1)) - at_centres - slope * stretch)
    miss = np.concatenate(misses)
    return exact_mean(centres, totals, variogram) + float(miss.mean()), float(miss.std() / np.sqrt(len(miss)))
