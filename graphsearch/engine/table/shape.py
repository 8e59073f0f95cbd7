"""The shape of a table: which samples have which chance, and what each column holds.

Here a sample holds all its panels side by side. A panel has each stratum's sites and then its reserves.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.schemes import Table
from graphsearch.engine.pricing.gaps import closed_up
from graphsearch.space.partition import partition

#: Larger designs keep their cycles: N times n, and the entries of the table.
MAX_UNITS_TIMES_N, MAX_ENTRIES = 5_000_000, 40_000_000
_TIERS, _WIDE_TIERS = 34, 8


class TableShape:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.panels = graph, graph.survey.panels if graph.survey else 1
        self.reserves = [min(graph.reserve_in(c), max(len(c) // self.panels - c.n, 0)) for c in graph.cycles]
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
        return np.argsort(self.rows).astype(np.int32)

    def period(self, wanted: int) -> tuple[int, bool]:
        """The fewest samples of one chance that serve, or 0 if too many; and whether they are windows."""
        cycles = self.graph.cycles
        if any(cycle.probabilities is not None for cycle in cycles):
            return 0, False
        windows = math.lcm(*(len(c) for c in cycles if c.n < len(c)))
        if windows <= 1.5 * wanted and all(cycle.traits.consecutive for cycle in cycles):
            return windows, True
        least = math.lcm(*(len(c) // math.gcd(len(c), c.n * self.panels) for c in cycles))
        return (least if least <= max(2 * wanted, *map(len, cycles)) else 0), False

    @cached_property
    def sparsity(self) -> int:
        """The most units that a stratum has for each one in a sample."""
        return max(math.ceil(len(cycle) / (cycle.n * self.panels)) for cycle in self.graph.cycles)

    @cached_property
    def wide_tiers(self) -> int:
        """Rounding leaves as much of small units as of large ones, so what is left is ill spread."""
        strata = (cycle.inclusion_probabilities for cycle in self.graph.cycles)
        uncertain = [chances[chances < 1] for chances in strata if chances.min() < 1]
        return _WIDE_TIERS if any(each.std() > 0.2 * each.mean() for each in uncertain) else 0

    def sample_count(self, wanted: int) -> int:
        """The number of samples, rare ones aside, that is nearest to the wanted one."""
        period = self.period(wanted)[0]
        return max(round(wanted / period), 1) * period if period else max(wanted, 12 * self.sparsity)

    def too_large(self, wanted: int, margin: int) -> str:
        """Why the design keeps its cycles; empty if it can be rewired."""
        if (product := len(self.graph.population) * self.graph.n) > MAX_UNITS_TIMES_N:
            return f"N times n is {product:,}, above the rewired scheme's limit of {MAX_UNITS_TIMES_N:,}"
        later = 0 if self.period(wanted)[0] else _TIERS * max(margin, self.sparsity // 2)
        later += self.sample_count(wanted) * self.wide_tiers // 12
        if (entries := (self.sample_count(wanted) + later) * self.width) > MAX_ENTRIES:
            return f"A rewired table would have {entries:,} entries, above the limit of {MAX_ENTRIES:,}"
        return ""

    def rewired(self, cycles: Sequence[Cycle], chances: Floats, samples: Ints) -> Graph:
        """The design with this table of population rows."""
        panels, shares = (
            samples.reshape(len(samples) * self.panels, -1),
            np.repeat(chances / self.panels, self.panels),
        )
        rewired = []
        for cycle, part in zip(cycles, np.hsplit(panels, self.starts[1:-1]), strict=True):
            in_spatial_order = self.rows[np.sort(self.units[part[:, : cycle.n]], axis=1)]
            rows = np.hstack([in_spatial_order, part[:, cycle.n :]], dtype=np.int32)
            rewired.append(replace(cycle, scheme="rewired", table=Table(shares, rows, self.panels)))
        return self.graph.with_cycles(rewired)
