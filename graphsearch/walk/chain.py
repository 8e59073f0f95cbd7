"""The walk as a Markov chain on pairs (previous node, node): Zhang, Graph spatial sampling, equation 1.

The previous node matters only if it is a neighbour. So a law of the pair is held as the probability of
each node and, within that, of each arc; the rest of a node's share came by staying or from afar.
"""

from typing import NamedTuple

import numpy as np

from graphsearch._numba.compiled import inlined, kernel
from graphsearch.base.arrays import Floats
from graphsearch.walk.network import Network


class Law(NamedTuple):
    nodes: Floats
    arcs: Floats


class Chain(NamedTuple):
    """In the paper's symbols `jump` is r, `backtrack` is w and `preferences` is u, which sums to 1."""

    network: Network
    jump: float
    backtrack: float
    preferences: Floats

    @property
    def shares(self) -> Floats:
        """1 / (d + r): the chance of proposing any one neighbour, for a walk with no direction."""
        return 1 / (self.network.degrees + self.jump)

    @property
    def lags(self) -> Floats:
        """(1 - w) / (d - 1): what each other neighbour gains from the one that the walk came from."""
        return (1 - self.backtrack) / (self.network.degrees - 1)

    @property
    def acceptances(self) -> Floats:
        return np.minimum(self.preferences[self.network.head] / self.preferences[self.network.tail], 1)

    @property
    def is_even(self) -> bool:
        """Whether no move is ever rejected."""
        return bool((self.preferences == self.preferences[0]).all())

    @property
    def goes_round(self) -> bool:
        """Whether the walk circles one cycle in one direction for ever: the window scheme."""
        return self.jump == self.backtrack == 0 and self.is_even and bool((self.network.degrees == 2).all())

    def arc_jumps(self, nodes: Floats) -> Floats:
        """The flow along each arc by jumps that happen to land on a neighbour."""
        return (self.jump * self.shares * nodes)[self.network.tail] * self.preferences[self.network.head]

    def proposals(self, law: Law) -> Floats:
        """The chance that the next move proposed is along each arc."""
        flows = np.empty(len(law.arcs))
        _propose_all(self, law, flows)
        return flows


@kernel
def _propose_all(chain: Chain, law: Law, flows: Floats) -> None:
    for node in range(len(law.nodes)):
        _propose(chain, law, node, flows)


@inlined
def _propose(chain: Chain, law: Law, node: int, flows: Floats) -> None:
    start, stop = chain.network.first[node], chain.network.first[node + 1]
    degree, arrived = stop - start, 0.0
    for arc in range(start, stop):
        arrived += law.arcs[chain.network.reverse[arc]]
    lag = (1 - chain.backtrack) / (degree - 1)
    for arc in range(start, stop):
        opposite = law.arcs[chain.network.reverse[arc]]
        flows[arc] = (law.nodes[node] + lag * (arrived - degree * opposite)) / (degree + chain.jump)


@inlined
def advance(chain: Chain, law: Law, after: Law) -> None:
    """Set `after` to the law one step later. This is linear, so `law` may be any signed measure."""
    first, head, u = chain.network.first, chain.network.head, chain.preferences
    jumped = 0.0
    for node in range(len(u)):
        after.nodes[node] = law.nodes[node]
    for node in range(len(u)):
        _propose(chain, law, node, after.arcs)
        jumping = law.nodes[node] * chain.jump / (first[node + 1] - first[node] + chain.jump)
        jumped += jumping
        after.nodes[node] -= jumping
        for arc in range(first[node], first[node + 1]):
            moved = after.arcs[arc] * min(u[head[arc]] / u[node], 1.0)
            after.arcs[arc] = moved + jumping * u[head[arc]]
            after.nodes[node] -= moved
            after.nodes[head[arc]] += moved
    for node in range(len(u)):
        after.nodes[node] += jumped * u[node]
