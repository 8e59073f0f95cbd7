"""One worker's share of one round. It depends on nothing but its arguments, so it can run anywhere."""

import time
from dataclasses import dataclass

from graphsearch.base.arrays import Floats, Ints
from graphsearch.engine.cycle.chain import Chain, Neighbourhood
from graphsearch.engine.cycle.custom_chain import CustomChain
from graphsearch.engine.cycle.problem import Problem
from graphsearch.engine.schedule import advance_within


@dataclass(frozen=True, eq=False)
class ChainTask:
    """Anneal `order` from `hot` to `cold`, until either the moves or the seconds are used up."""

    stratum: int
    problem: Problem
    around: Neighbourhood
    order: Ints
    seed: int
    arc: tuple[int, int] | None
    hot: float
    cold: float
    moves: int | None
    seconds: float | None


@dataclass(frozen=True, eq=False)
class ChainResult:
    order: Ints
    change: float
    best_order: Ints
    best_change: float
    finished: bool
    tried: int
    seconds: float
    statistics: Floats
    prices: Floats


def run_chain(task: ChainTask) -> ChainResult:
    began = time.perf_counter()
    chain = (CustomChain if task.problem.custom else Chain)(
        task.problem, task.around, task.order, task.seed, task.arc
    )
    ready = time.perf_counter()
    tried = advance_within(chain, task, began)
    seconds = time.perf_counter() - ready
    chain.settle()
    statistics = chain.statistics
    best: Ints = chain.order
    lowest = chain.change
    if len(statistics.best_order):
        best, lowest = statistics.best_order, float(statistics.change[1])
    return ChainResult(
        chain.order,
        chain.change,
        best,
        lowest,
        chain.finished,
        tried,
        seconds,
        statistics.moves,
        statistics.recent,
    )
