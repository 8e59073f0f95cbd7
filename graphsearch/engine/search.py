"""A search as a sequence of rounds. Between rounds it can report, be saved, or stop."""

import itertools
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from graphsearch.base.arrays import Ints
from graphsearch.core.graph import Graph
from graphsearch.engine.cycle import defaults
from graphsearch.engine.cycle.coarse import Clusters, CoarseField, cluster_size
from graphsearch.engine.cycle.problem import Problem, arranged
from graphsearch.engine.cycle.strata import Stratum
from graphsearch.engine.cycle.tasks import ChainResult, ChainTask, run_chain
from graphsearch.engine.cycle.warm_up import need_of, warm_up
from graphsearch.engine.parameters import Budget, Parameters
from graphsearch.engine.pricing.gaps import warn_of_shape
from graphsearch.engine.schedule import Effort, Schedule
from graphsearch.engine.stages import plan_stages
from graphsearch.engine.state import SearchState, StratumState
from graphsearch.measures.field import FieldMeasure
from graphsearch.measures.protocol import Measure
from graphsearch.parallel.workers import each, pool

_CALIBRATION_SHARE, _BRIEF_SECONDS = 0.1, 1.0
_COARSE_SHARE, _COARSE_SECONDS = 0.4, 20.0


class Search:
    """`graph` gives the strata, sample sizes and probabilities; its order does not matter."""

    def __init__(
        self, graph: Graph, measures: Sequence[Measure], parameters: Parameters, budget: Budget, jobs: int
    ) -> None:
        self.graph, self.parameters, self.budget, self.jobs = graph, parameters, budget, jobs
        self.measures = list(measures)
        self.stages = self._cycle_stages = plan_stages(graph, measures)
        if graph.survey:  # A search of clusters, for a start, has none.
            warn_of_shape(graph, measures)
        self._opening_values: dict[int, float] = {}
        self._schedule = Schedule(budget)

    @property
    def _custom(self) -> bool:
        return any(measure.calls_python for measure in self._cycle_stages[-1].measures)

    def rounds(self, seed: int, resumed: SearchState | None = None) -> Iterator[SearchState]:
        """The state at the start, and after every round."""
        began = time.perf_counter()
        problems = [stage.problems(self.graph) for stage in self._cycle_stages]
        needs = {need_of(problem) for problem in itertools.chain(*problems)}
        spent = time.perf_counter() - began + (resumed.seconds if resumed else 0.0)
        pool(self.jobs, processes=self._custom)(delayed(warm_up)(needs) for _ in range(self.jobs))
        self._schedule.start_clock(spent)
        strata = self._strata(problems[resumed.stage if resumed else 0])
        state = resumed or self._started(strata, seed)
        yield state
        with pool(self.jobs, processes=self._custom) as parallel:
            while True:
                while self._unfinished(state) and self._has_time_for_a_round(strata):
                    step = self._annealed if self._is_calibrated(state) else self._calibrated
                    state = step(parallel, strata, state)
                    yield state
                if state.stage == len(self._cycle_stages) - 1 or state.used >= 1:
                    return
                strata = self._strata(problems[state.stage + 1])
                state = self._opened(state, [own.best_order for own in state.strata])

    def best(self, state: SearchState) -> Graph:
        return self._graph([own.best_order for own in state.strata])

    def value(self, state: SearchState, stage: int, change: float) -> float:
        """A stage's objective after a change. The first call for each stage scores a graph in full."""
        if stage not in self._opening_values:
            self._opening_values[stage] = self.stages[stage].objective(self._opening(state, stage))
        value = (self._opening_values[stage] + change) * self.stages[stage].unit
        return value if any(measure.signed for measure in self.measures) else max(value, 0.0)

    def _opening(self, state: SearchState, stage: int) -> Graph:
        return self._graph(state.openings[stage])

    def _graph(self, orders: list[Ints]) -> Graph:
        cycles = [arranged(cycle, order) for cycle, order in zip(self.graph.cycles, orders, strict=True)]
        return self.graph.with_cycles(cycles)

    def _strata(self, problems: list[Problem]) -> list[Stratum]:
        strata = []
        for problem in problems:
            share = len(problem.cycle) / len(self.graph.population)
            around = defaults.neighbourhood(problem, self.parameters)
            strata.append(Stratum(problem, around, share, max(round(share * self.jobs), 1)))
        return strata

    def _started(self, strata: list[Stratum], seed: int) -> SearchState:
        rng = np.random.default_rng(seed)
        fields = [m.variogram(self.graph) for m in self.stages[0].measures if isinstance(m, FieldMeasure)]
        coarsening = self.parameters.start == "auto" and fields and fields[0].sill
        orders, moves = [], 0
        for stratum in strata:
            coarse = self._from_clusters(stratum, CoarseField(fields[0]), rng) if coarsening else None
            order, spent = coarse or (defaults.start(stratum.problem, self.parameters, rng), 0)
            orders.append(order)
            moves += spent
        used = (
            min(moves / self.budget.moves, _COARSE_SHARE * self.stages[0].end) if self.budget.moves else 0.0
        )
        return self._opened(SearchState(seed, [], [], used=used, moves=moves), orders)

    def _from_clusters(
        self, stratum: Stratum, field: CoarseField, rng: np.random.Generator
    ) -> tuple[Ints, int] | None:
        """A first order from a search of its own on clusters, and that search's moves; if that pays."""
        # No checkpoint covers this search, so it is kept short.
        share, per_second = _COARSE_SHARE * self.stages[0].end, 1e9 * stratum.arcs / stratum.nanoseconds
        if self.budget.seconds:
            budget = Budget(seconds=min(share * self.budget.seconds, _COARSE_SECONDS) * stratum.share)
        else:
            budget = Budget(
                moves=int(min(share * (self.budget.moves or 0), _COARSE_SECONDS * per_second) * stratum.share)
            )
        members = cluster_size(stratum.problem.cycle, budget.moves or (budget.seconds or 0) * per_second)
        if members == 1:
            return None
        clusters = Clusters(stratum.problem.points, stratum.problem.cycle.n, members, rng)
        run = Search(clusters.graph, [field], replace(self.parameters, start="parts"), budget, self.jobs)
        *_, last = run.rounds(int(rng.integers(2**32)))
        return clusters.refined(run.best(last)), last.moves

    def _opened(self, state: SearchState, orders: list[Ints]) -> SearchState:
        # Every order of a census, or of samples of one unit, is the same design.
        settled = [
            cycle.n == len(cycle) or (cycle.n == 1 and not self.graph.reserve) for cycle in self.graph.cycles
        ]
        states = [
            StratumState(order, order, finished=done) for order, done in zip(orders, settled, strict=True)
        ]
        seconds = self._schedule.seconds
        history = [*state.history, (seconds, state.moves, state.stage + 1, 0.0)]
        used = 1.0 if self.budget.moves == 0 else state.used
        openings = [*state.openings, orders]
        return replace(state, strata=states, openings=openings, seconds=seconds, history=history, used=used)

    def _unfinished(self, state: SearchState) -> list[int]:
        """The strata that are still searched in this stage."""
        in_time = state.used < self.stages[state.stage].end
        return [number for number, own in enumerate(state.strata) if in_time and not own.finished]

    def _has_time_for_a_round(self, strata: list[Stratum]) -> bool:
        """A huge frame's round could end long after the budget, with no move made."""
        set_up = sum(own.set_up_seconds for own in strata) / min(len(strata), self.jobs)
        return set_up < _BRIEF_SECONDS or self._schedule.seconds + set_up < (self.budget.seconds or math.inf)

    def _is_calibrated(self, state: SearchState) -> bool:
        return state.strata[self._unfinished(state)[0]].hot is not None

    def _calibrated(self, parallel: Parallel, strata: list[Stratum], state: SearchState) -> SearchState:
        """A short descent shows what moves cost, which sets the temperatures."""
        now, length, end = self._next_round(strata, state, _CALIBRATION_SHARE)
        tasks = self._tasks(strata, state, length, (0.0, 0.0))
        after, results = self._merged(parallel, strata, state, tasks)
        if self.budget.moves:
            descent = sum((own[0].moves or 0) * strata[number].arcs for number, own in tasks.items())
            length = min(descent / self.budget.moves, length)
        used, states = self._schedule.used(now + length, end), list(after.strata)
        for number, left in self._efforts(strata, state, max(end - used, 0)).items():
            states[number] = strata[number].calibrated(states[number], results[number], self.parameters, left)
        return replace(after, strata=states, used=used, annealing_from=used)

    def _annealed(self, parallel: Parallel, strata: list[Stratum], state: SearchState) -> SearchState:
        """Every chain cools a little further, and all go on from the best."""
        now, length, end = self._next_round(strata, state, 1)
        span = max(end - state.annealing_from, 1e-9)
        cooled = ((now - state.annealing_from) / span, (now + length - state.annealing_from) / span)
        after, _ = self._merged(parallel, strata, state, self._tasks(strata, state, length, cooled))
        return replace(after, used=self._schedule.used(now + length, end))

    def _next_round(
        self, strata: list[Stratum], state: SearchState, most: float
    ) -> tuple[float, float, float]:
        """Where it begins, its length of at most this share of what is left, and where the stage ends."""
        move_seconds = sum(own.share * own.nanoseconds for own in strata) / 1e9
        set_up = len(self.graph.population) * (1e-5 if self._custom else move_seconds / 2) + 1e-3 * len(
            strata
        )
        end = self.stages[state.stage].end
        now = min(self._schedule.used(state.used, math.inf), end)
        return now, min(self._schedule.round_length(move_seconds, set_up), (end - now) * most), end

    def _efforts(self, strata: list[Stratum], state: SearchState, length: float) -> dict[int, Effort]:
        active = {number: strata[number] for number in self._unfinished(state)}
        units = sum(own.share for own in active.values())
        return {
            number: self._schedule.effort(length, own.share, self.jobs * own.share / units / own.workers)
            for number, own in active.items()
        }

    def _tasks(
        self, strata: list[Stratum], state: SearchState, length: float, cooled: tuple[float, float]
    ) -> dict[int, list[ChainTask]]:
        return {
            number: strata[number].tasks(
                state.strata[number], [state.seed, state.rounds, number], cooled, effort
            )
            for number, effort in self._efforts(strata, state, length).items()
        }

    def _merged(
        self, parallel: Parallel, strata: list[Stratum], state: SearchState, tasks: dict[int, list[ChainTask]]
    ) -> tuple[SearchState, dict[int, list[ChainResult]]]:
        """Run the chains, and take in what they found."""
        done = each(parallel, run_chain, list(itertools.chain(*tasks.values())))
        in_turn, states = iter(done), list(state.strata)
        results = {number: [next(in_turn) for _ in own] for number, own in tasks.items()}
        for number, found in results.items():
            states[number] = strata[number].merged(states[number], tasks[number], found)
        best_change = sum(own.best_change for own in states)
        return self._logged(replace(state, strata=states), done, best_change), results

    def _logged(self, state: SearchState, done: Sequence[Any], best_change: float) -> SearchState:
        seconds, moves = self._schedule.seconds, state.moves + sum(result.tried for result in done)
        return replace(
            state,
            rounds=state.rounds + 1,
            seconds=seconds,
            moves=moves,
            history=[*state.history, (seconds, moves, state.stage, best_change)],
            statistics=state.statistics + sum(result.statistics for result in done),
        )
