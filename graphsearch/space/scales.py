"""How far a map's areas and lengths are from those on the ground."""

from typing import Literal

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.space.crs import Crs, unprojected
from graphsearch.space.globe import geocentric

#: A map whose figures are off by no more than this share is taken at its word.
TOLERANCE = 0.01
_STEP_METRES = 50
_MOST_PLACES = 1000


def distortion(places: Floats, crs: Crs, kind: Literal["areas", "lengths"]) -> float:
    """The greatest share by which the map's areas, or its lengths in any direction, are off here."""
    extremes = places[[*places.argmin(axis=0), *places.argmax(axis=0)]]
    steps = _ground_steps(np.vstack([places[:: 1 + len(places) // _MOST_PLACES], extremes]), crs)
    steps = steps[np.isfinite(steps).all(axis=(1, 2))]
    scales = np.linalg.svd(steps, compute_uv=False)
    scales = scales.prod(axis=1) if kind == "areas" else scales
    return float(np.abs(1 / scales[scales > 1e-9] - 1).max(initial=0))


def area_scales(places: Floats, crs: Crs) -> Floats:
    """The area on the ground of a unit of area on the map; NaN off the Earth."""
    steps = _ground_steps(places, crs)
    return np.linalg.norm(np.cross(steps[:, 0], steps[:, 1]), axis=1)


def lattice(low: Floats, high: Floats, count: int = 17) -> Floats:
    """A grid of places over a box, column by column."""
    axes = np.linspace(low, high, count).T
    return np.dstack(np.meshgrid(*axes, indexing="ij")).reshape(-1, 2)


def _ground_steps(places: Floats, crs: Crs) -> Floats:
    """At each place, the vectors in space that a metre along each axis of the map stands for."""
    offsets = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]) * _STEP_METRES / crs.metres
    with np.errstate(invalid="ignore"):
        ends = geocentric(unprojected((places[:, None] + offsets).reshape(-1, 2), crs)).reshape(-1, 2, 2, 3)
        return (ends[:, :, 0] - ends[:, :, 1]) / (2 * _STEP_METRES)
