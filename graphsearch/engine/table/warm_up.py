"""Compiling or loading the table's kernels, before the search's clock starts."""

import functools
from collections.abc import Iterable

import numpy as np

from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.engine.parameters import Parameters
from graphsearch.engine.stages import Stage
from graphsearch.engine.table.chain import TableTask, run_table_chain
from graphsearch.engine.table.functions import compiled_pointer
from graphsearch.engine.table.objective import make_objective
from graphsearch.engine.table.shape import Layout
from graphsearch.measures import make_measure
from graphsearch.measures.compiled_functions import CompiledFunction


def warm_up(functions: Iterable[CompiledFunction]) -> None:
    _try_tiny_table()
    for measure in functions:
        compiled_pointer(*measure.compiled)


@functools.cache
def _try_tiny_table() -> None:
    graph = Graph(Population(np.arange(4.0)), [Cycle(np.arange(4), 2)])
    stage = Stage(
        [make_measure("energy"), make_measure("essb"), make_measure("pair-cost", matrix=np.ones((4, 4)))],
        [1.0] * 3,
        1.0,
    )
    objective = make_objective(Layout(graph), graph.cycles, stage, Parameters())
    chances, lines = graph.cycles[0].chances, graph.cycles[0].samples()
    run_table_chain(TableTask(objective, chances, lines, None, 0, 0.5, np.zeros(2), 0.0, 0.0, 1, None))
