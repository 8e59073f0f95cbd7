"""Where the units of a table lie, when it has shapes: points, or lines and polygons, whole or cut."""

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing
from graphsearch.base.extras import need
from graphsearch.base.notices import note
from graphsearch.frames.cutting.units import Cut
from graphsearch.frames.pairs import text_column
from graphsearch.frames.plausibility import (
    check_degrees,
    check_not_degrees,
    could_be_degrees,
    stated_crs,
    target_crs,
    warn_of_misfits,
    warn_of_rough_datum,
)
from graphsearch.frames.positions import Positions
from graphsearch.space.crs import Crs, parse_crs, transform
from graphsearch.tables.columns import Cells, Geometry, Table

_EMPTY = "the geometry is empty or damaged"


def locate(table: Table, wanted: Crs | None, ids: Cells, *, as_units: bool, planar: bool) -> Positions:
    """One point for each row, in the wanted CRS or else the file's own."""
    geometry = _geometry(table)
    crs = None if planar else stated_crs(table.source, geometry.crs, wanted)
    wanted = target_crs(crs, wanted)
    points, polygons = geometry.shapes, None
    if points.dtype == object:
        points, polygons = _representatives(table, points, ids, as_units, crs)
    table.refuse(~np.isfinite(points).all(axis=1), _EMPTY, ids=ids)
    if crs and crs.geographic:
        check_degrees(table, points, ids)
    elif crs:
        check_not_degrees(table, points, crs, "the shapes' coordinates", stated=bool(geometry.crs))
    if crs and wanted and crs != wanted:
        warn_of_misfits(table, points, crs, ids)
        note("crs-converted", f"{table.source} is converted from {crs} to {wanted}.")
        points, crs = transform(points, crs.code, wanted.code), wanted
        table.refuse(~np.isfinite(points).all(axis=1), f"the place lies outside `crs` {wanted}", ids=ids)
    if crs:
        warn_of_misfits(table, points, crs, ids)
    return Positions(points, crs, shapes=polygons)


def cut(table: Table, wanted: Crs | None, size: float, polygons: str | None, *, planar: bool) -> Cut:
    """Polygons as square cells, or lines as pieces, each with the columns of its shape."""
    shapely = need("shapely", "Cutting shapes into cells or pieces")
    from graphsearch.frames.cutting import cells, lines

    geometry = _geometry(table)
    shapes = geometry.shapes
    if shapes.dtype == object:
        table.refuse(~np.isfinite(shapely.bounds(shapes)).all(axis=1), _EMPTY)
    if shapes.dtype != object or not (dimensions := shapely.get_dimensions(shapes)).any():
        raise InputError(f"{table.source} holds points; `cell_size` is for polygons or lines. Leave it out.")
    kind = "polygon" if dimensions.max() == 2 else "line"
    table.refuse(dimensions < dimensions.max(), f"`cell_size` cuts the {kind}s, but there is another shape")
    crs = stated_crs(table.source, geometry.crs, wanted)
    corners = shapely.bounds(shapes).reshape(-1, 2)
    if crs and not crs.geographic:
        check_not_degrees(table, corners, crs, "the shapes' coordinates", stated=bool(geometry.crs))
    elif not (crs or planar) and could_be_degrees(corners) and size > np.ptp(corners, axis=0).max():
        raise InputError(
            f"{table.source} states no CRS, and its coordinates look like degrees: they span less than one "
            f"`cell_size={size:g}`. Give `crs='EPSG:4326'`, so that the size is in metres; or, if they are "
            "not degrees, give a smaller size."
        )
    shapes, wanted = _mended(table, shapes, crs, None), target_crs(crs, wanted)
    if crs and (crs.geographic or crs != wanted):
        warn_of_rough_datum(table.source, corners, crs)
    if name := text_column(table):
        table = table.take(np.arange(len(table)), geometry, without=name)
    if kind == "line":
        return lines.cut(table, shapes, crs, wanted, size)
    return cells.cut(table, shapes, crs, wanted, size, exact=polygons == "cover")


