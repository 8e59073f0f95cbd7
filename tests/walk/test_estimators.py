"""Runs, estimators and exact figures, against every possible path."""

import numpy as np
import pytest
from scipy.stats import chisquare

from graphsearch.base.errors import InputError
from graphsearch.base.notices import DesignWarning
from graphsearch.walk import Walk, exact
from tests.walk.plain import all_paths, lattice, ring, transitions

KITE = [*ring(5), (0, 2), (0, 3)]
CASES = {
    "bare cycle": (ring(5), np.ones(5), 0, 0),
    "uneven cycle": (ring(5), [1, 4, 2, 5, 3], 0, 0),
    "jumps": (KITE, [1, 4, 2, 5, 3], 0.8, 0),
    "everything": (KITE, [3, 1, 2, 5, 3], 0.3, 0.4),
    "reversible": (KITE, [3, 1, 2, 5, 3], 0, 1),
    "bipartite": (ring(4), np.ones(4), 0, 0.5),
}
VALUES = np.array([3.0, -1, 4, 1, 9])


def enumerated(edges, u, r, w, steps):
    walk = Walk(edges, ids=range(len(u)), preferences=u, jump=r, backtrack=w)
    return walk, *all_paths(transitions(edges, u, r, w), steps)


@pytest.mark.parametrize("case", CASES)
def test_runs_have_the_law_of_the_chain_from_their_first_step(case):
    walk, paths, chances = enumerated(*CASES[case], 4)
    digits = len(walk) ** np.arange(4)
    counts = np.bincount(walk.run(4, walks=400_000, rng=0) @ digits, minlength=len(walk) ** 4)[paths @ digits]
    assert counts.sum() == 400_000
    assert chisquare(counts, 400_000 * chances).pvalue > 1e-4


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("steps", [1, 2, 3, 6])
def test_estimators_are_unbiased_and_exact_figures_are_exact(case, steps):
    walk, paths, chances = enumerated(*CASES[case], steps)
    y = VALUES[: len(walk)]
    totals = walk.estimate(paths, y).totals
    assert chances @ totals == pytest.approx(y.sum(), rel=1e-10)
    assert chances @ walk.estimate(paths, y, estimator="horvitz-thompson").totals == pytest.approx(
        y.sum(), rel=1e-10
    )
    assert walk.variance(y, steps) == pytest.approx(chances @ (totals - y.sum()) ** 2, rel=1e-9)
    assert walk.single_node_probability(steps) == pytest.approx(
        chances @ (np.ptp(paths, axis=1) == 0), abs=1e-12
    )
    visits = [chances @ (paths == node).any(axis=1) for node in range(len(walk))]
    assert walk.inclusion_probabilities(steps) == pytest.approx(visits, rel=1e-10)


@pytest.mark.parametrize("estimator", ["sequence", "horvitz-thompson"])
def test_the_variance_between_walks_is_unbiased(estimator):
    walk, paths, chances = enumerated(*CASES["everything"], 2)
    pairs = [walk.estimate([one, other], VALUES, estimator=estimator) for one in paths for other in paths]
    both = np.outer(chances, chances).ravel()
    variance = both @ [(pair.total - VALUES.sum()) ** 2 for pair in pairs]
    assert both @ [pair.standard_error**2 for pair in pairs] == pytest.approx(variance, rel=1e-10)


def test_the_interval_is_students():
    walk = Walk(ring(5))
    result = walk.estimate([[0], [2]], VALUES)
    assert (result.total, result.mean, result.standard_error) == pytest.approx((17.5, 3.5, 2.5))
    assert result.interval == pytest.approx((17.5 - 12.7062 * 2.5, 17.5 + 12.7062 * 2.5), rel=1e-5)
    assert np.isnan(walk.estimate([0, 1], VALUES).standard_error)


@pytest.mark.parametrize(
    ("steps", "bias", "undefined"), [(3, 0, 0.427), (4, -0.0127, 0.164), (5, -0.0029, 0.069)]
)
def test_the_tie_estimator_is_slightly_biased_and_sometimes_undefined(steps, bias, undefined):
    order = np.array([1, 4, 7, 8, 9, 6, 3, 2, 5]) - 1
    corner = np.array([3, 2.5, 2, 2.5, 2, 1.5, 2, 1.5, 1])
    walk, paths, chances = enumerated(order[ring(9)], np.arange(1, 10), 0.5, 0, steps)
    with pytest.warns(DesignWarning, match="no complete tie|is biased"):
        totals = walk.estimate(paths, corner, estimator="tie").totals
    defined = ~np.isnan(totals)
    assert chances[~defined].sum() == pytest.approx(undefined, abs=5e-4)
    assert np.average(totals[defined], weights=chances[defined]) / 18 - 1 == pytest.approx(bias, abs=5e-5)


