"""The rival designs against their definitions, enumerated on small populations."""

import itertools
from collections import Counter

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import chisquare

from graphsearch.base.errors import InputError
from graphsearch.baselines import RIVALS, draw_rival, draw_rival_like
from graphsearch.baselines.nearest import build_tree, nearest, refill, remove
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from tests.baselines.plain import grts_design, pivotal_design

METHODS = (*RIVALS, "grts-systematic")
SMALL = {
    "irregular": (np.random.default_rng(1).random((6, 2)), [0.2, 0.7, 0.5, 0.9, 0.3, 0.4]),
    "lattice": (np.array(list(itertools.product([0.1, 0.2, 0.3], [0.7, 0.8]))), [1 / 3] * 6),
    "coincident": (
        np.array([[0, 0], [0, 0], [0, 0], [1, 0], [2, 0], [2, 3.0]]),
        [0.5, 0.2, 0.3, 0.6, 1, 0.4],
    ),
}


def lattice(side):
    return np.array(list(itertools.product(range(side), repeat=2)), dtype=float)


def assert_follows(samples, design):
    counts = Counter(map(tuple, samples.tolist()))
    assert set(counts) <= set(design)
    expected = len(samples) * np.array(list(design.values()))
    assert chisquare([counts[sample] for sample in design], expected).pvalue > 1e-4


@pytest.mark.parametrize("case", SMALL)
@pytest.mark.parametrize("method", METHODS[1:])
def test_samples_have_the_chances_of_the_published_definition(method, case):
    points, chances = SMALL[case]
    design = (grts_design if "grts" in method else pivotal_design)(points, chances, method)
    assert_follows(draw_rival(method, points, chances, draws=50_000, rng=0), design)


def test_every_simple_random_sample_is_as_likely():
    design = dict.fromkeys(itertools.combinations(range(6), 3), 1 / 20)
    assert_follows(draw_rival("srs", np.arange(6), [0.5] * 6, draws=50_000, rng=0), design)


@pytest.mark.parametrize("method", [*METHODS, "local-cube"])
@pytest.mark.parametrize("dimensions", [1, 2, 5])
def test_inclusion_probabilities_are_the_ones_asked_for(method, dimensions):
    rng = np.random.default_rng(dimensions)
    points = rng.integers(0, 4, (60, dimensions))
    sizes = rng.uniform(1, 5, 57)
    chances = np.r_[1, 0, 1, 9 * sizes / sizes.sum()]
    samples = draw_rival(method, points, chances, draws=20_000, rng=rng)
    shares = np.bincount(samples.ravel(), minlength=60) / 20_000
    assert (np.abs(shares - chances) <= 4.5 * np.sqrt(chances * (1 - chances) / 20_000)).all()


@given(
    st.sampled_from([*METHODS, "local-cube"]),
    st.integers(1, 160),
    st.floats(0, 1),
    st.integers(1, 3),
    st.integers(1, 9),
)
def test_a_sample_is_always_n_distinct_units(method, size, share, dimensions, levels):
    n = max(1, round(share * size))
    points = np.random.default_rng(size).integers(0, levels, (size, dimensions))
    samples = draw_rival(method, points, np.full(size, n / size), draws=20, rng=size)
    assert samples.shape == (20, n)
    assert (np.diff(samples) > 0).all()


@numba.njit
def nearest_of_those_left(tree, gone, unit, found, rng):
    refill(tree)
    for other in gone:
        remove(tree, other)
    for attempt in range(len(found)):
        found[attempt] = nearest(tree, unit, rng)[0]


