"""ESSB: the expected squared deviation from 1 of the probability in each sampled unit's Voronoi cell."""

import numpy as np

from graphsearch._numba.compiled import in_threads
from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.measures.by_stratum import StratumMeasure
from graphsearch.measures.energy import Energy
from graphsearch.measures.protocol import Measure, Score, Terms
from graphsearch.measures.voronoi import ROUNDING, Voronoi
from graphsearch.measures.voronoi.direct import cell_masses

_SAMPLES_PER_TASK = 65_536
#: Above these, ESSB is searched through energy alone: a move on ESSB itself costs O(N).
MAX_BALANCE_UNITS, MAX_BALANCE_CELLS = 30_000, 5_000_000
#: Each sample of a table takes a pass over the units. Above this many steps in all, samples are drawn.
_MOST_EXACT_STEPS, _DRAWN_STEPS = 2e9, 2e8
#: A step is about the time in which a unit is compared with this many coordinates of sites.
_COORDINATES_A_STEP = 500
_PLANAR_TREE_STEPS = 16


def cell_nanoseconds(graph: Graph) -> float:
    """Roughly what it costs to mend the Voronoi cells of two samples after an exchange."""
    size = len(graph.population)
    return 400 + 20 * size / graph.n + size / 20


class Essb(StratumMeasure):
    meaning = "how unevenly the sites share the frame between them"
    title = "Voronoi imbalance (ESSB)"

    def score(self, graph: Graph) -> Score:
        if sum(len(c.chances) * len(c) for c in graph.cycles if c.runs is None) <= _MOST_EXACT_STEPS:
            return super().score(graph)
        return self.drawn_score(graph, max(int(_DRAWN_STEPS / self.sample_steps(graph)), 20))

    def of_cycle(self, graph: Graph, cycle: Cycle) -> Floats:
        samples, runs = len(cycle.chances), cycle.runs
        if runs is None or samples * _sample_steps(graph, cycle) < _sweep_steps(graph, cycle):
            return super().of_cycle(graph, cycle)
        voronoi = Voronoi(graph.population.points[cycle.order], cycle.inclusion_probabilities)

        def sweep(start: int) -> Floats:
            return voronoi.sweep(runs, start, min(start + _SAMPLES_PER_TASK, samples)).balances

        return np.concatenate(in_threads(sweep, range(0, samples, _SAMPLES_PER_TASK)))

    def of_stratum_samples(self, graph: Graph, cycle: Cycle, samples: Ints) -> Floats:
        points, sites = graph.population.points[cycle.order], cycle.positions(samples)
        if _tree_steps(graph) < _direct_steps(graph, cycle):
            return Voronoi(points, cycle.inclusion_probabilities).balances(sites)
        squares = ((cell_masses(points, cycle.inclusion_probabilities, sites) - 1) ** 2).sum(axis=1)
        return np.where(squares > ROUNDING, squares / samples.shape[1], 0.0)

    def scale(self, graph: Graph) -> float:
        # Simulating costs more than it tells on a large frame: in the plane it gives about 0.3.
        return max(super().scale(graph), 0.01) if len(graph.population) <= 20_000 else 0.3

    def add_terms(self, terms: Terms, graph: Graph, cycle: Cycle, factor: float) -> None:
        terms.balance += factor * cycle.n / graph.n

    def exchange_nanoseconds(self, graph: Graph, width: int) -> float:
        return cell_nanoseconds(graph)

    def too_slow_to_search(self, graph: Graph) -> bool:
        return any(len(c) > MAX_BALANCE_UNITS or len(c) * c.n > MAX_BALANCE_CELLS for c in graph.cycles)

    def sample_steps(self, graph: Graph) -> float:
        return sum(_sample_steps(graph, cycle) for cycle in graph.cycles)

    def scoring_steps(self, graph: Graph) -> float:
        return sum(
            min(len(c.chances) * _sample_steps(graph, c), _sweep_steps(graph, c)) for c in graph.cycles
        )

    def rounding(self, srs: float) -> float:
        return 1e-20

    def stand_in(self) -> Measure:
        return Energy("energy", {"weight": self.weight})


def _tree_steps(graph: Graph) -> float:
    """For a unit. With each further dimension, a tree of boxes rules out fewer sites."""
    return _PLANAR_TREE_STEPS * 4.0 ** np.clip(graph.population.points.shape[1] - 2, 0, 20)


def _direct_steps(graph: Graph, cycle: Cycle) -> float:
    return 0.3 + cycle.n * (graph.population.points.shape[1] + 2) / _COORDINATES_A_STEP


def _sample_steps(graph: Graph, cycle: Cycle) -> float:
    return len(cycle) * min(_tree_steps(graph), _direct_steps(graph, cycle))


def _sweep_steps(graph: Graph, cycle: Cycle) -> float:
    """From one sample of a cycle to the next, about N / n units change cells, and all n sites are seen."""
    if cycle.runs is None:
        return np.inf
    return len(cycle) * (len(cycle) / cycle.n + cycle.n / 5) * _tree_steps(graph) / _PLANAR_TREE_STEPS
