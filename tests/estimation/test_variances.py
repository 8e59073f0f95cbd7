import numpy as np
import pytest
from scipy.stats import t as student

from graphsearch.estimation.variance.design_based import (
    estimate_variance,
    local_mean,
    margin_of_error,
    nearest_neighbours,
    simple_random,
)


def distances(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


def plain_neighbours(points, probabilities, z):
    total = 0
    for site, away in enumerate(distances(points)):
        near = away <= np.sort(away)[3]
        total += near.sum() / (near.sum() - 1) * (z[site] - z[near].mean()) ** 2
    return total


def plain_local_mean(points, probabilities, z):
    n, away = len(z), distances(points)
    own = [sorted(range(n), key=lambda j, i=i: (away[i, j], j != i))[:4] for i in range(n)]
    weights, linked = np.zeros((n, n)), np.zeros((n, n), dtype=bool)
    for i in range(n):
        near = sorted(own[i] + [j for j in range(n) if i in own[j] and j not in own[i]], key=away[i].item)
        weights[i, near] = (1 - np.arange(len(near)) / len(near)) / probabilities[near]
        linked[i, near] = True
    weights /= weights.sum(axis=1, keepdims=True)
    sums = np.vstack([np.arange(n)[:, None] == index for index in np.nonzero(linked)]).astype(float)
    weights[linked] += np.linalg.lstsq(sums, 1 - sums @ weights[linked])[0]
    return (weights * (z - (weights @ z)[:, None]) ** 2).sum()


LAYOUTS = {
    "scattered": lambda rng: rng.random((17, 2)),
    "five sites": lambda rng: rng.random((5, 3)),
    "lattice with ties": lambda rng: rng.permutation(np.indices((5, 5)).reshape(2, -1).T)[:18],
    "coincident": lambda rng: rng.integers(0, 2, (14, 2)),
    "one place": lambda rng: np.zeros((7, 2)),
    "separate groups": lambda rng: rng.random((15, 2)) + 100 * (np.arange(15) % 3)[:, None],
    "on a line": lambda rng: rng.random((12, 1)),
}
ESTIMATORS = [(nearest_neighbours, plain_neighbours), (local_mean, plain_local_mean)]


def three_samples(layout):
    rng = np.random.default_rng(0)
    points = np.array([LAYOUTS[layout](rng) for _ in range(3)], dtype=float)
    return points, rng.uniform(0.1, 0.3, points.shape[:2]), rng.normal(50, 5, (*points.shape[:2], 2))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("fast", "plain"), ESTIMATORS)
def test_local_estimators_agree_with_brute_force(layout, fast, plain):
    points, probabilities, z = three_samples(layout)
    expected = [[plain(points[b], probabilities[b], z[b, :, v]) for v in range(2)] for b in range(3)]
    assert fast(points, probabilities, z) == pytest.approx(np.array(expected), rel=1e-9)


@pytest.mark.parametrize("estimator", [nearest_neighbours, local_mean])
def test_rounding_does_not_break_ties(estimator):
    points, probabilities, z = three_samples("lattice with ties")
    exact = estimator(points, probabilities, z)
    assert estimator((points + 0.5) / 20, probabilities, z) == pytest.approx(exact, rel=1e-9)


def test_the_srs_formula_is_the_textbooks_and_serves_small_samples():
    y, probabilities = np.array([3.0, 5, 10, 4]), np.full((1, 4), 0.1)
    arguments = (np.zeros((1, 4, 2)), probabilities, y[None, :, None] / 0.1)
    assert simple_random(*arguments) == pytest.approx(40**2 * 0.9 * y.var(ddof=1) / 4)
    assert estimate_variance("local-mean", *arguments) == simple_random(*arguments)


def test_degrees_of_freedom_follow_satterthwaite():
    margins = margin_of_error(np.array([[2.0, 4, 0], [2, 0, 0]]), np.array([3, 3]), 0.9)
    assert margins == pytest.approx([2 * student.ppf(0.95, 6), 2 * student.ppf(0.95, 3), 0])
