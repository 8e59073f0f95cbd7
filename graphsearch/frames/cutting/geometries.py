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
    parts[broken] = mended(parts[broken])
    parts, holders = simple_parts(parts, 2)
    return parts, owners[holders]


def mended(shapes: Cells) -> Cells:
    """Valid shapes, by the meaning of their rings; by crossings alone where that would leave nothing."""
    valid = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    lost = shapely.is_empty(valid)
    valid[lost] = shapely.make_valid(shapes[lost])
    return valid


def vertices_of(paths: Cells) -> tuple[Floats, Ints]:
    """The vertices of lines or rings, and where each one's begin and the last one's end."""
    return shapely.get_coordinates(paths), np.r_[0, np.cumsum(shapely.get_num_coordinates(paths))]


def wrapped(coords: Floats, crs: Crs | None) -> Floats:
    """Longitudes that ran on beyond 180 degrees, brought back."""
    if crs and crs.geographic:
        coords[:, 0] -= 360 * np.round(coords[:, 0] / 360)
    return coords
