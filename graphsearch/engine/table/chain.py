"""One worker's share of one round: some samples of the table. It can run anywhere."""

import time
from dataclasses import dataclass

import numpy as np

from graphsearch._numba.lanes import WIDTH
from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.graph import Graph
from graphsearch.core.schemes import listed_pair_counts
from graphsearch.engine.moves import MOVES
from graphsearch.engine.schedule import advance_within
from graphsearch.engine.table.annealing import RECENT, State, anneal
from graphsearch.engine.table.cells import cell_levels, make_cells
from graphsearch.engine.table.entries import UNIT, make_entries
from graphsearch.engine.table.functions import Callbacks
from graphsearch.engine.table.gain_sums import in_wide_lanes, make_pairs, pair_levels
from graphsearch.engine.table.objective import Objective
from graphsearch.engine.table.pairs import (
    Conflicts,
    cost_levels,
    make_users_pairs,
)
from graphsearch.engine.table.plain import AHEAD, PlainState, anneal_plain

#: A sample is crowded if it holds more than one unit in this many.
_CROWDED = 10


@dataclass(frozen=True, eq=False)
class TableTask:
    """Anneal these samples from `hot` to `cold`, until the moves or seconds are used up."""

    objective: Objective
    #: Which of the table's samples these are.
    numbers: Ints
    chances: Floats
    samples: Ints
    #: What users' functions gave for each sample, if that is known.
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
    samples: Ints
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
        task.objective.shape.rows[state.samples].astype(np.int32),
        values.reshape(len(state.samples), state.panels, *values.shape[1:]),
        chain.levels() - before,
        chain.finished,
        tried,
        seconds,
        state.moves,
        state.recent,
    )


class TableChain:
    def __init__(self, task: TableTask) -> None:
        self._task, objective, shape = task, task.objective, task.objective.shape
        self._samples = samples = shape.units.take(task.samples)
        self._entries = make_entries(objective, task.chances, samples, task.near, task.seed)
        self._callbacks = Callbacks(objective, self._graph, task.values, samples)
        counts = self._conflicts(samples)
        changes, marks = np.zeros((2, counts.shape[1]), np.int64), np.zeros(len(shape.rows), np.uint8)
        first, second = (
            make_pairs(term.gains, term.weights, objective.classes, samples) for term in objective.pairs
        )
        self.state = State(
            samples,
            np.pad(samples.astype(np.float32), ((0, 0), (0, -shape.width % WIDTH)), constant_values=-1),
            np.column_stack([shape.panel, shape.stratum, shape.depth]),
            shape.panels,
            first,
            second,
            make_users_pairs(objective.costs, objective.cost_weights[0], samples),
            Conflicts(objective.links, counts, changes, marks),
            make_cells(objective, samples if objective.has_cells else samples[:0], shape.panels),
            self._callbacks.functions,
            objective.only_links,
            task.temperatures,
            np.array([counts.sum()]),
            np.zeros((len(MOVES), 3)),
            np.zeros((RECENT, 2)),
        )
        self._plain = None
        if objective.is_plain and shape.panels == 1:
            shared = (getattr(self.state, name) for name in PlainState._fields[:-2])
            self._plain = PlainState._make(
                [*shared, np.zeros((AHEAD, 3), np.int64), _CROWDED * shape.width > len(shape.rows)]
            )

    @property
    def finished(self) -> bool:
        return self.state.only_links and not self.state.left[0]

    def advance(self, moves: int, hot: float, cold: float) -> int:
        cooling = (cold / hot) ** (1 / moves) if hot > 0 and moves else 1.0
        # A descent calibrates the temperature, so it must see the whole table.
        entries = self._entries if hot else self._entries._replace(pace=0, stay=0)
        if self._plain:
            return anneal_plain(self._plain, entries, moves, float(hot), cooling)
        tried = anneal(self.state, entries, moves, float(hot), cooling)
        self._callbacks.raise_any_error()
        return tried

    def levels(self) -> Floats:
        """These samples' part of the whole objective, and of the measures alone; up to a constant."""
        state, objective, count = self.state, self._task.objective, len(self._samples)
        functions, shape = state.functions, objective.shape
        of_samples = np.einsum("shf,fh->s", functions.values, functions.factors)
        of_samples += cell_levels(state.cells) if objective.has_cells else 0
        levels = np.tile(of_samples.reshape(count, -1).sum(axis=1), (2, 1))
        # Without reserves and panels the two levels are the same, and are worked out once.
        distinct = 1 + bool(shape.depth.any() or shape.panels > 1)
        for pairs, term in zip((state.pairs, state.weighted_pairs), objective.pairs, strict=True):
            sums = np.zeros((distinct, count))
            for weights, level in zip(
                (term.weights, term.alone), sums if term.gains.worth else (), strict=False
            ):
                pair_levels(pairs, in_wide_lanes(weights), state.samples, level)
            levels += sums
        if objective.costs.worth:
            entries, sums = self._entries.table, np.zeros((distinct, count))
            by_unit = entries.take(entries[:, UNIT].argsort(kind="stable"), axis=0)
            for weights, level in zip(objective.cost_weights, sums, strict=False):
                cost_levels(state.users_pairs, weights, by_unit, level)
            levels += sums
        if objective.layers:
            base = state.samples[:, shape.depth == 0].reshape(count * state.panels, -1)
            levels[0] += state.panels * self._cost(state.conflicts.counts)
            levels[1] += self._cost(self._conflicts(base)).reshape(count, -1).sum(axis=1)
        return levels @ self._task.chances / state.panels + functions.design_value[0]

    def _conflicts(self, samples: Ints) -> Ints:
        objective = self._task.objective
        counts = [listed_pair_counts(samples, pairs, len(objective.shape.rows)) for pairs in objective.layers]
        return np.array(counts, dtype=np.int64).reshape(len(counts), len(samples)).T.copy()

    def _cost(self, counts: Ints) -> Floats:
        links = self._task.objective.links
        return np.where(links.counted, counts, counts > 0) @ links.factors

    def _graph(self) -> Graph:
        shape = self._task.objective.shape
        return shape.rewired(self._task.objective.cycles, self._task.chances, shape.rows[self._samples])
