"""Streams, roads and shores, cut into pieces."""

from dataclasses import replace

import numpy as np
import shapely

from graphsearch.base.arrays import Floats, Ints, ranks_within
from graphsearch.base.errors import InputError
from graphsearch.base.notices import note
from graphsearch.frames.cutting import seams
from graphsearch.frames.cutting.cover import points_inside
from graphsearch.frames.cutting.geometries import (
    simple_parts,
    valid_polygons,
    vertices_of,
    wrapped,
)
from graphsearch.frames.cutting.units import Cut, check_pieces
from graphsearch.space.crs import WGS84, Crs, unprojected
from graphsearch.space.extents import checked, is_distorted
from graphsearch.space.footprints import Pieces
from graphsearch.tables.columns import Cells, Geometry, Table

# A line that is straight on one map bends on another, but by about a centimetre over these steps.
_STEP_DEGREES, _STEP_METRES = 0.005, 500
# Rounding must not give a line of exactly ten pieces an eleventh.
_SLACK = 1e-9


def cut(table: Table, lines: Cells, stated: Crs | None, wanted: Crs | None, size: float) -> Cut:
    """Each part of each line in equal pieces, none longer than `size`. A piece stands at its middle."""
    parts, owners = simple_parts(lines, 1)
    if stated and wanted and stated != wanted:
        parts, holders = _converted(parts, stated, wanted)
        owners = owners[holders]
    if not np.isfinite(vertices := shapely.get_coordinates(parts)).all():
        raise InputError(
            f"{table.source}: the lines do not fit on the map of `crs` {wanted}. Choose another."
        )
    middles = shapely.get_coordinates(shapely.centroid(parts))
    crs = checked(wanted, np.vstack([vertices, middles]), "lengths", table.source)
    paths = _measured(_in_short_steps(parts, crs) if crs == stated else parts, table.rows[owners], crs)
    if not np.isfinite(paths.along).all():
        raise InputError(f"{table.source}: the lines do not lie on the Earth in {crs}. Check `crs`.")
    lengths = np.bincount(owners, paths.lengths, len(table))
    table.refuse(lengths == 0, "the line has no length")
    # Lengths on the ground are in metres, and the size is in the unit of the map.
    longest = size * crs.metres if crs and crs.stretched else size
    with np.errstate(over="ignore"):
        needed = np.ceil(paths.lengths / longest * (1 - _SLACK))
    check_pieces(size, needed.sum(), "pieces")
    counts = needed.astype(np.int64)
    path = np.repeat(np.arange(len(parts)), counts)
    each = paths.lengths[path] / counts[path]
    starts = paths.starts[path] + ranks_within(counts) * each
    pieces = replace(paths, owners=paths.owners[path], starts=starts, lengths=each)
    extents, unit = (each, "units") if crs is None else (each * _metres(crs) / 1000, "km")
    note(
        "lines-cut",
        f"{table.source} is cut into {len(path):,} pieces, {extents.sum():,.6g} {unit} in all, which are "
        "drawn in proportion to length.",
    )
    points = Geometry(wrapped(pieces.at(starts + each / 2), crs), crs.code if crs else None)
    return Cut(table.take(owners[path], points), extents, unit, True, pieces)


def places(shapes: Cells, crs: Crs | None) -> tuple[Floats, Cells]:
    """Where each shape stands, and its polygons if it has any.

    That is a point itself, the middle of a line, and a polygon's centroid or else a point inside it.
    """
    shapes = seams.gathered(shapes) if crs and crs.geographic else shapes.copy()
    parts, owners = valid_polygons(shapes)
    if len(parts):
        shapely.multipolygons(parts, indices=owners, out=shapes)
    linear = np.setdiff1d(simple_parts(shapes, 1)[1], owners)
    coords = points_inside(shapes)
    if len(linear):
        coords[linear] = _middles(shapes[linear], crs)
    return wrapped(coords, crs), np.where(np.isin(np.arange(len(shapes)), owners), shapes, np.array(None))


def _middles(shapes: Cells, crs: Crs | None) -> Floats:
    """The point half-way along each shape's lines, once those that meet end to end are joined."""
    parts, owners = simple_parts(shapes, 1)
    joined = shapely.multilinestrings(parts, indices=owners)
    several = (np.bincount(owners) > 1) & (shapely.length(joined) > 0)
    joined[several] = shapely.line_merge(joined[several])
    parts, owners = simple_parts(joined, 1)
    crs = checked(crs, shapely.get_coordinates(parts), "lengths")
    paths = _measured(_in_short_steps(parts, crs), owners, crs)
    before = np.r_[0, np.cumsum(paths.lengths)]
    firsts, lasts = (np.searchsorted(owners, np.arange(len(shapes)), side) for side in ("left", "right"))
    halves = (before[firsts] + before[lasts]) / 2
    path = np.clip(np.searchsorted(before, halves) - 1, firsts, lasts - 1)
    with np.errstate(invalid="ignore"):
        points = paths.at(paths.starts[path] + np.clip(halves - before[path], 0, paths.lengths[path]))
    starts = np.column_stack([paths.x, paths.y])[paths.breaks[path]]
    return np.where(paths.lengths[path, None] > 0, points, starts)


def _converted(parts: Cells, stated: Crs, wanted: Crs) -> tuple[Cells, Ints]:
    return seams.projected(_in_short_steps(parts, replace(stated, stretched=True)), stated, wanted)


def _in_short_steps(parts: Cells, crs: Crs | None) -> Cells:
    if crs is None or not is_distorted(crs):
        return parts
    parts, long = parts.copy(), shapely.length(parts) > 0
    parts[long] = shapely.segmentize(
        parts[long], _STEP_DEGREES if crs.geographic else _STEP_METRES / crs.metres
    )
    return parts


def _measured(parts: Cells, owners: Ints, crs: Crs | None) -> Pieces:
    """The lines, each as one piece. Lengths are in the unit of the CRS, or in metres on the ellipsoid."""
    vertices, breaks = vertices_of(parts)
    steps = _step_lengths(vertices, crs)
    # A gap between paths leaves no doubt about which one a distance belongs to.
    steps[breaks[1:-1] - 1] = 0
    lengths = np.add.reduceat(steps, breaks[:-1])
    steps[breaks[1:-1] - 1] = lengths.mean()
    along = np.r_[0, np.cumsum(steps)]
    x, y = vertices.T
    return Pieces(crs.code if crs else None, x, y, breaks, owners, owners, along, along[breaks[:-1]], lengths)


def _step_lengths(vertices: Floats, crs: Crs | None) -> Floats:
    if crs is None or not is_distorted(crs):
        with np.errstate(invalid="ignore"):
            return np.hypot(*np.diff(vertices, axis=0).T)
    import pyproj

    degrees = vertices if crs == WGS84 else unprojected(vertices, crs)
    return np.array(pyproj.Geod(ellps="WGS84").line_lengths(*degrees.T.tolist()))


def _metres(crs: Crs) -> float:
    return 1.0 if is_distorted(crs) else crs.metres
