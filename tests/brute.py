"""Plain versions of the measures, and small made-up graphs to try them on."""

import itertools

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist, pdist

from graphsearch.allocation import capped_probabilities
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population

KINDS = ("window", "systematic", "unequal")


def lattice(side):
    return np.array([(x, y) for y in range(side) for x in range(side)], dtype=float)


def make_population(size, seed=0, layout="uniform", dimensions=2):
    rng = np.random.default_rng(seed)
    coords = {
        "uniform": lambda: rng.random((size, dimensions)),
        "lattice": lambda: lattice(int(np.ceil(np.sqrt(size))))[:size] / 20 + 0.025,
        "coincident": lambda: rng.integers(3, size=(size, dimensions)).astype(float),
        "collinear": lambda: np.outer(rng.random(size), np.arange(1, dimensions + 1)),
    }[layout]()
    table = pd.DataFrame({"a": rng.normal(5, 1, size), "b": coords[:, 0] + rng.random(size)})
    return Population(coords, table=table)


def make_cycle(rows, n, kind, seed=0, stratum=None):
    rng = np.random.default_rng(seed)
    order = rng.permutation(rows)
    if kind != "unequal":
        return Cycle(order, n, kind, stratum=stratum)
    probabilities = capped_probabilities(rng.random(len(order)) ** 2 + 0.05, n)
    return Cycle(order, n, "systematic", probabilities, stratum)


def make_graph(size, n, kind, seed=0, **options):
    return Graph(make_population(size, seed, **options), [make_cycle(np.arange(size), n, kind, seed)])


def cycle_samples(cycle):
    """(chance, rows) of every sample, straight from the scheme's definition."""
    size = len(cycle)
    if cycle.scheme == "window":
        return [(1 / size, np.roll(cycle.order, -start)[: cycle.n]) for start in range(size)]
    ends = np.cumsum(cycle.inclusion_probabilities)
    cuts = np.sort(np.r_[0, ends % 1, 1])
    return [
        (high - low, cycle.order[np.searchsorted(ends, (low + high) / 2 + np.arange(cycle.n))])
        for low, high in itertools.pairwise(cuts)
        if high - low > 1e-11
    ]


def all_samples(graph):
    for parts in itertools.product(*map(cycle_samples, graph.cycles)):
        yield np.prod([chance for chance, _ in parts]), np.concatenate([rows for _, rows in parts])


def expected(graph, function):
    return sum(chance * function(graph, rows) for chance, rows in all_samples(graph))


def balance(graph, rows):
    distances = cdist(graph.population.points, graph.population.points[rows])
    nearest = distances <= distances.min(axis=1, keepdims=True) * (1 + 1e-9)
    return np.mean(((graph.inclusion_probabilities / nearest.sum(axis=1)) @ nearest - 1) ** 2)


def energy(graph, rows):
    distances = cdist(graph.population.points, graph.population.points)
    target = graph.inclusion_probabilities / graph.n
    return (
        2 * (distances[rows] @ target).mean()
        - distances[np.ix_(rows, rows)].mean()
        - target @ distances @ target
    )


def too_close(radius):
    return lambda graph, rows: (pdist(graph.population.places[rows]) <= radius * (1 + 1e-9)).any()


def squared_error(values):
    return lambda graph, rows: ((values / graph.inclusion_probabilities)[rows].sum() - values.sum()) ** 2
