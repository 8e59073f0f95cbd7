"""Annealing in Python, for objectives that include a user's function."""

import math

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.engine.cycle.annealing import RECENT, make_swap, propose_move
from graphsearch.engine.cycle.chain import Arc, Chain, Neighbourhood
from graphsearch.engine.cycle.problem import Problem, arranged, slot_positions
from graphsearch.measures.custom import Custom

Known = tuple[Ints, Floats]


class CustomChain(Chain):
    """Built-in terms are priced by the kernels. A function of a sample sees only samples that changed."""

    def __init__(self, problem: Problem, around: Neighbourhood, order: Ints, seed: int, arc: Arc) -> None:
        super().__init__(problem, around, order, seed, arc)
        assert problem.graph is not None
        self._whole = problem.graph
        self._rng = np.random.default_rng(seed)
        self._tags = self._rng.integers(2**63, size=len(self._whole.population), dtype=np.uint64)
        self._priced = [(measure, factor) for measure, factor in problem.custom if measure.offers_price]
        self._scored = [(measure, factor) for measure, factor in problem.custom if not measure.offers_price]
        self._tried = 0
        self._rebuild()
        self._positions = slot_positions(problem.cycle)
        self._known: dict[Custom, Known] = {}
        self._value, self._known = self._evaluate()

    def advance(self, moves: int, hot: float, cold: float) -> int:
        statistics = self.statistics
        for move in range(moves):
            kind, count = propose_move(self.proposals, self.order, self.state.slot_of)
            if not count:
                continue
            swaps = self.proposals.swaps[:count].tolist()
            change = sum(self._swap(p, q) for p, q in swaps)
            value, known = self._evaluate()
            change += value - self._value
            statistics.recent[self._tried % RECENT] = change
            self._tried += 1
            statistics.moves[kind, 0] += 1
            temperature = hot * (cold / hot) ** (move / moves) if hot else 0.0
            if change > -temperature * math.log1p(-self._rng.random()):
                for p, q in reversed(swaps):
                    self._swap(p, q, priced=False)
                continue
            self._value, self._known = value, known
            statistics.moves[kind, 1:] += 1, max(-change, 0)
            statistics.change[0] += change
            if statistics.change[0] < statistics.change[1]:
                statistics.change[1], statistics.best_order[:] = (
                    statistics.change[0],
                    self.order[: len(statistics.best_order)],
                )
        return moves

    def _swap(self, p: int, q: int, *, priced: bool = True) -> float:
        a, b = self.order[p], self.order[q]
        rows = self.problem.cycle.order
        prices = [
            factor * measure.price(self._graph, int(rows[a]), int(rows[b]))
            for measure, factor in self._priced
            if priced
        ]
        change = sum(prices) + make_swap(self.state, p, q)
        if self._cycle.probabilities is None:
            # The samples' positions stay as they are, so the graph that users see is mended in place.
            at = self._positions[[p, q]]
            self._cycle.order[at] = rows[b], rows[a]
        else:
            self._rebuild()
        return change

    def _rebuild(self) -> None:
        whole, first = self._whole, self.problem.cycle
        self._cycle: Cycle = arranged(first, self.order)
        cycles = [self._cycle if cycle.stratum == first.stratum else cycle for cycle in whole.cycles]
        self._graph = Graph(whole.population, cycles, reserve=whole.reserves)

    def _evaluate(self) -> tuple[float, dict[Custom, Known]]:
        value = 0.0
        known: dict[Custom, Known] = {}
        for measure, factor in self._scored:
            if measure.within_strata:
                mean, known[measure] = self._over_samples(measure)
                value += factor * mean * self._cycle.n / self._graph.n
            else:
                value += factor * measure.score(self._graph).value
        return value, known

    def _over_samples(self, measure: Custom) -> tuple[float, Known]:
        """A sample is known by the sum of its units' random tags, wherever in the ring it now stands."""
        cycle = self._cycle
        keys = cycle.support.totals(self._tags[cycle.order])
        values: Floats = np.empty(len(keys))
        new = np.ones(len(keys), dtype=bool)
        if measure in self._known:
            old_keys, old_values = self._known[measure]
            found = np.searchsorted(old_keys, keys) % len(old_keys)
            values, new = old_values[found], old_keys[found] != keys
        values[new] = measure.of_stratum_samples(self._graph, cycle, cycle.samples(np.flatnonzero(new)))
        by_key = np.argsort(keys)
        return float(cycle.chances @ values), (keys[by_key], values[by_key])
