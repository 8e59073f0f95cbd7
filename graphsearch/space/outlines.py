"""The ground that a set of cells covers, as one shape."""

import functools
from typing import Any

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.extras import need
from graphsearch.space.footprints import Pixels, PolygonCells


def has_outlines(footprints: object) -> bool:
    """Whether units are squares or single pixels. Points, lines and scattered groups of pixels are not."""
    return type(footprints) in (Pixels, PolygonCells)


def outline(footprints: Any, places: Floats, rows: Ints, *, clipped: bool) -> bytes:
    """The union of these rows' cells, as the WKB of a multipolygon. It and `places` are in the cells' CRS.

    If `clipped`, a cell counts only as far as it lies in the polygon that it was cut from.
    """
    shapely = need("shapely", "Writing areas")
    parts = shapely.get_parts(_ground(footprints, places, rows, clipped))
    return bytes(shapely.multipolygons(parts).wkb)


def _ground(footprints: Any, places: Floats, rows: Ints, clipped: bool) -> Any:
    import shapely

    if isinstance(footprints, Pixels):
        return _union(places[rows], places[0] - footprints.sides.sum(axis=0) / 2, footprints.sides)
    origin, sides, owners = footprints.origin, footprints.side * np.eye(2), footprints.owners[rows]
    if not clipped:
        return _union(places[rows], origin, sides)
    parts = [
        _union(places[rows[owners == owner]], origin, sides) & _polygon(footprints, owner)
        for owner in np.unique(owners)
    ]
    pieces = shapely.get_parts(shapely.get_parts(parts))
    return shapely.union_all(pieces[shapely.area(pieces) > 0])


def _union(places: Floats, corner: Floats, sides: Floats) -> Any:
    """Cells are joined in whole grid steps, in which no rounding leaves slivers between them."""
    import shapely

    row, column = np.unique(np.floor((places - corner) @ np.linalg.inv(sides))[:, ::-1], axis=0).T
    first = np.flatnonzero(np.r_[True, (np.diff(row) != 0) | (np.diff(column) != 1)])
    last = np.r_[first[1:], len(row)] - 1
    runs = shapely.box(column[first], row[first], column[last] + 1, row[first] + 1)
    return shapely.transform(shapely.union_all(runs).simplify(0), lambda steps: corner + steps @ sides)


def _polygon(cells: PolygonCells, owner: int) -> Any:
    """A point is inside if an odd number of the polygon's rings go round it."""
    import shapely

    paths = (slice(*cells.breaks[path : path + 2]) for path in np.flatnonzero(cells.path_owners == owner))
    rings = [shapely.Polygon(np.column_stack([cells.x[path], cells.y[path]])) for path in paths]
    return functools.reduce(shapely.symmetric_difference, shapely.make_valid(rings))
