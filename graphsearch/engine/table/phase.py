"""The phase that writes the cycles' samples out as a table, and exchanges units between them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.graph import Graph
from graphsearch.engine.cycle.problem import arranged_graph
from graphsearch.engine.schedule import Effort
from graphsearch.engine.search import Phase
from graphsearch.engine.state import SearchState, TableState
from graphsearch.engine.table import defaults
from graphsearch.engine.table.chain import TableResult, TableTask, run_table_chain
from graphsearch.engine.table.objective import Objective, make_objective
from graphsearch.engine.table.rotation import with_matched_panels
from graphsearch.engine.table.shape import DENSE, TableShape
from graphsearch.engine.table.size import TableSize
from graphsearch.engine.table.starts import cycles_table, first_table
from graphsearch.engine.table.tiers import UNSEARCHED
from graphsearch.engine.table.warm_up import runs_plain, warm_up

_DESCENT_MOVES_PER_ENTRY = 3
_COUPLINGS, _SMALL_TABLE, _DENSE_ENTRIES = 8, 1000, 5_000_000


@dataclass(eq=False)
class TablePhase(Phase):
    shape: TableShape
    size: TableSize
    #: The objective of the current stage, and its number.
    _current: tuple[Objective, int] | None = None
    name, run_chain = "table", run_table_chain

    def needs_processes(self) -> bool:
        return any(measure.calls_python_in_table for measure in self.stages[-1].measures)

    def prepare(self) -> Callable[[], None]:
        functions = [measure.compiled for measure in self.stages[-1].measures if measure.compiled]
        return partial(warm_up, functions, {runs_plain(stage, self.shape) for stage in self.stages})

    def opened(self, state: SearchState) -> SearchState:
        chances, samples = self._best_table(state)
        openings = [*(state.table.openings if state.table else []), samples]
        settled = len(samples) == 1 == self.shape.panels or self.shape.width == 1
        return replace(state, table=TableState(chances, samples, samples, openings, finished=settled))

    def temperatures_known(self, state: SearchState) -> list[bool]:
        return [] if _table(state).finished else [_table(state).hot is not None]

    def seconds(self, state: SearchState) -> tuple[float, float]:
        move = defaults.move_seconds(self.shape, self.stages[_table(state).stage].measures)
        return move, 1e-3 + self._searched(state) * self.shape.width * min(6e-8 + move / 4, 1e-6) / self.jobs

    def least_round_seconds(self, state: SearchState) -> float:
        width, passes = self.shape.width, 1 + self.shape.depth.any()
        return self.size.samples * width * (2e-7 + 5e-10 * passes * width) / self.jobs

    def tasks(self, state: SearchState, length: float, cooled: tuple[float, float]) -> list[TableTask]:
        """Each chain takes different samples, so all that they find is kept."""
        table, objective = _table(state), self._objective(state)
        rng = np.random.default_rng([state.seed, state.rounds, 2])
        moves, seconds = Effort.of(self.budget, length)
        if table.hot is None:
            moves = min(filter(None, (moves, self.descent_moves(state, []))))
        hot, cold = (
            0.0 if table.hot is None else defaults.cooled(self.parameters, share) for share in cooled
        )
        temperatures = np.array(table.hot or [0.0, 0.0])[np.sign(self.shape.depth)] * objective.scales
        return [
            TableTask(
                objective,
                numbers,
                table.chances[numbers],
                table.samples[numbers],
                None if table.values is None else table.values[numbers],
                int(rng.integers(2**63)),
                self.parameters.table_near,
                temperatures,
                hot,
                cold,
                moves,
                seconds,
            )
            for numbers in defaults.divided(objective, table.chances[: self._searched(state)], self.jobs, rng)
        ]

    def merged(
        self, state: SearchState, tasks: list[TableTask], results: list[TableResult]
    ) -> tuple[SearchState, float]:
        table, moved = _table(state), np.concatenate([task.numbers for task in tasks])
        whole = len(moved) == self._searched(state)
        samples = table.samples.copy()
        samples[moved] = np.vstack([result.samples for result in results])
        values = np.concatenate([result.values for result in results])[np.argsort(moved)] if whole else None
        changes = (table.changes + np.sum([result.changes for result in results], axis=0)).tolist()
        finished = whole and all(result.finished for result in results)
        table = replace(table, samples=samples, values=values, changes=changes, finished=finished)
        # The rarest samples change the sum by less than its rounding, which must not lose a clean table.
        if finished or changes[0] <= table.best_changes[0]:
            table = replace(table, best_samples=samples, best_changes=changes)
        return replace(state, table=table), table.best_changes[1]

    def descent_moves(self, state: SearchState, tasks: list[TableTask]) -> int:
        return _DESCENT_MOVES_PER_ENTRY * self._searched(state) * self.shape.width // self.jobs + 2000

    def calibrated(
        self, state: SearchState, tasks: list[TableTask], results: list[TableResult], left: float
    ) -> SearchState:
        moves = len(results) * Effort.of(self.budget, left).expected_moves(results[0])
        prices, table = np.vstack([result.prices for result in results]), _table(state)
        hot = defaults.first_temperatures(
            self._objective(state), self.parameters, prices, moves / self._searched(state) / self.shape.width
        )
        return replace(state, table=replace(table, hot=hot))

    def opening(self, state: SearchState, stage: int) -> Graph:
        table = _table(state)
        return self.shape.rewired(self._cycles(state).cycles, table.chances, table.openings[stage])

    def best(self, state: SearchState) -> Graph:
        """The best table; or the cycles' samples, if a short search has not caught up with them."""
        plain, shape = self._cycles(state), self.shape
        found = shape.rewired(plain.cycles, *self._best_table(state))
        if shape.panels > 1:
            return with_matched_panels(found)
        only_descent = self.size.windows and len(plain.cycles) == len(self.stages) == 1
        # The cycles have up to one sample for each unit, and only a small table may grow to that.
        most = _DENSE_ENTRIES // plain.n if shape.sparsities[0] <= DENSE else 0
        too_many = len(plain.population) > max(_SMALL_TABLE, 2 * self.size.in_all, most)
        if (
            too_many
            or shape.width > plain.n
            or (only_descent and not any(m.priced_roughly for m in self.stages[-1].measures))
        ):
            return found
        objective, rng = self.stages[-1].objective, np.random.default_rng(0)
        lowest, of_cycles = objective(found), objective(plain)
        # Strata that share a start do as well as independent ones on average, so some coupling does.
        for _ in range(_COUPLINGS if len(plain.cycles) > 1 else 1):
            if lowest > of_cycles:
                coupled = shape.rewired(plain.cycles, *cycles_table(plain.cycles, rng))
                lowest, found = min((lowest, found), (objective(coupled), coupled), key=lambda pair: pair[0])
        return found

    def _searched(self, state: SearchState) -> int:
        """How many samples get moves: whole tiers, until little chance is left; for a separation, all."""
        chances, objective = _table(state).chances, self._objective(state)
        if objective.layers or any(measure.of_whole_design for measure, _ in objective.functions):
            return len(chances)
        left = self.size.tiers.unsearched if self.size.tiers else UNSEARCHED
        return int(np.count_nonzero(chances >= chances[np.searchsorted(np.cumsum(chances), 1 - left)]))

    def _cycles(self, state: SearchState) -> Graph:
        return arranged_graph(self.graph, [stratum.best_order for stratum in state.strata])

    def _best_table(self, state: SearchState) -> tuple[Floats, Ints]:
        if state.table:
            return state.table.chances, state.table.best_samples
        rng = np.random.default_rng([state.seed, 1])
        return first_table(self.shape, self.size, self._cycles(state).cycles, rng)

    def _objective(self, state: SearchState) -> Objective:
        stage = _table(state).stage
        if not self._current or self._current[1] != stage:
            cycles = self._cycles(state).cycles
            self._current = (
                make_objective(self.shape, cycles, self.stages[stage], self.parameters, self.jobs),
                stage,
            )
        return self._current[0]


def _table(state: SearchState) -> TableState:
    assert state.table is not None
    return state.table
