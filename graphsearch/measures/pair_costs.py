"""A cost for each pair of units, and its exact sums: over a sample, a cycle, or the whole population."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from graphsearch.base.arrays import Floats, Ints, ranks_within
from graphsearch.core.cycle import Cycle
from graphsearch.measures import pair_sums
from graphsearch.space.partition import partition

_BLOCK = 2**17
_PAIRS_PER_BAND = 200_000


class PairCosts(ABC):
    """Symmetric, and 0 for a unit with itself. Units are rows of the population."""

    @abstractmethod
    def of_pairs(self, one: Ints, other: Ints) -> Floats:
        """The cost of each pair; the two arrays broadcast against each other."""

    def between(self, rows: Ints, others: Ints) -> Floats:
        """The matrix of costs between two lists of rows."""
        blocks = np.array_split(rows, len(rows) * len(others) // _BLOCK + 1)
        return np.vstack([self.of_pairs(block[:, None], others) for block in blocks])

    def of_samples(self, samples: Ints) -> Floats:
        """The sum over the pairs in each sample, a row of units."""
        n, totals = samples.shape[1], np.zeros(len(samples))
        step = _BLOCK // n + 1
        for start in range(0, len(samples), step):
            block = samples[start : start + step]
            for lag in range(1, n):
                totals[start : start + step] += self.of_pairs(block[:, :-lag], block[:, lag:]).sum(axis=1)
        return totals

    def of_cycle(self, cycle: Cycle) -> float:
        """The sum of pi_ij * cost over the pairs of a window or systematic cycle, in O(N n)."""
        rows, begin, end, stops = pair_sums.unrolled_runs(cycle)
        total = 0.0
        for block in np.array_split(np.arange(len(cycle)), len(cycle) * cycle.n // _BLOCK + 1):
            counts = np.maximum(stops[block] - block - 1, 0)
            one = np.repeat(block, counts)
            other = one + 1 + ranks_within(counts)
            joint = np.minimum(end[one], end[other]) - begin[other]
            total += float(joint @ self.of_pairs(rows[one], rows[other]))
        return total

    def across(self, points: Floats, weights: Floats, groups: Ints) -> tuple[float, float]:
        """The sum of w_i w_j cost over pairs from two groups, and its standard error if it is estimated."""
        if len(points) > pair_sums.MAX_EXACT_UNITS:
            return self._estimated_across(points, weights, groups)
        order = np.argsort(groups, kind="stable")
        later = np.searchsorted(groups[order], groups[order], side="right")
        total, step = 0.0, _BLOCK // len(order) + 1
        for start in range(0, len(order), step):
            one, other = order[start : start + step, None], order[later[start] :]
            # A pair that does not count is priced as a unit with itself.
            costs = self.of_pairs(one, np.where(groups[one] < groups[other], other, one))
            total += float(weights[one[:, 0]] @ costs @ weights[other])
        return total, 0.0

    def _estimated_across(self, points: Floats, weights: Floats, groups: Ints) -> tuple[float, float]:
        """Pairs are drawn by their lag along a curve through the frame, so rare close pairs are well seen."""
        size, rng = len(points), np.random.default_rng(0)
        order = partition(points, min(size // 8, 4096))[0]
        total, variance = 0.0, 0.0
        for low in (1 << band for band in range((size - 1).bit_length())):
            high = min(2 * low, size)
            first = rng.integers(size - low, size=_PAIRS_PER_BAND)
            second = first + rng.integers(low, high, size=_PAIRS_PER_BAND)
            one, other = order[first], order[np.where(second < size, second, first)]
            costs = self.of_pairs(one, np.where(groups[one] != groups[other], other, one))
            estimates = costs * weights[one] * weights[other] * float((size - low) * (high - low))
            total += float(estimates.mean())
            variance += float(estimates.var()) / _PAIRS_PER_BAND
        return total, math.sqrt(variance)


@dataclass(frozen=True, eq=False)
class MatrixCosts(PairCosts):
    matrix: Floats

    def of_pairs(self, one: Ints, other: Ints) -> Floats:
        return self.matrix[one, other]


@dataclass(frozen=True, eq=False)
class DistanceCosts(PairCosts):
    """`function` takes a flat array of distances between `points`, and refuses costs that are not finite.

    `unchecked` returns them as they are, for distances that no pair may have.
    """

    points: Floats
    function: Callable[[Floats], Floats]
    unchecked: Callable[[Floats], Floats]

    def of_pairs(self, one: Ints, other: Ints) -> Floats:
        distances = np.sqrt(sum((axis[one] - axis[other]) ** 2 for axis in self.points.T))
        costs, distinct = np.zeros(distances.shape), one != other
        costs[distinct] = self.function(distances[distinct])
        return costs

    def of_cycle(self, cycle: Cycle) -> float:
        return pair_sums.sum_over_runs(self.points, cycle, self.function) / 2
