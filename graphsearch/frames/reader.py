"""From a user's file or table to a Population."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError, unknown
from graphsearch.base.notices import setting
from graphsearch.base.results import ShareDone, with_notices
from graphsearch.core.population import Population
from graphsearch.frames import assembly, positions, shapes
from graphsearch.frames.cutting import maps
from graphsearch.frames.ids import identify
from graphsearch.frames.layers.columns import LayerOptions, with_layers
from graphsearch.frames.layers.ground import Ground
from graphsearch.frames.layers.requests import LayerSources, requests
from graphsearch.frames.sources import table_of
from graphsearch.space.crs import parse_crs
from graphsearch.tables.columns import Table
from graphsearch.tables.formats import raster_files
from graphsearch.tables.names import folded
from graphsearch.tables.reader import ReadOptions

POLYGONS = ("units", "cells", "cover")


@with_notices
def read_population(
    source: FilePath | pd.DataFrame | ArrayLike,
    *,
    id: str | None = None,
    coords: str | Sequence[str] | None = None,
    crs: object = None,
    covariates: str | Sequence[str] | None = (),
    layer: str | None = None,
    sheet: str | int | None = None,
    cell_size: float | None = None,
    polygons: str | None = None,
    zeros: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    classes: str | Sequence[str] | None = None,
    nodata: float | str | Sequence[float] | None = None,
    drop_incomplete: bool = False,
    overlay: LayerSources | None = None,
    distance_to: LayerSources | None = None,
    progress: ShareDone | None = None,
) -> Population:
    """Read a frame from a file, a DataFrame, a GeoDataFrame or an N x d array.

    Whatever is not given is worked out and noted; what cannot be is an InputError that names the option.

    Args:
        source: A table (CSV, Excel, Parquet), a GIS layer (such as a GeoPackage, a shapefile, GeoJSON, GPX or
            KML), a raster (such as a GeoTIFF), or a zip archive of one.
        id: The id column, or "none" for row numbers.
        coords: The coordinate columns, as a list or as "x,y"; or one column that holds "latitude, longitude".
        crs: The CRS of the coordinates, or "none" for plain numbers. Shapes with a CRS are converted to it.
        covariates: Columns to spread the sample over, as well as space. A table without coordinates is spread
            over these alone.
        layer: The layer of a GIS file, or the file in a zip archive.
        sheet: The sheet of a workbook, by name or by number from 1.
        cell_size: The side of the cells that cover polygons or a raster, or the greatest length of the pieces
            of lines; in metres if the file is in degrees.
        polygons: "units" if each shape is one unit; "cells" for the whole cells whose centres lie inside;
            "cover" for cells that count by their area inside.
        zeros: Whether a raster's cells of value 0 are "inside" or "outside" the frame.
        encoding: The encoding of a text file or a shapefile.
        delimiter: The character between the columns of a text file.
        decimal: The decimal mark, "." or ",".
        header_row: The row of column names, from 1; 0 if there is none.
        classes: The bands, columns or overlays whose numbers are class codes, or "none".
        nodata: Values that mean no data in a raster or an overlay, besides the one that the file states.
        drop_incomplete: Whether to leave out pixels that lack data in any band, and units that an
            overlay does not cover.
        overlay: New columns from other layers, as {"NAME": file} or ["NAME=FILE"]. A raster gives its mean
            over each cell, or its class at the unit. Polygons give their column NAME. "NAME:FIELD" takes
            another column or band, and "FILE#LAYER" one of several layers. A GeoDataFrame serves as a file.
        distance_to: New columns, given in the same way, with the distance to the nearest point, line or
            polygon of a layer: in the frame's unit, or in metres if the frame is in degrees.
        progress: Called with the share of these new columns that is done.

    Returns:
        The units, with the notes and warnings about the reading in `notices`.

    Raises:
        InputError: If the file cannot be read, or can be read in several ways and no option settles which.

    Example:
        >>> import graphsearch as gs
        >>> streams = gs.read_population("examples/streams.geojson", cell_size=100)
        >>> streams.extent_unit
        'km'
        >>> farm = gs.read_population(
        ...     "examples/farm-fields.geojson",
        ...     cell_size=50,
        ...     overlay={"elevation": "examples/farm-elevation.tif"},
        ...     distance_to={"track": "examples/farm-tracks.geojson"},
        ... )
        >>> list(farm.table.columns[-2:])
        ['elevation', 'track']
    """
    options = ReadOptions(
        sheet=sheet,
        layer=layer,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header_row=header_row,
        prefer_lines=cell_size is not None,
    )
    _check_choices(cell_size, polygons, zeros)
    wanted = [*requests("overlay", overlay), *requests("distance_to", distance_to)]
    added = {folded(request.name) for request in wanted}
    planar = str(crs).lower() == "none" and crs is not None
    system = None if crs is None or planar else parse_crs(crs)
    frame_classes, layer_classes = _declared(classes, added)
    cut = None
    if (table := table_of(source, options, system, [*_split(coords), *([id] if id else [])])) is None:
        chosen = maps.MapOptions(
            cell_size, polygons == "cover", zeros, drop_incomplete, frame_classes, _split(covariates)
        )
        with raster_files.opened(Path(source), layer, _marks(nodata)) as raster:  # type: ignore[arg-type]
            cut = maps.cut(raster, system, chosen)
            frame_classes = [raster.names[raster.band_number(name)] for name in frame_classes or ()]
        table, cell_size, polygons = cut.table, None, None
    elif (nodata is not None or drop_incomplete) and not wanted:
        raise InputError(f"{table.source} is not a raster. Leave out `nodata` and `drop_incomplete`.")
    elif not isinstance(source, str | os.PathLike | pd.DataFrame | pd.Series):
        coords = coords or table.names
    if not len(table):
        raise InputError(f"{table.source} has no units: there are no rows below the column names.")

    table, columns = positions.located(table, _column_list(table, coords), system)
    if cell_size is not None and not columns:
        cut = shapes.cut(table, system, cell_size, polygons, planar=planar)
        table, id = cut.table, id or "none"
        if id in table and pd.Series(table.rows).duplicated().any():
            raise InputError(
                f"{table.source}: '{id}' cannot be the id, as several cells or pieces share its values. "
                "They are numbered instead, and keep it as a column. Leave out `id`."
            )
    elif columns and (cell_size is not None or polygons):
        raise InputError(
            f"{table.source}: `cell_size` and `polygons` are for polygons and lines, not coordinate "
            "columns. Leave them out."
        )
    id_name, ids = identify(table, id)
    spread = [
        name if folded(name) in added else table.require(name) for name in _column_list(table, covariates)
    ]
    places = None
    if columns:
        places = positions.from_columns(table, columns, system, ids, planar=planar)
    elif shapes.has_shapes(table) or not spread or system or wanted or polygons:
        places = shapes.locate(table, system, ids, as_units=polygons == "units", planar=planar)
    taken = places.columns if places else ()
    if id_name in taken:
        raise InputError(f"{table.source}: column '{id_name}' cannot be both the id and a coordinate.")
    whole_name = isinstance(classes, str) and classes in table
    coded = [table.require(name) for name in ([str(classes)] if whole_name else frame_classes or ())]
    others = assembly.other_columns(table, [id_name, *taken], ids, spread, coded)
    if places is None:
        places, spread = assembly.over_covariates(table, others, spread, ids), []
    population = assembly.assemble(table, id_name, ids, places, others, cut, [] if wanted else spread)
    if wanted:
        reading = LayerOptions(
            layer_classes, set(map(folded, spread)), _marks(nodata), drop_incomplete, progress
        )
        ground = Ground(population, cut.shapes if cut else places.shapes)
        population = with_layers(ground, None if cut else table.rows, wanted, reading)
        population = population._replaced(covariates=[str(population.column(name).name) for name in spread])
    assembly.describe(table, population, places)
    return population


def _declared(
    classes: str | Sequence[str] | None, added: set[str]
) -> tuple[list[str] | None, set[str] | None]:
    """The frame's columns of classes, and the added ones. None where the user has said nothing of a kind."""
    names = _split(classes)
    if classes is not None and names in ([], ["none"]):
        return [], set()
    theirs = [name for name in names if folded(name) not in added]
    return theirs or None, added.intersection(map(folded, names)) or None


