"""Simulated variances that allow for units which are seldom drawn but then move the estimate a long way."""

import math

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.graph import Graph
from graphsearch.measures import Score

_FEW_MEETINGS = 50  # With all rare units together, over all draws.
_TIMES_A_SITE, _TIMES_A_SAMPLE = 16, 2  # How far a rare unit's square is above the usual one.


def simulated_squares(graph: Graph, expanded: Floats, samples: Ints, squares: Floats) -> Score:
    """The mean of `squares`, which hold each sample's squared errors in the sums of `expanded` (N, K).

    With very skewed sizes most of a variance can come from units that no draw meets, and the plain mean
    and its standard error are then both far too low. Those units' own squares are taken out of the draws
    and put back at their expectation, which is the same for every design with these probabilities.
    """
    chances, added = graph.inclusion_probabilities, _unit_squares(graph, expanded)
    order = np.argsort(-added)
    seldom = order[np.cumsum(chances[order]) * len(samples) <= _FEW_MEETINGS]
    usual = max(_TIMES_A_SITE * np.median(added[samples]), _TIMES_A_SAMPLE * np.median(squares))
    rare = np.zeros(len(added))
    rare[seldom] = np.where(added[seldom] > usual, added[seldom], 0)
    score = Score.simulated(squares - rare[samples].sum(axis=1) + chances @ rare)
    if not rare.any():
        return score
    # Their products with the other sites are simulated still, and vary about as much as a normal square.
    error = max(score.standard_error or 0, abs(score.value) * math.sqrt(2 / len(samples)))
    return Score(max(score.value, 0.0), error, f"{score.note}; rarely drawn units counted exactly")


def _unit_squares(graph: Graph, expanded: Floats) -> Floats:
    """What each unit adds to a squared error by standing in for a typical site of its stratum."""
    chances, added = graph.inclusion_probabilities, np.zeros(len(expanded))
    for cycle in graph.cycles:
        rows = cycle.order[chances[cycle.order] < 1]
        for column in expanded[rows].T if len(rows) else ():
            typical = np.quantile(column, 0.5, weights=chances[rows], method="inverted_cdf")
            added[rows] += (1 - chances[rows]) * (column - typical) ** 2
    return added
