"""What is known of the units that a sample was drawn from."""

from typing import NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.space.pixel_groups import PixelGroups

CERTAIN = 1 - 1e-12
NO_FRACTION = 1e-9  # Times the probabilities, where the finite population gains nothing.


class Frame(NamedTuple):
    """The units that a stage draws from.

    Attributes:
        strata: Each unit's place in `labels`, which name the strata.
        sizes: Each unit's size, which shares out the weight of non-response.
        graph: The design that drew from them, if it is one of ours.
        lost: The rows of units that are known to have left the population.
        stands_for: Where only the sampled units are known, how many units each stands for.
        known: Whether the strata's sizes are known, and not just estimated by the weights.
        placed: Whether the units' positions are known.
    """

    population: Population
    strata: Ints
    labels: list[str | None]
    sizes: Floats
    graph: Graph | None = None
    lost: Ints = np.zeros(0, dtype=np.int64)
    stands_for: Floats | None = None
    known: bool = True
    placed: bool = True

    @classmethod
    def of(cls, graph: Graph) -> "Frame":
        labels = [cycle.stratum for cycle in graph.cycles]
        frame = cls(graph.population, graph.stratum_numbers, labels, unit_sizes(graph), graph)
        return frame._replace(lost=graph.extension.lost) if graph.extension else frame


def unit_sizes(graph: Graph) -> Floats:
    """Each unit's size, comparable within its stratum. Without one, its extent, or 1."""
    population, chances = graph.population, graph.inclusion_probabilities
    strata = [rows for cycle in graph.cycles if len(rows := cycle.order[chances[cycle.order] < CERTAIN])]
    if graph.survey is not None and graph.survey.size is not None:
        return population.numbers(graph.survey.size)

    def follows(sizes: Floats) -> bool:
        return bool((sizes > 0).all()) and all(is_constant(chances[rows] / sizes[rows]) for rows in strata)

    plain = np.ones(len(population)) if population.extents is None else population.extents
    if graph.survey is not None or follows(plain):
        return plain
    # The design does not say. A column shows how large the certain units are; probabilities cannot.
    for _, column in population.table.select_dtypes("number").items():
        if follows(sizes := column.to_numpy(float, na_value=np.nan)):
            return sizes
    sizes = chances.copy()
    for cycle in graph.cycles:
        if (random := chances[cycle.order] < CERTAIN).any():
            sizes[cycle.order[~random]] = chances[cycle.order[random]].max()
    return sizes


def unit_counts(population: Population) -> Floats:
    """How many things each unit is: one, or its pixels where a site is one pixel of a group."""
    groups = population.footprints
    if not isinstance(groups, PixelGroups) or not groups.two_stage or population.extents is None:
        return np.ones(len(population))
    return population.extents / groups.area_of_pixels()


def is_constant(values: Floats) -> bool:
    return not len(values) or bool(np.ptp(values) <= 1e-9 * np.abs(values).max())
