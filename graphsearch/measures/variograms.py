"""Variogram models: half the expected squared difference between units at a distance."""

import math
from dataclasses import dataclass

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, unknown

KERNELS = ("exponential", "spherical", "gaussian", "matern", "power")


@dataclass(frozen=True)
class Variogram:
    """nugget + sill * shape(distance / range) between distinct units. The default is the distance itself."""

    kernel: str = "power"
    range: float = 1.0
    nugget: float = 0.0
    sill: float = 1.0
    smoothness: float = 1.5
    exponent: float = 1.0

    def __post_init__(self) -> None:
        if self.kernel not in KERNELS:
            raise unknown("kernel", self.kernel, KERNELS)
        if not 0 < self.range < math.inf:
            raise InputError(f"range must be positive, not {self.range}.")
        if not (0 <= self.nugget < math.inf and 0 <= self.sill < math.inf):
            raise InputError(f"nugget and sill must be 0 or more, not {self.nugget} and {self.sill}.")
        if not 0.1 <= self.smoothness <= 20:
            raise InputError(f"smoothness must lie between 0.1 and 20, not {self.smoothness}.")
        if not 0 < self.exponent <= 2:
            raise InputError(f"exponent must be above 0 and at most 2, not {self.exponent}.")

    @property
    def is_straight(self) -> bool:
        return self.kernel == "power" and self.exponent == 1

    def __call__(self, distances: Floats) -> Floats:
        """The variogram between distinct units, which may share a place."""
        return self.nugget + self.structured(distances)

    def structured(self, distances: Floats) -> Floats:
        """The variogram without its nugget; 0 at distance 0."""
        h = np.asarray(distances, dtype=np.float64) * (1 / self.range)
        match self.kernel:
            case "exponential":
                shape = -np.expm1(-h)
            case "gaussian":
                shape = -np.expm1(-h * h)
            case "spherical":
                h = np.minimum(h, 1)
                shape = h * (1.5 - 0.5 * h * h)
            case "matern":
                shape = 1 - _matern_correlation(h, self.smoothness)
            case _:
                shape = (
                    h if self.exponent == 1 else h * np.sqrt(h) if self.exponent == 1.5 else h**self.exponent
                )
        shape *= self.sill
        return shape


def _matern_correlation(h: Floats, smoothness: float) -> Floats:
    if smoothness == 0.5:
        return np.exp(-h)
    if smoothness == 1.5:
        return (1 + h) * np.exp(-h)
    if smoothness == 2.5:
        return (1 + h + h * h / 3) * np.exp(-h)
    from scipy.special import kv

    inside = np.clip(h, 1e-12, 700)
    correlation = 2 ** (1 - smoothness) / math.gamma(smoothness) * inside**smoothness * kv(smoothness, inside)
    return np.where(h > 0, correlation, 1.0)
