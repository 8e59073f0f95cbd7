"""Shapely geometries taken apart."""

import numpy as np
import shapely

from graphsearch.base.arrays import Floats, Ints
from graphsearch.space.crs import Crs
from graphsearch.tables.columns import Cells

_FIRST_COLLECTION = 4  # In shapely's list of types, the simple ones come first.


def simple_parts(shapes: Cells, dimension: int) -> tuple[Cells, Ints]:
    """The points (0), lines (1) or polygons (2) in the shapes, however nested, and the shape of each."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= _FIRST_COLLECTION).any():
        parts, holders = shapely.get_parts(parts, return_index=True)
        owners = owners[holders]
    kept = (shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)
    return parts[kept], owners[kept]


def valid_polygons(shapes: Cells) -> tuple[Cells, Ints]:
    """The polygons in the shapes, with outlines that cross themselves mended, and the shape of each."""
    parts, owners = simple_parts(shapes, 2)
    broken = ~shapely.is_valid(parts)
    parts[broken] = shapely.make_valid(parts[broken])
    parts, holders = simple_parts(parts, 2)
    return parts, owners[holders]


def vertices_of(paths: Cells) -> tuple[Floats, Ints]:
    """The vertices of lines or rings, and where each one's begin and the last one's end."""
    return shapely.get_coordinates(paths), np.r_[0, np.cumsum(shapely.get_num_coordinates(paths))]


def unwrapped(shapes: Cells) -> Cells:
    """Shapes that cross 180 degrees, with longitudes that run on beyond it."""

    def eastward(points: Floats) -> Floats:
        return np.column_stack([points[:, 0] % 360, points[:, 1]])

    shapes = shapes.copy()
    west, _, east, _ = shapely.bounds(shapes).T
    for index in np.flatnonzero(east - west > 180):
        longitudes = shapely.get_coordinates(shapes[index])[:, 0]
        # A band round the globe has no width once it is wrapped, and is left alone.
        if 0 < np.ptp(longitudes % 360) < 180:
            shapes[index] = shapely.transform(shapes[index], eastward)
    return shapes


def wrapped(coords: Floats, crs: Crs | None) -> Floats:
    """Longitudes that ran on beyond 180 degrees, brought back."""
    if crs and crs.geographic:
        coords[:, 0] -= 360 * np.round(coords[:, 0] / 360)
    return coords
