"""Compiling or loading the table's kernels, before the search's clock starts."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np

from graphsearch._numba.callbacks import compiled_pointer
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.engine.parameters import Parameters
from graphsearch.engine.stages import Stage
from graphsearch.engine.table.chain import TableTask, run_table_chain
from graphsearch.engine.table.objective import make_objective
from graphsearch.engine.table.shape import TableShape
from graphsearch.measures import make_measure


def runs_plain(stage: Stage, shape: TableShape) -> bool:
    """Whether the stage needs only `anneal_plain`."""
    terms = stage.terms(
        shape.graph, Cycle(np.arange(len(shape.graph.population)), shape.graph.n), for_table=True
    )
    others = terms.weighted_curves, terms.close_pairs, terms.conflicts, terms.pair_costs, terms.custom
    return shape.panels == 1 and not (any(others) or terms.balance or terms.coverage)


def warm_up(functions: Iterable[tuple[Any, tuple[Any, ...]]], plain: Iterable[bool]) -> None:
    for kind in plain:
        _try_tiny_table(kind)
    for function, arguments in functions:
        compiled_pointer(function, arguments)


@functools.cache
def _try_tiny_table(plain: bool) -> None:
    graph = Graph(Population(np.arange(4.0)), [Cycle(np.arange(4), 2)])
    measures = [make_measure(what) for what in ["energy", "essb", np.ones((4, 4))][: 1 if plain else 3]]  # type: ignore[arg-type]
    stage = Stage(measures, [1.0] * len(measures), 1.0)
    objective = make_objective(TableShape(graph), graph.cycles, stage, Parameters())
    chances, samples = graph.cycles[0].chances, graph.cycles[0].samples()
    run_table_chain(
        TableTask(objective, np.arange(4), chances, samples, None, 0, 0.5, np.zeros(2), 0.0, 0.0, 1, None)
    )
