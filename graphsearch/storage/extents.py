"""The units' areas or lengths and their outlines, as a design file holds them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError
from graphsearch.core.population import Population
from graphsearch.space.crs import parse_crs
from graphsearch.space.extents import area_unit, cell_areas, checked
from graphsearch.storage.footprints import footprints_entry, stored_footprints


def extents_entry(population: Population) -> dict[str, Any] | None:
    if (extents := population.extents) is None:
        return None
    return {
        "unit": population.extent_unit,
        "by_extent": population.by_extent,
        "values": extents if np.ptp(extents) else float(extents[0]),
        "footprints": footprints_entry(population.footprints),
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
        "footprints": stored_footprints(entry["footprints"], len(frame["ids"])),
    }


def _recovered(frame: Mapping[str, Any]) -> dict[str, Any]:
    """Version 1.0 stored no areas, but a raster shows in its columns, its ids and its grid."""
    if not _came_from_a_raster(frame) or (sides := _grid_sides(*np.array(frame["coords"]))) is None:
        return {}
    try:
        crs = parse_crs(frame["crs"])
    except InputError:
        return {}
    centres = np.transpose(frame["coords"])
    return {
        "extents": cell_areas(centres, sides, checked(crs, centres, "areas")),
        "extent_unit": area_unit(crs),
    }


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
