"""One worker's share of one round. It depends on nothing but its arguments, so it can run anywhere."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.engine.cycle.chain import Chain, Neighbourhood
from graphsearch.engine.cycle.custom_chain import CustomChain
from graphsearch.engine.cycle.problem import Problem

_CLOCK_SECONDS = 0.02


@dataclass(frozen=True, eq=False)
class ChainTask:
    """Anneal `order` from `hot` to `cold`, until either the moves or the seconds are used up."""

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


def advance_within(chain: Any, task: Any, since: float) -> int:
    """Cool a chain of a cycle or of a table, until its task's moves or its seconds since then are used up."""
    if task.seconds is None:
        return int(chain.advance(task.moves or 0, task.hot, task.cold))
    deadline = since + task.seconds
    began = now = time.perf_counter()
    tried, burst, most = 0, 1, np.inf if task.moves is None else task.moves
    while tried < most and not chain.finished and (now < deadline or not tried):
        share = min((now - began) / max(deadline - began, 1e-9), 1.0)
        temperature = task.hot * (task.cold / task.hot) ** share if task.hot else 0.0
        tried += chain.advance(int(min(burst, most - tried)), temperature, temperature)
        before, now = now, time.perf_counter()
        wanted = min(_CLOCK_SECONDS, (deadline - began) / 20, deadline - now)
        burst = max(int(burst * min(wanted / max(now - before, 1e-7), 8)), 1)
    return tried
