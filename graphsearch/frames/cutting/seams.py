"""Shapes that cross 180 degrees of longitude, or the meridian at which another map ends."""

import numpy as np
import shapely

from graphsearch.base.arrays import Floats, Ints
from graphsearch.frames.cutting.geometries import simple_parts
from graphsearch.space.crs import Crs, map_seam, transform
from graphsearch.tables.columns import Cells, Table

#: An edge from 179 to -179 crosses 180 degrees, and one from -100 to 100 passes Greenwich, as a GIS draws it.
#: It crosses if that way is at most this many degrees: the first for a polygon that is sound as written.
_SURELY_ACROSS, _LIKELY_ACROSS = 10, 45
#: In degrees: a millimetre.
_HAIR = 1e-8


def unwrapped(table: Table, shapes: Cells) -> Cells:
    """Shapes in degrees, with longitudes that run on beyond 180 where an edge crosses it."""
    shapes, doubtful = shapes.copy(), []
    west, _, east, _ = shapely.bounds(shapes).T
    for row in np.flatnonzero(east - west > 180).tolist():
        parts = np.concatenate([simple_parts(shapes[[row]], dimension)[0] for dimension in range(3)])
        found = [_unwrapped_part(part, _limit(part)) for part in parts]
        if any(new is not old for new, old in zip(found, parts, strict=True)):
            shapes[row] = found[0] if len(found) == 1 else shapely.GeometryCollection(found)
        gaps = np.concatenate([360 - np.abs(np.diff(path[:, 0])) for part in parts for path in _paths(part)])
        doubtful += [row] if ((gaps > _SURELY_ACROSS) & (gaps < 180)).any() else []
    if doubtful:
        across = (shapely.bounds(shapes[doubtful[0]])[::2] != (west[doubtful[0]], east[doubtful[0]])).any()
        way = "across 180 degrees" if across else "as it is written, the long way round"
        table.warn(
            "long-edge",
            f"in {table.places(doubtful)}, an edge spans more than half the globe. The first such edge is "
            f"taken to run {way}. If it should go the other way, add vertices along it, and split the shape "
            "at 180 degrees.",
            doubtful,
        )
    return shapes


def gathered(shapes: Cells) -> Cells:
    """Shapes in degrees, with the parts that were split at 180 degrees side by side again."""
    shapes = shapes.copy()
    west, _, east, _ = shapely.bounds(shapes).T
    for row in np.flatnonzero(east - west > 180):
        parts = shapely.get_parts(shapes[row])
        western = shapely.bounds(parts)[:, 2] <= 0
        parts[western] = _moved(parts[western], 360)
        if np.ptp(shapely.bounds(parts)[:, ::2]) < 180:
            shapes[row] = shapely.GeometryCollection(list(parts))
    return shapes


def projected(parts: Cells, stated: Crs, wanted: Crs) -> tuple[Cells, Ints]:
    """Lines or polygons with short edges on another map, cut where it ends, and the part that each was."""
    if wanted.geographic:
        converted = [_in_degrees(part, stated.code, wanted.code) for part in parts]
        return np.array(converted), np.arange(len(parts))
    if (seam := _seam_reached(parts, stated, wanted)) is None:
        return _converted(parts, stated.code, wanted.code), np.arange(len(parts))
    globe, middle = seam
    pieces, holders = [], []
    for holder, part in enumerate(parts):
        found = _between_seams(_in_degrees(part, stated.code, globe), middle)
        pieces += found
        holders += [holder] * len(found)
    return _converted(np.array(pieces), globe, wanted.code), np.array(holders)


def reach_the_seam(parts: Cells, stated: Crs, wanted: Crs) -> bool:
    return _seam_reached(parts, stated, wanted) is not None


def _seam_reached(parts: Cells, stated: Crs, wanted: Crs) -> tuple[str, float] | None:
    """The map's CRS in degrees and its central meridian, if the parts come near the opposite one."""
    if (seam := map_seam(wanted.code)) is None:
        return None
    vertices, owners = shapely.get_coordinates(parts, return_index=True)
    with np.errstate(invalid="ignore"):
        offsets = (transform(vertices, stated.code, seam[0])[:, 0] - seam[1] + 180) % 360 - 180
    jumps = (np.abs(np.diff(offsets)) > 180) & (np.diff(owners) == 0)
    return seam if np.isfinite(offsets).all() and (jumps.any() or np.abs(offsets).max() > 179.99) else None


