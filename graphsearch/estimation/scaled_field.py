"""A Gaussian field over space and covariates, with a scale for each, fitted to a pilot's values.

The correlation of two sites is (1 - nugget) * exp(-distance), after each block of columns is multiplied by
its scale. The first block is space.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy  # Its submodules load on first use.

from graphsearch.base.arrays import Floats

# The priors are normal, for the logarithms of the spatial scale and of the weights, and the nugget's logit.
_PRIOR_DEVIATION, _USUAL_NUGGET_LOGIT = 1.5, -1.0
_WIDEST = 7.0  # Of each of those, either way.
_STARTING_SCALES = (0.3, 3.0)


class ScaledField(NamedTuple):
    """A fitted field.

    Attributes:
        mean: Its mean.
        sill: The variance of its spatially correlated part.
        nugget: The variance of its independent part.
        scales: What each block is multiplied by.
    """

    mean: float
    sill: float
    nugget: float
    scales: Floats


def fit_scaled_field(blocks: Sequence[Floats], values: Floats) -> ScaledField:
    """The most probable field by restricted likelihood. Each column of the blocks varies by about 1."""
    squares = np.array([scipy.spatial.distance.cdist(block, block, "sqeuclidean") for block in blocks])
    level, deviation = values.mean(), values.std()
    standard, prior = (values - level) / deviation, prior_means(len(blocks) - 1)
    fits = (
        scipy.optimize.minimize(
            lambda parameters: misfit(parameters, squares, standard)[:2],
            np.r_[np.log(scale), prior[1:]],
            jac=True,
            method="L-BFGS-B",
            bounds=[(-_WIDEST, _WIDEST)] * len(prior),
        )
        for scale in _STARTING_SCALES
    )
    best = min(fits, key=lambda fit: fit.fun).x
    mean, variance = misfit(best, squares, standard)[2:]
    variance, share = variance * deviation**2, float(scipy.special.expit(best[-1]))
    return ScaledField(level + deviation * mean, variance * (1 - share), variance * share, _scales(best))


def prior_means(covariates: int) -> Floats:
    """Before the pilot is seen, all covariates together count as much as one axis of the map."""
    return np.r_[0.0, np.full(covariates, -np.log(max(covariates, 1)) / 2), _USUAL_NUGGET_LOGIT]


def misfit(parameters: Floats, squares: Floats, values: Floats) -> tuple[float, Floats, float, float]:
    """The negative log posterior and its gradient, with the mean and variance that go with them."""
    scales, share, sites = _scales(parameters), scipy.special.expit(parameters[-1]), len(values)
    distances = np.sqrt(np.tensordot(scales**2, squares, axes=1))
    correlations = np.exp(-distances)
    factor = scipy.linalg.cho_factor((1 - share) * correlations + share * np.eye(sites))
    inverse = scipy.linalg.cho_solve(factor, np.eye(sites))
    sums = inverse.sum(axis=0)
    projection = inverse - np.outer(sums, sums) / sums.sum()
    residuals = projection @ values
    variance = values @ residuals / (sites - 1)
    value = np.log(np.diag(factor[0])).sum() + (np.log(sums.sum()) + (sites - 1) * np.log(variance)) / 2
    by_covariance = (projection - np.outer(residuals, residuals) / variance) / 2
    by_square = -(1 - share) * by_covariance * correlations / np.where(distances > 0, distances, np.inf)
    by_scale = scales**2 * np.tensordot(squares, by_square, axes=2)
    by_nugget = share * (1 - share) * (np.trace(by_covariance) - (by_covariance * correlations).sum())
    surprise = (parameters - prior_means(len(squares) - 1)) / _PRIOR_DEVIATION
    gradient = np.r_[by_scale.sum(), by_scale[1:], by_nugget] + surprise / _PRIOR_DEVIATION
    return value + surprise @ surprise / 2, gradient, sums @ values / sums.sum(), variance


def _scales(parameters: Floats) -> Floats:
    return np.exp(parameters[0] + np.r_[0, parameters[1:-1]])
