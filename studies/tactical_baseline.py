"""A reimplementation of the published minimum tactical configuration, the strongest rival design.

The recipe is that of Grafström and Prentius (arXiv 2603.24439): N / gcd(N, n) samples of equal chance from a
random start. A step takes a uniformly chosen unit from each of two uniformly chosen samples, prices their
exchange in O(n) in scalar float64, and makes it unless the energy rises.
"""

import math

import numba
import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.core.schemes import Table
from studies.dbd_baseline import STEPS, distance


def optimise(points: Floats, n: int, *, steps: int = STEPS, seed: int = 0) -> Cycle:
    size = len(points)
    count, order = size // math.gcd(size, n), np.random.default_rng(seed).permutation(size)
    samples, holds = np.resize(order, (count, n)), np.zeros((count, size), dtype=bool)
    np.put_along_axis(holds, samples, True, axis=1)
    _descend(points[samples.ravel()], samples.reshape(-1), holds, n, steps, seed)
    return Cycle(order, n, "rewired", table=Table(np.full(count, 1 / count), samples))


@numba.njit(error_model="numpy", inline="always")
def _rise(points: Floats, here: int, there: int, first: int, n: int) -> float:
    """The rise in summed distances within one sample if the unit from `there` stands `here`."""
    rise = 0.0
    for other in range(first, first + n):
        if other != here:
            rise += distance(points, there, other) - distance(points, here, other)
    return rise


@numba.njit(error_model="numpy")
def _descend(points: Floats, units: Ints, holds: np.ndarray, n: int, steps: int, seed: int) -> None:
    np.random.seed(seed)
    for _ in range(steps):
        p, q = np.random.randint(len(units)), np.random.randint(len(units))
        one, other, u, v = p // n, q // n, units[p], units[q]
        if holds[one, v] or holds[other, u]:
            continue
        if _rise(points, p, q, one * n, n) + _rise(points, q, p, other * n, n) >= 0:
            units[p], units[q] = v, u
            holds[one, u], holds[one, v], holds[other, u], holds[other, v] = False, True, True, False
            for axis in range(points.shape[1]):
                points[p, axis], points[q, axis] = points[q, axis], points[p, axis]
