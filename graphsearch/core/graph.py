"""A population with one cycle for each stratum: the part of a design that is pure arithmetic."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.limits import MAX_DENSE_UNITS
from graphsearch.core.counts import count_in, counts_for
from graphsearch.core.cycle import Cycle
from graphsearch.core.population import Population
from graphsearch.core.samples import PossibleSamples, as_walks, check_walkable
from graphsearch.core.survey import Counts, Survey


class Extension(NamedTuple):
    """What a design was extended from. The earlier units and strata come first in the later design."""

    earlier: "Graph"
    from_panel: int
    #: The rows of the units that have left the frame.
    lost: Ints
    #: The design of the strata that hold only gained units.
    new_strata: "Graph | None" = None


class Graph:
    """Cycles that hold every unit once. They start independently, unless they are rewired.

    Attributes:
        reserves: The number of ordered reserve sites that a draw adds in each stratum, or a number for each.
        reserve: The largest of these numbers.
        survey: What was asked for, if that is known.
        second_stage: If `population` holds clusters, the design of the units within them. It has a stratum
            for each cluster, in the same order.
        extension: What the design was extended from, if it was.
    """

    def __init__(
        self,
        population: Population,
        cycles: Sequence[Cycle],
        *,
        reserve: Counts = 0,
        survey: Survey | None = None,
        second_stage: "Graph | None" = None,
        extension: Extension | None = None,
    ) -> None:
        self.population, self.survey = population, survey
        self.cycles = tuple(cycles)
        self.second_stage, self.extension = second_stage, extension
        if not self.cycles:
            raise InputError("A design needs at least one cycle.")
        rows = np.concatenate([cycle.order for cycle in self.cycles])
        if rows.min() < 0 or rows.max() >= len(population):
            raise InputError(f"A cycle names a row outside the population's 0 to {len(population) - 1}.")
        if (odd := np.bincount(rows, minlength=len(population)) != 1).any():
            ids = listing(population.ids[odd])
            raise InputError(f"The cycles must hold every unit exactly once, but miss or repeat {ids}.")
        if len({cycle.stratum for cycle in self.cycles}) < len(self.cycles):
            raise InputError("Each cycle needs a stratum label of its own.")
        self.reserves = counts_for("reserve", reserve, [cycle.stratum for cycle in self.cycles])
        self.reserve = max(reserve_in(self, cycle) for cycle in self.cycles)
        # Only an extension adds tables beside cycles, or beside another table.
        first = [cycle for cycle in self.cycles if not (cycle.addition or cycle.start)]
        if len({cycle.table is None for cycle in first}) > 1 or any(
            not np.array_equal(cycle.chances, group.chances)
            for group in PossibleSamples.grouped(self.cycles)
            for cycle in group[1:]
        ):
            raise InputError("The strata of a rewired design must all be rewired, and share one table.")

    def with_cycles(self, cycles: Sequence[Cycle]) -> "Graph":
        return Graph(self.population, cycles, **self._settings())

    def _settings(self) -> dict[str, Any]:
        """The keywords that make a graph like this one."""
        stages = {"second_stage": self.second_stage, "extension": self.extension}
        return {"reserve": self.reserves, "survey": self.survey, **stages}

    @property
    def units(self) -> Population:
        """The units that site lists name: those within the clusters, if there are two stages."""
        return (self.second_stage or self).population

    @property
    def is_rewired(self) -> bool:
        """Whether the samples are listed in a table."""
        return not self.follows_cycles

    @property
    def follows_cycles(self) -> bool:
        """Whether the cycles alone give the samples, so that they can be shown as one graph."""
        return all(cycle.runs is not None for cycle in self.cycles)

    @property
    def scheme_name(self) -> str:
        """The scheme in words, such as "window" or "systematic and window"."""
        first = " and ".join(sorted({cycle.scheme for cycle in history(self)[0].cycles}))
        return "extended " * bool(self.extension) + "two-stage " * bool(self.second_stage) + first

    @property
    def panels(self) -> int:
        """The number of disjoint panels that were planned."""
        return max(group.panels for group in self.possible_samples.groups)

    @cached_property
    def possible_samples(self) -> PossibleSamples:
        return PossibleSamples(self.cycles)

    @cached_property
    def stratum_numbers(self) -> Ints:
        """Each unit's place in `cycles`."""
        numbers = np.empty(len(self.population), dtype=np.int64)
        for number, cycle in enumerate(self.cycles):
            numbers[cycle.order] = number
        return numbers

    @property
    def n(self) -> int:
        """The sample size, over all strata and without reserves."""
        return sum(cycle.n for cycle in self.cycles)

    @cached_property
    def inclusion_probabilities(self) -> Floats:
        """Each unit's chance of being drawn, in the population's order."""
        probabilities = np.empty(len(self.population))
        for cycle in self.cycles:
            probabilities[cycle.order] = cycle.inclusion_probabilities
        return probabilities

    def joint_probabilities(self, rows: ArrayLike | None = None) -> Floats:
        """The matrix of second-order inclusion probabilities, of all units or of those in `rows`.

        Args:
            rows: Row numbers, from 0 to N - 1. For ids, give `design.population.rows(ids)`.

        Returns:
            For each pair of these units, the chance that both are in the sample.

        Raises:
            InputError: A row is not in the frame, or the matrix would be too large.

        Example:
            >>> import graphsearch as gs
            >>> square = gs.Population([[0, 0], [0, 1], [1, 1], [1, 0]])
            >>> design = gs.Design.from_edges(square, [(1, 2), (2, 3), (3, 4), (4, 1)], 2)
            >>> design.joint_probabilities([0, 1]).tolist()
            [[0.5, 0.25], [0.25, 0.5]]
        """
        chosen = np.arange(len(self.population)) if rows is None else np.asarray(rows)
        if chosen.dtype.kind not in "iu" or ((chosen < 0) | (chosen >= len(self.population))).any():
            raise InputError("Give row numbers from 0 to N - 1. For ids, pass design.population.rows(ids).")
        if len(chosen) > MAX_DENSE_UNITS:
            raise InputError(f"A matrix for over {MAX_DENSE_UNITS:,} units is too large. Pass fewer rows.")
        joint = np.outer(self.inclusion_probabilities[chosen], self.inclusion_probabilities[chosen])
        for group in self.possible_samples.groups:
            inside = np.flatnonzero(np.isin(chosen, group.rows))
            joint[np.ix_(inside, inside)] = group.joint(chosen[inside])
        return joint

    def edges(self) -> list[tuple[str, str]]:
        """The pairs of ids that are neighbours on a cycle.

        Returns:
            One pair for each unit, in the order of its cycle.

        Raises:
            InputError: The design is rewired or extended, and so has no single graph.

        Example:
            >>> import graphsearch as gs
            >>> square = gs.Population([[0, 0], [0, 1], [1, 1], [1, 0]])
            >>> design = gs.Design.from_edges(square, [(1, 2), (2, 3), (3, 4), (4, 1)], 2)
            >>> design.edges()
            [('1', '2'), ('2', '3'), ('3', '4'), ('4', '1')]
        """
        if self.is_rewired:
            for cycle in self.cycles:
                check_walkable(cycle)
            raise InputError(
                "This rewired design has a graph for each step, not one cycle. `graphsearch edges` and "
                "step_edges() list them."
            )
        ids = self.population.ids
        return [
            edge
            for cycle in self.cycles
            for edge in zip(ids[cycle.order], ids[np.roll(cycle.order, -1)], strict=True)
        ]

    def step_edges(self) -> list[list[tuple[str, str]]]:
        """For each step of a rewired design's walk, the 2-regular graph that it follows, as pairs of ids.

        Returns:
            A list of pairs for each of the n - 1 steps. A design that is not rewired repeats its `edges`.

        Raises:
            InputError: The design's samples are not the walks over any such graphs.

        Example:
            >>> import graphsearch as gs
            >>> square = gs.Population([[0, 0], [0, 1], [1, 1], [1, 0]])
            >>> design = gs.Design.from_edges(square, [(1, 2), (2, 3), (3, 4), (4, 1)], 2)
            >>> design.step_edges() == [design.edges()]
            True
        """
        if not self.is_rewired:
            return [self.edges()] * (max(cycle.n for cycle in self.cycles) - 1)
        ids, walks = self.population.ids, [as_walks(cycle) for cycle in self.cycles]
        return [
            [(a, b) for walk in walks if step + 1 < walk.shape[1] for a, b in ids[walk[:, step : step + 2]]]
            for step in range(max(cycle.n for cycle in self.cycles) - 1)
        ]


def reserve_in(graph: Graph, cycle: Cycle) -> int:
    """The number of reserve sites that a draw adds in this stratum."""
    return count_in(graph.reserves, cycle.stratum)


def at_panel(graph: Graph, panel: int) -> Graph:
    """The design that is in force in this panel. Only an extension makes the panels differ."""
    if graph.extension and (panel or 1) < graph.extension.from_panel:
        return at_panel(graph.extension.earlier, panel)
    return graph


def history(graph: Graph) -> list[Graph]:
    """The first design, and then each extension of it up to this one."""
    return [*(history(graph.extension.earlier) if graph.extension else ()), graph]
