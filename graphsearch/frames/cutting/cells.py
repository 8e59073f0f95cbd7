"""Square cells over polygons."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

import numpy as np
import shapely

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.limits import MAX_UNITS, check_frame_size
from graphsearch.base.notices import note, warn
from graphsearch.frames.cutting import cover, overlaps, seams
from graphsearch.frames.cutting.cover import CellParts
from graphsearch.frames.cutting.geometries import simple_parts, valid_polygons, vertices_of
from graphsearch.frames.cutting.units import Cut, check_pieces
from graphsearch.space.crs import WGS84, Crs, parse_crs, transform
from graphsearch.space.extents import area_unit, cell_areas, checked
from graphsearch.space.footprints import PolygonCells
from graphsearch.space.globe import geocentric, geodetic
from graphsearch.space.scales import lattice
from graphsearch.tables.columns import Cells, Geometry, Table

_MOST_CANDIDATES = 10 * MAX_UNITS
_BLOCK = 1_000_000
# Within this many metres of its centre, an equal-area map has distances true to 0.1%.
_NEARLY_FLAT = 500_000
# Within this many metres of the point opposite its centre, it has lost all shape.
_NEAR_THE_BACK = 4_000_000
_corner: ContextVar[Floats | None] = ContextVar("corner", default=None)


@contextmanager
def on_the_grid_of(earlier: PolygonCells) -> Iterator[None]:
    """Lay cells on an earlier frame's grid. Otherwise a grid begins at the polygons' own corner."""
    token = _corner.set(earlier.origin)
    try:
        yield
    finally:
        _corner.reset(token)


def cut(
    table: Table, polygons: Cells, stated: Crs | None, wanted: Crs | None, size: float, exact: bool
) -> Cut:
    """Whole cells whose centres lie in a polygon; or, if `exact`, every part of a cell that does."""
    grid = _Grid(table, polygons, stated, wanted, size)
    units = None if exact else _whole_cells(table, grid)
    exact = units is None
    units = units or grid.parts_of_cells()
    plane = grid.plane
    places = grid.origin + units.places * size
    extents = units.shares * cell_areas(places, np.eye(2) * size, plane)
    _report(table, grid, units, extents, exact)
    code = plane.code if plane else None
    footprints = grid.footprints(table.rows, units.owners)
    far = stated != wanted or "+proj=cea" in str(code) or np.hypot(*places.T).max() > _NEARLY_FLAT
    if code and wanted and wanted.geographic and far:
        places, code = transform(places, code, wanted.code), wanted.code
    parts = None
    if units.shapes is not None:
        parts = Geometry(
            shapely.transform(units.shapes, lambda points: grid.origin + points * size), footprints.crs
        )
    return Cut(
        table.take(units.owners, Geometry(places, code)), extents, area_unit(plane), exact, footprints, parts
    )


def _whole_cells(table: Table, grid: "_Grid") -> CellParts | None:
    """None if a zone would be lost: a polygon with no cell, whose columns no polygon with cells shares."""
    units = grid.whole_cells()
    if not len(units.owners):
        raise InputError(
            f"{table.source}: no cell of side {grid.size:g} has its centre inside. Lower `cell_size`."
        )
    missed = np.setdiff1d(np.flatnonzero(grid.areas(len(table)) > cover.NEGLIGIBLE), units.owners)
    zones = {tuple(table.row(row)) for row in np.unique(units.owners)} if len(missed) else set()
    if lost := [row for row in missed if tuple(table.row(row)) not in zones]:
        warn(
            "polygon-without-cell",
            f"{table.source}: no cell's centre lies in the polygon in row {listing(table.rows[lost])}. To "
            "give that polygon a chance, every cell is weighted by its area inside the polygons, as with "
            "`polygons='cover'`.",
        )
        return None
    return units


def _report(table: Table, grid: "_Grid", units: CellParts, extents: Floats, exact: bool) -> None:
    cells = f"{len(extents):,} {'cells or parts of cells' if exact else 'cells'} of side {grid.size:g}"
    area = f"{extents.sum():,.7g} {area_unit(grid.plane)}"
    drawn = ", which are drawn in proportion to area" if exact else ""
    note("cells-laid", f"{table.source} is covered with {cells}, {area} in all{drawn}.")
    if len(missed := np.setdiff1d(np.arange(len(table)), units.owners)):
        note("polygon-without-cell", f"No cell belongs to the polygon in row {listing(table.rows[missed])}.")
    areas = grid.areas(len(table))
    if (wrong := np.abs(np.bincount(units.owners, units.shares, len(table)) - areas) > 0.05 * areas).any():
        note(
            "cells-miss-area",
            f"The area of the polygon in row {listing(table.rows[wrong])} differs from that of its cells by "
            "over 5%. Give `polygons='cover'` to keep the exact areas.",
        )


class _Grid:
    """Polygons on the map where cells are laid. Its units' places are in cells from the origin."""

    def __init__(
        self, table: Table, polygons: Cells, stated: Crs | None, wanted: Crs | None, size: float
    ) -> None:
        parts, owners = simple_parts(polygons, 2)
        if not len(valid_polygons(parts)[0]):
            raise InputError("The polygons have no area, so cells cannot cover them.")
        solid = shapely.area(shapely.envelope(parts)) > 0
        self._stated, self.size = stated, size
        self._parts, self._owners = parts[solid], owners[solid]
        self._outlines, plane = _plane_for(self._parts, stated, wanted)
        if stated and plane and stated != plane:
            self._outlines = self._on_map(stated, plane)
        self.origin, far_corner = shapely.total_bounds(self._outlines).reshape(2, 2)
        if (corner := _corner.get()) is not None:
            self.origin = corner + np.floor((self.origin - corner) / size) * size
        valid, holders = valid_polygons(self._outlines)
        if not len(valid):
            raise InputError("The polygons do not fit on one map. Check `crs`, or give an equal-area one.")
        inner = lattice(self.origin, far_corner)
        inner = inner[np.unique(shapely.STRtree(shapely.points(inner)).query(valid, "intersects")[1])]
        vertices = shapely.get_coordinates(valid)
        self.plane = checked(
            plane, np.vstack([vertices[:: 1 + len(vertices) // 500], inner]), "areas", table.source
        )
        #: The ground of each polygon: where they overlap, the first one's.
        self._ground, kept, losses = overlaps.without_overlaps(valid)
        self._ground_owners = self._owners[holders[kept]]
        held = np.bincount(self._ground_owners, shapely.area(self._ground), len(table))
        overlaps.report(table, losses, self._owners[holders], held.astype(float), self.plane)

    def _on_map(self, stated: Crs, plane: Crs) -> Cells:
        """The outlines on the map. Where that tears them, its polygons take the place of the file's."""
        torn = seams.reach_the_seam(self._outlines, stated, plane)
        outlines, holders = seams.projected(self._outlines, stated, plane)
        if not np.isfinite(shapely.get_coordinates(outlines)).all():
            raise InputError("The polygons do not fit on one map. Check `crs`, or give an equal-area one.")
        if torn:
            self._parts, self._owners, self._stated = outlines, self._owners[holders], plane
        return outlines

    def areas(self, polygons: int) -> Floats:
        """Each polygon's area, in cells."""
        return np.bincount(self._ground_owners, shapely.area(self._ground), polygons) / self.size**2

    def whole_cells(self) -> CellParts:
        stated, plane = self._stated, self.plane

        def unproject(points: Floats) -> Floats:
            return transform(points, plane.code, stated.code) if stated and plane else points

        wrap = bool(stated and stated.geographic)
        steps, holders = _lattice(self._parts, self._outlines, self.origin, self.size, unproject, wrap)
        return CellParts(steps + 0.5, self._owners[holders], np.ones(len(steps)))

    def parts_of_cells(self) -> CellParts:
        size = self.size
        with np.errstate(over="ignore"):
            expected = (
                shapely.area(self._ground).sum() / size + shapely.length(self._ground).sum() / 2
            ) / size
        check_pieces(size, expected, "cells")
        scaled = shapely.transform(self._ground, lambda points: (points - self.origin) / size)
        polygons, holders = valid_polygons(scaled)
        if not (shapely.area(polygons) > cover.NEGLIGIBLE).any():
            raise InputError(f"The polygons are far too small for cells of side {size:g}. Lower `cell_size`.")
        return cover.cell_parts(polygons, self._ground_owners[holders])

    def footprints(self, rows: Ints, owners: Ints) -> PolygonCells:
        rings, holders = shapely.get_rings(self._ground, return_index=True)
        vertices, breaks = vertices_of(rings)
        x, y = vertices.T
        code = self.plane.code if self.plane else None
        ring_owners = rows[self._ground_owners[holders]]
        return PolygonCells(code, x, y, breaks, ring_owners, rows[owners], self.origin, float(self.size))


def _plane_for(parts: Cells, stated: Crs | None, wanted: Crs | None) -> tuple[Cells, Crs | None]:
    """The polygons with short edges, and the map for them: an equal-area one if degrees are wanted."""
    if stated is None or wanted is None or (stated == wanted and not stated.geographic):
        return parts, stated
    # Straight edges bend on another map, so they are cut into short pieces first.
    outlines = shapely.segmentize(parts, shapely.length(parts) / 1000)
    plane = wanted
    if wanted.geographic:
        code = _equal_area_map(outlines, stated)
        plane = replace(parse_crs(code), code=code)
    return outlines, plane


def _equal_area_map(outlines: Cells, crs: Crs) -> str:
    """Lambert's, about the middle of the polygons; a cylindrical one if they come near the opposite point."""
    vertices = geocentric(transform(shapely.get_coordinates(outlines), crs.code, WGS84.code))
    longitude, latitude = geodetic(vertices.mean(axis=0, keepdims=True))[0]
    opposite = np.array([[longitude - np.copysign(180, longitude), -latitude]])
    x, y = transform(opposite, WGS84.code, crs.code)[0]
    holds_it = crs.geographic and shapely.intersects_xy(outlines[:, None], [x, x + 360], y).any()
    if holds_it or np.linalg.norm(vertices - geocentric(opposite), axis=1).min() < _NEAR_THE_BACK:
        return "+proj=cea +lat_ts=30 +datum=WGS84 +units=m +type=crs"
    return f"+proj=laea +lat_0={latitude:.2f} +lon_0={longitude:.2f} +datum=WGS84 +units=m +type=crs"


def _lattice(
    parts: Cells,
    outlines: Cells,
    origin: Floats,
    size: float,
    unproject: Callable[[Floats], Floats],
    wrap: bool,
) -> tuple[Ints, Ints]:
    """Lay cells over the outlines, and keep those whose centres, taken back to the parts' CRS, lie in one."""
    with np.errstate(over="ignore", invalid="ignore"):
        boxes = (shapely.bounds(outlines) - np.tile(origin, 2)) / size
        expected = shapely.area(outlines).sum() / size / size
        candidates = (boxes[:, 2:] - boxes[:, :2] + 1).prod(axis=1).sum()
    if not (expected <= 1.01 * MAX_UNITS and candidates <= _MOST_CANDIDATES):
        raise InputError(
            f"`cell_size={size:g}` gives about {expected:.3g} cells (the limit is {MAX_UNITS:,}), and "
            f"{candidates:.3g} in the polygons' bounding boxes (the limit is {_MOST_CANDIDATES:,}). Use "
            "larger cells."
        )
    found, holders, count = [], [], 0
    for index, (part, box) in enumerate(zip(parts, boxes, strict=True)):
        for steps in _blocks(box):
            x, y = unproject(origin + (steps + 0.5) * size).T
            inside = shapely.intersects_xy(part, x, y)
            if wrap:
                inside |= shapely.intersects_xy(part, x + 360, y) | shapely.intersects_xy(part, x - 360, y)
            found.append(steps[inside])
            holders.append(np.full(inside.sum(), index))
            check_frame_size(count := count + int(inside.sum()))
    steps = np.concatenate(found)
    _, first = np.unique(steps[:, 1] * (int(boxes[:, 2].max()) + 2) + steps[:, 0], return_index=True)
    return steps[first], np.concatenate(holders)[first]


def _blocks(box: Floats) -> Iterator[Ints]:
    """The (column, row) of every cell that meets a box, a block at a time."""
    left, bottom, right, top = box.astype(np.int64)
    width = right - left + 1
    count = width * (top - bottom + 1)
    for start in range(0, count, _BLOCK):
        rows, columns = np.divmod(np.arange(start, min(start + _BLOCK, count)), width)
        yield np.column_stack([columns + left, rows + bottom])
