"""A rewired search: cycles first, then rounds of exchanges in the table of their samples."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

from graphsearch.base.notices import DesignWarning
from graphsearch.core.graph import Graph
from graphsearch.engine.parameters import Budget, Parameters
from graphsearch.engine.search import Search
from graphsearch.engine.stages import plan_stages
from graphsearch.engine.state import SearchState, TableState
from graphsearch.engine.table import defaults
from graphsearch.engine.table.chain import TableResult, TableTask, run_table_chain
from graphsearch.engine.table.objective import Objective, make_objective
from graphsearch.engine.table.rotation import with_matched_panels
from graphsearch.engine.table.shape import Layout
from graphsearch.engine.table.starts import first_table, own_table
from graphsearch.engine.table.warm_up import warm_up
from graphsearch.measures.compiled_functions import CompiledFunction
from graphsearch.measures.on_the_map import MeanDistance
from graphsearch.measures.protocol import Measure
from graphsearch.parallel.workers import each, pool

_CALIBRATION_SHARE, _DESCENT_MOVES_PER_ENTRY = 0.1, 3
_COUPLINGS = 8


def search_for(
    graph: Graph, measures: Sequence[Measure], parameters: Parameters, budget: Budget, jobs: int
) -> Search:
    """The search for the scheme that the graph's survey asks for."""
    if graph.survey and graph.survey.scheme == "rewired":
        rewired = RewiredSearch(graph, measures, parameters, budget, jobs)
        if not rewired.too_large:
            return rewired
        message = f"{rewired.too_large}, so this design is a cycle. Rewiring gains little at this size."
        warnings.warn(message, DesignWarning, stacklevel=3)
    return Search(graph, measures, parameters, budget, jobs)


def would_help(graph: Graph) -> bool:
    """Whether a table can be had, and can hold samples that a cycle cannot."""
    layout = Layout(graph)
    free = any(1 < cycle.n < len(cycle) - 1 for cycle in graph.cycles) or len(graph.cycles) > 1
    return free and graph.n < len(graph.population) and not layout.too_large(len(graph.population), 1)


