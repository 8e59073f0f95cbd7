"""The spatial model's algebra against plain kriging, and its promises by enumeration."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.estimation.variance.design_based import estimate_variance
from graphsearch.estimation.variance.model import FieldModel, cells, field, kriging
from graphsearch.estimation.variance.model.skewness import heavy_tail, l_skewness
from graphsearch.space.partition import partition


def spread_graph(size, n, *, strata=1, sizes=None, covariate=None):
    """Systematic samples along a cycle through compact parts, on random points. No search is needed."""
    points = np.random.default_rng(0).random((size, 2))
    table = None if covariate is None else pd.DataFrame({"c": covariate})
    population = Population(points, table=table, covariates=[] if table is None else ["c"])
    cycles = []
    for number, rows in enumerate(np.array_split(partition(population.points, size // 4)[0], strata)):
        chances = None if sizes is None else n * sizes[rows] / sizes[rows].sum()
        cycles.append(Cycle(rows, n, "systematic", chances, stratum=str(number)))
    return Graph(population, cycles)


def outcomes(graph, values, draws=25, answering=1.0):
    """For random samples and each column: the error, standard error, and whether the interval covers."""
    rng, model, found = np.random.default_rng(1), FieldModel(graph), []
    for rows in graph.possible_samples.at(graph.possible_samples.random(draws, rng)):
        rows = rng.permutation(rows)[: round(answering * len(rows))]
        terms = values[rows] / graph.inclusion_probabilities[rows, None] / answering
        errors, error = model.errors(rows, terms), terms.sum(axis=0) - values.sum(axis=0)
        below, above = errors.margins(0.95)
        found.append([error, errors.standard_errors(), (error <= below) & (-error <= above)])
    return np.array(found).transpose(1, 0, 2)


def fields(graph, reach, count=30):
    points = graph.population.places
    factor = np.linalg.cholesky(np.exp(-cdist(points, points) / reach))
    return factor @ np.random.default_rng(2).standard_normal((len(points), count))


def plain_kriging(points, scale, trend, sites, values, correlation, nugget):
    """The restricted likelihood, and the total's prediction and variance, from whole matrices."""
    covariance = ((1 - nugget) * correlation + nugget * np.eye(len(points))) * np.outer(scale, scale)
    among, x, terms = covariance[np.ix_(sites, sites)], trend[sites], trend.shape[1]
    system = np.block([[among, x], [x.T, np.zeros((terms, terms))]])
    weights = np.linalg.solve(system, np.r_[covariance[sites].sum(axis=1), trend.sum(axis=0)])[: len(sites)]
    contrast = -np.ones(len(points))
    contrast[sites] += weights
    squares = values @ np.linalg.inv(system)[: len(sites), : len(sites)] @ values
    freedom = len(sites) - terms
    likelihood = -(np.linalg.slogdet(system)[1] + freedom * np.log(squares)) / 2
    return likelihood, weights @ values, contrast @ covariance @ contrast * squares / freedom


