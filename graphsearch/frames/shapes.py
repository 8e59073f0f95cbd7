"""Where the units of a table lie, when it has shapes: points, polygons as units, or polygons under cells."""

import logging
import re
from typing import Any

import numpy as np

from graphsearch.arrays import Floats
from graphsearch.crs import Crs, parse_crs, transform
from graphsearch.errors import InputError, listing
from graphsearch.frames import cells
from graphsearch.frames.positions import Positions, check_degrees
from graphsearch.tables.columns import Cells, Geometry, Table
from graphsearch.tables.extras import need

log = logging.getLogger("graphsearch")

_WELL_KNOWN_TEXT = re.compile(r"(MULTI)?(POINT|LINESTRING|POLYGON) ?[ZM]* ?\(", re.IGNORECASE)
_EMPTY = "the geometry is empty or damaged"


def locate(table: Table, wanted: Crs | None, ids: Cells, *, as_units: bool, planar: bool) -> Positions:
    """One point for each row, in the wanted CRS or else the file's own."""
    geometry = _geometry(table)
    crs = None if planar else _own_crs(table, geometry, wanted)
    points = geometry.shapes
    if points.dtype == object:
        points = _representatives(table, points, ids, as_units, bool(crs and crs.geographic))
    table.refuse(~np.isfinite(points).all(axis=1), _EMPTY, ids=ids)
    if crs and crs.geographic:
        check_degrees(table, points, ids)
    if crs and wanted and crs != wanted:
        log.info("%s is converted from %s to %s.", table.source, crs, wanted)
        points, crs = transform(points, crs.code, wanted.code), wanted
        table.refuse(~np.isfinite(points).all(axis=1), f"the place lies outside --crs {wanted}", ids=ids)
    return Positions(points, crs)


def cover(table: Table, wanted: Crs | None, size: float) -> Table:
    """A table of the square cells whose centres lie in the polygons, each with its polygon's columns."""
    shapely = need("shapely", "Covering polygons with cells")
    geometry = _geometry(table)
    if geometry.shapes.dtype != object:
        raise InputError(f"{table.source} holds points, and --cell-size is for polygons. Leave it out.")
    polygons = geometry.shapes
    table.refuse(_are_empty(shapely, polygons), _EMPTY)
    table.refuse(shapely.get_dimensions(polygons) != 2, "--cell-size is for polygons, but there is none")
    crs = _own_crs(table, geometry, wanted)
    if crs and crs.geographic:
        check_degrees(table, shapely.bounds(polygons)[:, :2], None)
        polygons = _unwrapped(shapely, polygons)
    centres, owners, code = cells.centres_inside(polygons, crs, wanted or crs, size)
    if not len(centres):
        raise InputError(
            f"{table.source}: no cell of side {size:g} has its centre inside. Lower --cell-size."
        )
    log.info("%s is covered with %s cells of side %g.", table.source, f"{len(centres):,}", size)
    if len(missed := np.setdiff1d(np.arange(len(table)), owners)):
        log.info("No cell falls to the polygon in row %s.", listing(table.rows[missed]))
    return table.take(owners, Geometry(centres, code), without=_text_column(table))


def _geometry(table: Table) -> Geometry:
    if table.geometry is not None:
        return table.geometry
    if name := _text_column(table):
        shapely = need("shapely", f"Reading the shapes in column '{name}'")
        return Geometry(shapely.from_wkt(table.text(name), on_invalid="ignore"), None)
    hint = " If that is not one column, give --delimiter." if len(table.names) == 1 else ""
    raise InputError(
        f"{table.source}: no coordinate columns were found among {listing(table.names, 30)}. Name them with "
        f"--coords X,Y, or the row of column names with --header-row.{hint}"
    )


def _own_crs(table: Table, geometry: Geometry, wanted: Crs | None) -> Crs | None:
    """The CRS that the file states; --crs stands in where it states none that is known."""
    try:
        return parse_crs(geometry.crs) if geometry.crs else wanted
    except InputError as error:
        if wanted is None:
            raise InputError(f"{table.source}: {error}") from error
        return wanted


def _text_column(table: Table) -> str | None:
    """The column that holds shapes as well-known text, in a table that has no others."""
    if table.geometry is not None:
        return None
    return next((name for name in table.names if _WELL_KNOWN_TEXT.match(table.text(name)[0])), None)


def _are_empty(shapely: Any, shapes: Cells) -> Cells:
    return ~np.isfinite(shapely.bounds(shapes)).all(axis=1)


def _representatives(table: Table, shapes: Cells, ids: Cells, as_units: bool, geographic: bool) -> Floats:
    """A point itself; the middle of a line; a polygon's centroid, or a point inside if that lies outside."""
    shapely = need("shapely", f"Reading {table.source}")
    table.refuse(_are_empty(shapely, shapes), _EMPTY, ids=ids)
    wide = shapely.get_num_coordinates(shapes) > 1
    if not wide.any():
        return shapely.get_coordinates(shapes)
    if not as_units:
        raise InputError(
            f"{table.source} holds polygons, lines or groups of points (row {table.rows[wide][0]}). Give "
            "--polygons units if each is one unit, or --cell-size SIDE to cover the polygons with cells."
        )
    shapes = _unwrapped(shapely, shapes) if geographic else shapes
    points = shapely.centroid(shapes)
    lines = shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING
    points[lines] = shapely.line_interpolate_point(shapes[lines], 0.5, normalized=True)
    outside = ~lines & ~shapely.intersects_xy(shapes, shapely.get_x(points), shapely.get_y(points))
    points[outside] = shapely.point_on_surface(shapes[outside])
    coords = np.column_stack([shapely.get_x(points), shapely.get_y(points)])
    if geographic:
        coords[coords[:, 0] > 180, 0] -= 360
    return coords


def _unwrapped(shapely: Any, shapes: Cells) -> Cells:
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
