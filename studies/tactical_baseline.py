"""A reimplementation of the published minimum tactical configuration, the strongest rival design.

The recipe is that of Grafström and Prentius (arXiv 2603.24439): N / gcd(N, n) samples of equal chance, which
start at random or are drawn in turn by the local pivotal method (LPM) from what each unit has left to give.
A step takes a uniformly chosen unit from each of two uniformly chosen samples, prices their
exchange in O(n) in scalar float64, and makes it unless the energy rises.
"""

import math

import numba
import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.baselines import draw_rival
from graphsearch.core.cycle import Cycle
from graphsearch.core.schemes import Table
from studies.dbd_baseline import STEPS, distance


def sample_count(size: int, n: int) -> int:
    return size // math.gcd(size, n)


def random_start(points: Floats, n: int, seed: int) -> Ints:
    order = np.random.default_rng(seed).permutation(len(points))
    return np.resize(order, (sample_count(len(points), n), n))


def pivotal_start(points: Floats, n: int, seed: int) -> Ints:
    count, rng = sample_count(len(points), n), np.random.default_rng(seed)
    samples, left = np.empty((count, n), dtype=np.int64), np.full(len(points), count * n // len(points))
    for number, sample in enumerate(samples):
        sample[:] = draw_rival("lpm2", points, left / (count - number), rng=rng)[0]
        left[sample] -= 1
    return samples


def optimise(
    points: Floats, n: int, *, steps: int = STEPS, seed: int = 0, start: Ints | None = None
) -> Cycle:
    samples = random_start(points, n, seed) if start is None else start.copy()
    _descend(points[samples.ravel()], samples.reshape(-1), len(points), n, steps, seed)
    table = Table(np.full(len(samples), 1 / len(samples)), samples)
    return Cycle(np.arange(len(points)), n, "rewired", table=table)


@numba.njit(inline="always")
def _flip(holds: np.ndarray, sample: int, unit: int) -> None:
    holds[sample, unit >> 3] ^= 1 << (unit & 7)


@numba.njit(error_model="numpy", inline="always")
def _rise(points: Floats, here: int, there: int, first: int, n: int) -> float:
    """The rise in summed distances within one sample if the unit from `there` stands `here`."""
    rise = 0.0
    for other in range(first, first + n):
        if other != here:
            rise += distance(points, there, other) - distance(points, here, other)
    return rise


@numba.njit(error_model="numpy")
def _descend(points: Floats, units: Ints, size: int, n: int, steps: int, seed: int) -> None:
    np.random.seed(seed)
    holds = np.zeros((len(units) // n, size // 8 + 1), dtype=np.uint8)  # a bit for each sample and unit
    for place, unit in enumerate(units):
        _flip(holds, place // n, unit)
    for _ in range(steps):
        p, q = np.random.randint(len(units)), np.random.randint(len(units))
        one, other, u, v = p // n, q // n, units[p], units[q]
        if holds[one, v >> 3] >> (v & 7) & 1 or holds[other, u >> 3] >> (u & 7) & 1:
            continue
        if _rise(points, p, q, one * n, n) + _rise(points, q, p, other * n, n) >= 0:
            units[p], units[q] = v, u
            for sample, unit in ((one, u), (one, v), (other, u), (other, v)):
                _flip(holds, sample, unit)
            for axis in range(points.shape[1]):
                points[p, axis], points[q, axis] = points[q, axis], points[p, axis]
