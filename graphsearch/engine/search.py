"""The one driver. A search runs phases, a phase has stages, and a stage has rounds of annealing chains.

Between rounds a search can report, be saved, or stop.
"""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

from joblib import Parallel, delayed

from graphsearch._numba.second_core import compiling_also
from graphsearch.core.graph import Graph
from graphsearch.engine.parameters import Budget, Parameters
from graphsearch.engine.schedule import Schedule
from graphsearch.engine.stages import Stage
from graphsearch.engine.state import SearchState
from graphsearch.measures.protocol import Measure
from graphsearch.measures.summary import compile_scores
from graphsearch.parallel.workers import each, pool

_CALIBRATION_SHARE, _BRIEF_SECONDS = 0.1, 1.0


@dataclass(eq=False)
class Phase(ABC):
    """The stages that anneal one kind of thing. `graph` gives the strata, sample sizes and probabilities."""

    graph: Graph
    stages: list[Stage]
    parameters: Parameters
    budget: Budget
    jobs: int
    name: ClassVar[str]
    #: Runs one task, on any worker.
    run_chain: ClassVar[Callable[[Any], Any]]

    @abstractmethod
    def needs_processes(self) -> bool:
        """Whether chains call Python for each move, so that threads would wait for one another."""

    @abstractmethod
    def prepare(self) -> Callable[[], None]:
        """Set the phase up, and return a call that compiles its kernels on a worker."""

    @abstractmethod
    def opened(self, state: SearchState) -> SearchState:
        """The state with this phase's part set to begin a stage."""

    @abstractmethod
    def temperatures_known(self, state: SearchState) -> list[bool]:
        """For each part that is still being searched, whether it has been calibrated."""

    @abstractmethod
    def seconds(self, state: SearchState) -> tuple[float, float]:
        """Roughly what a move and a round's set-up cost. This shapes the search, so it uses no clock."""

    def least_round_seconds(self, state: SearchState) -> float:
        """What a round costs even if it makes no move, where that can be much."""
        return 0.0

    @abstractmethod
    def tasks(self, state: SearchState, length: float, cooled: tuple[float, float]) -> list[Any]:
        """The chains for this share of the budget, between two shares of the cooling or as a descent."""

    @abstractmethod
    def merged(self, state: SearchState, tasks: list[Any], results: list[Any]) -> tuple[SearchState, float]:
        """The state with what the chains found, and the stage's best change so far."""

    @abstractmethod
    def descent_moves(self, state: SearchState, tasks: list[Any]) -> int:
        """The moves that the budget is charged for a descent."""

    @abstractmethod
    def calibrated(
        self, state: SearchState, tasks: list[Any], results: list[Any], left: float
    ) -> SearchState:
        """The state with temperatures from a descent's prices, for the share of the budget that is left."""

    @abstractmethod
    def opening(self, state: SearchState, stage: int) -> Graph:
        """The design with which one of this phase's stages began."""

    @abstractmethod
    def best(self, state: SearchState) -> Graph:
        """The best design so far, even if the search stopped before this phase."""


