"""A whole search on one worker. It needs no file there, and writes none."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.design import Design, searched_design
from graphsearch.engine.parameters import Budget, Parameters
from graphsearch.engine.phases import search_for
from graphsearch.engine.search import Search
from graphsearch.engine.state import SearchState
from graphsearch.measures import Measure
from graphsearch.optimise.result import Progress, SearchResult

TRIAL_SECONDS = 2.0
#: A long search comes back this often, at the end of a round, for the caller to write its checkpoint.
CHECKPOINT_SECONDS = 10.0


@dataclass(frozen=True, eq=False)
class Found:
    """A design without its frame, which need not travel back, and the figures asked for."""

    cycles: Sequence[Cycle]
    record: Mapping[str, Any]
    figures: Any

    def design(self, graph: Graph, measures: Sequence[Measure], **notes: Any) -> Design:
        return searched_design(graph.with_cycles(self.cycles), measures, {**self.record, **notes})


@dataclass(frozen=True, eq=False)
class SearchTask:
    """What `search` does with `jobs=1`."""

    graph: Graph
    measures: Sequence[Measure]
    parameters: Parameters
    budget: Budget
    seed: int

    def run(
        self,
        assess: Callable[[Search, Design], Any],
        *,
        stop: Callable[[Progress, int], bool] | None = None,
        state: SearchState | None = None,
        pause_after: float = math.inf,
    ) -> Found | SearchState:
        """The result with its assessment; or, if it lasts `pause_after` seconds, the state to go on from.

        `stop` sees the progress and the stage's number after each round, and ends the search with True.
        """
        began, first = time.monotonic(), state.rounds if state else 0
        run = search_for(self.graph, self.measures, self.parameters, self.budget, 1)
        for state in run.rounds(self.seed, state):  # noqa: B020
            if stop and stop(Progress(run, state), state.stage):
                break
            if state.rounds > first and state.used < 1 and time.monotonic() - began > pause_after:
                return state
        assert state is not None
        design = SearchResult(run, state, interrupted=False).design
        return Found(design.cycles, design.record, assess(run, design))


def short_budget(seconds: float | None, moves: int | None) -> Budget:
    """The budget of one search among many."""
    return Budget(TRIAL_SECONDS if seconds is None and moves is None else seconds, moves)


def run_trial(
    search: SearchTask, marks: Sequence[int] = (), limits: Mapping[int, float] | None = None
) -> tuple[Found, dict[int, float], bool]:
    """A search with its objective, its values at these per cents of its budget, and whether it was pruned.

    A step is that per cent plus 100 for each earlier stage, so only values of one measure are compared.
    """
    values: dict[int, float] = {}
    due, pruned = sorted(marks), False

    def lagging(progress: Progress, stage: int) -> bool:
        nonlocal pruned
        while due and due[0] <= 100 * progress.share < 100:
            step = 100 * stage + due.pop(0)
            values[step] = progress.value
            pruned = pruned or values[step] > (limits or {}).get(step, math.inf)
        return pruned

    found = search.run(_objective, stop=lagging)
    assert isinstance(found, Found)
    return found, values, pruned


def _objective(run: Search, design: Design) -> float:
    return float(run.stages[-1].objective(design) * run.stages[-1].unit)
