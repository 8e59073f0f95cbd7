"""Sums over all the pairs within lists of units: the samples of a table, or a whole population."""

from collections.abc import Callable

import numpy as np

from graphsearch._numba.compiled import in_threads, kernel
from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.samples import Group
from graphsearch.measures.variograms import Variogram
from graphsearch.measures.voronoi import squared_distance

_PAIRS_AT_ONCE, _PAIRS_PER_TASK, _VALUES_PER_TASK = 2**16, 2**23, 2**20
#: This many units' values stay in the processor's cache while all later units pass by.
_TILE = 256
#: Samples are rare if their chances add up to this over n. Thinning them moves a ratio by about 1e-4.
_RARE, _THINNING = 0.02, 16


def listed_pair_sum(
    points: Floats, group: Group, amplitudes: Floats, variogram: Variogram, *, exact: bool = True
) -> float:
    """The sum of pi_ij * amplitude_i * amplitude_j * variogram over ordered pairs, without the nugget.

    Unless it must be exact, the rarest samples are thinned, and those kept take the others' chances.
    """
    n, kept = sum(cycle.n for cycle in group), np.arange(len(group.chances))
    if not exact:
        weighty = np.searchsorted(np.cumsum(group.chances), 1 - _RARE / n) + 1
        kept = np.r_[kept[:weighty], kept[weighty::_THINNING]]
    chances = np.add.reduceat(group.chances, kept)
    span = min(_PAIRS_PER_TASK * 2 // n**2, _VALUES_PER_TASK // (n * points.shape[1])) + 1

    def add_up(begin: int) -> float:
        numbers = np.arange(begin, min(begin + span, len(chances)))
        samples = group.samples(kept[numbers])
        if not variogram.is_straight:
            return _curved_sum(points, amplitudes, samples, chances[numbers], variogram.structured)
        sums = _sums_within(_by_axis(points[samples]), amplitudes[samples], 0, n)
        return float(chances[numbers] @ sums) * variogram.sill / variogram.range

    return 2 * sum(in_threads(add_up, range(0, len(chances), span)))


def distance_sum(points: Floats, weights: Floats) -> float:
    """The sum of weight_i * weight_j * distance over all ordered pairs."""
    axes, span = _by_axis(points[None]), 4 * _TILE
    parts = in_threads(
        lambda at: _sums_within(axes, weights[None], at, at + span), range(0, len(points), span)
    )
    return 2 * float(np.sum(parts))


def _by_axis(points: Floats) -> Floats:
    """From sample, unit and axis to sample, axis and unit, with an even number of axes."""
    count, n, dimensions = points.shape
    axes = np.zeros((count, dimensions + dimensions % 2, n))
    axes[:, :dimensions] = points.transpose(0, 2, 1)
    return axes


def _sums_within(axes: Floats, weights: Floats, begin: int, end: int) -> Floats:
    """For each sample, the weighted distances from its units in this range to all later ones."""
    reach = np.zeros(weights.shape)
    _reach_later(
        axes, np.ascontiguousarray(weights), begin, min(end, weights.shape[1]), np.empty(_TILE), reach
    )
    return np.einsum("ij,ij->i", reach, weights)


@kernel
def _reach_later(axes: Floats, weights: Floats, begin: int, end: int, squares: Floats, reach: Floats) -> None:
    last = axes.shape[1] - 2
    for sample in range(len(axes)):
        for start in range(begin, end, _TILE):
            for later in range(start + 1, axes.shape[2]):
                count, sums, weight = min(later - start, _TILE), reach[sample, start:], weights[sample, later]
                for axis in range(0, axes.shape[1], 2):
                    x, y = axes[sample, axis, later], axes[sample, axis + 1, later]
                    xs, ys = axes[sample, axis, start:], axes[sample, axis + 1, start:]
                    for at in range(count):
                        square = (x - xs[at]) ** 2 + (y - ys[at]) ** 2 + (squares[at] if axis else 0.0)
                        if axis < last:
                            squares[at] = square
                        else:
                            sums[at] += weight * np.sqrt(square)


def _curved_sum(
    points: Floats, amplitudes: Floats, samples: Ints, chances: Floats, curve: Callable[[Floats], Floats]
) -> float:
    pairs, total = samples.shape[1] * (samples.shape[1] - 1) // 2, 0.0
    step = _PAIRS_AT_ONCE // max(pairs, 1) + 1
    for start in range(0, len(samples), step):
        block = slice(start, start + step)
        squares, weights = np.empty((2, len(samples[block]) * pairs))
        _pairs(points, amplitudes, samples[block], chances[block], squares, weights)
        total += float(np.einsum("i,i->", weights, curve(np.sqrt(squares))))
    return total


@kernel
def _pairs(
    points: Floats, amplitudes: Floats, samples: Ints, chances: Floats, squares: Floats, weights: Floats
) -> None:
    pair = 0
    for sample in range(len(samples)):
        for place in range(samples.shape[1]):
            one = samples[sample, place]
            for other in samples[sample, :place]:
                squares[pair] = squared_distance(points, one, other)
                weights[pair] = chances[sample] * amplitudes[one] * amplitudes[other]
                pair += 1
