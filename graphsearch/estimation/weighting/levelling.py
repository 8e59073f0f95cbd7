"""Weights for the reserves of a small table, whose probabilities are exact but uneven.

With m reserves from a table of few samples, some units have up to twice the probability of their like. The
sum of the weights then varies from draw to draw, and so does a total. Scaling each list to the known sum of
the base probabilities (Hájek's ratio) removes that, for a bias of order 1/n².
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.graph import Graph
from graphsearch.estimation.weighting.frame import CERTAIN

_SMALL_FRAME = 600  # Up to this many units a table has samples enough, and totals stay exactly unbiased.


class Levelled(NamedTuple):
    """One list's random sites, their base probabilities, and the factor on their weights."""

    members: Ints
    chances: Floats
    factor: float

    def rescale(self, terms: Floats, weights: Floats) -> None:
        """Take from the terms what they vary by with these weights alone. Absent sites have weight 0."""
        amounts = weights[self.members] * self.chances
        if (present := amounts > 0).any():
            excess = (amounts - amounts[present].mean()) * present
            terms[self.members] -= np.outer(excess, terms[self.members].sum(axis=0) / amounts.sum())


def levelled(graph: Graph, rows: Ints, probabilities: Floats, lists: Sequence[Ints]) -> list[Levelled]:
    found: list[Levelled] = []
    for members in lists if len(graph.population) > _SMALL_FRAME else ():
        cycle = graph.cycles[graph.stratum_numbers[rows[members[0]]]]
        if len(members) <= cycle.n or cycle.runs is not None or len(cycle.chances) >= len(cycle):
            continue
        members = members[graph.inclusion_probabilities[rows[members]] < CERTAIN]
        chances, expected = graph.inclusion_probabilities[rows[members]], cycle.inclusion_probabilities
        if len(members):
            factor = expected[expected < CERTAIN].sum() / np.sum(chances / probabilities[members])
            found.append(Levelled(members, chances, factor))
    return found
