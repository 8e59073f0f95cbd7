"""The local cube method keeps the probabilities, and balances the totals."""

import numpy as np
import pytest

from graphsearch.baselines import draw_rival


@pytest.mark.parametrize("equal", [True, False])
def test_totals_are_far_better_balanced_than_by_the_pivotal_method(equal):
    rng = np.random.default_rng(0)
    points, sizes = rng.normal(size=(1500, 5)) + 1e6, np.ones(1500) if equal else rng.uniform(1, 2, 1500)
    chances = 100 * sizes / sizes.sum()
    expanded = (points - (1e6 if equal else 0)) / chances[:, None]
    cube, pivotal = (
        expanded[draw_rival(method, points, chances, draws=60, rng=1)].sum(axis=1).var(axis=0)
        for method in ("local-cube", "lpm2")
    )
    assert (cube < 0.5 * pivotal).all()


def test_a_count_that_can_be_met_exactly_is_met_in_every_sample():
    points = np.repeat([0.0, 1.0], [30, 20])
    assert (
        (draw_rival("local-cube", points, np.full(50, 0.2), draws=200, rng=0) >= 30).sum(axis=1) == 4
    ).all()
