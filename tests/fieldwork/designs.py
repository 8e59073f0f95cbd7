"""Small designs of every kind, and every draw that they can give."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pandas as pd

from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.fieldwork import draws

# Probabilities in twelfths, so that a grid of starts meets every case equally often.
TWELFTHS = {
    "unequal": [2, 5, 1, 4, 3, 6, 1, 2],
    "large": [11, 2, 7, 1, 9, 3, 3],
    "certain": [3, 12, 5, 1, 12, 8, 2, 5],
}
KINDS = ["window", "window above half", "systematic", "systematic dividing", *TWELFTHS]


def population(size, **columns):
    rng = np.random.default_rng(size)
    coords = rng.random((size, 2))
    table = {"biomass": 5 + 10 * coords[:, 0] + rng.random(size), "wet": rng.choice(["yes", "no"], size)}
    return Population(coords, table=pd.DataFrame(table | columns))


def cycle_of(kind, first=0, stratum=None):
    if kind in TWELFTHS:
        probabilities = np.array(TWELFTHS[kind]) / 12
        size, n = len(probabilities), round(probabilities.sum())
    else:
        shapes = {"window": (7, 3), "window above half": (6, 4), "systematic": (6, 4)}
        (size, n), probabilities = shapes.get(kind, (6, 2)), None
    order = first + np.random.default_rng(1).permutation(size)
    return Cycle(order, n, "window" if "window" in kind else "systematic", probabilities, stratum)


def small(*kinds):
    cycles = []
    for kind in kinds:
        cycles.append(cycle_of(kind, sum(map(len, cycles)), kind if len(kinds) > 1 else None))
    return Graph(population(sum(map(len, cycles))), cycles)


def plain(size=60, n=10, scheme="window", reserve=0, **columns):
    order = np.random.default_rng(2).permutation(size)
    return Graph(population(size, **columns), [Cycle(order, n, scheme)], reserve=reserve)


def two_strata(n=(6, 8)):
    cycles = [Cycle(np.arange(30), n[0], stratum="north"), Cycle(np.arange(30, 70), n[1], stratum="south")]
    return Graph(population(70), cycles)


def midpoints(count):
    return [Fraction(2 * k + 1, 2 * count) for k in range(count)]


def starts(cycle, fineness=1):
    """Equally likely starts, one in each stretch over which a draw cannot change."""
    return midpoints((len(cycle) if cycle.probabilities is None else 12) * fineness)


def turns(most):
    """(chance, turn) for each stretch over which no rotation of up to `most` units changes."""
    edges = sorted({Fraction(k, m) for m in range(1, most + 1) for k in range(m + 1)})
    return [(float(high - low), (low + high) / 2) for low, high in itertools.pairwise(edges)]


def every_draw(graph, monkeypatch, *, fineness=1, rotations=1, replicates=1, **options):
    """(chance, site list) for every outcome of the uniform numbers."""
    choices = {}
    for cycle, replicate in itertools.product(graph.cycles, range(1, replicates + 1)):
        grid = starts(cycle, fineness)
        choices[cycle.stratum, replicate, "start"] = [(1 / len(grid), start) for start in grid]
        choices[cycle.stratum, replicate, "turn"] = turns(rotations)
    for outcome in itertools.product(*choices.values()):
        numbers = dict(zip(choices, (number for _, number in outcome), strict=True))
        monkeypatch.setattr(draws, "_uniform", lambda seed, *key, numbers=numbers: numbers[key])
        sites = draws.draw_sites(graph, rng=0, replicates=replicates, **options)
        yield math.prod(chance for chance, _ in outcome), sites
