"""The graphs that a walk takes, and those it refuses."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from graphsearch.base.errors import InputError
from graphsearch.base.notices import DesignWarning
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.walk import Walk
from tests.walk.plain import ring

TRIANGLE = [("a", "007"), ("007", "NA"), ("NA", "a")]
LAW = np.array([5, 9, 13]) / 27


@pytest.mark.parametrize(
    "graph",
    [
        TRIANGLE,
        set(TRIANGLE),
        np.array(TRIANGLE),
        TRIANGLE + [edge[::-1] for edge in TRIANGLE],
        pd.DataFrame(TRIANGLE, columns=["from", "to"]).assign(length=1.5),
        sparse.coo_array(1 - np.eye(3)),
        sparse.csc_matrix(~np.eye(3, dtype=bool)),
    ],
)
def test_every_form_of_a_graph_gives_the_same_walk(graph):
    assert Walk(graph, ids=["a", "007", "NA"], preferences=[1, 2, 3]).stationary == pytest.approx(LAW)


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_values_can_be_given_by_id(form):
    walk = Walk(TRIANGLE, preferences=form({"NA": 3, "a": 1, "007": 2}))
    assert walk.ids.tolist() == ["a", "007", "NA"]
    assert walk.stationary == pytest.approx(LAW)


def test_a_series_is_never_matched_to_the_wrong_nodes():
    edges = [(2, 0), (0, 1), (1, 2)]
    assert Walk(edges, preferences=pd.Series([1, 2, 3])).stationary == pytest.approx(LAW[[2, 0, 1]])
    with pytest.raises(InputError, match="Mend node 3"):
        Walk(np.array(edges) + 1, preferences=pd.Series([1, 2, 3]))


def test_the_walk_on_a_design_draws_its_windows():
    cycle = Cycle([3, 0, 4, 1, 5, 2], 3)
    paths = Walk(Graph(Population(np.arange(6)), [cycle])).run(3, walks=500, rng=0)
    assert set(map(frozenset, paths.tolist())) == set(map(frozenset, cycle.samples().tolist()))


def test_the_walk_on_a_design_is_calibrated_to_its_probabilities():
    graph = Graph(Population(np.arange(4)), [Cycle([2, 0, 3, 1], 2, "systematic", [0.2, 0.4, 0.6, 0.8])])
    assert Walk(graph).stationary == pytest.approx([0.2, 0.4, 0.1, 0.3])


def test_an_accent_matches_however_it_is_encoded():
    walk = Walk(
        [("A\u030as", "b"), ("b", "c"), ("c", "\xc5s")], ids=["\xc5s", "b", "c"], preferences=[1, 2, 3]
    )
    assert walk.stationary == pytest.approx(LAW)


def test_a_seed_fixes_the_run():
    walk = Walk(ring(9), jump=1)
    assert (walk.run(50, rng=1) == walk.run(50, rng=1)).all()
    assert (walk.run(50, rng=1) != walk.run(50, rng=2)).any()


def test_edge_weights_are_not_dropped_in_silence():
    with pytest.warns(DesignWarning, match="weights are ignored"):
        Walk(sparse.csr_array([[0, 1, 2], [1, 0, 1], [2, 1, 0]]))


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        ([*TRIANGLE, ("a", "a")], {}, "loop: a"),
        ([*TRIANGLE, ("a", "b")], {"jump": 1}, "'b' has degree 1"),
        (TRIANGLE, {"ids": ["a", "007", "NA", "b"]}, "'b' has degree 0"),
        (TRIANGLE, {"ids": ["a", "7", "NA"]}, "not among the nodes: 007"),
        (TRIANGLE, {"ids": ["a", "a", "007", "NA"]}, "repeated: a"),
        (TRIANGLE + ring(4), {}, "disconnected.*3 nodes with 'a', 4 nodes with '0'"),
        ([], {}, "empty"),
        ([*TRIANGLE, ("a", None)], {}, "missing in edge 4"),
        (1 - np.eye(3), {}, "pairs of ids"),
        (sparse.csr_array(np.roll(np.eye(3), 1, axis=1)), {}, "not symmetric: '1' to '2'"),
        (sparse.csr_array(np.ones((3, 4))), {}, "square"),
        (TRIANGLE, {"jump": -1}, "jump"),
        (TRIANGLE, {"jump": np.nan}, "jump"),
        (TRIANGLE, {"backtrack": 1.5}, "backtracking"),
        (TRIANGLE, {"sizes": [1, 0, 2]}, "positive size. Mend node 007"),
        (TRIANGLE, {"preferences": [1, 2]}, "2 preferences for 3 nodes"),
        (TRIANGLE, {"preferences": [1, 2, "x"]}, "must be a number"),
        (TRIANGLE, {"preferences": [1e-200, 1, 1e200]}, "within a factor"),
        (TRIANGLE, {"preferences": [1, 2, 3], "sizes": [1, 2, 3]}, "not both"),
    ],
)
def test_bad_input_is_refused_by_name(graph, options, message):
    with pytest.raises(InputError, match=message):
        Walk(graph, **options)
