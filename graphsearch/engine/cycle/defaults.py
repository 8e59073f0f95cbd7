"""The choices that depend on the problem: the start, the mix of moves and the temperatures."""

import numpy as np

from graphsearch.base.arrays import Ints
from graphsearch.engine.cycle.chain import Neighbourhood
from graphsearch.engine.cycle.problem import Problem
from graphsearch.engine.cycle.starts import first_order
from graphsearch.engine.moves import ALONG, LARGE, MOVES, NEAR, WIDE
from graphsearch.engine.parameters import Parameters
from graphsearch.space.partition import partition

_COOLING = 12
_QUENCH_FROM = 0.9


def start(problem: Problem, parameters: Parameters, rng: np.random.Generator) -> Ints:
    name = "parts" if parameters.start == "auto" else parameters.start
    return first_order(
        name, problem.points, problem.cycle, rng, parts=parameters.parts, aspect=parameters.aspect
    )


def neighbourhood(problem: Problem, parameters: Parameters) -> Neighbourhood:
    size, n, reach = len(problem.cycle), problem.cycle.n, parameters.reach
    shares = np.array([getattr(parameters, name) for name in MOVES])
    if problem.cycle.probabilities is not None:
        shares[ALONG] += shares[NEAR] + shares[WIDE]
        shares[[NEAR, WIDE]], reach = 0, max(2 * reach // 3, 1)
    elif problem.only_links:
        # A unit's neighbours in space must be far from it on the cycle, so they make poor partners.
        shares[NEAR], shares[ALONG], reach = shares[ALONG], shares[NEAR], 20 * reach
    elif size > 100 * n:
        # Among many units to a part, the nearest are too near to change much.
        shares[WIDE], shares[NEAR] = shares[WIDE] + shares[NEAR] / 3, shares[NEAR] * 2 / 3
    nearest = max(min(parameters.neighbours, size - 1), 1)
    neighbours = np.zeros((0, nearest), dtype=np.uint32)
    if shares[NEAR] and 1 < size < LARGE:
        from scipy.spatial import KDTree

        found = KDTree(problem.points).query(problem.points, k=list(range(2, nearest + 2)))[1]
        neighbours = found.astype(np.uint32, order="C")
    curve = partition(problem.points, max(size // 4, 1))[0].astype(np.uint32)
    return Neighbourhood(shares, neighbours, curve, max(size // n, 2), max(min(reach, size - 1), 1))


def temperatures(
    problem: Problem, parameters: Parameters, cost: float, moves_per_unit: float
) -> tuple[float, float]:
    """The first temperature of a stage, and the last before the quench."""
    per_part = len(problem.cycle) / problem.cycle.n
    if problem.only_links:
        hot = 0.25
    elif problem.balance:
        hot = float(np.clip(0.07 * (moves_per_unit / 500) ** 0.25, 0.03, 0.3))
    else:
        # Much hotter, and the start's parts melt. Near swaps are small steps where parts are large.
        hot = 0.13 * max(per_part / 20, 1) ** 0.6 * min(moves_per_unit / 100, 1)
    if problem.cycle.probabilities is not None:
        hot *= 3
    first = hot * cost * parameters.heat
    return first, min(first, hot * cost * parameters.chill / _COOLING)


def temperature(hot: float, cold: float, share: float) -> float:
    """Geometric cooling, with a quench at the end to settle what still trembles."""
    return hot * (cold / hot) ** share * np.exp(-3 * max(share - _QUENCH_FROM, 0) / (1 - _QUENCH_FROM))