class RewiredSearch(Search):
    """Its stages are those of the cycle, and then those of the table."""

    def __init__(
        self, graph: Graph, measures: Sequence[Measure], parameters: Parameters, budget: Budget, jobs: int
    ) -> None:
        super().__init__(graph, measures, parameters, budget, jobs)
        self._layout = layout = Layout(graph)
        moves = defaults.moves_in(budget, jobs, defaults.move_seconds(layout, measures))
        self._wanted = defaults.wanted_lines(layout, measures, parameters, moves)
        self._margin = defaults.margin(layout, measures)
        self.too_large = layout.too_large(self._wanted, self._margin)
        entries = layout.line_count(self._wanted) * layout.width
        share = parameters.cycle_share or defaults.cycle_share(layout, measures, budget, moves / entries)
        self._table_stages = [replace(stage, end=share + (1 - share) * stage.end) for stage in self.stages]
        self._cycle_stages = [
            replace(stage, end=share * stage.end)
            for stage in plan_stages(graph, defaults.for_the_cycle(measures))
        ]
        self.stages = [*self._cycle_stages, *self._table_stages]

    def rounds(self, seed: int, resumed: SearchState | None = None) -> Iterator[SearchState]:
        processes = any(
            m.calls_python and not isinstance(m, CompiledFunction | MeanDistance) for m in self.measures
        )
        compiled = [measure for measure in self.measures if isinstance(measure, CompiledFunction)]
        pool(self.jobs, processes=processes)(delayed(warm_up)(compiled) for _ in range(self.jobs))
        if resumed and resumed.table:
            self._schedule.start_clock(resumed.seconds)
            yield (state := resumed)
        else:
            for state in super().rounds(seed, resumed):
                yield state
            yield (state := self._table_opened(state))
        with pool(self.jobs, processes=processes) as parallel:
            while state.used < 1:
                cycles = super().best(state).cycles
                objective = make_objective(self._layout, cycles, self.stages[state.stage], self.parameters)
                while state.table and not state.table.finished and state.used < self.stages[state.stage].end:
                    step = self._table_calibrated if state.table.hot is None else self._table_annealed
                    yield (state := step(parallel, objective, state))
                if state.stage == len(self.stages) - 1 or state.used >= 1:
                    return
                state = self._table_opened(state)

    def best(self, state: SearchState) -> Graph:
        """The best table; or the cycles' own samples, if a short search has not caught up with them."""
        plain, layout = super().best(state), self._layout
        table = state.table or self._table_opened(state).table
        assert table is not None
        found = layout.rewired(plain.cycles, table.chances, table.best_lines)
        if layout.panels > 1:
            return with_matched_panels(found)
        only_descent = layout.period(self._wanted)[1] and len(plain.cycles) == len(self._table_stages) == 1
        if layout.width > plain.n or (only_descent and not self._approximate):
            return found
        objective, rng = self.stages[-1].objective, np.random.default_rng(0)
        lowest, cycles_own = objective(found), objective(plain)
        # Strata that share a start do as well as independent ones on average, so some coupling does.
        for _ in range(_COUPLINGS if len(plain.cycles) > 1 else 1):
            if lowest > cycles_own:
                own = layout.rewired(plain.cycles, *own_table(plain.cycles, rng))
                lowest, found = min((lowest, found), (objective(own), own), key=lambda pair: pair[0])
        return found

    @property
    def _approximate(self) -> bool:
        """Whether the kernels price something other than the measures themselves."""
        return any(m.built_in and m.spec.partition(":")[0] != "energy" for m in self.stages[-1].measures)

    def _opening(self, state: SearchState, stage: int) -> Graph:
        plain = super()._opening(state, stage)
        if stage < len(self._cycle_stages) or state.table is None:
            return plain
        lines = state.table.openings[stage - len(self._cycle_stages)]
        return self._layout.rewired(plain.cycles, state.table.chances, lines)

    def _table_opened(self, state: SearchState) -> SearchState:
        orders = [own.best_order for own in state.strata]
        while state.stage < len(self._cycle_stages) - 1:
            state = self._opened(state, orders)
        if state.table:
            chances, lines, earlier = state.table.chances, state.table.best_lines, state.table.openings
        else:
            cycles, rng = super().best(state).cycles, np.random.default_rng([state.seed, 1])
            (chances, lines), earlier = first_table(self._layout, cycles, self._wanted, self._margin, rng), []
        table = TableState(
            chances,
            lines,
            lines,
            [*earlier, lines],
            finished=len(lines) == 1 == self._layout.panels or self._layout.width == 1,
        )
        return replace(self._opened(state, orders), table=table)

    def _table_calibrated(self, parallel: Parallel, objective: Objective, state: SearchState) -> SearchState:
        """A short descent shows what exchanges cost, which sets the temperatures."""
        assert state.table is not None
        now, length, end = self._next_table_round(state, _CALIBRATION_SHARE)
        entries, descent = (
            state.table.lines.size,
            _DESCENT_MOVES_PER_ENTRY * state.table.lines.size // self.jobs + 2000,
        )
        after, done = self._exchanged(parallel, objective, state, length, (0.0, 0.0), descent)
        used = self._schedule.used(now + min(descent / (self.budget.moves or 1), length), end)
        left = self._schedule.effort(max(end - used, 0), 1, 1)
        moves = len(done) * (left.moves or (left.seconds or 0) * done[0].tried / max(done[0].seconds, 1e-6))
        hot = defaults.first_temperatures(
            objective, self.parameters, np.vstack([own.prices for own in done]), moves / entries
        )
        assert after.table is not None
        return replace(after, table=replace(after.table, hot=hot), used=used, annealing_from=used)

    def _table_annealed(self, parallel: Parallel, objective: Objective, state: SearchState) -> SearchState:
        now, length, end = self._next_table_round(state, 1)
        span = max(end - state.annealing_from, 1e-9)
        hot, cold = (
            defaults.cooled(self.parameters, (at - state.annealing_from) / span) for at in (now, now + length)
        )
        after, _ = self._exchanged(parallel, objective, state, length, (hot, cold), None)
        return replace(after, used=self._schedule.used(now + length, end))

    def _next_table_round(self, state: SearchState, most: float) -> tuple[float, float, float]:
        assert state.table is not None
        stage = self.stages[state.stage]
        move_seconds = defaults.move_seconds(self._layout, stage.measures)
        set_up = 1e-3 + state.table.lines.size * min(move_seconds, 5e-7) / self.jobs
        now = min(self._schedule.used(state.used, math.inf), stage.end)
        return (
            now,
            min(self._schedule.round_length(move_seconds, set_up), (stage.end - now) * most),
            stage.end,
        )

    def _exchanged(
        self,
        parallel: Parallel,
        objective: Objective,
        state: SearchState,
        length: float,
        cooling: tuple[float, float],
        most_moves: int | None,
    ) -> tuple[SearchState, list[TableResult]]:
        """Each chain takes lines of its own, so all that they find is kept."""
        table, rng = state.table, np.random.default_rng([state.seed, state.rounds, 2])
        assert table is not None
        parts = defaults.divided(objective, table.chances, self.jobs, rng)
        moves, seconds = self._schedule.effort(length, 1, 1)
        temperatures = np.array(table.hot or [0.0, 0.0])[np.sign(objective.layout.depth)] * objective.scales
        tasks = [
            TableTask(
                objective,
                table.chances[part],
                table.lines[part],
                None if table.values is None else table.values[part],
                int(rng.integers(2**63)),
                self.parameters.table_near,
                temperatures,
                *cooling,
                min(filter(None, (moves, most_moves)), default=None),
                seconds,
            )
            for part in parts
        ]
        done = each(parallel, run_table_chain, tasks)
        table = _merged(table, parts, done)
        return self._logged(replace(state, table=table), done, table.best_changes[1]), done


def _merged(table: TableState, parts: list[np.ndarray], done: list[TableResult]) -> TableState:
    lines, moved = table.lines.copy(), np.concatenate(parts)
    lines[moved], whole = np.vstack([own.lines for own in done]), len(moved) == len(table.lines)
    values = np.concatenate([own.values for own in done])[np.argsort(moved)] if whole else None
    changes = (table.changes + np.sum([own.changes for own in done], axis=0)).tolist()
    finished = whole and all(own.finished for own in done)
    table = replace(table, lines=lines, values=values, changes=changes, finished=finished)
    # The rarest lines change the sum by less than its rounding, and a clean table must not be lost to that.
    return (
        replace(table, best_lines=lines, best_changes=changes)
        if finished or changes[0] <= table.best_changes[0]
        else table
    )
