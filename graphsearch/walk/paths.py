"""Running the walk."""

import numpy as np

from graphsearch._numba.compiled import hot, inlined
from graphsearch.base.arrays import Floats, Ints
from graphsearch.walk.chain import Chain, Law

_NO_ARC = -1


def run_walks(chain: Chain, law: Law, walks: int, steps: int, rng: np.random.Generator) -> Ints:
    """Independent walks, one in each row, each started from the stationary law of the pair."""
    paths = np.empty((walks, steps), dtype=np.int64)
    _run(chain, law, np.cumsum(law.nodes), np.cumsum(chain.preferences), paths, rng)
    return paths


@hot
def _run(
    chain: Chain, law: Law, starts: Floats, landings: Floats, paths: Ints, rng: np.random.Generator
) -> None:
    """`back` is the arc from the walk's node to the one before, if they are neighbours."""
    first, head, reverse, u = (
        chain.network.first,
        chain.network.head,
        chain.network.reverse,
        chain.preferences,
    )
    for path in paths:
        node = _pick(starts, rng)
        back = _way_in(chain, law, node, rng)
        for step in range(len(path)):
            path[step] = node
            degree = first[node + 1] - first[node]
            if rng.random() * (degree + chain.jump) < chain.jump:
                landing = _pick(landings, rng)
                node, back = landing, _arc_between(chain, landing, node)
                continue
            if back == _NO_ARC:
                arc = first[node] + int(rng.random() * degree)
            elif rng.random() * degree < chain.backtrack:
                arc = back
            else:
                arc = first[node] + int(rng.random() * (degree - 1))
                arc += arc >= back
            if rng.random() * u[node] < u[head[arc]]:
                node, back = head[arc], reverse[arc]
            else:
                back = _NO_ARC


@inlined
def _way_in(chain: Chain, law: Law, node: int, rng: np.random.Generator) -> int:
    left = rng.random() * law.nodes[node]
    for arc in range(chain.network.first[node], chain.network.first[node + 1]):
        left -= law.arcs[chain.network.reverse[arc]]
        if left < 0:
            return arc
    return _NO_ARC


@inlined
def _pick(cumulative: Floats, rng: np.random.Generator) -> int:
    return _first_above(cumulative, 0, len(cumulative) - 1, rng.random() * cumulative[-1])


@inlined
def _arc_between(chain: Chain, tail: int, head: int) -> int:
    arc = _first_above(
        chain.network.head, chain.network.first[tail], chain.network.first[tail + 1] - 1, head - 1
    )
    return arc if chain.network.head[arc] == head else _NO_ARC


@inlined
def _first_above(ascending: Floats | Ints, low: int, high: int, value: float) -> int:
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if ascending[middle] > value else (middle + 1, high)
    return low
