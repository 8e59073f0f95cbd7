import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from graphsearch import Cycle, Design, InputError, Population
from graphsearch.space.partition import partition
from tests import brute


@given(st.integers(1, 60), st.floats(0, 1), st.sampled_from(brute.KINDS))
def test_enumeration_gives_the_stated_probabilities(size, share, kind):
    graph = brute.make_graph(size, max(1, round(share * size)), kind, seed=size)
    cycle = graph.cycles[0]
    held = (cycle.samples()[:, :, None] == np.arange(size)).sum(axis=1)
    assert held.max() == 1
    assert (held.sum(axis=1) == cycle.n).all()
    assert cycle.chances @ held == pytest.approx(graph.inclusion_probabilities, abs=1e-12)
    plain = np.zeros((size, size))
    for chance, rows in brute.all_samples(graph):
        plain[np.ix_(rows, rows)] += chance
    assert graph.joint_probabilities() == pytest.approx(plain, abs=1e-10)


def test_probabilities_stay_exact_on_a_long_cycle():
    cycle = brute.make_cycle(np.arange(200_000), 500, "unequal")
    chances, first, count = cycle.support
    elapsed = np.r_[0, np.cumsum(np.tile(chances, 2))]
    assert np.abs(elapsed[first + count] - elapsed[first] - cycle.probabilities).max() < 1e-12


def test_simple_probabilities_leave_no_slivers():
    assert Cycle(np.arange(9), 3, "systematic", np.full(9, 1 / 3)).chances == pytest.approx([1 / 3] * 3)


def test_strata_are_independent():
    design = Design(
        brute.make_population(7), [Cycle([0, 1, 2], 1, stratum="a"), Cycle([3, 4, 5, 6], 2, stratum="b")]
    )
    assert design.joint_probabilities([0, 3, 4]) == pytest.approx(
        np.array([[4, 2, 2], [2, 6, 3], [2, 3, 6]]) / 12
    )


def test_edges_go_out_and_come_back_in_any_order():
    graph = brute.make_graph(12, 3, "window")
    edges = [edge[::-1] if number % 2 else edge for number, edge in enumerate(graph.edges()[::-1])]
    again = Design.from_edges(graph.population, edges, 3)
    assert again.joint_probabilities() == pytest.approx(graph.joint_probabilities())


@pytest.mark.parametrize(
    ("edges", "cause"),
    [
        ("12 23 31 45 56 64", "2 separate cycles"),
        ("12 23 34 45 56", "exactly 2 edges"),
        ("12 23 31", "miss or repeat 4, 5, 6"),
        ("12 23 39 91", "not in the frame: 9"),
        ("", "empty"),
    ],
)
def test_edges_that_are_not_one_cycle_are_refused(edges, cause):
    with pytest.raises(InputError, match=cause):
        Design.from_edges(brute.make_population(6), edges.split(), 2)


@given(st.integers(1, 200), st.integers(1, 40), st.sampled_from(["uniform", "coincident", "lattice"]))
def test_parts_hold_every_unit_and_differ_by_one_at_most(size, parts, layout):
    order, bounds = partition(brute.make_population(size, layout=layout).points, parts)
    assert sorted(order) == list(range(size))
    assert len(bounds) == parts + 1
    assert np.ptp(np.diff(bounds)) <= 1


def test_a_square_is_cut_into_squares():
    order, _ = partition(brute.lattice(8), 16)
    assert (np.ptp(brute.lattice(8)[order].reshape(16, 4, 2), axis=1) == 1).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"coords": [[0, 0], [np.nan, 1]]}, r"row 2 \(id 2\)"),
        ({"coords": [[0, 0], [1, 1]], "ids": ["a", "a"]}, "'a' in row 1, 'a' in row 2"),
        ({"coords": [[0, 0], [1, 95]], "geographic": True}, "latitude"),
        ({"coords": np.zeros((2, 101))}, "limits"),
        ({"coords": []}, "at least one unit"),
        ({"coords": [["a", 1]]}, "numbers"),
    ],
)
def test_bad_populations_name_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        Population(**options)


def test_each_covariate_varies_as_much_as_one_axis():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"depth": rng.random(50) * 1e6, "soil": rng.choice(["clay", "peat", "sand"], 50)})
    spread = Population(rng.random((50, 2)), table=table, covariates=["depth", "soil"]).points.var(axis=0)
    assert [spread[2], spread[3:].sum()] == pytest.approx([spread[:2].mean()] * 2)
