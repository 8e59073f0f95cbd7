"""Areas in hectares and lengths in kilometres: the map's own, or true ones where the map distorts them."""

from dataclasses import replace
from typing import Literal

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.notices import note
from graphsearch.space.crs import Crs, unprojected
from graphsearch.space.globe import equal_area
from graphsearch.space.scales import TOLERANCE, area_scales, distortion, lattice

_HECTARE = 10_000
_BLOCK = 200_000
_KNOTS = 201


def area_unit(crs: Crs | None) -> str:
    return "ha" if crs else "square units"


def checked(
    crs: Crs | None, places: Floats, kind: Literal["areas", "lengths"], source: str = ""
) -> Crs | None:
    """The CRS, marked as `stretched` if it distorts these places. With a `source`, a note says so."""
    if crs is None or crs.geographic or (error := distortion(places, crs, kind)) <= TOLERANCE:
        return crs
    if source:
        note(
            "measured-on-the-ground",
            f"{source}: {kind} on the map of {crs} are off by up to {error:.0%} here, so they are measured "
            "on the ground.",
        )
    return replace(crs, stretched=True)


def is_distorted(crs: Crs | None) -> bool:
    """Whether areas and lengths must be measured on the ellipsoid, once the CRS has been `checked`."""
    return crs is not None and (crs.geographic or crs.stretched)


def cell_areas(centres: Floats, sides: Floats, crs: Crs | None) -> Floats:
    """The areas of cells whose two sides are the rows of `sides`."""
    area = abs(sides[0, 0] * sides[1, 1] - sides[0, 1] * sides[1, 0])
    if crs is None:
        return np.full(len(centres), area)
    if crs.geographic:
        one, other = (
            _span(centres, diagonal, crs) for diagonal in (sides[0] + sides[1], sides[0] - sides[1])
        )
        return np.abs(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]) / 2 / _HECTARE
    on_map = np.full(len(centres), area * crs.metres**2 / _HECTARE)
    if not crs.stretched:
        return on_map
    # Gauss's four points give a wide cell's mean scale, and the centre that of a small one.
    wide = np.abs(sides).max() * crs.metres > 2000
    offsets = lattice(-np.ones(2), np.ones(2), 2) / np.sqrt(12) @ sides if wide else np.zeros((1, 2))
    scales = np.mean([_smooth_scales(centres + offset, crs) for offset in offsets], axis=0)
    return on_map * np.where(np.isfinite(scales), np.maximum(scales, 1e-12), 1)


def _smooth_scales(places: Floats, crs: Crs) -> Floats:
    """`area_scales`, which for very many places are interpolated if a grid over them is true enough."""
    low, high = places.min(axis=0), places.max(axis=0)
    measure = lambda part: area_scales(part, crs)  # noqa: E731
    if len(places) > _BLOCK and (high > low).all():
        from scipy.interpolate import RegularGridInterpolator

        knots = measure(lattice(low, high, _KNOTS)).reshape(_KNOTS, _KNOTS)
        if all((np.abs(np.diff(np.log(knots), 2, axis=axis)) < 1e-4).all() for axis in (0, 1)):
            measure = RegularGridInterpolator(tuple(np.linspace(low, high, _KNOTS).T), knots)
    return np.concatenate(
        [measure(places[start : start + _BLOCK]) for start in range(0, len(places), _BLOCK)]
    )


def _span(centres: Floats, diagonal: Floats, crs: Crs) -> Floats:
    """A diagonal of each cell, on an equal-area map."""
    start: Floats = centres - diagonal / 2
    end: Floats = centres + diagonal / 2
    if not crs.in_degrees:
        start, end = (unprojected(corners, crs) for corners in (start, end))
        end[:, 0] = start[:, 0] + (end[:, 0] - start[:, 0] + 180) % 360 - 180
    return equal_area(end) - equal_area(start)
