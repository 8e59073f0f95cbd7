"""Exact properties of m successive states at equilibrium, computed from the chain."""

import numpy as np

from graphsearch._numba.compiled import inlined, kernel
from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError
from graphsearch.walk.chain import Chain, Law, advance

#: The most arc updates spent on one exact figure: about ten seconds.
MOST_WORK = 2_000_000_000


def sequence_variance(chain: Chain, law: Law, values: Floats, steps: int) -> float:
    """The variance of the mean of y / p over the states, from its autocovariances."""
    deviations = values / law.nodes - values.sum()
    if chain.goes_round:
        # Whole laps hold every node once, and add nothing to the variance of the sum.
        rest = steps % chain.network.size
        return _sum_variance_of(chain, law, deviations, rest) / steps**2
    return _sum_variance_of(chain, law, deviations, steps) / steps**2


def _sum_variance_of(chain: Chain, law: Law, deviations: Floats, steps: int) -> float:
    weighted = Law(law.nodes * deviations, law.arcs * deviations[chain.network.head])
    variance = _sum_variance(chain, weighted, deviations, steps, MOST_WORK // len(law.arcs))
    if np.isnan(variance):
        raise InputError(
            f"The exact variance of {steps:,} steps on this graph takes too long to compute. Use fewer "
            "steps, or the variance between independent walks."
        )
    return max(variance, 0.0)


def single_node_probability(chain: Chain, law: Law, steps: int) -> float:
    if steps == 1:
        return 1.0
    return float(_repeats(chain, law) @ np.maximum(1 - _departures(chain), 0) ** (steps - 2))


def tie_probabilities(chain: Chain, law: Law, length: int) -> Floats:
    """The chance that a tie of this length is at each node, given that there is one."""
    departures = _departures(chain)
    longer = _repeats(chain, law) * departures
    if length == 1:
        moves = chain.network.sum_out(chain.acceptances * chain.proposals(law))
        chances = moves + chain.jump * chain.shares * law.nodes * (1 - chain.preferences) - longer
    else:
        stays = np.maximum(1 - departures, 0)
        chances = longer * departures * (stays / stays.max()) ** (length - 2)
    return chances / chances.sum()


def visit_probabilities(chain: Chain, law: Law, steps: int) -> Floats:
    """Each node's chance of being among the states."""
    size = chain.network.size
    if chain.goes_round:
        return np.full(size, min(steps / size, 1.0))
    if size * (steps - 1) * len(law.arcs) > MOST_WORK:
        raise InputError(
            f"The inclusion probabilities of {steps:,} steps among {size:,} nodes take too long to compute. "
            "Use the sequence estimator, which does not need them."
        )
    return law.nodes.copy() if steps == 1 else _first_visits(chain, law, steps)


def _repeats(chain: Chain, law: Law) -> Floats:
    """The chance that two successive states are both this node."""
    rejected = chain.network.sum_out((1 - chain.acceptances) * chain.proposals(law))
    return np.maximum(rejected, 0) + chain.jump * chain.shares * law.nodes * chain.preferences


def _departures(chain: Chain) -> Floats:
    """The chance of leaving a node at which the walk has just stayed."""
    return (chain.network.sum_out(chain.acceptances) + chain.jump * (1 - chain.preferences)) * chain.shares


@kernel
def _sum_variance(chain: Chain, weighted: Law, deviations: Floats, steps: int, most_lags: int) -> float:
    """NaN if the walk still remembers its start after `most_lags` steps."""
    now, after = weighted, Law(np.empty_like(weighted.nodes), np.empty_like(weighted.arcs))
    forgotten, total = 1e-13 * _mass(now), 0.0
    for lag in range(steps):
        if lag > most_lags:
            return np.nan
        for node in range(len(deviations)):
            total += (2 if lag else 1) * (steps - lag) * now.nodes[node] * deviations[node]
        advance(chain, now, after)
        now, after = after, now
        if lag % 16 == 0 and _mass(now) <= forgotten:
            break
    return total


@inlined
def _mass(measure: Law) -> float:
    mass = 0.0
    for value in measure.nodes:
        mass += abs(value)
    for value in measure.arcs:
        mass += abs(value)
    return mass


@kernel
def _first_visits(chain: Chain, law: Law, steps: int) -> Floats:
    """For each node in turn, follow the walks that have not yet met it."""
    visits = np.zeros(len(law.nodes))
    after = Law(np.empty_like(law.nodes), np.empty_like(law.arcs))
    for node in range(len(visits)):
        now = Law(law.nodes.copy(), law.arcs.copy())
        for _ in range(steps):
            visits[node] += now.nodes[node]
            now.nodes[node] = 0
            for arc in range(chain.network.first[node], chain.network.first[node + 1]):
                now.arcs[chain.network.reverse[arc]] = 0
            advance(chain, now, after)
            now, after = after, now
    return visits
