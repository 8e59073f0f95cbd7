"""Areas in hectares and lengths in kilometres."""

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.space.crs import WGS84, Crs, transform
from graphsearch.space.globe import equal_area

_HECTARE = 10_000


def area_unit(crs: Crs | None) -> str:
    return "ha" if crs else "square units"


def is_distorted(crs: Crs | None) -> bool:
    """Whether areas and lengths must be measured on the ellipsoid. Elsewhere they are the map's own."""
    return crs is not None and (crs.geographic or crs.stretched)


def cell_areas(centres: Floats, sides: Floats, crs: Crs | None) -> Floats:
    """The areas of cells whose two sides are the rows of `sides`."""
    if crs is None or not is_distorted(crs):
        area = abs(sides[0, 0] * sides[1, 1] - sides[0, 1] * sides[1, 0])
        return np.full(len(centres), area * crs.metres**2 / _HECTARE if crs else area)
    one, other = (_span(centres, diagonal, crs) for diagonal in (sides[0] + sides[1], sides[0] - sides[1]))
    return np.abs(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]) / 2 / _HECTARE


def _span(centres: Floats, diagonal: Floats, crs: Crs) -> Floats:
    """A diagonal of each cell, on an equal-area map."""
    start: Floats = centres - diagonal / 2
    end: Floats = centres + diagonal / 2
    if not crs.in_degrees:
        start, end = (transform(corners, crs.code, WGS84.code) for corners in (start, end))
        end[:, 0] = start[:, 0] + (end[:, 0] - start[:, 0] + 180) % 360 - 180
    return equal_area(end) - equal_area(start)