def sound(table: Table) -> Geometry:
    """A layer's points or mended shapes. Rows without one are left empty, with a warning."""
    geometry = _geometry(table)
    shapes = geometry.shapes
    bounds = need("shapely", f"Reading {table.source}").bounds(shapes) if shapes.dtype == object else shapes
    if (empty := np.flatnonzero(~np.isfinite(bounds).all(axis=1))).size:
        table.warn("empty-geometry", f"{_EMPTY} in {table.places(empty)}. Those rows are not used.", empty)
    if shapes.dtype != object:
        return geometry
    crs = parse_crs(geometry.crs) if geometry.crs else None
    return Geometry(
        _mended(table, np.where(np.isfinite(bounds).all(axis=1), shapes, np.array(None)), crs, None),
        geometry.crs,
    )


def has_shapes(table: Table) -> bool:
    return table.geometry is not None or text_column(table) is not None


def _mended(table: Table, shapes: Cells, crs: Crs | None, ids: Cells | None) -> Cells:
    """Flat, valid shapes, none of which jumps at 180 degrees."""
    import shapely

    from graphsearch.frames.cutting import geometries, seams

    shapes = shapely.force_2d(shapes)
    if crs and crs.geographic:
        check_degrees(table, np.nan_to_num(shapely.bounds(shapes)[:, :2]), ids)
        shapes = seams.unwrapped(table, shapes)
    if (broken := np.flatnonzero((shapely.get_dimensions(shapes) == 2) & ~shapely.is_valid(shapes))).size:
        fault = shapely.is_valid_reason(shapes[broken[0]]).partition("[")[0].lower()
        note(
            "polygon-mended",
            f"{table.source}: the polygon in {table.places(broken)} is not valid ({fault}), and is "
            "repaired. It is taken to be the area inside its outline, without its holes; a ring outside the "
            "outline counts as an island.",
            rows=table.rows[broken],
        )
        shapes[broken] = geometries.mended(shapes[broken])
    return shapes


def _geometry(table: Table) -> Geometry:
    if table.geometry is not None:
        return table.geometry
    if name := text_column(table):
        shapely = need("shapely", f"Reading the shapes in column '{name}'")
        prefixes, _, texts = zip(*(text.rpartition(";") for text in table.text(name)), strict=True)
        codes = np.array([prefix.upper().replace("SRID=", "EPSG:") for prefix in prefixes], dtype=object)
        table.refuse(
            (codes != codes[0]) & (np.array(texts, dtype=object) != ""),
            "the SRID differs from that of the first row",
        )
        return Geometry(shapely.from_wkt(texts, on_invalid="ignore"), codes[0] or None)
    hint = " If the file should have several columns, give `delimiter`." if len(table.names) == 1 else ""
    raise InputError(
        f"{table.source}: no coordinate columns were found among {listing(table.names, 30)}. Name them with "
        f"`coords=X,Y`, or the row of column names with `header_row`.{hint}"
    )


def _representatives(
    table: Table, shapes: Cells, ids: Cells, as_units: bool, crs: Crs | None
) -> tuple[Floats, Geometry | None]:
    """A point for each shape, and the polygons among them."""
    shapely = need("shapely", f"Reading {table.source}")
    from graphsearch.frames.cutting import lines

    table.refuse(~np.isfinite(shapely.bounds(shapes)).all(axis=1), _EMPTY, ids=ids)
    wide = shapely.get_num_coordinates(shapes) > 1
    if not wide.any():
        return shapely.get_coordinates(shapes), None
    if not as_units:
        raise InputError(
            f"{table.source} holds polygons, lines or groups of points (row {table.rows[wide][0]}). Give "
            "`polygons='units'` if each is one unit, or `cell_size=SIDE` to cut polygons into cells and "
            "lines into pieces."
        )
    points, polygons = lines.places(_mended(table, shapes, crs, ids), crs)
    return points, Geometry(polygons, crs.code if crs else None) if polygons.astype(bool).any() else None