@pytest.mark.filterwarnings("ignore:.*no complete tie")
@pytest.mark.parametrize(("jump", "bias"), [(0, -0.140), (0.01, -0.077), (0.5, -0.055), (2, -0.025)])
def test_rare_jumps_do_not_cure_the_tie_estimators_bias(jump, bias):
    walk, paths, chances = enumerated(ring(5), [1, 2, 4, 8, 16], jump, 0, 6)
    with pytest.warns(DesignWarning, match="biased"):
        means = walk.estimate(paths, np.ones(5), estimator="tie").totals / 5
    defined = ~np.isnan(means)
    assert np.average(means[defined], weights=chances[defined]) - 1 == pytest.approx(bias, abs=5e-4)


@pytest.mark.filterwarnings("error:.*biased", "ignore:.*no complete tie")
@pytest.mark.parametrize(("edges", "jump"), [(ring(5), 0.7), (KITE, 0)])
def test_the_tie_estimator_is_unbiased_where_it_gives_no_warning(edges, jump):
    walk, paths, chances = enumerated(edges, np.ones(5), jump, 0.3, 5)
    totals = walk.estimate(paths, VALUES, estimator="tie").totals
    defined = ~np.isnan(totals)
    assert np.average(totals[defined], weights=chances[defined]) == pytest.approx(VALUES.sum())


@pytest.mark.filterwarnings("ignore:The tie estimator is biased")
@pytest.mark.parametrize("length", [1, 2, 3, 4])
def test_a_tie_of_a_given_length_gives_an_unbiased_estimate(length):
    walk, paths, chances = enumerated(*CASES["everything"], length + 2)
    ties = ((np.diff(paths) != 0) == [True, *[False] * (length - 1), True]).all(axis=1)
    totals = walk.estimate(paths[ties], VALUES, estimator="tie").totals
    assert np.average(totals, weights=chances[ties]) == pytest.approx(VALUES.sum(), rel=1e-10)


def test_the_tie_estimator_states_its_limits():
    walk = Walk(ring(5), preferences=[1, 4, 2, 5, 3])
    with pytest.warns(DesignWarning, match="badly biased"):
        walk.estimate([0, 1, 1, 2], VALUES, estimator="tie")
    with pytest.warns(DesignWarning, match="1 of 1 walks"):
        assert np.isnan(walk.estimate([1, 1, 2], VALUES, estimator="tie").total)
    with pytest.raises(InputError, match="3 steps"):
        walk.estimate([0, 1], VALUES, estimator="tie")


def test_a_long_walks_variance_falls_as_one_over_its_length():
    walk = Walk(KITE, preferences=[3, 1, 2, 5, 3])
    simulated = walk.estimate(walk.run(500, walks=8000, rng=0), VALUES).totals.var()
    assert walk.variance(VALUES, 10**9) * 10**9 == pytest.approx(simulated * 500, rel=0.06)
    assert Walk(ring(5)).variance(VALUES, 10**9) == 0


def test_exact_figures_that_would_take_too_long_are_refused(monkeypatch):
    monkeypatch.setattr(exact, "MOST_WORK", 10_000)
    walk = Walk(lattice(10))
    with pytest.raises(InputError, match="fewer steps"):
        walk.variance(np.arange(100), 1000)
    with pytest.raises(InputError, match="sequence estimator"):
        walk.inclusion_probabilities(10)


def test_only_visited_nodes_need_values():
    walk = Walk(ring(5))
    for estimator in ("sequence", "horvitz-thompson"):
        assert walk.estimate([1, 2], {1: 3, "2": 5}, estimator=estimator).total == pytest.approx(20)
    with pytest.raises(InputError, match="Mend node 3"):
        walk.estimate([2, 3], {1: 3, 2: 5})
    with pytest.raises(InputError, match="every node"):
        walk.variance({1: 3, 2: 5}, 2)
    with pytest.raises(InputError, match="positions"):
        walk.estimate([4, 5], VALUES)
