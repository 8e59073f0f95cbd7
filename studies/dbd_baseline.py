"""A reimplementation of the published distributionally balanced design in its circular form.

The recipe is that of Grafström and Prentius (arXiv 2603.11916): start from row order, swap
two uniformly chosen positions, price the swap in O(n) in scalar float64, and cool from 0.1 by 0.999 a step.
"""

import numba
import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle

STEPS = 10_000_000
FIRST_TEMPERATURE, COOLING = 0.1, 0.999


def optimise(points: Floats, n: int, *, steps: int = STEPS, seed: int = 0) -> Cycle:
    if 2 * n > len(points):
        raise ValueError("The circular form needs n at most N / 2.")
    order = np.arange(len(points))
    _anneal(points.copy(), order, n, steps, seed)
    return Cycle(order, n)


@numba.njit(error_model="numpy", inline="always")
def distance(points: Floats, one: int, other: int) -> float:
    squared = 0.0
    for axis in range(points.shape[1]):
        squared += (points[np.uint64(one), axis] - points[np.uint64(other), axis]) ** 2
    return np.sqrt(squared)


@numba.njit(error_model="numpy", inline="always")
def _rise(points: Floats, here: int, there: int, n: int) -> float:
    """The rise in summed distances within samples if the unit from `there` stands `here`."""
    size, rise = len(points), 0.0
    for lag in range(1, n):
        ahead = here + lag if here + lag < size else here + lag - size
        behind = here - lag if here >= lag else here - lag + size
        if ahead != there:
            rise += (n - lag) * (distance(points, there, ahead) - distance(points, here, ahead))
        if behind != there:
            rise += (n - lag) * (distance(points, there, behind) - distance(points, here, behind))
    return rise


@numba.njit(error_model="numpy")
def _anneal(points: Floats, order: Ints, n: int, steps: int, seed: int) -> None:
    np.random.seed(seed)
    size, temperature = len(order), FIRST_TEMPERATURE
    for _ in range(steps):
        p, q = np.random.randint(size), np.random.randint(size)
        change = -2 * (_rise(points, p, q, n) + _rise(points, q, p, n)) / (size * n * n)
        if change <= 0 or (change < 40 * temperature and np.random.random() < np.exp(-change / temperature)):
            order[p], order[q] = order[q], order[p]
            for axis in range(points.shape[1]):
                points[p, axis], points[q, axis] = points[q, axis], points[p, axis]
        # Stopping short of 0 spares the baseline slow arithmetic on denormal numbers.
        temperature = max(temperature * COOLING, 1e-300)
