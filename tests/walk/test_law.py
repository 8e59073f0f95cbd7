"""The stationary law and its calibration, against the dense chain on all pairs."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from graphsearch.base.errors import InputError
from graphsearch.walk import Walk, linear
from tests.walk.plain import lattice, pair_law, ring, transitions


@st.composite
def cases(draw):
    size = draw(st.integers(3, 8))
    chords = draw(st.lists(st.sampled_from(list(itertools.combinations(range(size), 2))), max_size=6))
    weights = draw(st.lists(st.integers(1, 30), min_size=size, max_size=size))
    jump, backtrack = draw(st.sampled_from([0, 0.01, 0.5, 7])), draw(st.sampled_from([0, 0.3, 1]))
    return ring(size) + chords, np.array(weights, dtype=float), jump, backtrack


def dense_law(edges, u, r=0, w=0):
    return pair_law(transitions(edges, u, r, w)).sum(axis=0)


def test_the_papers_law_fails_on_a_triangle():
    """The paper has (1, 2, 3) / 6."""
    pairs = pair_law(transitions(ring(3), [1, 2, 3], 0, 0))
    assert 81 * pairs == pytest.approx(np.array([[0, 7, 8], [8, 8, 11], [7, 12, 20]]), abs=1e-10)
    assert pairs.sum(axis=0) == pytest.approx(np.array([5, 9, 13]) / 27, rel=1e-12)
    assert Walk(ring(3), preferences=[1, 2, 3]).stationary == pytest.approx(
        np.array([5, 9, 13]) / 27, rel=1e-12
    )


def test_the_papers_law_biases_its_estimator_on_g2():
    order = np.array([1, 4, 7, 8, 9, 6, 3, 2, 5]) - 1
    u = np.arange(1, 10) / 45
    ratios = dense_law(order[ring(9)], u) / u
    assert np.abs(ratios - 1).max() == pytest.approx(0.56, abs=0.005)
    assert ratios.mean() == pytest.approx(1.13, abs=0.005)


@pytest.mark.parametrize(("u", "w"), [(np.arange(1, 10), 1), (np.ones(9), 0.2)])
def test_the_papers_law_holds_with_free_backtracking_or_equal_preferences(u, w):
    claimed = (np.bincount(np.ravel(lattice(3))) + 0.5) * u
    assert dense_law(lattice(3), u, 0.5, w) == pytest.approx(claimed / claimed.sum(), rel=1e-11)


@given(cases())
def test_the_law_is_that_of_the_dense_chain(case):
    edges, u, r, w = case
    walk = Walk(edges, preferences=u, jump=r, backtrack=w)
    assert walk.stationary == pytest.approx(dense_law(edges, u, r, w), rel=1e-9)


@given(cases())
def test_calibrated_preferences_give_the_dense_chain_the_law_asked_for(case):
    edges, sizes, r, w = case
    walk = Walk(edges, sizes=sizes, jump=r, backtrack=w)
    assert dense_law(edges, walk.preferences, r, w) == pytest.approx(sizes / sizes.sum(), rel=1e-9)
    assert walk.stationary == pytest.approx(sizes / sizes.sum(), rel=1e-9)


@pytest.mark.parametrize("spread", [0, 1e-15, 1e-11, 1e-7])
@pytest.mark.parametrize("given_as", ["preferences", "sizes"])
def test_a_cycle_that_hardly_ever_turns_round(spread, given_as):
    weights = 1 + spread * np.random.default_rng(0).random(200)
    assert Walk(ring(200), **{given_as: weights}).stationary == pytest.approx(1 / 200, rel=1e-6)


def test_jumps_join_a_disconnected_graph():
    edges, u = [*ring(3), (3, 4), (4, 5), (5, 3)], np.arange(1, 7)
    assert Walk(edges, preferences=u, jump=0.01).stationary == pytest.approx(
        dense_law(edges, u, 0.01), rel=1e-9
    )


@pytest.mark.parametrize("edges", [ring(1600), lattice(40)], ids=["cycle", "lattice"])
def test_sizes_over_many_orders_of_magnitude_are_met(edges):
    sizes = np.random.default_rng(0).lognormal(0, 3, 1600)
    preferences = Walk(edges, ids=range(1600), sizes=sizes).preferences
    law = Walk(edges, ids=range(1600), preferences=preferences).stationary
    assert np.abs(law * sizes.sum() / sizes - 1).max() < 1e-8


@pytest.mark.parametrize("jump", [0, 0.2])
def test_the_solver_for_wide_graphs_agrees_with_factorisation(monkeypatch, jump):
    options = {"ids": range(100), "jump": jump, "sizes": np.random.default_rng(0).uniform(1, 9, 100)}
    expected = Walk(lattice(10), **options).preferences
    monkeypatch.setattr(linear, "_WIDEST_FACTORISED", 0)
    monkeypatch.delattr(linear, "splu")
    assert Walk(lattice(10), **options).preferences == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("given_as", "message"), [("preferences", "full precision"), ("sizes", "calibrate")])
def test_a_law_beyond_floating_point_is_refused(given_as, message):
    """Two ratchets drive the walk to one side of the cycle, by a factor that overflows."""
    teeth = 10.0 ** (np.arange(4500) % 3)
    with pytest.raises(InputError, match=message):
        Walk(ring(9000), **{given_as: np.r_[teeth, teeth[::-1]]})
