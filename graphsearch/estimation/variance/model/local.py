"""Variances that assume no field, below which the model may not go. Each is for the columns' sums."""

import numpy as np
import scipy  # Its submodules load on first use.

from graphsearch.base.arrays import Floats
from graphsearch.estimation.variance.design_based import nearest_neighbours

# These are set by simulation: see studies/intervals.py.
#: About one unit in n may be an exception that no site met. It is taken to differ by this many deviations.
EXCEPTION = 1.25
#: The least share of the standard error that `neighbours` gives.
LEAST_OF_NEIGHBOURS = 0.72
#: Beyond this many sites the model is surer, and the planes' error counts less: 92% at 100 sites.
_FEW_SITES, _FADING = 30, 0.07


def about_planes(points: Floats, terms: Floats) -> Floats:
    """From each site's residual about a plane through itself and its nearest: on a map, six of them.

    It is unbiased for noise, and holds where the dense and the sparse parts of a frame differ.
    """
    count = min(2 * points.shape[1] + 3, len(points))
    near = scipy.spatial.KDTree(points).query(points, k=count)[1]
    # Among coincident sites, a site need not be in its own list.
    sites = np.arange(len(points))
    near[:, -1] = np.where((near == sites[:, None]).any(axis=1), near[:, -1], sites)
    offsets = points[near] - points[near].mean(axis=1, keepdims=True)
    slopes, lengths, _ = np.linalg.svd(offsets, full_matrices=False)
    # Too few sites for every slope keep the longest directions.
    slopes = (slopes * (lengths > 1e-6 * lengths[:, :1])[:, None])[..., : (count - 3) // 2]
    itself = near == sites[:, None]
    contrasts = itself - 1 / count - np.einsum("skd,sd->sk", slopes, slopes[itself])
    # A site that is alone in some direction, such as a class, has no residual. It is set against the mean.
    alone = (contrasts**2).sum(axis=1) < 1e-6
    contrasts[alone] = itself[alone] - 1 / count
    contrasts /= np.linalg.norm(contrasts, axis=1, keepdims=True)
    weights = scipy.sparse.csr_array((contrasts.ravel(), (sites.repeat(count), near.ravel())))
    return ((weights @ (terms - terms.mean(axis=0))) ** 2).sum(axis=0)


def from_planes(points: Floats, terms: Floats) -> Floats:
    """The planes also see roughness that a well-spread sample averages out, and more sites can tell which."""
    return min(_FEW_SITES / len(points), 1) ** (2 * _FADING) * about_planes(points, terms)


def for_exceptions(terms: Floats) -> Floats:
    """What a pond or a few odd plots could add to a variable that is smooth at every site."""
    return EXCEPTION**2 * terms.var(axis=0, ddof=1)


def from_neighbours(points: Floats, terms: Floats) -> Floats:
    """Where neighbouring sites differ much, more can hide between them."""
    return LEAST_OF_NEIGHBOURS**2 * nearest_neighbours(points[None], np.ones(0), terms[None])[0]