@pytest.mark.parametrize(
    "points",
    [
        np.random.default_rng(0).normal(size=(300, 4)),
        lattice(17) * 0.1 + 0.05,
        np.repeat(lattice(3), np.arange(1, 45, 5), axis=0),
        2.0 ** -np.arange(60)[:, None],
    ],
    ids=["irregular", "lattice", "piles", "shrinking gaps"],
)
def test_the_tree_finds_every_nearest_unit_equally_often(points):
    tree, rows = build_tree(points)
    rng = np.random.default_rng(0)
    distances = cdist(points[rows], points[rows])
    found = np.empty(2000, dtype=np.int64)
    for removed in range(0, len(points) - 1, 3):
        gone, (unit, *left) = np.split(rng.permutation(len(points)), [removed])
        nearest_of_those_left(tree, gone, unit, found, rng)
        tied = np.array(left)[distances[unit, left] <= distances[unit, left].min() * (1 + 1e-9)]
        assert set(found) == set(tied)
        assert len(tied) == 1 or chisquare(np.bincount(found)[tied]).pvalue > 1e-5


def test_lpm1_keeps_its_design_where_mutual_pairs_are_rare():
    """On a line with growing gaps only the first two units are ever mutual, so pairs are strata."""
    samples = draw_rival("lpm1", np.arange(20_000.0) ** 2, np.full(20_000, 0.5), draws=3, rng=0)
    assert (samples // 2 == np.arange(10_000)).all()
    assert np.mean(samples % 2) == pytest.approx(0.5, abs=0.015)


@pytest.mark.parametrize("method", METHODS[1:])
def test_large_piles_each_get_their_share(method):
    points = np.repeat(lattice(2), 25_000, axis=0)
    sample = draw_rival(method, points, np.full(100_000, 0.001), rng=0)[0]
    assert np.abs(np.bincount(sample // 25_000) - 25).max() <= 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [2.0**-600, 2.0**600])
def test_the_unit_of_length_does_not_matter(method, scale):
    chances = np.full(81, 1 / 9)
    samples = draw_rival(method, lattice(9), chances, draws=5, rng=0)
    assert (draw_rival(method, lattice(9) * scale, chances, draws=5, rng=0) == samples).all()


def test_grts_finds_the_plane_that_points_lie_in():
    flat = lattice(4) * [3, 1]
    tilted = flat @ np.linalg.qr(np.random.default_rng(0).normal(size=(3, 2)))[0].T
    samples = draw_rival("grts", tilted, np.full(16, 0.25), draws=200, rng=0)
    quarters = (lattice(4) // 2) @ [2, 1]
    assert (np.sort(quarters[samples]) == np.arange(4)).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_rival_keeps_the_strata_and_probabilities_of_a_graph(method):
    cycles = [
        Cycle([8, 1, 4, 6], 2, "systematic", [1, 0.2, 0.3, 0.5], "a"),
        Cycle([7, 0, 2, 5, 3], 3, stratum="b"),
    ]
    graph = Graph(Population(lattice(3)), cycles)
    samples = draw_rival_like(method, graph, draws=20_000, rng=0)
    assert np.isin(samples[:, :2], cycles[0].order).all()
    assert np.bincount(samples.ravel()) / 20_000 == pytest.approx(graph.inclusion_probabilities, abs=0.015)


@pytest.mark.parametrize(
    ("method", "points", "chances", "draws", "message"),
    [
        ("lpm", [0, 1], [0.5, 0.5], 1, "Did you mean"),
        ("srs", [0, 1], [0.5, 0.7], 1, "sum to 1.2"),
        ("srs", [0, 1], [1.5, 0.5], 1, "from 0 to 1"),
        ("srs", [0, 1], [np.nan, 1], 1, "from 0 to 1"),
        ("lpm2", [0, np.nan], [0.5, 0.5], 1, "finite"),
        ("lpm2", [0, 1, 2], [0.5, 0.5], 1, "one row for each"),
        ("grts", [0, 1], [0.5, 0.5], 0, "draws"),
        ("grts", [0, 1], [0.5, 0.5], 10**9, "too many"),
    ],
)
def test_bad_input_is_refused(method, points, chances, draws, message):
    with pytest.raises(InputError, match=message):
        draw_rival(method, points, chances, draws=draws)
