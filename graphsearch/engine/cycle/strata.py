"""One round for one stratum: dividing it among workers, and merging what they found."""

import math
from dataclasses import dataclass, replace

import numpy as np

from graphsearch.engine.cycle import defaults
from graphsearch.engine.cycle.chain import Neighbourhood
from graphsearch.engine.cycle.problem import Problem, stride
from graphsearch.engine.cycle.tasks import ChainResult, ChainTask
from graphsearch.engine.parameters import Parameters
from graphsearch.engine.schedule import Effort, typical_cost
from graphsearch.engine.state import StratumState

_DESCENT_MOVES_PER_UNIT = 10


@dataclass(frozen=True, eq=False)
class Stratum:
    """A cycle's problem, with its share of the units and so of the effort."""

    number: int
    problem: Problem
    around: Neighbourhood
    share: float
    workers: int

    @property
    def arcs(self) -> int:
        """How many workers can improve separate arcs of the one cycle; 1 if they race instead."""
        size = len(self.problem.cycle)
        if (
            size < defaults.LARGE
            or self.problem.custom
            or not self.problem.is_pairwise
            or self.problem.only_links
        ):
            return 1
        return max(min(self.workers, size // (8 * max(self.problem.sizes))), 1)

    @property
    def nanoseconds(self) -> float:
        """Roughly what a move costs. It sets the length of rounds, and must not come from a clock."""
        problem = self.problem
        if problem.custom:
            return 2e7
        lanes = (
            problem.cycle.n
            * (problem.gains.values.shape[1] + 4 * len(problem.gains.curves))
            * bool(problem.gains.worth)
        ) + 6 * problem.cycle.n * bool(problem.costs.worth)
        if problem.is_pairwise:
            return 100 + lanes + 5 * len(problem.links.others) / len(problem.cycle)
        return 2000 + 20 * lanes + (30_000 + 30 * len(problem.cycle)) * bool(problem.balance)

    @property
    def set_up_seconds(self) -> float:
        """Roughly what a round of a pairwise objective costs before its first move."""
        return len(self.problem.cycle) * self.nanoseconds / 2e9 * self.problem.is_pairwise

    def tasks(
        self, state: StratumState, seed: list[int], cooled: tuple[float, float], effort: Effort
    ) -> list[ChainTask]:
        """The chains that take the stratum between two shares of its cooling, or that calibrate it."""
        seeds = np.random.SeedSequence([*seed, self.number]).generate_state(self.workers, np.uint64)
        moves, seconds = effort
        size, hot, cold, order = len(state.order), 0.0, 0.0, state.order
        if state.hot is None:
            moves = min(_DESCENT_MOVES_PER_UNIT * size + 500, math.inf if moves is None else moves)  # type: ignore[assignment]
        elif state.hot:
            hot, cold = (float(defaults.temperature(state.hot, state.cold, share)) for share in cooled)
        arcs: list[tuple[int, int] | None] = [None] * self.workers
        if self.arcs > 1:
            # Slots between arcs stay fixed, so no sample spans two. Turning the cycle moves them each round.
            step, gap = stride(self.problem.cycle), max(self.problem.sizes)
            order = np.roll(order, int(seeds[0]) % (size // step) * step)
            arcs = [
                (size * arc // self.arcs, size * (arc + 1) // self.arcs - gap) for arc in range(self.arcs)
            ]
            moves = None if moves is None else -(-moves // self.arcs)
        return [
            ChainTask(
                self.number, self.problem, self.around, order, int(seed), arc, hot, cold, moves, seconds
            )
            for seed, arc in zip(seeds, arcs, strict=False)
        ]

    def merged(self, state: StratumState, tasks: list[ChainTask], results: list[ChainResult]) -> StratumState:
        """Arcs are joined; of racing chains, all go on from the best."""
        winner = min(results, key=lambda result: result.change)
        order, change = winner.order, state.change + winner.change
        best = min(results, key=lambda result: result.best_change)
        best_order, best_change = best.best_order, state.change + best.best_change
        if tasks[0].arc:
            order = tasks[0].order.copy()
            for task, result in zip(tasks, results, strict=True):
                order[slice(*task.arc or ())] = result.order[slice(*task.arc or ())]
            change = state.change + sum(result.change for result in results)
            best_order, best_change = order, change
        # Once a steep cost's worst pairs are gone, later gains are lost in the rounding of the change.
        if best_change > state.best_change or (
            best_change == state.best_change and not self.problem.costs.worth
        ):
            best_order, best_change = state.best_order, state.best_change
        finished = any(result.finished for result in results)
        return StratumState(order, best_order, change, best_change, state.hot, state.cold, finished)

    def calibrated(
        self, state: StratumState, results: list[ChainResult], parameters: Parameters, left: Effort
    ) -> StratumState:
        """Set the temperatures from the prices seen in a descent, for the moves or seconds that remain."""
        moves = left.expected_moves(results[0], self.arcs)
        prices = np.concatenate([result.prices for result in results])
        cost = typical_cost(prices, steep=bool(self.problem.costs.worth))
        hot, cold = defaults.temperatures(self.problem, parameters, cost, moves / len(state.order))
        return replace(state, hot=hot, cold=cold)
