"""The sparse linear system behind one correction to the equations of stationary.py."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import gcrotmk, splu

from graphsearch.base.arrays import Floats
from graphsearch.walk.chain import Chain, Law
from graphsearch.walk.network import Network

# Maps and other thin graphs mix slowly but factorise cheaply; for wide ones it is the other way round.
_WIDEST_FACTORISED = 1500
_LEAST_DETERMINANT = 1e-3


class Slopes(NamedTuple):
    """How flows vary with a relative change at each node, and the weights under which changes sum to 0."""

    moves: sparse.sparray
    arc_jumps: sparse.sparray
    net_jumps_out: Floats
    gauge: Floats


class FlowSolver:
    """The unknowns are the changes to the moves on arcs, and then to the arrivals and at the nodes.

    An edge's two moves are eliminated by hand, unless they nearly cancel, as they can between nodes of
    degree 2. One balance equation follows from the others: it is given a leak, and gives way to the gauge.
    """

    def __init__(self, chain: Chain, law: Law, slopes: Slopes) -> None:
        network = chain.network
        self._size, self._gauge = network.size, slopes.gauge
        self._iterate = _width(network) > _WIDEST_FACTORISED
        leak = np.where(np.arange(network.size) == law.nodes.argmax(), law.nodes, 0)
        opposite, self._move_rows, self._move_columns, node_block = _blocks(chain, law, slopes, leak)

        arcs = _diagonal(np.ones(len(law.arcs)))
        determinants = 1 - (opposite @ opposite).diagonal()
        self._kept = kept = np.flatnonzero(determinants < _LEAST_DETERMINANT)
        determinants[kept] = np.inf
        self._inverse = _diagonal(1 / determinants) @ (arcs - opposite)
        node_block -= self._move_columns @ self._inverse @ self._move_rows
        top = [(arcs + opposite)[kept][:, kept], self._move_rows[kept]]
        reduced = sparse.block_array([top, [self._move_columns[:, kept], node_block]])

        # Each unknown and equation is taken relative to its own size, so small probabilities stay accurate.
        flows = (chain.acceptances * (chain.shares * law.nodes)[network.tail])[kept]
        self._row_scale = 1 / np.r_[flows, law.nodes, law.nodes]
        self._column_scale = np.r_[flows, law.nodes, np.ones(network.size)]
        self._matrix = (_diagonal(self._row_scale) @ reduced @ _diagonal(self._column_scale)).tocsc()
        self._leaked = self._solve(np.r_[np.zeros(len(kept) + network.size), leak])

    def correction(self, move_errors: Floats, balance_errors: Floats) -> tuple[Floats, Floats]:
        """The changes to the moves and at the nodes that cancel these errors."""
        size, kept = self._size, len(self._kept)
        node_errors = np.r_[np.zeros(size), balance_errors] - self._move_columns @ (
            self._inverse @ move_errors
        )
        change = self._solve(-np.r_[move_errors[self._kept], node_errors])
        change -= self._leaked * (self._gauge @ change[-size:]) / (self._gauge @ self._leaked[-size:])
        moves = -(self._inverse @ (move_errors + self._move_rows @ change[kept:]))
        moves[self._kept] = change[:kept]
        return moves, change[-size:]

    def _solve(self, right: Floats) -> Floats:
        right = right * self._row_scale
        if self._iterate:
            jacobi = _diagonal(1 / np.maximum(np.abs(self._matrix.diagonal()), 1e-8))
            solution, failed = gcrotmk(self._matrix, right, M=jacobi, rtol=1e-6, atol=0, maxiter=200)
            if not failed:
                return solution * self._column_scale
            self._iterate = False
        return self._factorised(right) * self._column_scale

    @cached_property
    def _factorised(self) -> Callable[[Floats], Floats]:
        # The symmetric ordering fills in less, but not if rows must be exchanged, as kept moves demand.
        symmetric = {
            "permc_spec": "MMD_AT_PLUS_A",
            "diag_pivot_thresh": 1e-3,
            "options": {"SymmetricMode": True},
        }
        try:
            return splu(self._matrix, **({} if len(self._kept) else symmetric)).solve
        except RuntimeError:  # singular in floating point: the caller finds that nothing converges
            return lambda right: right * np.nan


def _blocks(chain: Chain, law: Law, slopes: Slopes, leak: Floats) -> tuple[sparse.sparray, ...]:
    """The move equations by opposite moves and by nodes; the node equations by moves and by nodes."""
    network = chain.network
    carried = chain.acceptances * (chain.shares * chain.lags)[network.tail]
    flip = _diagonal(np.ones(len(carried)))[network.reverse]
    tails = _diagonal(np.ones(network.size))[network.tail]
    inflow = tails.T @ flip
    opposite = _diagonal(carried * network.degrees[network.tail]) @ flip
    node_block = [
        [_diagonal(np.ones(network.size)), -inflow @ slopes.arc_jumps],
        [None, _diagonal(slopes.net_jumps_out + leak)],
    ]
    return (
        opposite,
        sparse.hstack([-_diagonal(carried) @ tails, opposite @ slopes.arc_jumps - slopes.moves], "csr"),
        sparse.vstack([-inflow, tails.T - inflow], "csc"),
        sparse.block_array(node_block, format="csr"),
    )


def _diagonal(values: Floats) -> sparse.sparray:
    return sparse.diags_array(values, format="csr")


def _width(network: Network) -> int:
    """An upper bound on how many nodes it takes to cut the graph in two."""
    rank = np.argsort(reverse_cuthill_mckee(network.adjacency, symmetric_mode=True))
    return int((rank[network.tail] - rank[network.head]).max())
