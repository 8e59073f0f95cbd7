"""Streams, roads and shores, cut into pieces."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from graphsearch.base.arrays import Floats, Ints, ranks_within
from graphsearch.base.errors import InputError
from graphsearch.base.limits import MAX_UNITS
from graphsearch.frames.cutting.geometries import Cut, simple_parts, vertices_of, wrapped
from graphsearch.space.crs import WGS84, Crs, transform
from graphsearch.space.extents import is_distorted
from graphsearch.space.footprints import Pieces
from graphsearch.tables.columns import Cells, Geometry, Table

log = logging.getLogger("graphsearch")

# A line that is straight on one map bends on another, but by about a centimetre over these steps.
_STEP_DEGREES, _STEP_METRES = 0.005, 500
# Rounding must not give a line of exactly ten pieces an eleventh.
_SLACK = 1e-9


def cut(shapely: Any, table: Table, lines: Cells, own: Crs | None, wanted: Crs | None, size: float) -> Cut:
    """Each part of each line in equal pieces, none longer than `size`. A piece stands at its middle."""
    crs = wanted or own
    parts, owners = simple_parts(shapely, lines, 1)
    paths = _measured(shapely, parts, table.rows[owners], own, crs)
    if not np.isfinite(paths.along).all():
        raise InputError(f"{table.source}: the lines do not fit on the map of --crs {crs}. Choose another.")
    lengths = np.bincount(owners, paths.lengths, len(table))
    table.refuse(lengths == 0, "the line has no length")
    with np.errstate(over="ignore"):
        needed = np.ceil(paths.lengths / size * (1 - _SLACK))
    if needed.sum() > MAX_UNITS:
        raise InputError(
            f"--cell-size {size:g} gives {needed.sum():.3g} pieces; the limit is {MAX_UNITS:,}. Raise it."
        )
    counts = needed.astype(np.int64)
    path = np.repeat(np.arange(len(parts)), counts)
    each = paths.lengths[path] / counts[path]
    starts = paths.starts[path] + ranks_within(counts) * each
    pieces = replace(paths, owners=paths.owners[path], starts=starts, lengths=each)
    extents, unit = (each, "units") if crs is None else (each * _metres(crs) / 1000, "km")
    log.info(
        "%s is cut into %s pieces, %s %s in all, which are drawn in proportion to length.",
        table.source,
        f"{len(path):,}",
        f"{extents.sum():,.6g}",
        unit,
    )
    points = Geometry(wrapped(pieces.at(starts + each / 2), crs), crs.code if crs else None)
    return Cut(table.take(owners[path], points), extents, unit, True, pieces)


def middles(shapely: Any, shapes: Cells, crs: Crs | None) -> Floats:
    """The point half-way along each shape's lines, once those that meet end to end are joined."""
    parts, owners = simple_parts(shapely, shapes, 1)
    joined = shapely.multilinestrings(parts, indices=owners)
    several = (np.bincount(owners) > 1) & (shapely.length(joined) > 0)
    joined[several] = shapely.line_merge(joined[several])
    parts, owners = simple_parts(shapely, joined, 1)
    paths = _measured(shapely, parts, owners, crs, crs)
    before = np.r_[0, np.cumsum(paths.lengths)]
    firsts, lasts = (np.searchsorted(owners, np.arange(len(shapes)), side) for side in ("left", "right"))
    halves = (before[firsts] + before[lasts]) / 2
    path = np.clip(np.searchsorted(before, halves) - 1, firsts, lasts - 1)
    with np.errstate(invalid="ignore"):
        points = paths.at(paths.starts[path] + np.clip(halves - before[path], 0, paths.lengths[path]))
    starts = np.column_stack([paths.x, paths.y])[paths.breaks[path]]
    return np.where(paths.lengths[path, None] > 0, points, starts)


def _measured(shapely: Any, parts: Cells, owners: Ints, own: Crs | None, crs: Crs | None) -> Pieces:
    """The lines in `crs`, each as one piece. Lengths are in its unit, or in metres on the ellipsoid."""
    if own and (own != crs or is_distorted(own)):
        parts, long = parts.copy(), shapely.length(parts) > 0
        step = _STEP_DEGREES if own.geographic else _STEP_METRES / own.metres
        parts[long] = shapely.segmentize(parts[long], step)
    vertices, breaks = vertices_of(shapely, parts)
    if own and crs and own != crs:
        vertices = transform(vertices, own.code, crs.code)
        if crs.geographic:
            vertices[:, 0] = np.unwrap(vertices[:, 0], period=360)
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

    degrees = transform(vertices, crs.code, WGS84.code)
    return np.array(pyproj.Geod(ellps="WGS84").line_lengths(*degrees.T.tolist()))


def _metres(crs: Crs) -> float:
    return 1.0 if is_distorted(crs) else crs.metres
