"""One cycle's objective, prepared for the kernels.

A chain arranges units in *slots*. With equal probabilities, slots are sorted by the first sample that
holds them, which makes the systematic scheme a window that advances by gcd(N, n) slots at a time.
With unequal probabilities, slots are the cycle's positions.
"""

import math
from dataclasses import dataclass

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph, reserve_in
from graphsearch.engine.pricing.costs import Costs, make_costs
from graphsearch.engine.pricing.gains import Gains, expected_gains, make_gains
from graphsearch.engine.pricing.gaps import closed_up
from graphsearch.engine.pricing.links import Links, make_links
from graphsearch.engine.stages import Stage, sample_sizes
from graphsearch.measures.custom import Custom
from graphsearch.measures.protocol import Terms


@dataclass(frozen=True, eq=False)
class Problem:
    """Units are positions of `cycle`, which fixes their rows and probabilities but not their order."""

    cycle: Cycle
    points: Floats
    gains: Gains
    expected: Floats  # with unequal probabilities, each unit's gain with an average sample
    links: Links
    layers: list[Ints]
    balance: float
    sizes: tuple[int, ...]
    custom: list[tuple[Custom, float]]
    graph: Graph | None
    costs: Costs

    @property
    def is_pairwise(self) -> bool:
        """Whether a pair's weight depends on its lag alone, and the objective on nothing else."""
        return self.cycle.probabilities is None and not self.balance and bool(self.links.counted.all())

    @property
    def only_links(self) -> bool:
        return not (self.gains.worth or self.costs.worth or self.balance or self.custom)


def stage_problems(graph: Graph, stage: Stage) -> list[Problem]:
    """A stage with no share of the budget needs no prices."""
    return [make_problem(graph, c, stage.terms(graph, c) if stage.end else Terms()) for c in graph.cycles]


def make_problem(graph: Graph, cycle: Cycle, terms: Terms) -> Problem:
    points = closed_up(graph.population.points.take(cycle.order, axis=0), cycle.n)
    links, layers = make_links(len(cycle), terms)
    sizes = sample_sizes(cycle, reserve_in(graph, cycle))
    whole = graph if terms.custom else None
    gains, chances = make_gains(points, terms), cycle.probabilities
    expected = np.zeros(0) if chances is None else expected_gains(points, chances, terms, gains)
    costs = make_costs(terms.pair_costs, cycle.order, cycle.n)
    return Problem(
        cycle, points, gains, expected, links, layers, terms.balance, sizes, terms.custom, whole, costs
    )


def smaller_side(size: int, n: int) -> int:
    """A sample and the units that it leaves out are equally good, and the fewer are easier to arrange."""
    return min(n, size - n) or n


def stride(cycle: Cycle) -> int:
    """How many slots the window advances between samples, with equal probabilities."""
    return 1 if cycle.traits.consecutive else math.gcd(len(cycle), cycle.n)


def systematic_slots(size: int, n: int) -> Ints:
    """For each slot, its position in an equal-probability systematic cycle."""
    return np.argsort(np.arange(size) * n % size, kind="stable")


def slot_positions(cycle: Cycle) -> Ints:
    """For each slot, its position in the cycle."""
    if cycle.traits.consecutive or cycle.probabilities is not None:
        return np.arange(len(cycle))
    return systematic_slots(len(cycle), cycle.n)


def arranged(cycle: Cycle, order: Ints) -> Cycle:
    """The cycle that has unit order[s] in slot s."""
    if cycle.traits.consecutive:
        return cycle.reordered(order)
    return cycle.reordered(order[inverse(slot_positions(cycle))])


def arranged_graph(graph: Graph, orders: list[Ints]) -> Graph:
    return graph.with_cycles([arranged(c, order) for c, order in zip(graph.cycles, orders, strict=True)])


def inverse(order: Ints) -> Ints:
    slots = np.empty_like(order)
    slots[order] = np.arange(len(order), dtype=order.dtype)
    return slots
