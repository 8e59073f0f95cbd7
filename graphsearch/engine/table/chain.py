"""One worker's share of one round: some lines of the table. It can run anywhere."""

import time
from dataclasses import dataclass

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.graph import Graph
from graphsearch.core.schemes import listed_pair_counts
from graphsearch.engine.cycle.moves import MOVES
from graphsearch.engine.cycle.tasks import advance_within
from graphsearch.engine.table.annealing import RECENT, State, anneal
from graphsearch.engine.table.cells import cell_levels, make_cells
from graphsearch.engine.table.entries import make_tickets
from graphsearch.engine.table.functions import Callbacks
from graphsearch.engine.table.objective import Objective
from graphsearch.engine.table.pairs import (
    Conflicts,
    cost_levels,
    laid_out,
    make_pairs,
    make_users_pairs,
    pair_levels,
)


@dataclass(frozen=True, eq=False)
class TableTask:
    """Anneal these lines of population rows from `hot` to `cold`, until the moves or seconds are used up."""

    objective: Objective
    chances: Floats
    lines: Ints
    #: What users' functions gave for each line, if that is known.
    values: Floats | None
    seed: int
    near: float
    #: For each column, what the temperature is multiplied by.
    temperatures: Floats
    hot: float
    cold: float
    moves: int | None
    seconds: float | None


@dataclass(frozen=True, eq=False)
class TableResult:
    lines: Ints
    values: Floats
    #: Of the whole objective, and of the measures alone.
    changes: Floats
    finished: bool
    tried: int
    seconds: float
    statistics: Floats
    prices: Floats


def run_table_chain(task: TableTask) -> TableResult:
    began = time.perf_counter()
    chain = TableChain(task)
    before, ready = chain.levels(), time.perf_counter()
    # The end takes about half as long as the set-up.
    tried = advance_within(chain, task, began - (ready - began) / 2)
    state, seconds = chain.state, time.perf_counter() - ready
    values = state.functions.values
    return TableResult(
        task.objective.layout.rows[state.lines].astype(np.int32),
        values.reshape(len(state.lines), state.panels, *values.shape[1:]),
        chain.levels() - before,
        chain.finished,
        tried,
        seconds,
        state.moves,
        state.recent,
    )


class TableChain:
    def __init__(self, task: TableTask) -> None:
        self._task, objective, layout = task, task.objective, task.objective.layout
        self._lines = lines = layout.units[task.lines]
        self._tickets = make_tickets(objective, task.chances, lines, task.near, task.seed)
        self._callbacks = Callbacks(objective, self._graph, task.values, lines)
        counts = self._conflicts(lines)
        changes, marks = np.zeros((2, counts.shape[1]), np.int64), np.zeros(len(layout.rows), np.uint8)
        first, second = (make_pairs(term.gains, term.weights, lines) for term in objective.pairs)
        self.state = State(
            lines,
            # Empty places hold unit -1.
            laid_out(np.arange(1, len(layout.rows) + 1)[:, None], lines) - 1,
            np.column_stack([layout.panel, layout.stratum, layout.depth]),
            layout.panels,
            first,
            second,
            make_users_pairs(objective.costs, objective.cost_weights[0], lines),
            Conflicts(objective.links, counts, changes, marks),
            make_cells(objective, lines if objective.has_cells else lines[:0], layout.panels),
            self._callbacks.functions,
            objective.is_plain,
            objective.only_links,
            task.temperatures,
            np.array([counts.sum()]),
            np.zeros((len(MOVES), 3)),
            np.zeros((RECENT, 2)),
        )

    @property
    def finished(self) -> bool:
        return self.state.only_links and not self.state.left[0]

    def advance(self, moves: int, hot: float, cold: float) -> int:
        cooling = (cold / hot) ** (1 / moves) if hot > 0 and moves else 1.0
        # A descent calibrates the temperature, so it must see the whole table.
        tickets = self._tickets if hot else self._tickets._replace(pace=0)
        tried = anneal(self.state, tickets, moves, float(hot), cooling)
        self._callbacks.raise_any_error()
        return tried

    def levels(self) -> Floats:
        """These lines' part of the whole objective, and of the measures alone; up to a constant."""
        state, objective, count = self.state, self._task.objective, len(self._lines)
        functions, layout = state.functions, objective.layout
        of_samples = np.einsum("shf,fh->s", functions.values, functions.factors)
        of_samples += cell_levels(state.cells) if objective.has_cells else 0
        levels = np.tile(of_samples.reshape(count, -1).sum(axis=1), (2, 1))
        for pairs, term in zip((state.pairs, state.weighted_pairs), objective.pairs, strict=True):
            for weights, own in (
                zip((term.weights, term.own), levels, strict=True) if term.gains.worth else ()
            ):
                pair_levels(pairs, weights, state.lines, own)
        for weights, own in zip(objective.cost_weights, levels, strict=True) if objective.costs.worth else ():
            cost_levels(state.users_pairs, weights, state.lines, own)
        if objective.layers:
            samples = state.lines[:, layout.depth == 0].reshape(count * state.panels, -1)
            levels[0] += state.panels * self._cost(state.conflicts.counts)
            levels[1] += self._cost(self._conflicts(samples)).reshape(count, -1).sum(axis=1)
        return levels @ self._task.chances / state.panels + functions.design_value[0]

    def _conflicts(self, lines: Ints) -> Ints:
        objective = self._task.objective
        counts = [listed_pair_counts(lines, pairs, len(objective.layout.rows)) for pairs in objective.layers]
        return np.array(counts, dtype=np.int64).reshape(len(counts), len(lines)).T.copy()

    def _cost(self, counts: Ints) -> Floats:
        links = self._task.objective.links
        return np.where(links.counted, counts, counts > 0) @ links.factors

    def _graph(self) -> Graph:
        layout = self._task.objective.layout
        return layout.rewired(self._task.objective.cycles, self._task.chances, layout.rows[self._lines])
