"""Every move's incremental price against the measure recomputed in full, along chains of moves."""

from dataclasses import replace

import numba
import numpy as np
import pytest

from graphsearch._numba.lanes import total
from graphsearch.core.graph import Graph
from graphsearch.engine.cycle.chain import Chain, Neighbourhood
from graphsearch.engine.cycle.problem import arranged, make_problem
from graphsearch.engine.cycle.sample_state import TICK_OFFSET, grid_rows
from graphsearch.engine.moves import MOVES
from graphsearch.engine.pricing.gains import gain_lanes
from graphsearch.measures import make_measure
from graphsearch.measures.protocol import Terms
from tests import brute

SPECS = [
    "energy",
    "essb",
    "xi:radius=0.07",
    "stand-in",
    "variance",
    "variance:kernel=power,exponent=0.6",
    "variance:kernel=exponential,range=0.05,nugget=0.3",
    "variance:kernel=gaussian,range=0.2",
    "variance:kernel=spherical,range=0.3",
    "variance:kernel=matern,range=0.1,smoothness=1",
    "variance:trend=2+a,values=b,sill=1",
    "energy essb xi:radius=0.07 xi:radius=0.02 variance:range=0.1",
]
SHAPES = [(40, 6), (36, 6), (23, 17), (3, 2), (7, 1), (5, 5), (150, 70)]


def measures_of(spec):
    if spec == "stand-in":
        return [make_measure("xi:radius=0.07").stand_in()]
    return [make_measure(part) for part in spec.split()]


def start_chain(graph, measures, shares, arc=None):
    terms, cycle = Terms(), graph.cycles[0]
    factors = [1 / measure.scale(graph) for measure in measures]
    for measure, factor in zip(measures, factors, strict=True):
        measure.add_terms(terms, graph, cycle, factor)
    rng, size = np.random.default_rng(1), len(cycle)
    around = Neighbourhood(
        shares,
        rng.integers(size, size=(size, 5), dtype=np.uint32),
        rng.permutation(size).astype(np.uint32),
        size,
        size,
    )
    return Chain(make_problem(graph, cycle, terms), around, np.arange(size), 7, arc), factors


def recomputed(graph, measures, factors, order):
    cycle = arranged(graph.cycles[0], order)
    moved = Graph(graph.population, [cycle])
    if cycle.probabilities is None:
        return sum(
            factor * measure.score(moved).value for measure, factor in zip(measures, factors, strict=True)
        )
    # Unequal probabilities are searched on an even grid of starts.
    rows = grid_rows(len(cycle), cycle.n)
    marks = (np.arange(rows)[:, None] + 1 - TICK_OFFSET) / rows + np.arange(cycle.n)
    samples = cycle.order[np.searchsorted(np.cumsum(cycle.probabilities), marks)]
    return sum(
        factor * on_grid(measure, moved, samples) for measure, factor in zip(measures, factors, strict=True)
    )


def on_grid(measure, graph, samples):
    """The measure's mean over the grid's samples. The nugget, which no order changes, is left out."""
    terms, cycle = Terms(), graph.cycles[0]
    measure.add_terms(terms, graph, cycle, 1.0)
    if terms.balance or terms.conflicts:
        distinct, counts = np.unique(samples, axis=0, return_counts=True)
        return counts @ measure.of_samples(graph, distinct) / len(samples)
    held = (samples[:, :, None] == cycle.order).any(axis=1).astype(float)
    points, errors = graph.population.points[cycle.order], held - cycle.probabilities
    cost = np.zeros((len(cycle), len(cycle)))
    for curve, factor in terms.curves:
        cost -= factor * curve.structured(np.linalg.norm(points[:, None] - points, axis=2)) / 2
    for values in terms.features:
        cost -= ((values[:, None] - values) ** 2).sum(axis=2) / 2
    close = sum(factor * (held.T @ held)[tuple(pairs.T)].sum() for pairs, factor in terms.close_pairs)
    return ((errors.T @ errors * cost).sum() + close) / len(samples)