def _between_seams(part: shapely.Geometry, middle: float) -> list[shapely.Geometry]:
    west, _, east, _ = shapely.bounds(part)
    dimension, found = shapely.get_dimensions(part), []
    part = shapely.make_valid(part) if dimension == 2 else part
    limits = [middle - 180 + _HAIR, -90], [middle + 180 - _HAIR, 90]
    for turn in range(int((west - middle + 179) // 360), int((east - middle + 180) // 360) + 1):
        # A line along the seam itself goes to one side of it.
        box = middle - 180 + _HAIR / 10, -91, middle + 180 + _HAIR / 10, 91
        moved = _moved(part, -360 * turn)
        inside = (
            shapely.intersection(moved, shapely.box(*box))
            if dimension == 2
            else shapely.clip_by_rect(moved, *box)
        )
        pieces = shapely.transform(
            simple_parts(np.array([inside]), dimension)[0], lambda xy: np.clip(xy, *limits)
        )
        found += list(pieces[(shapely.area if dimension == 2 else shapely.length)(pieces) > _HAIR**dimension])
    # The cut is one long edge, which may bend on the map.
    return [piece.segmentize(piece.length / 1000) for piece in found] if dimension == 2 else found


def _in_degrees(part: shapely.Geometry, source: str, target: str) -> shapely.Geometry:
    converted = _converted(part, source, target)
    return _unwrapped_part(converted, 180) if np.isfinite(shapely.bounds(converted)).all() else converted


def _converted(shapes: Cells, source: str, target: str) -> Cells:
    return shapely.transform(shapes, lambda points: transform(points, source, target))


def _moved(shapes: Cells, east: float) -> Cells:
    return shapely.transform(shapes, lambda points: points + np.array([east, 0]))


def _paths(part: shapely.Geometry) -> list[Floats]:
    paths = shapely.get_rings(part) if shapely.get_dimensions(part) == 2 else [part]
    return [shapely.get_coordinates(path) for path in paths]


def _limit(part: shapely.Geometry) -> float:
    """GeoJSON's outlines run anticlockwise, so such a polygon was probably meant as it is written."""
    sound = shapely.get_dimensions(part) == 2 and part.is_valid and part.exterior.is_ccw
    return _SURELY_ACROSS if sound else _LIKELY_ACROSS


def _unwrapped_part(part: shapely.Geometry, limit: float) -> shapely.Geometry:
    """The part itself, unless an edge crosses 180 degrees in at most `limit` degrees."""
    if np.ptp(shapely.bounds(part)[::2]) <= 180:
        return part
    closed = shapely.get_dimensions(part) == 2
    paths = _paths(part)
    found = [_unwrapped_path(path, limit, closed) for path in paths]
    if all(new is old for new, old in zip(found, paths, strict=True)):
        return part
    if not closed:
        return shapely.LineString(found[0])
    middle, *others = ((path[:, 0].min() + path[:, 0].max()) / 2 for path in found)
    holes = [
        hole + np.array([360 * round((middle - x) / 360), 0])
        for hole, x in zip(found[1:], others, strict=True)
    ]
    return shapely.Polygon(found[0], holes)


def _unwrapped_path(path: Floats, limit: float, closed: bool) -> Floats:
    steps = np.diff(path[:, 0])
    crosses = np.abs(steps) > max(180, 360 - limit - _HAIR)
    turns = np.r_[0, np.cumsum(-np.sign(steps) * crosses)]
    longitudes = path[:, 0] + 360 * (turns - turns.min())
    # An edge from -180 to 180 is the side of a band round the globe, unless the path only pauses there.
    only_whole_turns = (np.abs(steps[crosses]) > 360 - _HAIR).all()
    if not crosses.any() or (only_whole_turns and (np.ptp(longitudes) < _HAIR or (closed and turns[-1]))):
        return path
    path = np.column_stack([longitudes, path[:, 1]])
    if closed and turns[-1]:
        # A ring round a pole is closed through it.
        pole = np.copysign(90, path[:, 1].mean())
        path = np.vstack([path, [[longitudes[-1], pole], [longitudes[0], pole]], path[:1]])
    return path
