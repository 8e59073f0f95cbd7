"""Variance estimators for a Horvitz-Thompson total from one sample.

Each takes B samples of n units at once: `points` (B, n, d), `probabilities` (B, n) and the expanded values
`z` = y / probability (B, n, V) of V variables. It returns (B, V) variances.
"""

from collections.abc import Callable

import numpy as np
import scipy  # Its submodules load on first use.

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, unknown
from graphsearch.core.graph import Graph
from graphsearch.estimation.weighting.frame import CERTAIN as CERTAIN

NEIGHBOURHOOD = 4  # A site and its three nearest.
_TIE = 1e-9


def simple_random(points: Floats, probabilities: Floats, z: Floats) -> Floats:
    """The estimator for simple random sampling, which gives no credit for spread."""
    n = z.shape[1]
    squares = (z - z.mean(axis=1, keepdims=True)) ** 2
    return n / (n - 1) * (1 - probabilities.mean(axis=1))[:, None] * squares.sum(axis=1)


def nearest_neighbours(points: Floats, probabilities: Floats, z: Floats, others: int = 3) -> Floats:
    """Grafström and Schelin's estimator: each site against the plain mean of itself and its nearest."""
    site, neighbour, _ = _nearest(_side_by_side(points), others + 1)
    values = z.reshape(-1, z.shape[2])
    sizes = np.bincount(site)[:, None]
    means = scipy.sparse.csr_array((np.ones(len(site)), (site, neighbour))) @ values / sizes
    return (sizes / (sizes - 1) * (values - means) ** 2).reshape(z.shape).sum(axis=1)