class Search:
    def __init__(self, measures: Sequence[Measure], *phases: Phase) -> None:
        self.measures, self.phases, last = list(measures), phases, phases[-1]
        self.graph, self.parameters, self.budget, self.jobs = (
            last.graph,
            last.parameters,
            last.budget,
            last.jobs,
        )
        self.stages = [stage for phase in phases for stage in phase.stages]
        self.best = last.best
        self._phase_of = [phase for phase in phases for _ in phase.stages]
        self._opening_values: dict[int, float] = {}
        self._schedule = Schedule(self.budget)

    def rounds(self, seed: int, resumed: SearchState | None = None) -> Iterator[SearchState]:
        """The state at the start of each phase, and after every round."""
        state = resumed or SearchState(seed, [], [])
        if state.table is None:
            state = state.within(len(self.phases[0].stages))
        phases = list(dict.fromkeys(self._phase_of[max(state.stage, 0) :]))
        began = time.perf_counter()
        warm_ups = [phase.prepare() for phase in phases]
        spent = time.perf_counter() - began + state.seconds
        later: list[Callable[[], None]] = [*warm_ups[1:], partial(compile_scores, len(self.phases) > 1)]
        with compiling_also(later if self.jobs > 1 else []):
            self._warm_up(phases[0], warm_ups[0])
        for phase, warm_up in zip(phases[1:], warm_ups[1:], strict=True):
            self._warm_up(phase, warm_up)
        self._schedule.start_clock(spent)
        for phase in phases:
            first = self._phase_of.index(phase)
            while state.stage < first:
                state = self._opened(state)
            yield state
            with pool(self.jobs, processes=phase.needs_processes()) as parallel:
                while True:
                    while self._goes_on(phase, state):
                        yield (state := self._round(phase, parallel, state))
                    if state.stage == first + len(phase.stages) - 1 or state.used >= 1:
                        break
                    state = self._opened(state)

    def value(self, state: SearchState, stage: int, change: float) -> float:
        """A stage's objective after a change. The first call for each stage scores a design in full."""
        if stage not in self._opening_values:
            phase = self._phase_of[stage]
            opening = phase.opening(state, stage - self._phase_of.index(phase))
            self._opening_values[stage] = self.stages[stage].objective(opening)
        value = (self._opening_values[stage] + change) * self.stages[stage].unit
        return value if any(measure.signed for measure in self.measures) else max(value, 0.0)

    def _warm_up(self, phase: Phase, call: Callable[[], None]) -> None:
        pool(self.jobs, processes=phase.needs_processes())(delayed(call)() for _ in range(self.jobs))

    def _opened(self, state: SearchState) -> SearchState:
        """The next stage begins where the last one did best."""
        state = self._phase_of[state.stage + 1].opened(state)
        seconds = self._schedule.seconds
        return replace(
            state,
            openings=[*state.openings, [stratum.best_order for stratum in state.strata]],
            seconds=seconds,
            history=[*state.history, (seconds, state.moves, state.stage + 1, 0.0)],
            used=1.0 if self.budget.moves == 0 else state.used,
        )

    def _goes_on(self, phase: Phase, state: SearchState) -> bool:
        if state.used >= self.stages[state.stage].end or not phase.temperatures_known(state):
            return False
        # A huge frame's round could end long after the budget, with no move made.
        least = phase.least_round_seconds(state)
        return least < _BRIEF_SECONDS or self._schedule.seconds + least < (self.budget.seconds or math.inf)

    def _round(self, phase: Phase, parallel: Parallel, state: SearchState) -> SearchState:
        """Every chain cools a little further. A stage's first round is a descent, which sets the heat."""
        schedule, end = self._schedule, self.stages[state.stage].end
        descending = not phase.temperatures_known(state)[0]
        now = min(schedule.used(state.used, math.inf), end)
        most = (end - now) * (_CALIBRATION_SHARE if descending else 1)
        length = min(schedule.round_length(*phase.seconds(state)), most)
        since, span = state.annealing_from, max(end - state.annealing_from, 1e-9)
        tasks = phase.tasks(state, length, ((now - since) / span, (now + length - since) / span))
        results = each(parallel, type(phase).run_chain, tasks)
        state = self._logged(*phase.merged(state, tasks, results), results)
        if not descending:
            return replace(state, used=schedule.used(now + length, end))
        used = schedule.used(
            now + min(phase.descent_moves(state, tasks) / (self.budget.moves or 1), length), end
        )
        return replace(
            phase.calibrated(state, tasks, results, max(end - used, 0)), used=used, annealing_from=used
        )

    def _logged(self, state: SearchState, best_change: float, results: list[Any]) -> SearchState:
        seconds, moves = self._schedule.seconds, state.moves + sum(result.tried for result in results)
        return replace(
            state,
            rounds=state.rounds + 1,
            seconds=seconds,
            moves=moves,
            history=[*state.history, (seconds, moves, state.stage, best_change)],
            statistics=state.statistics + sum(result.statistics for result in results),
        )