def _check_choices(cell_size: float | None, polygons: str | None, zeros: str | None) -> None:
    if polygons not in (None, *POLYGONS):
        raise unknown("`polygons`", polygons, POLYGONS)
    if zeros not in (None, "inside", "outside"):
        raise unknown("`zeros`", zeros, ["inside", "outside"])
    if cell_size is not None and (isinstance(cell_size, str) or not 0 < cell_size < np.inf):
        raise InputError(f"`cell_size` must be a number above 0, not {cell_size!r}.")
    if polygons == "units" and cell_size is not None:
        raise InputError("Give either `polygons='units'`, or `cell_size` to cover the polygons with cells.")
    if polygons in ("cells", "cover") and cell_size is None:
        raise InputError(
            f"{setting('polygons', polygons)} needs the side of the cells. Add `cell_size=SIDE`."
        )


def _marks(nodata: float | str | Sequence[float] | None) -> list[float]:
    try:
        return [
            float(mark) for mark in _split(",".join(map(str, np.ravel([] if nodata is None else nodata))))
        ]
    except ValueError:
        raise InputError(f"`nodata` takes numbers, such as -9999, not {nodata!r}.") from None


def _split(given: str | Sequence[str] | None) -> list[str]:
    parts = given.split(",") if isinstance(given, str) else [] if given is None else map(str, given)
    return [part for part in parts if part.strip()]


def _column_list(table: Table, given: str | Sequence[str] | None) -> list[str]:
    return [given] if isinstance(given, str) and given in table else _split(given)
