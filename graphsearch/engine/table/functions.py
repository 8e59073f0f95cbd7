"""Measures that are evaluated afresh for each exchange, and are called from the compiled loop."""

import ctypes
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from graphsearch._numba.callbacks import call, compiled_pointer
from graphsearch._numba.compiled import inlined
from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.graph import Graph
from graphsearch.engine.table.objective import Objective
from graphsearch.measures.custom import Custom, Sample

_CALLBACK = ctypes.CFUNCTYPE(None, *[ctypes.c_ssize_t] * 5)


class Functions(NamedTuple):
    addresses: Ints  # for each function of a sample: its code, its frame, and the frame's dimensions
    factors: Floats  # for each of those and each stratum
    values: Floats  # for each panel of each sample, stratum and function
    of_design: int  # the address of the sum of any functions of the whole design, else 0
    design_value: Floats  # its value now, and after the exchange priced last
    population_rows: Ints
    rows: Ints  # scratch: the sample that is being scored
    result: Floats  # scratch
    new_values: Floats  # scratch: for each side of the exchange priced last


class Callbacks:
    """Keeps the pointers' targets alive, and any error that a function raised."""

    def __init__(
        self, objective: Objective, graph_now: Callable[[], Graph], values: Floats | None, samples: Ints
    ) -> None:
        self.error: BaseException | None = None
        self._graph, self._alive = objective.shape.graph, []  # type: ignore[var-annotated]
        of_samples = [(m, factor) for m, factor in objective.functions if not m.of_whole_design]
        whole = [(m, factor) for m, factor in objective.functions if m.of_whole_design]
        self._measures = [measure for measure, _ in of_samples]
        self._rows, self._result = np.zeros(self._graph.n + 1, dtype=np.int64), np.zeros(1)

        def of_design(_: int) -> float:
            graph = graph_now()
            return sum(factor * measure.score(graph).value for measure, factor in whole)

        self.functions = Functions(
            np.array([self._addresses(measure) for measure, _ in of_samples], dtype=np.int64).reshape(-1, 3),
            np.outer(
                [factor for _, factor in of_samples],
                [cycle.n / self._graph.n for cycle in self._graph.cycles],
            ),
            self._values(objective, samples)
            if values is None
            else values.reshape(len(values) * objective.shape.panels, *values.shape[2:]).copy(),
            self._pointer(of_design) if whole else 0,
            np.full(2, of_design(0) if whole else 0.0),
            objective.shape.rows,
            self._rows,
            self._result,
            np.zeros((2, len(of_samples))),
        )

    def raise_any_error(self) -> None:
        if not np.isnan(self._result[0]):
            return
        if self.error:
            raise self.error
        # Compiled code cannot raise, so the same call is made from Python.
        for measure in self._measures:
            measure.of_stratum_samples(self._graph, self._graph.cycles[0], self._rows[None, : self._rows[-1]])
        raise KeyboardInterrupt

    def _values(self, objective: Objective, samples: Ints) -> Floats:
        shape, cycles = objective.shape, self._graph.cycles
        values = np.empty((len(samples) * shape.panels, len(cycles), len(self._measures)))
        for number, measure in enumerate(self._measures):
            for stratum, (cycle, start) in enumerate(zip(cycles, shape.starts, strict=False)):
                sites = shape.rows[samples.reshape(len(values), -1)[:, start : start + cycle.n]]
                values[:, stratum, number] = measure.of_stratum_samples(self._graph, cycle, sites)
        return values

    def _addresses(self, measure: Custom) -> tuple[int, int, int]:
        if measure.compiled:
            self._alive.append(frame := measure.site_values(self._graph))
            return compiled_pointer(*measure.compiled).address, frame.ctypes.data, frame.shape[1]
        population, chances = self._graph.population, self._graph.inclusion_probabilities

        def of_sample(n: int) -> float:
            rows = self._rows[:n].copy()
            return measure._call(measure.function, Sample(population, rows, chances[rows]))

        return self._pointer(of_sample), 0, 0

    def _pointer(self, function: Callable[[int], float]) -> int:
        def guarded(result: int, rows: int, n: int, frame: int, dimensions: int) -> None:
            try:
                self._result[0] = function(n)
            except BaseException as error:
                self.error = error

        self._alive.append(callback := _CALLBACK(guarded))
        return ctypes.cast(callback, ctypes.c_void_p).value or 0


@inlined
def evaluate(functions: Functions, address: int, n: int, frame: int, dimensions: int) -> float:
    functions.result[0] = np.nan
    call(address, functions.result, functions.rows, n, frame, dimensions)
    return functions.result[0]


@inlined
def price_functions(
    functions: Functions, side: int, visit: int, stratum: int, members: Ints, site: int, entering: int
) -> float:
    """`members` are one stratum's sites, which functions see in the frame's order."""
    rows, price = functions.rows, 0.0
    for place in range(len(members)):
        row = functions.population_rows[entering if place == site else members[place]]
        while place and rows[place - 1] > row:
            rows[place], place = rows[place - 1], place - 1
        rows[place] = row
    rows[len(rows) - 1] = len(members)
    for number in range(len(functions.addresses)):
        address = functions.addresses[number]
        value = functions.new_values[side, number] = evaluate(
            functions, address[0], len(members), address[1], address[2]
        )
        if np.isnan(value):
            return value
        price += functions.factors[number, stratum] * (value - functions.values[visit, stratum, number])
    return price
