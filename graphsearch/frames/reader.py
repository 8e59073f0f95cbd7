"""From a user's file or table to a Population."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError, listing, unknown
from graphsearch.base.notices import note, setting, warn
from graphsearch.base.results import with_notices
from graphsearch.core.population import Population
from graphsearch.frames import positions, shapes
from graphsearch.frames.cutting import maps
from graphsearch.frames.cutting.units import Cut
from graphsearch.frames.ids import identify
from graphsearch.frames.positions import Positions
from graphsearch.space.crs import WGS84, Crs, parse_crs, transform
from graphsearch.tables import names
from graphsearch.tables.columns import Cells, Table
from graphsearch.tables.formats import rasters
from graphsearch.tables.formats.dataframes import from_dataframe
from graphsearch.tables.reader import ReadOptions, read_table
from graphsearch.tables.values import as_text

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
) -> Population:
    """Read a frame from a file, a DataFrame, a GeoDataFrame or an N x d array.

    Whatever is not given is worked out and noted; what cannot be is an InputError that names the option.

    Args:
        source: CSV, TSV, Excel, Parquet, GeoPackage, GeoJSON, a shapefile, GPX, KML, a GeoTIFF or a zip.
        id: The id column, or "none" for row numbers.
        coords: The coordinate columns, as a list or as "x,y".
        crs: The CRS of the coordinates, or "none" for plain numbers. Shapes with a CRS are converted to it.
        covariates: Columns to spread the sample over, as well as space.
        layer: The layer of a GeoPackage, or the file in a zip archive.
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
        classes: The bands or columns whose numbers are class codes, or "none".
        nodata: Values that mean no data in a raster, besides the one that the file states.
        drop_incomplete: Whether to leave out pixels that lack data in any band.

    Returns:
        The units, with the notes and warnings about the reading in `notices`.

    Raises:
        InputError: If the file cannot be read, or can be read in several ways and no option settles which.

    Examples:
        >>> import graphsearch as gs
        >>> streams = gs.read_population("streams.geojson", cell_size=100)
        >>> streams.extent_unit
        'km'
    """
    options = ReadOptions(
        sheet=sheet,
        layer=layer,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header_row=header_row,
    )
    _check_choices(cell_size, polygons, zeros)
    planar = str(crs).lower() == "none" and crs is not None
    system = None if crs is None or planar else parse_crs(crs)
    cut = None
    if (table := _read(source, options, system, [*_split(coords), *([id] if id else [])])) is None:
        declared = None if classes is None else [name for name in _split(classes) if name != "none"]
        chosen = maps.MapOptions(
            cell_size, polygons == "cover", zeros, drop_incomplete, declared, _split(covariates)
        )
        with rasters.opened(Path(source), layer, _marks(nodata)) as raster:  # type: ignore[arg-type]
            cut = maps.cut(raster, system, chosen)
            classes = [raster.names[maps.band_number(raster, name)] for name in declared or ()]
        table, cell_size, polygons = cut.table, None, None
    elif nodata is not None or drop_incomplete:
        raise InputError(f"{table.source} is not a raster. Leave out `nodata` and `drop_incomplete`.")
    elif not isinstance(source, str | os.PathLike | pd.DataFrame | pd.Series):
        coords = coords or table.names
    if not len(table):
        raise InputError(f"{table.source} has no units: there are no rows below the column names.")

    columns = _column_list(table, coords) or (
        None if table.geometry else positions.usual_columns(table, system)
    )
    if cell_size is not None and not columns:
        cut = shapes.cut(table, system, cell_size, polygons, planar=planar)
        table, id = cut.table, id or "none"
        if id in table and pd.Series(table.rows).duplicated().any():
            raise InputError(
                f"{table.source}: cells and pieces are numbered, and keep '{id}' as a column. Leave out `id`."
            )
    elif columns and (cell_size is not None or polygons):
        raise InputError(
            f"{table.source}: `cell_size` and `polygons` are for polygons and lines, not coordinate columns."
        )
    id_name, ids = identify(table, id)
    if columns:
        places = positions.from_columns(table, columns, system, ids, planar=planar)
    else:
        places = shapes.locate(table, system, ids, as_units=polygons == "units", planar=planar)
    covariates = [table.require(name) for name in _column_list(table, covariates)]
    others = _other_columns(table, id_name, ids, places, covariates, _column_list(table, classes))
    population = _assemble(table, id_name, ids, places, others, covariates, cut)
    _report(table, population, places)
    return population


def _read(source: Any, options: ReadOptions, crs: Crs | None, expect: list[str]) -> Table | None:
    """The source's table, or None if it is a raster."""
    if isinstance(source, pd.DataFrame | pd.Series):
        frame = source.to_frame() if isinstance(source, pd.Series) else source
        return from_dataframe(frame, "The table", options.decimal)
    if not isinstance(source, str | os.PathLike):
        units = Population(source, geographic=bool(crs and crs.geographic))
        return from_dataframe(pd.DataFrame(units.coords, columns=list(units.coord_names)), "The array")
    suffix = Path(source).suffix.lower()
    if suffix in rasters.SUFFIXES:
        return None
    if suffix != ".zip" or not rasters.in_archive(Path(source), options.layer):
        return read_table(source, options, expect=expect)
    # A table beside a map is its legend or its read-me, unless it has positions of its own.
    try:
        table = read_table(source, options, expect=expect)
    except InputError:
        return None
    return table if expect or table.geometry or positions.usual_columns(table, crs) else None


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


