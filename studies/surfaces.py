"""Made-up variables over a frame."""

import numpy as np
from scipy.spatial.distance import cdist

from graphsearch.base.arrays import Floats


def gaussian_field(
    places: Floats, scale: float, rng: np.random.Generator, count: int | None = None
) -> Floats:
    """One field, or `count` as columns, of variance 1 and correlation exp(-distance / scale)."""
    factor = np.linalg.cholesky(np.exp(-cdist(places, places) / scale) + 1e-9 * np.eye(len(places)))
    return factor @ rng.standard_normal(len(places) if count is None else (len(places), count))


def smooth_trends(places: Floats, rng: np.random.Generator, count: int) -> Floats:
    """Random planes, bowls and long waves over the unit square."""
    x, y = (places - 0.5).T
    powers = np.column_stack([x, y, x * x, x * y, y * y]) @ (
        rng.standard_normal((5, count)) * [[1], [1], [2], [2], [2]]
    )
    return powers + 0.3 * np.sin(places @ rng.normal(0, 4, (2, count)) + rng.uniform(0, 7, count))


def patches(places: Floats, rng: np.random.Generator, count: int) -> Floats:
    """1 inside six discs around random units of the unit square, and 0 elsewhere."""
    inside = cdist(places, places[rng.integers(len(places), size=6 * count)]) < rng.uniform(
        0.04, 0.15, 6 * count
    )
    return inside.reshape(len(places), count, 6).any(axis=2).astype(float)
