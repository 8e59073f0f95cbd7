"""Prices of users' pair costs, and of reserves, against the measures recomputed in full."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import graphsearch as gs
from graphsearch.core.graph import Graph
from graphsearch.engine.cycle.problem import arranged
from graphsearch.engine.moves import MOVES
from graphsearch.engine.pricing import costs
from tests import brute
from tests.engine.test_prices import start_chain

ALL_MOVES = np.ones(len(MOVES))


def kinked(distance):
    return np.abs(distance - 0.3) - 0.2


def steep(distance):
    return distance**-12


def exact(graph, measures, factors, order):
    cycle = arranged(graph.cycles[0], order)
    moved = Graph(graph.population, [cycle])
    longer = [Graph(graph.population, [replace(cycle, n=cycle.n + k * graph.reserve // 2)]) for k in range(3)]
    return sum(
        factor * np.mean([m.with_reserves(moved, g) for g in longer[: 3 if m.spec != "essb" else 1]])
        for m, factor in zip(measures, factors, strict=True)
    )


def follow(graph, measures, tolerance=1e-4):
    measures = [gs.measure(measure) for measure in measures]
    chain, factors = start_chain(graph, measures, ALL_MOVES)
    chain.floor = -np.inf
    first = exact(graph, measures, factors, chain.order)
    for temperature in (1e3, 1e-3):
        chain.advance(300, temperature, temperature)
        now = exact(graph, measures, factors, chain.order)
        assert chain.change == pytest.approx(now - first, abs=tolerance)


@pytest.fixture(params=["matrix", "table"])
def either_form(request, monkeypatch):
    if request.param == "table":
        monkeypatch.setattr(costs, "MOST_MATRIX_UNITS", 0)


@pytest.mark.parametrize("kind", brute.KINDS)
@pytest.mark.parametrize(("size", "n"), [(40, 6), (36, 6), (23, 17), (3, 2), (7, 1), (5, 5), (90, 40)])
def test_prices_of_a_function(either_form, kind, size, n):
    follow(brute.make_graph(size, n, kind), [kinked])


@pytest.mark.parametrize("dimensions", [1, 5])
def test_prices_in_other_dimensions(either_form, dimensions):
    follow(brute.make_graph(40, 6, "window", dimensions=dimensions), [kinked])


@pytest.mark.parametrize("kind", brute.KINDS)
def test_prices_of_a_matrix_beside_a_function(kind):
    follow(brute.make_graph(40, 6, kind), [np.random.default_rng(0).normal(1e4, 1e3, (40, 40)), kinked])


@pytest.mark.parametrize("kind", ["window", "systematic"])
@pytest.mark.parametrize("others", ["energy", "energy essb xi:radius=0.07"])
def test_prices_beside_other_measures(either_form, kind, others):
    follow(brute.make_graph(36, 8, kind), [kinked, *others.split()])


@pytest.mark.parametrize(("size", "n", "reserve"), [(40, 5, 4), (20, 8, 8), (12, 6, 6)])
@pytest.mark.parametrize(
    "specs", [[kinked], ["xi:radius=0.07"], [kinked, "energy", "essb", "xi:radius=0.05"]]
)
def test_prices_with_reserves(size, n, reserve, specs):
    plain = brute.make_graph(size, n, "window")
    follow(Graph(plain.population, plain.cycles, reserve=reserve), specs)


@pytest.mark.parametrize("kind", brute.KINDS)
def test_steep_costs_are_still_priced_when_the_worst_pairs_are_gone(either_form, kind):
    graph, measures = brute.make_graph(120, 8, kind), [gs.measure(steep)]
    chain, factors = start_chain(graph, measures, ALL_MOVES)
    first = exact(graph, measures, factors, chain.order)
    chain.advance(100_000, 0.0, 0.0)
    before, chain.statistics.change[0] = exact(graph, measures, factors, chain.order), 0
    assert before < 1e-4 * first
    chain.advance(3000, before / 100, before / 100)
    after = exact(graph, measures, factors, chain.order)
    assert after != before
    assert chain.change == pytest.approx(after - before, abs=0.01 * before)


@pytest.mark.parametrize("compare", [np.less, np.less_equal])
def test_a_jump_at_a_grid_distance_falls_on_the_right_side(compare):
    population = gs.Population(brute.lattice(30) * 10 + 5e6)
    graph = Graph(population, [brute.make_cycle(np.arange(900), 12, "window")])
    follow(graph, [lambda distance: compare(distance, 50)])


def test_a_function_need_not_take_distances_that_no_pair_has(monkeypatch):
    monkeypatch.setattr(costs, "MOST_MATRIX_UNITS", 0)
    graph = brute.make_graph(40, 6, "window")

    def fussy(distance):
        assert distance.min() > 1e-6
        return np.log(distance)

    follow(graph, [fussy], tolerance=1e-3)


@pytest.mark.parametrize("scheme", ["window", "systematic", "rewired"])
def test_a_wall_does_not_hide_the_rest_of_a_cost(scheme):
    def gentle(distance):
        return np.exp(-distance / 0.1)

    def walled(distance):
        return gentle(distance) + 1e12 * (distance < 0.08)

    points = np.random.default_rng(0).random((200, 2))
    plain, steep = (
        gs.search(points, 20, measures=cost, scheme=scheme, moves=300_000, jobs=1, rng=0).design.score(cost)
        for cost in (gentle, walled)
    )
    assert steep < 1.05 * plain


@pytest.mark.parametrize("scheme", ["window", "rewired"])
def test_a_sweep_through_a_large_matrix_does_as_well_as_random_moves(scheme, monkeypatch):
    population = brute.make_population(150)
    matrix = 1 / (0.05 + cdist(population.points, population.points))

    def score(moves):
        found = gs.search(population, 10, measures=[matrix], scheme=scheme, moves=moves, rng=0, jobs=1)
        return found.design.score(matrix)

    start, unswept = score(0), score(400_000)
    monkeypatch.setattr(costs, "MOST_MATRIX_UNITS", 100)
    swept = score(400_000)
    assert swept != unswept
    assert start - swept > 0.9 * (start - unswept) > 0
