"""Voronoi masses against all distances, on frames large enough for the tree and hard for float32."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import graphsearch as gs
from graphsearch.measures import essb, score
from graphsearch.measures.voronoi import Voronoi
from graphsearch.measures.voronoi.direct import cell_masses
from graphsearch.measures.voronoi.tree import TIE
from tests import brute

SIZE = 900
_RNG = np.random.default_rng(0)
_UNIFORM = _RNG.random((SIZE, 2))
FRAMES = {
    "uniform": _UNIFORM,
    "lattice": brute.lattice(30) * 30.0 + 5e6,
    "rounded lattice": brute.lattice(30) * 0.1,
    "near ties": brute.lattice(30) + 1e-6 * _UNIFORM,
    "heaps": _RNG.integers(4, size=(SIZE, 2)).astype(float),
    "one place": np.ones((SIZE, 2)),
    "line": np.arange(SIZE, dtype=float)[:, None],
    "thin strip": _UNIFORM * (1e6, 1),
    "seven axes": _RNG.integers(3, size=(SIZE, 7)).astype(float),
    "far clusters": _UNIFORM + 1e7 * _RNG.integers(2, size=(SIZE, 2)),
    "outlier": np.vstack([_UNIFORM[1:], [1e12, 0]]),
    "many scales": _RNG.normal(size=(SIZE, 2)) * 10.0 ** _RNG.uniform(-12, 12, (SIZE, 1)),
}


def plain_masses(points, probabilities, sample):
    distances = cdist(points, points[sample])
    nearest = distances <= distances.min(axis=1, keepdims=True) * (1 + TIE)
    return probabilities @ (nearest / nearest.sum(axis=1, keepdims=True))


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize(("kind", "n"), [("window", 1), ("window", 11), ("systematic", 130), ("unequal", 25)])
def test_swept_and_single_cells_equal_the_plain_ones(frame, kind, n):
    cycle = brute.make_cycle(np.arange(SIZE), n, kind)
    points, probabilities = FRAMES[frame][cycle.order], cycle.inclusion_probabilities
    voronoi = Voronoi(points, probabilities)
    found = voronoi.sweep(cycle.support, 5, min(len(cycle.chances), 85), keep_masses=True)
    assert np.array_equal(np.sort(cycle.order[found.members]), np.sort(cycle.samples()[5:85]))
    masses = np.array([plain_masses(points, probabilities, sample) for sample in found.members])
    np.testing.assert_allclose(found.masses, masses, rtol=0, atol=1e-11)
    np.testing.assert_allclose(cell_masses(points, probabilities, found.members), masses, rtol=0, atol=1e-11)
    balances = ((masses - 1) ** 2).mean(axis=1)
    np.testing.assert_allclose(found.balances, balances, rtol=0, atol=1e-10)
    np.testing.assert_allclose(voronoi.balances(found.members[::20]), balances[::20], rtol=0, atol=1e-10)
    squares = [cdist(points, points[sample], "sqeuclidean").min(axis=1) for sample in found.members]
    assert (found.farthest >= np.max(squares, axis=0)).all()


def test_even_cells_score_exactly_zero():
    assert Voronoi(brute.lattice(10), np.full(100, 0.04)).balances(np.array([[22, 27, 72, 77]])) == [0]


def test_a_large_rewired_table_is_scored_from_draws_and_says_so(monkeypatch):
    design = gs.search(_UNIFORM[:60], 6, scheme="rewired", moves=2000, jobs=1, rng=0).design
    exact = design.score("essb")
    assert exact == pytest.approx(sum(p * brute.balance(design, rows) for p, rows in lines_of(design)))
    monkeypatch.setattr(essb, "_MOST_EXACT_STEPS", 0)
    monkeypatch.setattr(essb, "_DRAWN_STEPS", 60_000)
    drawn = score("essb", design)
    assert 0 < abs(drawn.value - exact) < 4 * drawn.standard_error


def lines_of(design):
    return zip(design.cycles[0].chances, design.cycles[0].samples(), strict=True)
