"""Moran's I against its published matrix formula."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import graphsearch as gs
from graphsearch.core.graph import Graph
from graphsearch.measures import make_measure, moran, score
from tests import brute
from tests.rewired.designs import KINDS, every_sample, searched


def plain_weights(points, probabilities):
    """Each unit hands out 1/p - 1 to the others, nearest first; those at one distance get equal shares."""
    weights = np.zeros((len(points), len(points)))
    for unit, distances in enumerate(cdist(points, points).round(9)):
        left, distances[unit] = 1 / probabilities[unit] - 1, np.inf
        for distance in np.unique(distances)[:-1]:
            ring = distances == distance
            weights[unit, ring] = np.clip(left / ring.sum(), 0, 1)
            left -= ring.sum()
    return weights


def plain_moran(graph, rows):
    value = 0.0
    for cycle in graph.cycles:
        w = plain_weights(graph.population.points[cycle.order], cycle.inclusion_probabilities)
        sums, sampled = w.sum(axis=1), np.isin(cycle.order, rows)
        z = sampled - sums @ sampled / w.sum()
        b = w.T @ np.linalg.pinv(np.diag(sums)) @ w - np.outer(w.sum(axis=0), w.sum(axis=0)) / w.sum()
        value += cycle.n / graph.n * (z @ w @ z) / np.sqrt((z @ (sums * z)) * (z @ b @ z))
    return value


@pytest.mark.parametrize("places", ["uniform", "lattice", "coincident"])
@pytest.mark.parametrize(("kind", "n"), [("window", 7), ("systematic", 20), ("unequal", 6), ("unequal", 30)])
def test_the_score_is_the_published_index(places, kind, n):
    graph = brute.make_graph(49, n, kind, layout=places)
    found, measure = score("moran", graph), make_measure("moran")
    assert (found.value, found.standard_error) == (pytest.approx(brute.expected(graph, plain_moran)), None)
    rows, (function, _) = graph.cycles[0].samples(3), measure.compiled
    assert function(measure.site_values(graph)[rows]) == pytest.approx(plain_moran(graph, rows))


def test_a_heap_of_units_larger_than_the_first_query_is_shared_whole():
    points = np.vstack([np.zeros((40, 2)), brute.lattice(4) + 1])
    graph = Graph(gs.Population(points), [brute.make_cycle(np.arange(56), 14, "window")])
    assert score("moran", graph).value == pytest.approx(brute.expected(graph, plain_moran))


def test_alternate_units_of_a_ring_score_minus_one_and_a_census_nothing():
    ring = np.exp(2j * np.pi * np.arange(12) / 12)
    population = gs.Population(np.column_stack([ring.real, ring.imag]))
    assert score(
        "moran", Graph(population, [gs.Cycle(np.arange(12), 6, "systematic")])
    ).value == pytest.approx(-1)
    assert score("moran", Graph(population, [gs.Cycle(np.arange(12), 12)])).value == 0


@pytest.mark.parametrize("kind", ["plain", "everything"])
def test_a_search_lowers_it_and_reports_it_truly(kind):
    result = searched(**KINDS[kind], measures="moran")
    samples, chances = every_sample(design := result.design)
    value = chances @ [plain_moran(design, rows) for rows in samples]
    assert design.score("moran") == pytest.approx(value)
    assert value < searched(**KINDS[kind]).design.score("moran") - 0.02
    assert np.isnan(design.summary().ratio["moran"])


def test_a_stored_design_is_compared_on_it(tmp_path):
    searched(n=6, scheme="window", measures="moran", moves=30).design.save(tmp_path / "design.json")
    comparison = gs.compare(tmp_path / "design.json", draws=20, bound=False)
    assert comparison.table.query("name == 'moran'").ratio.isna().all()
    assert "Moran's I" in comparison.methods["design"] and "your own" not in comparison._repr_html_()


def test_too_many_neighbours_are_refused_before_the_search(monkeypatch):
    monkeypatch.setattr(moran, "MAX_NEIGHBOURS", 100)
    with pytest.raises(gs.InputError, match="pairs of neighbours"):
        searched(n=6, measures="moran")
