"""The shape of a table: what each column holds, and how its kernels number the units.

Here a sample holds all its panels side by side. A panel has each stratum's sites and then its reserves.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph, reserve_in
from graphsearch.core.schemes import Table
from graphsearch.engine.cycle.problem import inverse, smaller_side
from graphsearch.engine.pricing.gaps import closed_up
from graphsearch.space.partition import partition

#: A design is dense if no stratum has more than this many units for each site.
DENSE = 10


class TableShape:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.panels = graph, graph.survey.panels if graph.survey else 1
        self.reserves = [min(reserve_in(graph, c), max(len(c) // self.panels - c.n, 0)) for c in graph.cycles]
        widths = [cycle.n + extra for cycle, extra in zip(graph.cycles, self.reserves, strict=True)]
        #: Where each stratum begins in a panel.
        self.starts = np.cumsum([0, *widths])
        #: For each column: its panel, its stratum, and 0 or its place among the reserves.
        self.panel = np.repeat(np.arange(self.panels), sum(widths))
        self.stratum = np.tile(np.repeat(np.arange(len(widths)), widths), self.panels)
        depths = [
            np.maximum(np.arange(width) + 1 - c.n, 0) for c, width in zip(graph.cycles, widths, strict=True)
        ]
        self.depth = np.tile(np.concatenate(depths), self.panels)
        self.width = len(self.depth)

    @cached_property
    def points(self) -> Floats:
        return closed_up(self.graph.population.points, self.graph.n)

    @cached_property
    def rows(self) -> Ints:
        """The kernels number units by stratum, and then along a curve. These are their population rows."""
        strata = (np.sort(cycle.order) for cycle in self.graph.cycles)
        return np.concatenate(
            [rows[partition(self.points[rows], max(len(rows) // 4, 1))[0]] for rows in strata]
        )

    @cached_property
    def units(self) -> Ints:
        """Each population row's number in the kernels."""
        return inverse(self.rows.astype(np.int32))

    @cached_property
    def sparsities(self) -> list[int]:
        """How many units each stratum has for one that a sample holds, or leaves out; the most first."""
        sizes = ((len(cycle), cycle.n * self.panels) for cycle in self.graph.cycles)
        return sorted((math.ceil(size / smaller_side(size, min(n, size))) for size, n in sizes), reverse=True)

    def rewired(self, cycles: Sequence[Cycle], chances: Floats, samples: Ints) -> Graph:
        """The design with this table of population rows."""
        panels = samples.reshape(len(samples) * self.panels, -1)
        shares = np.repeat(chances / self.panels, self.panels)
        rewired = []
        for cycle, part in zip(cycles, np.hsplit(panels, self.starts[1:-1]), strict=True):
            in_spatial_order = self.rows[np.sort(self.units[part[:, : cycle.n]], axis=1)]
            rows = np.hstack([in_spatial_order, part[:, cycle.n :]], dtype=np.int32)
            rewired.append(replace(cycle, scheme="rewired", table=Table(shares, rows, self.panels)))
        return self.graph.with_cycles(rewired)
