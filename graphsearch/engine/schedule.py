"""The budget's arithmetic: how much is used, how long a round is, and what each stratum gets of it."""

import time
from typing import NamedTuple

from graphsearch.engine.parameters import Budget

_LONGEST_ROUND_SECONDS = 12.0


class Effort(NamedTuple):
    """A chain stops when either is used up."""

    moves: int | None
    seconds: float | None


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

    def effort(self, length: float, share_of_moves: float, share_of_time: float) -> Effort:
        if self.budget.seconds is None:
            return Effort(max(round(length * (self.budget.moves or 0) * share_of_moves), 1), None)
        return Effort(None, length * self.budget.seconds * min(share_of_time, 1))

    def round_length(self, move_seconds: float, set_up_seconds: float) -> float:
        """Rounds are short enough to report and save often, and long enough to repay their set-up."""
        whole = self.budget.seconds or (self.budget.moves or 0) * move_seconds
        longest = _LONGEST_ROUND_SECONDS if self.budget.seconds else 4.0
        return min(max(min(whole / 20, 2.0), 20 * set_up_seconds), longest) / whole
