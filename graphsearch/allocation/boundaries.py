"""Dividing units into groups that are alike: by optimal boundaries on one column, or by k-means."""

import itertools
import warnings

import numpy as np

from graphsearch.base.arrays import Floats, Ints

#: Boundaries are exact for up to this many distinct values. Beyond that, they are the best among as many.
_MOST_CUTS = 1000
_MOST_FITTED_UNITS, _ITERATIONS = 20_000, 40
#: Units times centres, over all fresh starts of k-means.
_EFFORT, _MOST_STARTS = 1_000_000, 10


def optimal_boundaries(values: Floats, weights: Floats, count: int, *, neyman: bool) -> Ints:
    """Each unit's interval among those that minimise the variance of the column's stratified mean.

    That is the sum of W_h S_h under Neyman's allocation (Dalenius 1950), and of W_h S_h^2 under proportional
    allocation. Either is a sum over intervals, so dynamic programming finds its minimum.
    """
    distinct, codes = np.unique(values, return_inverse=True)
    centred = (values - values.mean()) / (values.std() or 1)
    cuts = _candidate_cuts(distinct, max(_MOST_CUTS, 2 * count))
    shares = weights / weights.mean()
    terms = (None, shares, shares * centred, shares * centred**2)
    running = (np.r_[0, np.cumsum(np.bincount(codes, term))][cuts] for term in terms)
    # Entry (i, j) of each is a sum over the units from cut i to cut j.
    units, weight, first, second = (sums - sums[:, None] for sums in running)
    squares = np.maximum(second - first**2 / np.where(units > 0, weight, 1), 0)
    losses = np.sqrt(np.abs(weight) * squares) if neyman else squares
    # A stratum of one unit cannot show its variance, so it is the last resort.
    losses = np.where(units > 0, losses + (units == 1) * 2 * len(values), np.inf)
    best, choices = losses[0], []
    for _ in range(count - 1):
        totals = best[:, None] + losses
        choices.append(totals.argmin(axis=0))
        best = totals.min(axis=0)
    ends = list(itertools.accumulate(choices[::-1], lambda end, choice: choice[end], initial=len(cuts) - 1))
    return np.searchsorted(cuts[ends[::-1]], codes, side="right")


def _candidate_cuts(distinct: Floats, most: int) -> Ints:
    """Places between the distinct values: half at even ranks, and half at even values, for long tails."""
    if len(distinct) <= most:
        return np.arange(len(distinct) + 1)
    by_rank = np.linspace(0, len(distinct), most // 2 + 1).astype(np.int64)
    return np.union1d(by_rank, np.searchsorted(distinct, np.linspace(distinct[0], distinct[-1], most // 2)))


def clusters(points: Floats, weights: Floats, count: int) -> Ints:
    """Each unit's cluster under k-means, the best of several starts. The result is repeatable."""
    from scipy.cluster.vq import kmeans2, vq

    rng, points = np.random.default_rng(0), points - points.mean(axis=0)
    fitted = points
    if len(points) > _MOST_FITTED_UNITS or np.ptp(weights) > 0:
        # A systematic selection in proportion to the weights, in a random order, stands for the frame.
        order, draws = rng.permutation(len(points)), min(4 * len(points), _MOST_FITTED_UNITS)
        ends = np.cumsum(weights[order])
        fitted = points[order[np.searchsorted(ends, (np.arange(draws) + 0.5) * ends[-1] / draws)]]
    found = []
    for _ in range(int(np.clip(_EFFORT // (len(fitted) * count), 1, _MOST_STARTS))):
        # SciPy warns of an empty cluster, which is filled below.
        with warnings.catch_warnings(action="ignore"):
            found.append(kmeans2(fitted, _spread_centres(fitted, count, rng), _ITERATIONS, minit="matrix")[0])
    centres = min(found, key=lambda centres: (vq(fitted, centres)[1] ** 2).sum())
    labels, distances = vq(points, centres)
    for _ in range(count):
        if not len(empty := np.setdiff1d(np.arange(count), labels)):
            break
        centres[empty[0]] = points[distances.argmax()]
        labels, distances = vq(points, centres)
    return labels.astype(np.int64)


def _spread_centres(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """The start of k-means++. SciPy's own takes a time that grows with the square of `count`."""
    chosen, squares = [int(rng.integers(len(points)))], np.full(len(points), np.inf)
    for _ in range(count - 1):
        squares = np.minimum(squares, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        chosen.append(int(np.searchsorted(np.cumsum(squares)[:-1], rng.random() * squares.sum(), "right")))
    return points[chosen]