def local_mean(points: Floats, probabilities: Floats, z: Floats) -> Floats:
    """Stevens and Olsen's estimator: weighted squares about the weighted mean of each neighbourhood."""
    site, neighbour = _mutual_neighbourhoods(_side_by_side(points))
    weights: Floats = (1 - _ranks(site) / np.bincount(site)[site]) / probabilities.ravel()[neighbour]
    weights = _doubly_stochastic(site, neighbour, weights / np.bincount(site, weights)[site])
    values = z.reshape(-1, z.shape[2])
    means = scipy.sparse.csr_array((weights, (site, neighbour))) @ values
    summing = scipy.sparse.csr_array((weights, (site // z.shape[1], np.arange(len(site)))))
    variances = summing @ (values[neighbour] - means[site]) ** 2
    # A few weights can be negative, and so, rarely, can the sum.
    return np.where(variances < 0, simple_random(points, probabilities, z), variances)


ESTIMATORS: dict[str, Callable[[Floats, Floats, Floats], Floats]] = {
    "neighbours": nearest_neighbours,
    "local-mean": local_mean,
    "srs": simple_random,
}
DEFAULT_METHOD = "neighbours"
MODEL, REPLICATES = "model", "replicates"


def default_method(graph: Graph) -> str:
    """The method for a single sample of this design."""
    return DEFAULT_METHOD if graph.follows_cycles else MODEL


def estimate_variance(method: str, points: Floats, probabilities: Floats, z: Floats) -> Floats:
    """The variances by this method, or by the nearest one that so few sites allow. No site is certain."""
    if z.shape[1] <= 1:
        # One site says nothing about variance. Its square is too large on average, never too small.
        return (z**2).sum(axis=1)
    estimator = ESTIMATORS[method] if z.shape[1] > NEIGHBOURHOOD else simple_random
    return estimator(points, probabilities, z)


def margin_of_error(
    variances: Floats, freedoms: Floats, level: float, most_freedom: Floats | float = np.inf
) -> Floats:
    """Half a t interval for a sum over strata (the first axis), with Satterthwaite's degrees of freedom."""
    total = variances.sum(axis=0)
    shares = variances / np.where(total > 0, total, 1)
    inverse = np.tensordot(1 / np.maximum(freedoms, 1), shares**2, axes=1)
    freedom = np.minimum(1 / np.maximum(inverse, 1e-9), np.maximum(most_freedom, 1))
    return scipy.special.stdtrit(freedom, (1 + level) / 2) * np.sqrt(total)


def check_interval_options(method: str | None, level: float, *also: str) -> None:
    if method is not None and method not in (known := [*dict.fromkeys([*ESTIMATORS, MODEL, *also])]):
        raise unknown("method", method, known)
    if not 0 < level < 1:
        raise InputError(f"`level` must lie between 0 and 1, such as 0.95, not {level}.")


def _side_by_side(points: Floats) -> Floats:
    """All samples as one cloud, kept apart along an extra axis, so that one tree serves them all."""
    samples, n, _ = points.shape
    flat = points.reshape(samples * n, -1)
    apart = 2 * np.linalg.norm(np.ptp(flat, axis=0)) or 1.0
    return np.column_stack([flat, np.repeat(np.arange(samples) * apart, n)])


def _nearest(points: Floats, count: int) -> tuple[Ints, Ints, Floats]:
    """Pairs (site, neighbour, distance): each site's `count` nearest, itself too, and ties with the last."""
    tree, pending, asked = scipy.spatial.KDTree(points), np.arange(len(points)), count + 1
    found = []
    while len(pending):
        distances, neighbours = tree.query(points[pending], k=asked)
        near = distances <= distances[:, [count - 1]] * (1 + _TIE)
        unsettled = near[:, -1].copy()
        near[unsettled] = False
        found.append((pending[np.nonzero(near)[0]], neighbours[near], distances[near]))
        pending, asked = pending[unsettled], 2 * asked
    site, neighbour, distance = (np.concatenate(part) for part in zip(*found, strict=True))
    return site, neighbour, distance


def _by_distance(site: Ints, distance: Floats, tie_break: Ints) -> Ints:
    """The order of pairs by site, then by distance up to rounding, then by `tie_break`."""
    order = np.lexsort((distance, site))
    steps = (np.diff(site[order]) > 0) | (np.diff(distance[order]) > _TIE * distance[order][1:])
    return order[np.lexsort((tie_break[order], np.r_[0, np.cumsum(steps)]))]


def _ranks(site: Ints) -> Ints:
    """Each pair's place among those of its site, from 0. The pairs are sorted by site."""
    return np.arange(len(site)) - np.searchsorted(site, site)


def _mutual_neighbourhoods(points: Floats) -> tuple[Ints, Ints]:
    """Pairs (site, neighbour), nearest first: a site's own four, then those that count it among theirs."""
    size = len(points)
    site, neighbour, distance = _nearest(points, NEIGHBOURHOOD)
    order = _by_distance(site, distance, np.where(site == neighbour, -1, neighbour))
    nearest = order[_ranks(site[order]) < NEIGHBOURHOOD]
    added = nearest[~np.isin((neighbour * size + site)[nearest], (site * size + neighbour)[nearest])]
    site, neighbour = np.r_[site[nearest], neighbour[added]], np.r_[neighbour[nearest], site[added]]
    tie_break = np.r_[np.arange(len(nearest)), len(nearest) + neighbour[len(nearest) :]]
    order = _by_distance(site, distance[np.r_[nearest, added]], tie_break)
    return site[order], neighbour[order]


def _doubly_stochastic(site: Ints, neighbour: Ints, weights: Floats) -> Floats:
    """The least-squares change after which columns sum to 1, as the rows already do.

    The change is a row term plus a column term. Their sum and their difference solve separate systems.
    """
    links = scipy.sparse.csc_array((np.ones(len(site)), (site, neighbour)))
    degrees = np.bincount(site).astype(float)
    shortfall = 1 - np.bincount(neighbour, weights)
    # The difference is fixed only up to a constant in each connected group, so one site of each is pinned.
    pinned = np.zeros(len(degrees))
    pinned[
        np.unique(scipy.sparse.csgraph.connected_components(links, directed=False)[1], return_index=True)[1]
    ] = 1
    both = scipy.sparse.linalg.spsolve((scipy.sparse.diags_array(degrees) + links).tocsc(), shortfall)
    difference = scipy.sparse.linalg.spsolve(
        (scipy.sparse.diags_array(degrees + pinned) - links).tocsc(), shortfall
    )
    return weights + ((both - difference)[site] + (both + difference)[neighbour]) / 2
