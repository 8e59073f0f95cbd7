"""ESSB: the expected squared deviation from 1 of the probability in each sampled unit's Voronoi cell."""

import numpy as np

from graphsearch._numba.compiled import in_threads
from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.measures.energy import Energy
from graphsearch.measures.protocol import Measure, Score, StratumMeasure, Terms
from graphsearch.measures.voronoi import Voronoi

_SAMPLES_PER_TASK = 65_536
#: Above these, ESSB is searched through energy alone: a move on ESSB itself costs O(N).
MAX_BALANCE_UNITS, MAX_BALANCE_CELLS = 30_000, 5_000_000
#: Each sample of a table takes a pass over the units. Above this many steps in all, samples are drawn.
_MOST_EXACT_STEPS, _DRAWN_STEPS = 2e9, 2e8


def cell_nanoseconds(graph: Graph) -> float:
    """Roughly what it costs to mend the Voronoi cells of two samples after an exchange."""
    size = len(graph.population)
    return 400 + 20 * size / graph.n + size / 20


class Essb(StratumMeasure):
    meaning = "how unevenly the sites share the frame between them"
    title = "Voronoi imbalance (ESSB)"

    def score(self, graph: Graph) -> Score:
        possible, size = graph.possible_samples, len(graph.population)
        if not graph.is_rewired or possible.count * size <= _MOST_EXACT_STEPS:
            return super().score(graph)
        starts = possible.random(max(int(_DRAWN_STEPS / size), 20), np.random.default_rng(0))
        return Score.simulated(self.of_samples(graph, possible.at(starts)))

    def of_cycle(self, graph: Graph, cycle: Cycle) -> Floats:
        if cycle.table is not None:
            return self.of_stratum_samples(graph, cycle, cycle.samples())
        voronoi = Voronoi(graph.population.points[cycle.order], cycle.inclusion_probabilities)
        samples = len(cycle.chances)

        def sweep(start: int) -> Floats:
            return voronoi.sweep(cycle.support, start, min(start + _SAMPLES_PER_TASK, samples)).balances

        return np.concatenate(in_threads(sweep, range(0, samples, _SAMPLES_PER_TASK)))

    def of_stratum_samples(self, graph: Graph, cycle: Cycle, samples: Ints) -> Floats:
        voronoi = Voronoi(graph.population.points[cycle.order], cycle.inclusion_probabilities)
        return voronoi.balances(cycle.positions(samples))

    def scale(self, graph: Graph) -> float:
        # Simulating costs more than it tells on a large frame: in the plane it gives about 0.3.
        return max(super().scale(graph), 0.01) if len(graph.population) <= 20_000 else 0.3

    def add_terms(self, terms: Terms, graph: Graph, cycle: Cycle, factor: float) -> None:
        terms.balance += factor * cycle.n / graph.n

    def exchange_nanoseconds(self, graph: Graph, width: int) -> float:
        return cell_nanoseconds(graph)

    def too_slow_to_search(self, graph: Graph) -> bool:
        return any(len(c) > MAX_BALANCE_UNITS or len(c) * c.n > MAX_BALANCE_CELLS for c in graph.cycles)

    def scoring_steps(self, graph: Graph) -> float:
        """Along a cycle, a step reassigns about N / n units and looks at all n sites; in a table, all N."""
        if graph.is_rewired:
            return len(graph.cycles[0].chances) * len(graph.population)
        return sum(len(cycle) * (len(cycle) / cycle.n + cycle.n / 5) for cycle in graph.cycles)

    def rounding(self, srs: float) -> float:
        return 1e-20

    def stand_in(self) -> Measure:
        return Energy("energy", {"weight": self.weight})
