"""The phase that anneals each stratum's cycle."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from graphsearch.base.arrays import Ints
from graphsearch.core.graph import Graph
from graphsearch.engine.cycle import defaults
from graphsearch.engine.cycle.coarse import Clusters, CoarseField, cluster_size
from graphsearch.engine.cycle.problem import Problem, arranged_graph, stage_problems
from graphsearch.engine.cycle.strata import Stratum
from graphsearch.engine.cycle.tasks import ChainResult, ChainTask, run_chain
from graphsearch.engine.cycle.warm_up import need_of, warm_up
from graphsearch.engine.parameters import Budget
from graphsearch.engine.schedule import Effort
from graphsearch.engine.search import Phase, Search
from graphsearch.engine.stages import plan_stages
from graphsearch.engine.state import SearchState, StratumState

_COARSE_SHARE, _COARSE_SECONDS = 0.4, 20.0


class CyclePhase(Phase):
    name, run_chain = "cycle", run_chain
    #: The strata of the current stage, and its number.
    _current: tuple[list[Stratum], int] = ([], -1)

    def needs_processes(self) -> bool:
        return any(measure.calls_python for measure in self.stages[-1].measures)

    def prepare(self) -> Callable[[], None]:
        problems = itertools.chain(*self._problems if self.stages[0].end else ())
        return partial(warm_up, {need_of(problem) for problem in problems})

    def opened(self, state: SearchState) -> SearchState:
        orders = [stratum.best_order for stratum in state.strata]
        if not orders:
            orders, moves = self._first_orders(np.random.default_rng(state.seed))
            used = moves / self.budget.moves if self.budget.moves else 0.0
            state = replace(state, moves=moves, used=min(used, _COARSE_SHARE * self.stages[0].end))
        # Every order of a census, or of samples of one unit, is the same design.
        settled = [c.n == len(c) or (c.n == 1 and not self.graph.reserve) for c in self.graph.cycles]
        strata = [
            StratumState(order, order, finished=done) for order, done in zip(orders, settled, strict=True)
        ]
        return replace(state, strata=strata)

    def temperatures_known(self, state: SearchState) -> list[bool]:
        return [stratum.hot is not None for stratum in state.strata if not stratum.finished]

    def seconds(self, state: SearchState) -> tuple[float, float]:
        strata = self._strata(state.stage)
        move = sum(stratum.share * stratum.nanoseconds for stratum in strata) / 1e9
        for_a_unit = 1e-5 if self.needs_processes() else move / 2
        return move, len(self.graph.population) * for_a_unit + 1e-3 * len(strata)

    def least_round_seconds(self, state: SearchState) -> float:
        strata = self._strata(state.stage)
        return sum(stratum.set_up_seconds for stratum in strata) / min(len(strata), self.jobs)

    def tasks(self, state: SearchState, length: float, cooled: tuple[float, float]) -> list[ChainTask]:
        active = [s for s in self._strata(state.stage) if not state.strata[s.number].finished]
        return [
            task
            for stratum, effort in zip(active, self._efforts(active, length), strict=True)
            for task in stratum.tasks(
                state.strata[stratum.number], [state.seed, state.rounds], cooled, effort
            )
        ]

    def merged(
        self, state: SearchState, tasks: list[ChainTask], results: list[ChainResult]
    ) -> tuple[SearchState, float]:
        strata, states = self._strata(state.stage), list(state.strata)
        for number, span in _by_stratum(tasks).items():
            states[number] = strata[number].merged(states[number], tasks[span], results[span])
        return replace(state, strata=states), sum(stratum.best_change for stratum in states)

    def descent_moves(self, state: SearchState, tasks: list[ChainTask]) -> int:
        strata, spans = self._strata(state.stage), _by_stratum(tasks)
        return sum((tasks[span][0].moves or 0) * strata[number].arcs for number, span in spans.items())

    def calibrated(
        self, state: SearchState, tasks: list[ChainTask], results: list[ChainResult], left: float
    ) -> SearchState:
        strata, spans, states = self._strata(state.stage), _by_stratum(tasks), list(state.strata)
        for number, effort in zip(spans, self._efforts([strata[k] for k in spans], left), strict=True):
            descents = results[spans[number]]
            states[number] = strata[number].calibrated(states[number], descents, self.parameters, effort)
        return replace(state, strata=states)

    def opening(self, state: SearchState, stage: int) -> Graph:
        return arranged_graph(self.graph, state.openings[stage])

    def best(self, state: SearchState) -> Graph:
        return arranged_graph(self.graph, [stratum.best_order for stratum in state.strata])

    @cached_property
    def _problems(self) -> list[list[Problem]]:
        return [stage_problems(self.graph, stage) for stage in self.stages]

    def _strata(self, stage: int) -> list[Stratum]:
        if self._current[1] != stage:
            strata = []
            for number, problem in enumerate(self._problems[stage]):
                share = len(problem.cycle) / len(self.graph.population)
                around = defaults.neighbourhood(problem, self.parameters)
                strata.append(Stratum(number, problem, around, share, max(round(share * self.jobs), 1)))
            self._current = strata, stage
        return self._current[0]

    def _efforts(self, active: list[Stratum], length: float) -> list[Effort]:
        units = sum(stratum.share for stratum in active)
        return [
            Effort.of(self.budget, length, s.share, self.jobs * s.share / units / s.workers) for s in active
        ]

    def _first_orders(self, rng: np.random.Generator) -> tuple[list[Ints], int]:
        """Each cycle's first order, and the moves that finding them took."""
        fields = [field for measure in self.stages[0].measures if (field := measure.variogram(self.graph))]
        coarsening = self.parameters.start == "auto" and self.stages[0].end and fields and fields[0].sill
        starts = [
            (coarsening and self._from_clusters(self._strata(0)[number], CoarseField(fields[0]), rng))
            or (defaults.start(problem, self.parameters, rng), 0)
            for number, problem in enumerate(self._problems[0])
        ]
        return [order for order, _ in starts], sum(moves for _, moves in starts)

    def _from_clusters(
        self, stratum: Stratum, field: CoarseField, rng: np.random.Generator
    ) -> tuple[Ints, int] | None:
        """A first order from a separate search on clusters, and that search's moves; if that pays."""
        # No checkpoint covers this search, so it is kept short.
        share, per_second = _COARSE_SHARE * self.stages[0].end, 1e9 * stratum.arcs / stratum.nanoseconds
        if self.budget.seconds:
            budget = Budget(seconds=min(share * self.budget.seconds, _COARSE_SECONDS) * stratum.share)
        else:
            moves = min(share * (self.budget.moves or 0), _COARSE_SECONDS * per_second)
            budget = Budget(moves=int(moves * stratum.share))
        members = cluster_size(stratum.problem.cycle, budget.moves or (budget.seconds or 0) * per_second)
        if members == 1:
            return None
        clusters = Clusters(stratum.problem.points, stratum.problem.cycle.n, members, rng)
        stages, parameters = plan_stages(clusters.graph, [field]), replace(self.parameters, start="parts")
        run = Search([field], CyclePhase(clusters.graph, stages, parameters, budget, self.jobs))
        *_, last = run.rounds(int(rng.integers(2**32)))
        return clusters.refined(run.best(last)), last.moves


def _by_stratum(tasks: list[ChainTask]) -> dict[int, slice]:
    """Where each stratum's chains stand in the list."""
    numbers, firsts, counts = np.unique([t.stratum for t in tasks], return_index=True, return_counts=True)
    return dict(zip(numbers.tolist(), map(slice, firsts, firsts + counts), strict=True))
