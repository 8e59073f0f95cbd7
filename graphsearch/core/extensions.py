"""Putting an extended design together from the earlier one and what is added to it."""

from dataclasses import replace

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Addition, Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.samples import Group
from graphsearch.core.schemes import Table


def extended_cycle(
    addition: Addition, gained: Ints, probabilities: Floats | None, chances: Floats, added: Ints
) -> Cycle:
    """The stratum with these further units, and with a row of `added` in each sample."""
    earlier = addition.earlier
    panels = Group([earlier]).panels
    kept = earlier.samples((addition.parents[:, None] * panels + np.arange(panels)).ravel())
    table = Table(chances, np.hstack([kept, added], dtype=np.int32), panels)
    order, n = np.r_[earlier.order, gained], table.rows.shape[1]
    return Cycle(order, n, "extended", probabilities, earlier.stratum, table, addition, earlier.start_label)


def adopted_cycles(new_strata: Graph, population: Population, number: int) -> list[Cycle]:
    """The cycles of a design of new strata, as strata of this extension with random starts of their own."""
    rows = population.rows(new_strata.population.ids)
    return [
        replace(
            cycle,
            order=rows[cycle.order],
            table=cycle.table and cycle.table._replace(rows=rows[cycle.table.rows].astype(np.int32)),
            start=f"extension {number}",
        )
        for cycle in new_strata.cycles
    ]
