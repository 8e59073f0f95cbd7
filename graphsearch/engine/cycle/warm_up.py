"""Compiling or loading the kernels that a search needs, before its clock starts."""

import functools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.engine.cycle import defaults
from graphsearch.engine.cycle.annealing import make_swap, propose_move
from graphsearch.engine.cycle.chain import Chain
from graphsearch.engine.cycle.problem import Problem, make_problem
from graphsearch.engine.parameters import Parameters
from graphsearch.measures.energy import Energy
from graphsearch.measures.pair_costs import MatrixCosts
from graphsearch.measures.protocol import Terms


class Need(NamedTuple):
    """What decides which kernels a problem uses."""

    pairwise: bool
    balance: bool
    custom: bool
    costs: bool


def need_of(problem: Problem) -> Need:
    return Need(problem.is_pairwise, bool(problem.balance), bool(problem.custom), bool(problem.costs.worth))


def warm_up(needs: Iterable[Need]) -> None:
    for need in needs:
        _try_tiny_problem(*need)


@functools.cache
def _try_tiny_problem(pairwise: bool, balance: bool, custom: bool, costs: bool) -> None:
    cycle = Cycle(np.arange(4), 2, "systematic", None if pairwise else np.full(4, 0.5))
    graph, energy = Graph(Population(np.arange(4.0)), [cycle]), Energy("energy", {})
    terms = Terms(balance=float(balance), pair_costs=[(MatrixCosts(np.ones((4, 4))), 1.0)] * costs)
    energy.add_terms(terms, graph, cycle, 1.0)
    energy.score(graph)
    problem = make_problem(graph, cycle, terms)
    chain = Chain(problem, defaults.neighbourhood(problem, Parameters()), cycle.order, 0)
    if custom:
        propose_move(chain.proposals, chain.order, chain.state.slot_of)
        make_swap(chain.state, 0, 1)
    else:
        chain.advance(1, 0.0, 0.0)
        chain.settle()
