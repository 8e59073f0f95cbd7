"""The phases that a scheme's search runs: a cycle phase, and under the rewired scheme a table phase."""

from collections.abc import Sequence
from dataclasses import replace

from graphsearch.base.notices import warn
from graphsearch.core.graph import Graph
from graphsearch.engine.cycle.phase import CyclePhase
from graphsearch.engine.parameters import Budget, Parameters
from graphsearch.engine.pricing.gaps import warn_of_shape
from graphsearch.engine.search import Search
from graphsearch.engine.stages import plan_stages
from graphsearch.engine.table import defaults
from graphsearch.engine.table.phase import TablePhase
from graphsearch.engine.table.shape import DENSE, TableShape
from graphsearch.engine.table.size import table_size, too_large
from graphsearch.measures.protocol import Measure


def search_for(
    graph: Graph, measures: Sequence[Measure], parameters: Parameters, budget: Budget, jobs: int
) -> Search:
    """The search for the scheme that the graph's survey asks for."""
    stages, settings = plan_stages(graph, measures), (parameters, budget, jobs)
    warn_of_shape(graph, measures)
    if graph.survey and graph.survey.scheme == "rewired":
        shape = TableShape(graph)
        moves = defaults.moves_in(budget, jobs, defaults.move_seconds(shape, measures))
        size = table_size(shape, measures, parameters.samples, moves)
        if not (reason := too_large(shape, size)):
            per_entry = moves / (size.samples * shape.width)
            # Where each unit is in many samples, a move on the cycle does the work of many exchanges.
            sparse = size.tiers is not None and shape.sparsities[0] > DENSE
            share = parameters.cycle_share or defaults.cycle_share(shape, measures, budget, per_entry, sparse)
            first = plan_stages(graph, defaults.for_the_cycle(measures))
            first = [replace(stage, end=share * stage.end) for stage in first]
            then = [replace(stage, end=share + (1 - share) * stage.end) for stage in stages]
            table = TablePhase(graph, then, *settings, shape, size)
            return Search(measures, CyclePhase(graph, first, *settings), table)
        warn(
            "table-too-large",
            f"{reason}, so this design is not rewired. It uses the window or the systematic scheme instead.",
        )
    return Search(measures, CyclePhase(graph, stages, *settings))


def would_help(graph: Graph) -> bool:
    """Whether a table can be had, and can hold samples that a cycle cannot."""
    shape = TableShape(graph)
    free = any(1 < cycle.n < len(cycle) - 1 for cycle in graph.cycles) or len(graph.cycles) > 1
    return free and graph.n < len(graph.population) and not too_large(shape, table_size(shape, [], 1, 0))