def follow(graph, spec, shares, steps=25, burst=20, arc=None):
    measures = measures_of(spec)
    chain, factors = start_chain(graph, measures, shares, arc)
    chain.floor = -np.inf
    first = recomputed(graph, measures, factors, chain.order)
    tolerance = 2e-3 if "variance" in spec else 1e-4 if spec == "energy" else 1e-9
    for step in range(steps):
        # Hot bursts make nearly every move; cool ones walk most of them back.
        temperature = 1e-3 if step % 2 else 1e3
        chain.advance(burst, temperature, temperature)
        assert sorted(chain.order) == list(range(len(chain.order)))
        assert chain.change == pytest.approx(
            recomputed(graph, measures, factors, chain.order) - first, abs=tolerance
        )
    return chain


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("kind", brute.KINDS)
@pytest.mark.parametrize(("size", "n"), SHAPES)
def test_prices_of_mixed_moves(spec, kind, size, n):
    follow(brute.make_graph(size, n, kind), spec, np.ones(len(MOVES)), steps=4, burst=250)


@pytest.mark.parametrize("spec", ["energy", "essb"])
@pytest.mark.parametrize("kind", brute.KINDS)
@pytest.mark.parametrize("move", range(len(MOVES)))
def test_price_of_each_single_move(spec, kind, move):
    chain = follow(brute.make_graph(20, 6, kind), spec, np.eye(len(MOVES))[move], steps=60, burst=1)
    assert chain.statistics.moves[move, 1] > 0


@pytest.mark.parametrize("kind", brute.KINDS)
@pytest.mark.parametrize(
    "options",
    [
        {"layout": "lattice"},
        {"layout": "coincident"},
        {"layout": "collinear"},
        {"dimensions": 1},
        {"dimensions": 5},
    ],
)
def test_prices_with_ties_and_in_other_dimensions(kind, options):
    for spec in ("essb", "energy"):
        follow(brute.make_graph(49, 7, kind, **options), spec, np.ones(len(MOVES)), steps=6, burst=300)


@pytest.mark.parametrize("spec", ["energy", "essb"])
@pytest.mark.parametrize("kind", ["window", "systematic"])
def test_an_arc_is_priced_alone_and_leaves_the_rest_in_place(spec, kind):
    chain = follow(brute.make_graph(90, 6, kind), spec, np.ones(len(MOVES)), steps=4, burst=300, arc=(10, 50))
    outside = np.r_[0:10, 50:90]
    assert (chain.order[outside] == outside).all()
    assert (chain.order != np.arange(90)).any()


@pytest.mark.parametrize("spec", ["energy", "stand-in"])
def test_reserves_average_the_measure_over_longer_windows(spec):
    plain = brute.make_graph(30, 5, "window")
    graph, measures = Graph(plain.population, plain.cycles, reserve=4), measures_of(spec)
    chain, factors = start_chain(graph, measures, np.ones(len(MOVES)))

    def averaged():
        longer = (Graph(graph.population, [replace(graph.cycles[0], n=n)]) for n in (5, 7, 9))
        return np.mean([recomputed(each, measures, factors, chain.order) for each in longer])

    first = averaged()
    chain.advance(2000, 1.0, 1e-4)
    assert chain.change == pytest.approx(averaged() - first, abs=1e-4)


def test_the_pricing_loop_is_vectorised():
    def summed(gains, columns):
        return total(gain_lanes(gains, 0, columns, 0))

    chain, _ = start_chain(brute.make_graph(40, 6, "window"), measures_of("energy"), np.ones(len(MOVES)))
    compiled = numba.njit(summed)
    columns = chain.state.columns
    plain = np.linalg.norm(columns[:, :8].T - chain.problem.gains.values[0], axis=1).sum()
    assert compiled(chain.problem.gains, columns) == pytest.approx(plain, rel=1e-5)
    assert "llvm.sqrt.v8f32" in compiled.inspect_llvm(compiled.signatures[0])
