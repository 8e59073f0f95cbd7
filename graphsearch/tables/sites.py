"""Site lists for the field, in the format that the file's suffix names."""

import filecmp
import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.base.atomic import FilePath, check_writable, replacing
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, warn
from graphsearch.core.population import Population
from graphsearch.fieldwork.columns import DRAWN_COLUMNS, design_column
from graphsearch.space.crs import WGS84, lacks_datum_shift, transform
from graphsearch.tables.formats import delimited, geojson, layer_writers, waypoints, workbook_writers
from graphsearch.tables.names import unused
from graphsearch.tables.result_columns import ResultColumn, parse_result_columns
from graphsearch.tables.text import read_bytes
from graphsearch.tables.values import as_text

_SUFFIXES = (".csv", ".xlsx", ".gpkg", ".shp", ".geojson", ".gpx", ".kml")
# What a spreadsheet rewrites when it opens a CSV file: 007, 1e5, long numbers, and 3-4 as a date.
_FRAGILE_ID = re.compile(r"0\d+|\d+[eE][+-]?\d+|\d{12,}|\d+\.\d*0|\d{1,2}[-/]\d{1,2}")


def sites_as_csv(
    sites: pd.DataFrame, population: Population, result_columns: str | Sequence[str] | None = None
) -> str:
    """The text of a CSV site list."""
    table = _complete(sites, population)[0]
    return delimited.as_csv(_with_blanks(table, parse_result_columns(result_columns, table.columns)))


def write_sites(
    sites: pd.DataFrame,
    population: Population,
    path: FilePath,
    *,
    overwrite: bool = False,
    result_columns: str | Sequence[str] | None = None,
) -> None:
    """Write a site list as CSV, Excel, a GeoPackage, a shapefile, GeoJSON, GPX or KML.

    WGS84 positions are added if the CRS is known. An existing file may hold field data, so it is replaced
    only with `overwrite` or by the very same bytes. A workbook also gets a sheet of instructions for the
    crew, and a drop-down list for each site's status.

    Args:
        sites: A site list, as `Design.draw` gives it.
        population: The frame that the sites were drawn from, which is the design's `units`.
        path: The file to write. Its suffix chooses the format.
        overwrite: Whether to replace an existing file.
        result_columns: Empty columns for the results: "depth" for a number, "notes:text" for text, or
            "cover:forest/grass/bog" for a choice, which a workbook offers as a drop-down list.

    Raises:
        InputError: If the file exists or cannot be written, or its format needs a CRS that the frame lacks.

    Example:
        >>> import graphsearch as gs
        >>> frame = gs.read_population("examples/wetland.csv")
        >>> sites = gs.search(frame, 4, moves=100, jobs=1, rng=1).design.draw(rng=1)
        >>> gs.write_sites(sites, frame, "sites.xlsx", result_columns=["depth", "notes:text"])
    """
    write_layer(sites, population, path, overwrite=overwrite, result_columns=result_columns)


def write_layer(
    units: pd.DataFrame,
    population: Population,
    path: FilePath,
    *,
    name: str = "sites",
    overwrite: bool = False,
    result_columns: str | Sequence[str] | None = None,
) -> None:
    """Write any table with the frame's id and coordinate columns. `name` is that of a GeoPackage's layer."""
    suffix = Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"Cannot write {path}: the name must end in one of {listing(_SUFFIXES)}.")
    check_writable(path)
    table, degrees = _complete(units, population)
    results = parse_result_columns(result_columns, table.columns)
    table = _with_blanks(table, results)
    if suffix == ".shp":
        _write_shapefile(table, population, Path(path), overwrite)
        return
    with replacing(path) as scratch:
        if suffix == ".gpkg":
            scratch.write_bytes(
                layer_writers.geopackage(table, _map_points(table, population), population.crs, name)
            )
        elif suffix == ".xlsx":
            _write_workbook(table, population, scratch, results)
        else:
            _write_text(table, population, degrees, scratch, suffix)
        if Path(path).exists() and not overwrite and not filecmp.cmp(scratch, path, shallow=False):
            raise _exists(path)
    if suffix == ".csv" and (fragile := list(filter(_FRAGILE_ID.fullmatch, table[population.id_name]))):
        note(
            "fragile-ids",
            f"A spreadsheet will alter ids such as {fragile[0]} in a CSV file. To open the list in a "
            "spreadsheet, write .xlsx.",
        )


def write_areas(
    table: pd.DataFrame,
    areas: Sequence[bytes],
    crs: str | None,
    path: FilePath,
    *,
    name: str,
    overwrite: bool,
) -> None:
    """Write a GeoPackage in which each row of the table has a multipolygon, given as WKB."""
    check_writable(path)
    if Path(path).exists() and not overwrite:
        raise _exists(path)
    with replacing(path) as scratch:
        scratch.write_bytes(layer_writers.geopackage(table, np.array(areas, dtype=object), crs, name))