def test_every_model_agrees_with_plain_kriging():
    rng = np.random.default_rng(0)
    points, sizes, sites = rng.random((40, 2)), rng.uniform(1, 4, 40), np.arange(0, 40, 4)
    values = sizes[sites] * rng.normal(5, 1, 10)
    region = kriging.Region([points], 10 * sizes / sizes.sum(), np.ones(40))
    expected = []
    for scale in region.scales.T:
        for reach in region._grids[0].ranges:
            lags = cdist(points, points) / reach
            for polynomial in (1, 1 + lags, 1 + lags + lags**2 / 3):
                correlation = polynomial * np.exp(-lags)
                correlation /= 1 - sizes @ correlation @ sizes / sizes.sum() ** 2
                trend = region.scales[:, [0, -1]]
                expected += [
                    plain_kriging(points, scale, trend, sites, values, correlation, nugget)
                    for nugget in kriging.NUGGETS
                ]
    found = np.hstack(region.fits(sites, values[:, None])[:3])
    assert found == pytest.approx(np.array(expected), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("reach", [1e-9, 0.3], ids=["noise", "smooth"])
@pytest.mark.parametrize(
    ("n", "strata", "unequal", "answering"),
    [(30, 1, False, 1), (30, 1, False, 0.6), (6, 6, False, 1), (2, 15, False, 1), (15, 2, True, 1)],
)
def test_intervals_cover_and_standard_errors_are_about_right(reach, n, strata, unequal, answering):
    sizes = np.random.default_rng(3).uniform(1, 5, 360) if unequal else None
    graph = spread_graph(360, n, strata=strata, sizes=sizes)
    values = fields(graph, reach) * (sizes[:, None] if unequal else 1)
    error, reported, covered = outcomes(graph, values, 12, answering)
    assert covered.mean() > 0.91
    assert 0.8 < np.sqrt((reported**2).mean() / (error**2).mean()) < 1.7  # Few sites make it cautious.


@pytest.mark.parametrize("n", [3, 20, 40])
def test_a_point_in_a_unit_has_an_error_even_in_a_census(n):
    graph, rng = spread_graph(40 if n > 3 else 4, n), np.random.default_rng(6)
    means, rows = fields(graph, 0.3, 400), graph.cycles[0].samples([0])[0]
    terms = (means[rows] + 2 * rng.standard_normal((n, 400))) * len(means) / n
    error = terms.sum(axis=0) - means.sum(axis=0)
    below, above = FieldModel(graph, points_only=True).errors(rows, terms).margins(0.95)
    assert 0.91 < np.mean((error <= below) & (-error <= above)) < 0.99


def test_a_variable_that_curves_with_size_is_covered():
    sizes = np.random.default_rng(3).uniform(1.5, 8, 400) ** 2
    graph = spread_graph(400, 30, sizes=sizes)
    covered = outcomes(graph, sizes[:, None] ** np.array([0.5, 2, 2.5]), 30)[2]
    assert covered.mean(axis=0).min() >= 0.9


def test_a_smooth_variable_gets_a_smaller_error_than_from_neighbours():
    graph = spread_graph(600, 60)
    points, rows = graph.population.points, graph.cycles[0].samples()[:10]
    z = 10 * np.sin(5 * points[rows].sum(axis=2, keepdims=True))
    local = estimate_variance("neighbours", points[rows], np.full(rows.shape, 0.1), z)
    errors = [FieldModel(graph).errors(*sample).standard_errors() for sample in zip(rows, z, strict=True)]
    assert 0.6 < np.mean(errors / np.sqrt(local)) < 0.85


def test_a_covariate_is_used_where_it_explains_the_variable():
    covariate = np.random.default_rng(4).random(300)
    graph = spread_graph(300, 30, covariate=covariate)
    blind = Graph(Population(graph.population.places), graph.cycles)
    rows = graph.cycles[0].samples([0])[0]
    seen, unseen = (FieldModel(g).errors(rows, 10 * covariate[rows, None]).variances for g in (graph, blind))
    assert seen < 0.05 * unseen


def test_cells_regions_and_bins_change_little(monkeypatch):
    graph = spread_graph(1500, 50)
    rows, values = graph.cycles[0].samples([0])[0], fields(graph, 0.3, 8)

    def errors():
        fresh = graph.with_cycles(graph.cycles)
        return FieldModel(fresh).errors(rows, 30 * values[rows]).standard_errors()

    monkeypatch.setattr(kriging, "_CELLS_A_SITE", 1000)
    exact = errors()
    monkeypatch.setattr(kriging, "_CELLS_A_SITE", 8)
    assert errors() == pytest.approx(exact, rel=0.1)
    monkeypatch.setattr(field, "MOST_SITES", 25)
    assert np.mean(errors() / exact) == pytest.approx(1, abs=0.15)
    monkeypatch.setattr(cells, "_MANY_POINTS", 100)
    monkeypatch.setattr(cells, "_BINS", 30)
    points = graph.population.points
    centres, masses = cells.summarised(points, np.ones((1500, 1)), 40)
    assert (len(centres), masses.sum()) == (40, 1500)
    assert masses[:, 0] @ centres == pytest.approx(points.sum(axis=0))
    assert masses[:, 0] @ centres**2 == pytest.approx((points**2).sum(axis=0), rel=0.02)


def test_exact_estimates_have_no_error():
    sizes = np.random.default_rng(3).uniform(1, 5, 100)
    graph, census = spread_graph(100, 10, sizes=sizes), spread_graph(20, 20)
    rows = graph.cycles[0].samples([0])[0]
    terms = np.column_stack([sizes[rows] / graph.inclusion_probabilities[rows], np.zeros(10)])
    assert FieldModel(graph).errors(rows, terms).standard_errors() == pytest.approx([0, 0], abs=1e-9)
    whole = FieldModel(census).errors(np.arange(20), sizes[:20, None])
    assert [*whole.standard_errors(), *np.ravel(whole.margins(0.95))] == [0, 0, 0]


def test_errors_follow_the_units_of_the_variable_and_ignore_the_order_of_sites():
    graph = spread_graph(200, 10, strata=2)
    rows = graph.possible_samples.at([np.array([0]), np.array([1])])[0]
    terms = 10 * np.exp(fields(graph, 0.2, 1)[rows])
    model = FieldModel(graph)
    below, above = np.ravel(model.errors(rows, terms).margins(0.9))
    changed = model.errors(rows[::-1], np.hstack([1e7 + terms, -1e-9 * terms])[::-1])
    assert np.ravel(changed.margins(0.9)) == pytest.approx([below, above / 1e9, above, below / 1e9], rel=1e-5)
    assert changed.of([0]).variances + changed.of([1]).variances == pytest.approx(
        changed.variances.sum(axis=0, keepdims=True)
    )


def test_l_skewness_is_its_definition_and_shared_values_are_no_tail():
    values = np.sort(np.random.default_rng(0).lognormal(0, 2, 12))
    third = np.mean([a - 2 * b + c for a, b, c in combinations(values, 3)]) / 3
    assert l_skewness(values) == pytest.approx(third / np.mean(np.diff([*combinations(values, 2)])) * 2)
    columns = [2.0 ** np.arange(16), -(2.0 ** np.arange(16)), np.arange(16) < 2, np.r_[[0] * 12, 7:11]]
    assert heavy_tail(np.column_stack(columns)) == pytest.approx([0.25, -0.25, 0, 0])


def test_the_long_side_of_a_skewed_variable_is_widened():
    graph = spread_graph(400, 20)
    values = np.random.default_rng(5).lognormal(0, 1.3, (400, 40))
    rows = graph.cycles[0].samples([0])[0]
    below, above = FieldModel(graph).errors(rows, 20 * values[rows]).margins(0.95)
    assert np.median(above / below) > 1.3
    error, reported, covered = outcomes(graph, values, 20)
    assert covered.mean() > (np.abs(error) <= 2.093 * reported).mean() + 0.01
