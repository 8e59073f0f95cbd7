"""A verdict claims no more than the rivals' simulation can show."""

import numpy as np
import pytest

from graphsearch.measures import Score, make_measure
from graphsearch.report.contenders import Group
from graphsearch.report.rare_units import simulated_squares
from graphsearch.report.scoring import Row, measure_row, variable_row
from graphsearch.report.verdict import standing
from tests.report.designs import design, frame


def skewed(spread):
    population = frame(100)
    population.table["area"] = np.random.default_rng(1).lognormal(0, spread, 100)
    return design(population, 8, size="area")


@pytest.mark.parametrize("spread", [0.1, 2, 3.5])
def test_a_design_simulated_against_itself_seldom_wins_or_loses(spread):
    graph, rng = skewed(spread), np.random.default_rng(0)
    expanded = graph.population.numbers("trend") / graph.inclusion_probabilities
    possible, truth = graph.possible_samples, graph.population.numbers("trend").sum()
    exact, verdicts, plain = possible.variance(expanded), [], []
    for _ in range(150):
        samples = possible.at(possible.random(200, rng))
        squares = (expanded[samples].sum(axis=1) - truth) ** 2
        twin = simulated_squares(graph, expanded[:, None], samples, squares)
        row = Row("variable", "trend", {"own": Score(exact), "twin": twin}, frozenset(), 200)
        verdicts.append(standing(row, "own", "twin"))
        plain.append(exact - squares.mean() > 2 * Score.simulated(squares).standard_error)
    assert np.mean(np.array(verdicts) != 0) <= 0.07
    assert spread < 3 or np.mean(plain) > 0.4


def test_rare_units_leave_a_simulated_variance_unbiased():
    graph = skewed(1.5)
    values = graph.population.numbers("trend")
    expanded = values / graph.inclusion_probabilities
    samples = graph.possible_samples.at(graph.possible_samples.random(40_000, np.random.default_rng(0)))
    squares = (expanded[samples].sum(axis=1) - values.sum()) ** 2
    pieces = zip(np.split(samples, 100), np.split(squares, 100), strict=True)
    scores = [simulated_squares(graph, expanded[:, None], *piece) for piece in pieces]
    assert all("rarely drawn" in score.note for score in scores)
    exact = graph.possible_samples.variance(expanded)
    assert np.mean([score.value for score in scores]) == pytest.approx(exact, rel=0.02)


def test_very_skewed_sizes_show_no_loss_to_the_rivals():
    graph, measure = skewed(3.5), make_measure("variance:values=trend")
    for seed in range(4):
        group = Group.drawn({"own": graph}, 200, seed, 1, cube=False)
        for row in (variable_row(group, "trend"), measure_row(group, measure)):
            assert [standing(row, "own", rival) for rival in ("LPM", "GRTS")] == [0, 0]
