"""Opening the files that `overlay` and `distance_to` name."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing
from graphsearch.base.extras import need
from graphsearch.base.notices import warn
from graphsearch.core.population import Population
from graphsearch.frames import positions, shapes, sources
from graphsearch.frames.layers.bands import Band
from graphsearch.frames.layers.distances import distances
from graphsearch.frames.layers.requests import Request
from graphsearch.frames.plausibility import stated_crs, warn_of_rough_datum
from graphsearch.space.crs import Crs, is_on_earth, parse_crs, transform
from graphsearch.tables.columns import Cells, Table
from graphsearch.tables.formats import raster_files
from graphsearch.tables.options import ReadOptions

if TYPE_CHECKING:
    from graphsearch.frames.layers.polygons import Zones

#: Without a CRS, features this many times the frame's width away are taken to be on another map.
_ELSEWHERE = 100


def overlay(
    request: Request, population: Population, nodata: Sequence[float], stack: ExitStack
) -> "Band | Zones":
    """The band or the polygons to read. A raster stays open until `stack` closes."""
    if (table := _table(request)) is None:
        assert isinstance(request.source, Path)
        raster = stack.enter_context(raster_files.opened(request.source, request.layer, nodata))
        try:
            lone = len(raster.names) == 1 and not request.field
            number = 0 if lone else raster.band_number(request.field or request.name)
        except InputError as error:
            raise InputError(
                f"{raster.source} has the bands {listing(raster.names, 30)}. Choose one by its name or "
                f"number, as in `overlay={request.name}:1=FILE`.",
                code="unknown-name",
            ) from error
        crs = _shared_crs(raster.source, raster.crs, population)
        return Band(raster, number, crs, population.crs)
    found, stated = _features(table)
    shapely = need("shapely", f"Reading the polygons of {table.source}")
    if found.dtype != object or not (shapely.get_dimensions(found) == 2).any():
        raise InputError(
            f"{table.source} has no polygons, and `overlay` takes polygons or a raster. For the distance to "
            "its points or lines, give it as `distance_to`.",
            code="invalid-layer",
        )
    if (column := table.find(request.field or request.name)) is None:
        raise InputError(
            f"{table.source} has no column '{request.field or request.name}'. Its columns are: "
            f"{listing(table.names, 30) or 'none'}. Use one of these names, or give it a new one as in "
            f"`overlay={request.name}:COLUMN=FILE`.",
            code="unknown-name",
        )
    values = table.frame(without=[name for name in table.names if name != column])[column]
    return _zones(found, values, _shared_crs(table.source, stated, population), population)


def distance(request: Request, population: Population) -> Floats:
    if (table := _table(request)) is None:
        raise InputError(
            f"{request.source} is a raster, and `distance_to` takes points, lines or polygons.",
            code="invalid-layer",
        )
    found, stated = _features(table)
    crs, places = _shared_crs(table.source, stated, population), population.coords[:, :2]
    result = distances(places, _frame_crs(population), found, crs)
    if found.dtype == object and (need("shapely", "Reading shapes").get_dimensions(found) == 2).any():
        result[np.isfinite(_zones(found, np.ones(len(found)), crs, population).at(places))] = 0
    if crs is None and result.min() > _ELSEWHERE * (np.ptp(population.places, axis=0).max() or np.inf):
        raise InputError(
            f"{table.source} lies far from the frame, so the two seem to use different coordinate systems. "
            f"Give {'the file a CRS' if population.crs else 'the CRS of the frame with `crs`'}.",
            code="layer-elsewhere",
        )
    return result


def _table(request: Request) -> Table | None:
    table = sources.table_of(request.source, ReadOptions(layer=request.layer), None, [])
    if table is not None and not len(table):
        raise InputError(
            f"{table.source} has no features. Check that it is the right file and layer.",
            code="invalid-layer",
        )
    return table


def _features(table: Table) -> tuple[Cells, str | None]:
    """A table's points or mended shapes, and the CRS that it states or that its headings imply."""
    if table.geometry is None:
        table, columns = positions.located(table, [], None)
        if columns:
            found = positions.from_columns(table, columns, None, None, planar=False)
            return found.coords, found.crs.code if found.crs else None
    geometry = shapes.sound(table)
    return geometry.shapes, geometry.crs


def _zones(found: Cells, values: Cells, crs: Crs | None, population: Population) -> "Zones":
    from graphsearch.frames.layers.polygons import Zones

    return Zones(found, values, crs, _frame_crs(population))


def _frame_crs(population: Population) -> Crs | None:
    return parse_crs(population.crs) if population.crs else None


def _shared_crs(source: str, stated: str | None, population: Population) -> Crs | None:
    """The layer's CRS, or None if its coordinates must be taken to be the frame's."""
    crs = stated_crs(source, stated, _frame_crs(population)) if stated else None
    if crs and population.crs and not any(map(is_on_earth, (crs.code, population.crs))):
        return None  # Two grids of one building site, which nothing ties together but their numbers.
    if crs and population.crs:
        if crs.code != population.crs:
            warn_of_rough_datum(source, transform(population.coords[:1, :2], population.crs, crs.code), crs)
        return crs
    if crs:
        text = (
            f"The frame has no CRS, so it is taken to be in that of {source}, {crs}. If it is not, give "
            "`crs`."
        )
        warn("crs-assumed", text)
    elif population.crs:
        warn("crs-assumed", f"{source} states no CRS, so it is taken to be in that of the frame.")
    return None
