"""The ground that each unit covers, as a design file holds it."""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from typing import Any

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.space.crs import parse_crs
from graphsearch.space.footprints import Footprints, Pieces, Pixels, PolygonCells, Shapes
from graphsearch.space.pixel_groups import PixelGroups, tile_walk
from graphsearch.storage.schema import Count, Number, check_type

_KINDS: Mapping[str, type[Footprints]] = {
    kind.kind: kind for kind in (Pixels, PixelGroups, PolygonCells, Pieces)
}
_STORED_AS: Mapping[Any, Any] = {Floats: list[Number], Ints: list[Count], int: Count, float: Number}
_MOST_PIXELS_IN_A_CELL = 2**31


def footprints_entry(footprints: Footprints | None) -> dict[str, Any] | None:
    if footprints is None:
        return None
    values = {field.name: getattr(footprints, field.name) for field in fields(footprints)}
    if values.get("pixel_areas") is None:
        values.pop("pixel_areas", None)
    return {"kind": footprints.kind, **values}


def stored_footprints(entry: Mapping[str, Any] | None, units: int) -> Footprints | None:
    if entry is None:
        return None
    if (kind := _KINDS.get(str(entry.get("kind")))) is None:
        raise ValueError(f"its units are '{entry.get('kind')}', which this release does not know.")
    values: dict[str, Any] = {}
    for field in fields(kind):
        if field.name in entry:
            held = Floats if field.name == "pixel_areas" else field.type
            wanted = list[list[Number]] if field.name == "sides" else _STORED_AS.get(held, held)
            check_type(value := entry[field.name], wanted, f"footprints.{field.name}")
            if held in (Floats, Ints):
                value = np.array(value, dtype=np.float64 if held == Floats else np.int64)
            values[field.name] = tuple(value) if isinstance(value, list) else value
        elif field.default is MISSING:
            raise ValueError(f"in footprints, '{field.name}' is missing.")
    footprints = kind(**values)
    sized = all(len(values[name]) == units for name in kind.unit_fields)
    if not sized or not all(holds(footprints) for base, holds in _RULES.items() if issubclass(kind, base)):
        raise ValueError("its outlines do not match its units.")
    return footprints


def _paths_fit(shapes: Shapes) -> bool:
    breaks = shapes.breaks
    return bool(
        len(breaks) == len(shapes.path_owners) + 1 > 1
        and breaks[0] == 0
        and breaks[-1] == len(shapes.x) == len(shapes.y)
        and (np.diff(breaks) >= 0).all()
        and np.isin(shapes.owners, shapes.path_owners).all()
    )


def _cells_fit(cells: PolygonCells) -> bool:
    breaks = np.unique(cells.breaks)
    closed = all(np.array_equal(axis[breaks[:-1]], axis[breaks[1:] - 1]) for axis in (cells.x, cells.y))
    return closed and len(cells.origin) == 2 and cells.side > 0


def _pixels_fit(pixels: Pixels) -> bool:
    """A point in a pixel of degrees is found by trial and error, which would never end off the globe."""
    if not pixels.in_degrees:
        return pixels.sides.shape == (2, 2)
    steps = np.r_[pixels.sides.ravel(), getattr(pixels, "corner", ())]
    return pixels.sides.shape == (2, 2) and parse_crs(pixels.crs).in_degrees and np.abs(steps).max() < 720


def _groups_fit(groups: PixelGroups) -> bool:
    height, width = groups.cell.tolist() if len(groups.cell) == 2 else (0, 1)
    areas = groups.pixel_areas
    return bool(
        len(groups.corner) == 2
        and bool(height) == bool(width)
        and height * width < _MOST_PIXELS_IN_A_CELL
        and groups.tiles_across > 0
        and len(groups.row_areas) > 0
        and (areas is None or (len(areas) == len(groups.tile) and (areas > 0).all()))
        and groups.tile.max() < len(groups.tiles)
        and (groups.first <= groups.last).all()
        and groups.last.max() < len(tile_walk(height, width).rows)
    )


_RULES: Mapping[type, Callable[[Any], object]] = {
    Pixels: _pixels_fit,
    PixelGroups: _groups_fit,
    Shapes: _paths_fit,
    Pieces: lambda pieces: len(pieces.along) == len(pieces.x),
    PolygonCells: _cells_fit,
}
