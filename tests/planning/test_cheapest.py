"""The allocation for several goals, against all allocations."""

import itertools

import numpy as np
import pytest

from graphsearch.planning.cheapest import cheapest_counts


@pytest.mark.parametrize("seed", range(12))
def test_the_counts_meet_every_goal_at_nearly_the_least_cost(seed):
    rng = np.random.default_rng(seed)
    terms, costs = rng.lognormal(size=(3, 4)) * (rng.random((3, 4)) < 0.8), rng.uniform(1, 4, 4)
    least, most = np.full(4, 2), rng.integers(12, 22, 4)
    limits = terms @ (1 / rng.uniform(4, 12, 4))
    every = np.array(list(itertools.product(*map(range, least, most + 1))))
    best = (every[((1 / every) @ terms.T <= limits).all(axis=1)] @ costs).min()
    counts = cheapest_counts(lambda _: (terms, limits), costs, least, most)
    assert (
        (terms @ (1 / counts) <= limits * (1 + 1e-9)).all()
        and (least <= counts).all()
        and (counts <= most).all()
    )
    assert counts @ costs <= 1.02 * best


def test_a_goal_out_of_reach_takes_only_its_own_strata_to_their_limit():
    terms, limits = np.array([[1.0, 0], [0, 1]]), np.array([1e-6, 0.2])
    counts = cheapest_counts(lambda _: (terms, limits), np.ones(2), np.array([1, 1]), np.array([50, 50]))
    assert counts.tolist() == [50, 5]