def _other_columns(
    table: Table, id_name: str, ids: Cells, places: Positions, covariates: list[str], classes: list[str]
) -> pd.DataFrame:
    if id_name in places.columns:
        raise InputError(f"{table.source}: column '{id_name}' cannot be both the id and a coordinate.")
    others = table.frame(without=[id_name, *places.columns])
    classes = [table.require(name) for name in classes]
    for name in covariates:
        # A few mistyped numbers must not turn a quantity into as many classes as there are units.
        if name in others and name not in classes and not table.has_types and table.is_mostly_numbers(name):
            values = table.numbers(name, ids=ids)
            others[name] = others[name] if pd.api.types.is_numeric_dtype(others[name]) else values
    for name in filter(others.__contains__, classes):
        others[name] = pd.Categorical(others[name]).rename_categories(as_text)
    return others


def _assemble(
    table: Table,
    id_name: str,
    ids: Cells,
    places: Positions,
    others: pd.DataFrame,
    covariates: list[str],
    cut: Cut | None,
) -> Population:
    geographic = bool(places.crs and places.crs.geographic)
    coords, crs = places.coords, places.crs
    if crs and geographic and not crs.in_degrees:
        coords, crs = transform(coords, crs.code, WGS84.code), WGS84
    ground = {} if cut is None else {name: value for name, value in cut._asdict().items() if name != "table"}
    try:
        return Population(
            coords,
            ids=ids,
            table=others,
            id_name=id_name,
            coord_names=places.names or places.columns or _name_coordinates(others, id_name, geographic),
            crs=crs.code if crs else None,
            geographic=geographic,
            covariates=covariates,
            **ground,
        )
    except InputError as error:
        # Population has looked for repeats already, but knows neither the column nor the file's rows.
        if id_name in table:
            table.refuse_repeats(
                table.text(id_name),
                f"ids in column '{id_name}' (`id` chooses another, or 'none') are repeated",
            )
        raise InputError(f"{table.source}: {error}") from error


def _name_coordinates(others: pd.DataFrame, id_name: str, geographic: bool) -> list[str]:
    """Names for coordinates that came from shapes, clear of the user's columns."""
    usual = ["lon", "lat"] if geographic else ["x", "y"]
    taken = [id_name, *others.columns]
    if all(names.unused(name, taken) == name for name in usual):
        return usual
    return [names.unused(f"geometry_{name}", taken) for name in usual]


def _report(table: Table, population: Population, places: Positions) -> None:
    ids = f"column '{population.id_name}'" if population.id_name in table else "row numbers"
    origin = ", ".join(places.columns) or "the geometry"
    note(
        "frame-read", f"{table.source}: {len(population):,} units; ids from {ids}; coordinates from {origin}."
    )
    crs = places.crs
    if crs is None:
        hint = " (for degrees, give `crs='EPSG:4326'`)" if positions.could_be_degrees(places.coords) else ""
        note("no-crs", f"No CRS: the coordinates are planar, and distances are in their own unit{hint}.")
    elif crs.geographic:
        note("crs-unit", f"CRS {crs}: longitude and latitude; distances, radii and ranges are in metres.")
    else:
        note("crs-unit", f"CRS {crs}: the unit of distances, radii and ranges is the {crs.unit}.")
    if crs and crs.stretched:
        warn(
            "stretched-crs",
            f"{crs.name} stretches distances away from the equator. Use a local CRS, or degrees.",
        )
    if population.covariates:
        note("covariates", f"Covariates: {listing(population.covariates, 30)}.")
    # Counting is slow on scattered units, and one sort shows when there is nothing to count.
    if (np.diff(np.sort(population.coords[:, 0])) == 0).any() and population.coincident:
        note(
            "coincident-units",
            f"{population.coincident} units are coincident: each shares its place but stays a unit.",
        )
