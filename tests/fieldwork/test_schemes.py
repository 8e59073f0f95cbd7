"""Every scheme answers the same questions, and answers them as a count over its samples does."""

import itertools

import numpy as np
import pytest

import graphsearch as gs
from tests.fieldwork.designs import small
from tests.rewired.designs import design


@pytest.mark.parametrize("kind", ["window", "systematic", "certain", "strata"])
def test_a_group_counts_pairs_as_its_samples_do(kind):
    graph = design(kind) if kind == "strata" else small(kind, "large")
    size = len(graph.population)
    pairs = np.array(list(itertools.combinations(range(size), 2)))[::3]
    for group in graph.possible_samples.groups:
        held = (group.samples()[:, :, None] == np.arange(size)).any(axis=1)
        assert group.pair_counts(pairs).tolist() == held[:, pairs].all(axis=2).sum(axis=1).tolist()
        inside = held[:, group.rows]
        assert group.joint(group.rows) == pytest.approx(inside.T @ (inside * group.chances[:, None]))
    assert graph.possible_samples.across(pairs).any() == (kind != "strata")


def test_a_design_with_no_graph_says_so_to_every_caller():
    for ask in (gs.Design.edges, gs.Design.step_edges):
        with pytest.raises(gs.InputError, match="has no graph"):
            ask(design("sizes"))
    with pytest.raises(gs.InputError, match="a graph for each step"):
        design("plain").edges()
