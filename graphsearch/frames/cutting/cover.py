"""The parts of square cells that lie inside polygons."""

from typing import NamedTuple

import numpy as np
import shapely

from graphsearch.base.arrays import Floats, Ints, ranks_within
from graphsearch.frames.cutting.geometries import simple_parts
from graphsearch.tables.columns import Cells

#: A smaller share of a cell is rounding error.
NEGLIGIBLE = 1e-9


class CellParts(NamedTuple):
    """Units, with a point inside each, its polygon, and the share of a cell that it counts for."""

    places: Floats
    owners: Ints
    shares: Floats
    #: Each unit's polygons, or None for a whole cell.
    shapes: Cells | None = None


def cell_parts(polygons: Cells, owners: Ints) -> CellParts:
    """What each owner's polygons hold of each cell of side 1, row by row.

    Polygons are halved along the grid until they fill their cells or lie in one, so that the work follows
    the length of the outlines.
    """
    found = []
    while len(polygons):
        bounds, areas = shapely.bounds(polygons), shapely.area(polygons)
        low = np.floor(bounds[:, :2] + NEGLIGIBLE).astype(np.int64)
        spans = np.maximum(np.ceil(bounds[:, 2:] - NEGLIGIBLE).astype(np.int64) - low, 1)
        cells = spans.astype(float).prod(axis=1)
        full = cells - areas < NEGLIGIBLE
        inside_one = (cells == 1) & ~full & (areas > NEGLIGIBLE)
        found.append(_whole_cells(low[full], spans[full], owners[full]))
        places = points_inside(polygons[inside_one])
        found.append((low[inside_one], places, owners[inside_one], areas[inside_one], polygons[inside_one]))
        wide = (cells > 1) & ~full & (areas > NEGLIGIBLE)
        halves = shapely.intersection(np.tile(polygons[wide], 2), _halves(low[wide], spans[wide]))
        polygons, holders = simple_parts(halves, 2)
        owners = np.tile(owners[wide], 2)[holders]
    return _merged(*(np.concatenate(column) for column in zip(*found, strict=True)))


def points_inside(shapes: Cells) -> Floats:
    """Each shape's centroid, or a point of the shape if the centroid is none."""
    points = shapely.centroid(shapes)
    outside = ~shapely.intersects_xy(shapes, shapely.get_x(points), shapely.get_y(points))
    points[outside] = shapely.point_on_surface(shapes[outside])
    return shapely.get_coordinates(points)


def _whole_cells(low: Ints, spans: Ints, owners: Ints) -> tuple[Ints, Floats, Ints, Floats, Cells]:
    counts = spans.prod(axis=1)
    block = np.repeat(np.arange(len(low)), counts)
    steps = low[block] + np.column_stack(np.divmod(ranks_within(counts), spans[block, 1]))
    return steps, steps + 0.5, owners[block], np.ones(len(block)), np.full(len(block), None)


def _halves(low: Ints, spans: Ints) -> Cells:
    """Boxes on either side of the grid line that best halves each block."""
    longer = np.eye(2, dtype=bool)[spans.argmax(axis=1)]
    middle, least, most = low + spans // 2, low - 1, low + spans + 1
    corners = [
        np.hstack([least, np.where(longer, middle, most)]),
        np.hstack([np.where(longer, middle, least), most]),
    ]
    return shapely.box(*np.vstack(corners).T)


def _merged(steps: Ints, places: Floats, owners: Ints, shares: Floats, parts: Cells) -> CellParts:
    """One unit for each cell and owner, standing in its largest part."""
    order = np.lexsort((-shares, owners, *steps.T))
    keys = np.column_stack([steps, owners])[order]
    starts = np.flatnonzero(np.diff(keys, axis=0, prepend=-2).any(axis=1))
    shapes, partial = np.full(len(starts), None), np.flatnonzero(~shapely.is_missing(parts[order]))
    if len(partial):
        shapely.multipolygons(
            parts[order[partial]], indices=np.searchsorted(starts, partial, "right") - 1, out=shapes
        )
    return CellParts(
        places[order[starts]], owners[order[starts]], np.add.reduceat(shares[order], starts), shapes
    )