def _exists(path: FilePath) -> InputError:
    text = f"{path} exists and may hold field data. Choose another name, or give `overwrite`."
    return InputError(text, code="file-exists")


def _with_blanks(table: pd.DataFrame, results: Sequence[ResultColumn]) -> pd.DataFrame:
    blanks = {column.name: np.nan if column.is_number else "" for column in results}
    return pd.concat([table, pd.DataFrame(blanks, index=table.index)], axis=1)


def _write_workbook(
    table: pd.DataFrame, population: Population, path: Path, results: Sequence[ResultColumn]
) -> None:
    headings = {name: design_column(population, name) for name in (*DRAWN_COLUMNS, "status")}
    names = {name: heading for name, heading in headings.items() if heading in table}
    if "status" in names:
        workbook_writers.write_for_crew(table, path, results, names)
    else:
        workbook_writers.write(table, path)


def _write_shapefile(table: pd.DataFrame, population: Population, path: Path, overwrite: bool) -> None:
    """No part takes the place of an earlier one until all are written."""
    parts = layer_writers.shapefile(table, _map_points(table, population), population.crs)
    case = str.upper if path.suffix.isupper() else str.lower
    files = {suffix: path.with_suffix(case(suffix)) for suffix in layer_writers.SHAPEFILE_PARTS}
    changed = [
        file for suffix, file in files.items() if file.exists() and read_bytes(file) != parts.get(suffix)
    ]
    if changed and not overwrite:
        raise _exists(changed[0])
    with ExitStack() as stack:
        for suffix, content in parts.items():
            stack.enter_context(replacing(files[suffix])).write_bytes(content)
    for suffix in files.keys() - parts.keys():
        files[suffix].unlink(missing_ok=True)


def _write_text(
    table: pd.DataFrame, population: Population, degrees: Floats | None, path: Path, suffix: str
) -> None:
    if suffix == ".csv":
        delimited.write(table, path)
    elif degrees is None:
        raise InputError(
            f"A {suffix} file holds longitudes and latitudes, but the frame has no CRS for them. Make "
            "the design with `crs`, or write .csv, .xlsx, .gpkg or .shp."
        )
    elif suffix == ".geojson":
        geojson.write(table, path, degrees)
    else:
        write = waypoints.write_gpx if suffix == ".gpx" else waypoints.write_kml
        write(table, path, degrees, population.id_name)


def _complete(sites: pd.DataFrame, population: Population) -> tuple[pd.DataFrame, Floats | None]:
    """The list with ids as text and WGS84 columns after the coordinates, and the WGS84 positions."""
    table = sites.rename(columns=str).reset_index(drop=True)
    table[population.id_name] = pd.Series([as_text(unit) for unit in table[population.id_name]], dtype=object)
    if population.crs is None or len(population.coord_names) < 2:
        return table, None
    points = _map_points(table, population)
    try:
        degrees = transform(points, population.crs, WGS84.code).copy()
    except InputError:
        note(
            "no-wgs84-positions", "The frame's CRS is not tied to the Earth, so there are no WGS84 positions."
        )
        return table, None
    if (lost := ~np.isfinite(degrees).all(axis=1)).any():
        raise InputError(
            f"Sites {listing(table[population.id_name][lost])} have no place on the Earth in the CRS "
            f"{population.crs}. Make the design again with the right `crs`."
        )
    if lacks_datum_shift(points, population.crs):
        warn(
            "no-datum-shift",
            "The list's longitudes and latitudes may be hundreds of metres off: no shift from the frame's "
            "datum to WGS84 is known here, only a ballpark transformation. Find the sites by "
            f"{' and '.join(population.coord_names[:2])}, or make the design again with a `crs` that has "
            "the local shift (+towgs84=...).",
        )
    beyond = (degrees[:, 0] >= 180) | (degrees[:, 0] < -180)
    degrees[beyond, 0] = (degrees[beyond, 0] + 180) % 360 - 180
    if not np.array_equal(degrees, points):
        # Nine decimals are a tenth of a millimetre.
        degrees = degrees.round(9)
        place = 1 + max(list(table.columns).index(name) for name in population.coord_names)
        names = ["longitude", "latitude"]
        if any(unused(name, table.columns) != name for name in names):
            names = [unused(f"wgs84_{name}", table.columns) for name in names]
        for axis, name in enumerate(names):
            table.insert(place + axis, name, degrees[:, axis])
    return table, degrees


def _map_points(table: pd.DataFrame, population: Population) -> Floats:
    """The first two coordinates; a frame along a line lies at y = 0."""
    points = table[list(population.coord_names[:2])].to_numpy(float)
    return np.pad(points, ((0, 0), (0, 2 - points.shape[1])))
