"""What a search reports while it runs, and what it returns."""

from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.allocation.costs import sample_costs
from graphsearch.base.results import Result, notices_as_html
from graphsearch.design import Design, searched_design, summary_fields
from graphsearch.engine.moves import MOVES
from graphsearch.engine.search import Search
from graphsearch.engine.state import SearchState

_MOST_RECORDED_ROUNDS = 400
_EFFORT = ("seed", "seconds", "moves", "interrupted")


class Progress:
    """A search between two rounds.

    Attributes:
        seconds: The time charged so far.
        moves: The moves tried so far, by all workers.
        share: How much of the budget is used, from 0 to 1.
        measure: What is being minimised now, which may be a stand-in for the measure asked for.
    """

    def __init__(self, run: Search, state: SearchState) -> None:
        self._run, self._state = run, state
        self.seconds, self.moves, self.share = state.seconds, state.moves, min(state.used, 1.0)
        self.measure = run.stages[state.stage].label

    @property
    def value(self) -> float:
        """The best value of `measure` so far; of a combination, as a ratio to simple random sampling."""
        return self._run.value(self._state, *self._state.history[-1][2:])


class SearchResult(Result):
    """The best design found, and how the search went.

    Attributes:
        design: The design.
        seed: The seed that repeats the search.
        seconds: The time charged to the search.
        moves: The moves tried, by all workers.
        interrupted: Whether Ctrl-C ended it early.
    """

    def __init__(self, run: Search, state: SearchState, *, interrupted: bool) -> None:
        self._run, self._state = run, state
        self.seed, self.seconds, self.moves = state.seed, state.seconds, state.moves
        self.interrupted, self._statistics = interrupted, state.statistics
        self.design: Design = searched_design(run.best(state), run.measures, self._record)

    @classmethod
    def _stored(cls, design: Design) -> "SearchResult":
        """The result of a search that ended earlier, as far as its design records it."""
        result = cls.__new__(cls)
        vars(result).update({name: design.record[name] for name in _EFFORT}, design=design)
        vars(result).update(trace=pd.DataFrame(design.record["trace"]), _statistics=np.empty((0, 3)))
        return result

    def _contents(self) -> dict[str, Any]:
        sizes = {"N": len(self.design.population), "n": self.design.n}
        scores = summary_fields(self.design.summary(quick=True))
        effort = {name: getattr(self, name) for name in _EFFORT}
        if costs := sample_costs(self.design):
            sizes |= asdict(costs)
        return {**effort, **sizes, **scores, "move_statistics": self.move_statistics.to_dict("index")}

    def __repr__(self) -> str:
        return f"SearchResult({self.design!r}, {self.moves:,} moves in {self.seconds:.1f} s)"

    def _repr_html_(self) -> str:
        effort = f"{self.moves:,} moves in {self.seconds:.1f} s, seed {self.seed}."
        return f"{self.design._repr_html_()}<p>{effort}</p>{notices_as_html(self.notices)}"

    @cached_property
    def trace(self) -> pd.DataFrame:
        """After each round: `seconds`, `moves`, the `measure` being minimised and its best `value`.

        Values are sums of the search's prices: approximate with unequal probabilities, and with reserves
        a mean over the sizes that they lead to. `design.score` is exact.
        """
        rounds = [
            (seconds, moves, self._run.stages[stage].label, self._run.value(self._state, stage, change))
            for seconds, moves, stage, change in self._state.history
        ]
        return pd.DataFrame(rounds, columns=["seconds", "moves", "measure", "value"])

    @property
    def move_statistics(self) -> pd.DataFrame:
        """For each kind of move: how many were `priced` and `made`, and its share of all `improvement`."""
        priced, made, fall = self._statistics.T
        columns = {
            "priced": priced.astype(int),
            "made": made.astype(int),
            "improvement": fall / (fall.sum() or 1),
        }
        return pd.DataFrame(columns, index=pd.Index(MOVES[: len(made)], name="move"))

    def _record(self) -> dict[str, Any]:
        step = len(self.trace) // _MOST_RECORDED_ROUNDS + 1
        return {
            "seed": self.seed,
            "budget": asdict(self._run.budget),
            "jobs": self._run.jobs,
            "parameters": asdict(self._run.parameters),
            "seconds": self.seconds,
            "moves": self.moves,
            "interrupted": self.interrupted,
            "trace": self.trace.iloc[::-step].iloc[::-1].to_dict("list"),
        }
