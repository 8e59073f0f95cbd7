"""One annealing chain: a state, its proposals, and what has happened to it."""

import math
from dataclasses import dataclass

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.engine.cycle import cost_pricing, pair_pricing, sample_state
from graphsearch.engine.cycle.annealing import RECENT, State, Statistics, anneal
from graphsearch.engine.cycle.moves import MOST_SWAPS, Proposals, kind_table
from graphsearch.engine.cycle.problem import Problem
from graphsearch.engine.moves import MOVES, random_state
from graphsearch.engine.pricing.costs import outgrows_cache

Arc = tuple[int, int] | None
_MOST_UNITS_COPIED, _PACE = 256, 5
#: Settling costs about a move for each unit, so larger cycles do it only after long runs.
_MOST_UNITS_ALWAYS_SETTLED, _DRIFTING_MOVES_PER_UNIT = 5000, 20


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """How moves are chosen: the share of each kind in MOVES, and where partners come from."""

    shares: Floats
    neighbours: Ints
    curve: Ints
    wide_reach: int
    along_reach: int


class Chain:
    """Anneals slots low to high - 1 of a copy of `order`."""

    def __init__(
        self, problem: Problem, around: Neighbourhood, order: Ints, seed: int, arc: Arc = None
    ) -> None:
        # Indices are unsigned, so that the kernels need not test them for counting from the end.
        size = len(order)
        low, high = arc or (0, size)
        self.problem, self.order = problem, order.astype(np.uint32)
        self.state: State
        if problem.is_pairwise:
            pairs = pair_pricing.make_pair_state(problem, self.order, low, high)
            self.state = cost_pricing.make_cost_state(problem.costs, pairs) if problem.costs.worth else pairs
            cost = pair_pricing.link_cost(problem, pairs)
        else:
            self.state = sample_state.make_sample_state(problem, self.order)
            cost = sample_state.link_cost(self.state)
        #: The change at which nothing is left to gain.
        self.floor = -cost + 1e-9 * max(cost, 1e-3) if problem.only_links else -math.inf
        slots = self.state.slot_of[around.curve]
        curve = around.curve[(low <= slots) & (slots < high)]
        curve_rank = np.zeros(size, dtype=np.uint32)
        curve_rank[curve] = np.arange(len(curve))
        sliding = problem.cycle.probabilities is not None
        self.proposals = Proposals(
            low,
            high,
            high - low == size and not sliding,
            sliding,
            kind_table(around.shares),
            around.neighbours,
            curve,
            curve_rank,
            max(around.wide_reach * (high - low) // size, 1),
            around.along_reach,
            np.zeros((MOST_SWAPS, 2), dtype=np.uint32),
            np.zeros((MOST_SWAPS, 2), dtype=np.uint32),
            random_state(seed),
            _PACE * outgrows_cache(problem.costs) if problem.is_pairwise and problem.costs.worth else None,
        )
        kept = self.order.copy() if size <= _MOST_UNITS_COPIED else self.order[:0].copy()
        self.statistics = Statistics(np.zeros(2), kept, np.zeros((len(MOVES), 3)), np.zeros(RECENT))
        self._first_order = order
        self._drifts = problem.is_pairwise and not (problem.only_links or arc or problem.custom)

    @property
    def change(self) -> float:
        return float(self.statistics.change[0])

    @property
    def finished(self) -> bool:
        return self.change <= self.floor

    def advance(self, moves: int, hot: float, cold: float) -> int:
        """Try moves while cooling from one temperature to the other; return how many were tried."""
        cooling = (cold / hot) ** (1 / moves) if hot > 0 and moves else 1.0
        # A descent calibrates the temperature, so it must see the whole frame.
        proposals = self.proposals._replace(pace=0) if self.proposals.pace and not hot else self.proposals
        return anneal(self.state, proposals, self.statistics, moves, float(hot), cooling, self.floor)

    def settle(self) -> None:
        """Remove the rounding that float32 prices leave in the change: accepted errors all point one way."""
        size, priced = len(self.order), self.statistics.moves[:, 0].sum()
        if not self._drifts or (
            size > _MOST_UNITS_ALWAYS_SETTLED and priced < _DRIFTING_MOVES_PER_UNIT * size
        ):
            return
        first = pairwise_level(self.problem, self._first_order.astype(np.uint32))
        self.statistics.change[0] = pairwise_level(self.problem, self.order) - first
        if len(self.statistics.best_order):
            if self.change <= (lowest := pairwise_level(self.problem, self.statistics.best_order) - first):
                self.statistics.best_order[:], lowest = self.order, self.change
            self.statistics.change[1] = lowest


def pairwise_level(problem: Problem, order: Ints) -> float:
    """A pairwise objective from scratch, up to a constant."""
    state = pair_pricing.make_pair_state(problem, order, 0, 0)
    level = pair_pricing.refresh_loads(state, 0, len(order)) + pair_pricing.link_cost(problem, state)
    if problem.costs.worth:
        level += cost_pricing.cost_level(cost_pricing.make_cost_state(problem.costs, state))
    return level
