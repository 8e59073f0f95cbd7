"""The order of a block's columns. A rotating panel takes some columns from one sample and the rest from the
next, so it stays well spread only if the sites in each column lie near each other.
"""

from dataclasses import replace

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.graph import Graph

#: Samples are in spatial order, so partners are sought in runs of columns. Time then grows only as n.
_RUN = 64


def with_matched_panels(graph: Graph) -> Graph:
    """The same design, with each block's later samples matched site by site to its first."""
    cycles = []
    for cycle in graph.cycles:
        table = cycle.table
        assert table is not None
        rows = table.rows.copy()
        for block in rows.reshape(-1, table.panels, rows.shape[1]) if cycle.n > 1 else ():
            for run in np.array_split(block[:, : cycle.n], -(-cycle.n // _RUN), axis=1):
                for later in run[1:]:
                    later[:] = _matched(run[0], later, graph.population.points)
        cycles.append(replace(cycle, table=table._replace(rows=rows)))
    return graph.with_cycles(cycles)


def _matched(first: Ints, later: Ints, points: Floats) -> Ints:
    """A unit that both hold is its own partner, as it never leaves a rotating panel."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    costs = cdist(points[first], points[later], "sqeuclidean")
    costs[np.equal.outer(first, later)] = -costs.sum() - 1
    return later[linear_sum_assignment(costs)[1]]
