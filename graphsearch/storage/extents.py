"""The units' areas or lengths and their outlines, as a design file holds them."""

import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError
from graphsearch.core.population import Population
from graphsearch.space.crs import parse_crs
from graphsearch.space.extents import area_unit, cell_areas
from graphsearch.space.footprints import Footprints, Pieces, Pixels, PolygonCells
from graphsearch.space.pixel_groups import PixelGroups

_KINDS: Mapping[str, type[Footprints]] = {
    kind.kind: kind for kind in (Pixels, PixelGroups, PolygonCells, Pieces)
}


def extents_entry(population: Population) -> dict[str, Any] | None:
    if (extents := population.extents) is None:
        return None
    return {
        "unit": population.extent_unit,
        "by_extent": population.by_extent,
        "values": extents if np.ptp(extents) else float(extents[0]),
        "footprints": _footprints_entry(population.footprints),
    }


def stored_extents(frame: Mapping[str, Any]) -> dict[str, Any]:
    """Keywords for `Population`."""
    if "extents" not in frame:
        return _recovered(frame)
    if (entry := frame["extents"]) is None:
        return {}
    return {
        "extents": entry["values"],
        "extent_unit": entry["unit"],
        "by_extent": entry["by_extent"],
        "footprints": entry["footprints"] and _stored_footprints(entry["footprints"], len(frame["ids"])),
    }


def _footprints_entry(footprints: object) -> dict[str, Any] | None:
    if not isinstance(footprints, Footprints):
        return None
    return {
        "kind": footprints.kind,
        **{key.name: getattr(footprints, key.name) for key in fields(footprints)},
    }


def _stored_footprints(entry: Mapping[str, Any], units: int) -> Footprints:
    if (kind := _KINDS.get(entry["kind"])) is None:
        raise ValueError(f"its units are '{entry['kind']}', which need a newer graphsearch")
    if any(len(entry[name]) != units for name in kind.unit_fields):
        raise ValueError("its outlines do not match its units")
    values = {key.name: entry[key.name] for key in fields(kind)}
    for name, value in values.items():
        if isinstance(value, list):
            values[name] = tuple(value) if not value or isinstance(value[0], str) else np.array(value)
    return kind(**values)


def _recovered(frame: Mapping[str, Any]) -> dict[str, Any]:
    """Version 1.0 stored no areas, but a raster shows in its columns, its ids and its grid."""
    if not _came_from_a_raster(frame) or (sides := _grid_sides(*np.array(frame["coords"]))) is None:
        return {}
    try:
        crs = parse_crs(frame["crs"])
    except InputError:
        return {}
    return {"extents": cell_areas(np.transpose(frame["coords"]), sides, crs), "extent_unit": area_unit(crs)}


def _came_from_a_raster(frame: Mapping[str, Any]) -> bool:
    names = [entry["name"] for entry in frame["columns"]]
    if frame["geographic"]:
        bands = names[-1:] == ["relative_area"]
    else:
        bands = bool(names) and all(re.fullmatch(r"value|band\d+", name) for name in names)
    return (
        bands
        and frame["crs"] is not None
        and list(frame["coord_names"]) == (["lon", "lat"] if frame["geographic"] else ["x", "y"])
        and all(unit == str(row) for row, unit in enumerate(frame["ids"], 1))
    )


def _grid_sides(x: Floats, y: Floats) -> Floats | None:
    """The sides of the cells, if the points run along the rows of a grid, one row after another."""
    down = np.diff(y)
    if not ((down <= 0).all() or (down >= 0).all()) or (np.diff(x)[down == 0] <= 0).any():
        return None
    gaps = [steps for axis in (x, y) if len(steps := np.diff(np.unique(axis)))]
    if not gaps or not all(np.allclose(steps / steps.min(), (steps / steps.min()).round()) for steps in gaps):
        return None
    return np.diag([gaps[0].min(), gaps[-1].min()])
