"""The distance from each unit to the nearest point, line or polygon of a layer."""

import numpy as np

from graphsearch.base.arrays import Floats, ranks_within
from graphsearch.space.crs import Crs, transform
from graphsearch.space.globe import geocentric, geodetic
from graphsearch.tables.columns import Cells

# Straight lines through space, or on another map, stay within a few centimetres of steps this short.
_STEP_DEGREES, _STEP_METRES = 0.01, 1000
_MOST_PAIRS = 1_000_000


def distances(places: Floats, frame_crs: Crs | None, shapes: Cells, crs: Crs | None) -> Floats:
    """In the frame's unit, or in metres along the ellipsoid; NaN if no shape lies on the frame's map.

    `crs` is that of the shapes, or None if they are on the frame's map. Polygons count by their outlines.
    """
    on_globe = bool(frame_crs and frame_crs.geographic)
    crs = crs or frame_crs
    step = None
    if crs and (on_globe or crs != frame_crs):
        step = _STEP_DEGREES if crs.geographic else _STEP_METRES / crs.metres
    vertices, joined = (
        _vertices(shapes, step) if shapes.dtype == object else (shapes, np.zeros(len(shapes), bool))
    )
    if crs and frame_crs:
        vertices = transform(vertices, crs.code, frame_crs.code)
    vertices = np.where(np.isfinite(vertices), vertices, np.nan)
    vertices = geocentric(vertices) if on_globe else vertices
    following = np.roll(vertices, -1, axis=0)
    if step and not on_globe:
        # A step that leaves the map at one side and comes back at the other is no line across it.
        joined = joined & (
            np.hypot(*(following - vertices).T) * getattr(frame_crs, "metres", 1) < 1000 * _STEP_METRES
        )
    ends = np.where((joined & np.isfinite(following).all(axis=1))[:, None], following, vertices)
    if not (fits := np.isfinite(vertices).all(axis=1)).any():
        return np.full(len(places), np.nan)
    nearest = nearest_points(geocentric(places) if on_globe else places, vertices[fits], ends[fits])
    if not on_globe:
        return np.hypot(*(nearest - places).T)
    import pyproj

    # Lists, because pyproj takes an array of one element for a scalar.
    return np.round(pyproj.Geod(ellps="WGS84").inv(*places.T.tolist(), *geodetic(nearest).T.tolist())[2], 3)


def nearest_points(places: Floats, starts: Floats, ends: Floats) -> Floats:
    """For each place, the nearest point on any of the segments."""
    from scipy.spatial import KDTree

    lengths = np.linalg.norm(ends - starts, axis=1)
    # With segments of like length, one whose middle is far away cannot come near.
    longest = lengths.sum() / max(len(lengths), 1000) or 1
    counts = np.maximum(np.ceil(lengths / longest), 1).astype(np.int64)
    runs = np.repeat((ends - starts) / counts[:, None], counts, axis=0)
    starts = np.repeat(starts, counts, axis=0) + ranks_within(counts)[:, None] * runs
    squares = np.maximum((runs**2).sum(axis=1), np.finfo(float).tiny)
    tree = KDTree(starts + runs / 2, balanced_tree=False, compact_nodes=True)
    reach = np.sqrt(squares.max()) / 2
    nearest, waiting, count = np.empty_like(places), np.arange(len(places)), 4 if lengths.any() else 1
    while len(waiting):
        count, unsure = min(count, len(starts)), []
        for rows in np.array_split(waiting, -(-len(waiting) * count // _MOST_PAIRS)):
            gaps, near = (part.reshape(len(rows), count) for part in tree.query(places[rows], count))
            offsets, steps = places[rows, None] - starts[near], runs[near]
            offsets -= np.clip((offsets * steps).sum(axis=2) / squares[near], 0, 1)[..., None] * steps
            best = offsets[np.arange(len(rows)), (offsets**2).sum(axis=2).argmin(axis=1)]
            nearest[rows] = places[rows] - best
            unsure.append(rows[gaps[:, -1] - reach < np.linalg.norm(best, axis=1) * (1 - 1e-12)])
        waiting = np.concatenate(unsure) if count < len(starts) else waiting[:0]
        count *= 4
    return nearest


def _vertices(shapes: Cells, step: float | None) -> tuple[Floats, Cells]:
    """The shapes' vertices, and whether a segment leads from each to the next."""
    import shapely

    from graphsearch.frames.cutting.geometries import simple_parts

    points, lines, polygons = (simple_parts(shapes, dimension)[0] for dimension in range(3))
    paths = np.concatenate([points, lines, shapely.get_rings(polygons)])
    if step:
        long = shapely.length(paths) > step
        paths[long] = shapely.segmentize(paths[long], step)
    vertices, owners = shapely.get_coordinates(paths, return_index=True)
    return vertices, np.diff(owners, append=-1) == 0
