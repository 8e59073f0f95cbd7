"""The spatial model's algebra against plain kriging, and its promises by enumeration."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from graphsearch.estimation.model import kriging


def plain_kriging(points, scale, trend, sites, values, correlation, nugget):
    """The restricted likelihood, and the total's prediction and variance, from whole matrices."""
    covariance = ((1 - nugget) * correlation + nugget * np.eye(len(points))) * np.outer(scale, scale)
    among, x, terms = covariance[np.ix_(sites, sites)], trend[sites], trend.shape[1]
    system = np.block([[among, x], [x.T, np.zeros((terms, terms))]])
    weights = np.linalg.solve(system, np.r_[covariance[sites].sum(axis=1), trend.sum(axis=0)])[: len(sites)]
    contrast = -np.ones(len(points))
    contrast[sites] += weights
    squares = values @ np.linalg.inv(system)[: len(sites), : len(sites)] @ values
    freedom = len(sites) - terms
    likelihood = -(np.linalg.slogdet(system)[1] + freedom * np.log(squares)) / 2
    return likelihood, weights @ values, contrast @ covariance @ contrast * squares / freedom


def test_every_model_agrees_with_plain_kriging():
    rng = np.random.default_rng(0)
    points, sizes, sites = rng.random((40, 2)), rng.uniform(1, 4, 40), np.arange(0, 40, 4)
    values = sizes[sites] * rng.normal(5, 1, 10)
    region = kriging.Region([points], 10 * sizes / sizes.sum(), np.ones(40))
    expected = []
    for scale in region.scales.T:
        for reach in region._grids[0].ranges:
            lags = cdist(points, points) / reach
            for polynomial in (1, 1 + lags, 1 + lags + lags**2 / 3):
                correlation = polynomial * np.exp(-lags)
                correlation /= 1 - sizes @ correlation @ sizes / sizes.sum() ** 2
                trend = region.scales[:, [0, -1]]
                expected += [
                    plain_kriging(points, scale, trend, sites, values, correlation, nugget)
                    for nugget in kriging.NUGGETS
                ]
    found = np.hstack(region.fits(sites, values[:, None])[:3])
    assert found == pytest.approx(np.array(expected), rel=1e-5, abs=1e-5)
