"""The arithmetic of budgets and temperatures, which all phases share."""

import time
from typing import Any, NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.engine.parameters import Budget

_LONGEST_ROUND_SECONDS, _CLOCK_SECONDS = 12.0, 0.02


class Effort(NamedTuple):
    """A chain stops when either is used up."""

    moves: int | None
    seconds: float | None

    @classmethod
    def of(
        cls, budget: Budget, length: float, share_of_moves: float = 1, share_of_time: float = 1
    ) -> "Effort":
        if budget.seconds is None:
            return cls(max(round(length * (budget.moves or 0) * share_of_moves), 1), None)
        return cls(None, length * budget.seconds * min(share_of_time, 1))

    def expected_moves(self, result: Any, chains: int = 1) -> float:
        """The moves that it allows, at the pace of a chain that has run."""
        return self.moves or (self.seconds or 0) * chains * result.tried / max(result.seconds, 1e-6)


class Schedule:
    """Points in a search are shares of its budget, from 0 to 1."""

    def __init__(self, budget: Budget) -> None:
        self.budget, self._zero = budget, 0.0

    def start_clock(self, spent: float) -> None:
        self._zero = time.perf_counter() - spent

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._zero

    def used(self, planned: float, end: float = 1.0) -> float:
        """The share used: by the clock, or as planned if the budget is in moves."""
        if self.budget.seconds:
            return self.seconds / self.budget.seconds
        return end if planned > end - 1e-9 else planned

    def round_length(self, move_seconds: float, set_up_seconds: float) -> float:
        """Rounds are short enough to report and save often, and long enough to repay their set-up."""
        whole = self.budget.seconds or (self.budget.moves or 0) * move_seconds
        longest = _LONGEST_ROUND_SECONDS if self.budget.seconds else 4.0
        return min(max(min(whole / 20, 2.0), 20 * set_up_seconds), longest) / whole


def typical_cost(prices: Floats, *, steep: bool = False) -> float:
    """The median rise among moves tried near a local optimum: the unit of temperature.

    Users' costs may be `steep`. Their median rise can then be a wall, at whose heat all else is noise.
    """
    if steep and (prices > 0).any():
        return float(np.min(np.quantile(prices[prices > 0], [0.1, 0.5]) * (10, 1)))
    rises = prices[prices > 1e-9 * np.abs(prices).max()]
    return float(np.median(rises)) if len(rises) else float(np.abs(prices).max())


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
