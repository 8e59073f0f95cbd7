"""Square cells over polygons."""

import logging
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from graphsearch.arrays import Floats, Ints
from graphsearch.crs import Crs, transform
from graphsearch.errors import InputError
from graphsearch.globe import SQUARED_ECCENTRICITY, geocentric
from graphsearch.limits import MAX_UNITS, check_frame_size
from graphsearch.tables.columns import Cells
from graphsearch.tables.extras import need

log = logging.getLogger("graphsearch")

_MOST_CANDIDATES = 10 * MAX_UNITS
_BLOCK = 1_000_000
# Within this many metres of its centre, an equal-area map has distances true to 0.1%.
_NEARLY_FLAT = 500_000


def centres_inside(
    polygons: Cells, own: Crs | None, wanted: Crs | None, size: float
) -> tuple[Floats, Ints, str | None]:
    """The centres of the cells in the polygons, the first polygon that holds each, and the centres' CRS."""
    shapely = need("shapely", "Covering polygons with cells")
    parts, owners = shapely.get_parts(polygons, return_index=True)
    solid = shapely.area(shapely.envelope(parts)) > 0
    parts, owners = parts[solid], owners[solid]
    if not len(parts):
        raise InputError("The polygons have no area, so cells cannot cover them.")
    if own is None or wanted is None or (own == wanted and not own.geographic):
        centres, holders = _lattice(shapely, parts, parts, size, lambda points: points)
        return centres, owners[holders], own.code if own else None

    # Straight edges bend on another map, so they are cut into short pieces first.
    outlines = shapely.segmentize(parts, shapely.length(parts) / 1000)
    plane = _equal_area_map(shapely.get_coordinates(outlines), own) if wanted.geographic else wanted.code
    outlines = shapely.transform(outlines, lambda points: transform(points, own.code, plane))
    if not np.isfinite(shapely.bounds(outlines)).all():
        raise InputError("The polygons do not fit on one map. Check --crs, or give an equal-area one.")
    centres, holders = _lattice(
        shapely, parts, outlines, size, lambda points: transform(points, plane, own.code), wrap=own.geographic
    )
    if wanted.geographic and len(centres) and (own != wanted or np.hypot(*centres.T).max() > _NEARLY_FLAT):
        return transform(centres, plane, wanted.code), owners[holders], wanted.code
    return centres, owners[holders], plane


def _equal_area_map(points: Floats, crs: Crs) -> str:
    x, y, z = geocentric(transform(points, crs.code, "EPSG:4326")).mean(axis=0)
    longitude, latitude = np.degrees(
        [np.arctan2(y, x), np.arctan2(z / (1 - SQUARED_ECCENTRICITY), np.hypot(x, y))]
    )
    return f"+proj=laea +lat_0={latitude:.2f} +lon_0={longitude:.2f} +datum=WGS84 +units=m +type=crs"


def _lattice(
    shapely: Any,
    parts: Cells,
    outlines: Cells,
    size: float,
    unproject: Callable[[Floats], Floats],
    wrap: bool = False,
) -> tuple[Floats, Ints]:
    """Lay cells over the outlines, and keep those whose centres, taken back to the parts' CRS, lie in one."""
    origin = shapely.total_bounds(outlines)[:2]
    with np.errstate(over="ignore", invalid="ignore"):
        boxes = (shapely.bounds(outlines) - np.tile(origin, 2)) / size
        expected = shapely.area(outlines).sum() / size / size
        candidates = (boxes[:, 2:] - boxes[:, :2] + 1).prod(axis=1).sum()
    if not (expected <= 1.01 * MAX_UNITS and candidates <= _MOST_CANDIDATES):
        raise InputError(
            f"--cell-size {size:g} gives about {expected:.3g} cells, out of {candidates:.3g} to look at; the "
            f"limits are {MAX_UNITS:,} and {_MOST_CANDIDATES:,}. Use larger cells."
        )
    found, holders, count = [], [], 0
    for index, (part, box) in enumerate(zip(parts, boxes, strict=True)):
        for steps in _blocks(box):
            x, y = unproject(origin + (steps + 0.5) * size).T
            inside = shapely.intersects_xy(part, x, y)
            if wrap:
                inside |= shapely.intersects_xy(part, x + 360, y)
            found.append(steps[inside])
            holders.append(np.full(inside.sum(), index))
            check_frame_size(count := count + int(inside.sum()))
    steps = np.concatenate(found)
    _, first = np.unique(steps[:, 1] * (int(boxes[:, 2].max()) + 2) + steps[:, 0], return_index=True)
    if len(first) < count:
        log.info(
            "Where polygons overlap or meet, a cell belongs to the first (%d times).", count - len(first)
        )
    return origin + (steps[first] + 0.5) * size, np.concatenate(holders)[first]


def _blocks(box: Floats) -> Iterator[Ints]:
    """The (column, row) of every cell that meets a box, a block at a time."""
    left, bottom, right, top = box.astype(np.int64)
    width = right - left + 1
    count = width * (top - bottom + 1)
    for start in range(0, count, _BLOCK):
        rows, columns = np.divmod(np.arange(start, min(start + _BLOCK, count)), width)
        yield np.column_stack([columns + left, rows + bottom])
