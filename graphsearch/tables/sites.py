"""Site lists for the field, in the format that the file's suffix names."""

import filecmp
import re
from pathlib import Path

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.base.atomic import FilePath, check_writable, replacing
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note
from graphsearch.core.population import Population
from graphsearch.space.crs import WGS84, transform
from graphsearch.tables.formats import delimited, geojson, layers, waypoints, workbooks
from graphsearch.tables.names import unused
from graphsearch.tables.values import as_text

_SUFFIXES = (".csv", ".xlsx", ".gpkg", ".geojson", ".gpx", ".kml")
# What a spreadsheet rewrites when it opens a CSV file: 007, 1e5, long numbers, and 3-4 as a date.
_FRAGILE_ID = re.compile(r"0\d+|\d+[eE][+-]?\d+|\d{12,}|\d+\.\d*0|\d{1,2}[-/]\d{1,2}")


def sites_as_csv(sites: pd.DataFrame, population: Population) -> str:
    """The text of a CSV site list."""
    return delimited.as_csv(_complete(sites, population)[0])


def write_sites(
    sites: pd.DataFrame, population: Population, path: FilePath, *, overwrite: bool = False
) -> None:
    """Write a site list as CSV, Excel, GeoPackage, GeoJSON, GPX or KML.

    WGS84 positions are added if the CRS is known. An existing file may hold field data, so it is replaced
    only with `overwrite` or by the very same bytes.

    Args:
        sites: A site list, as `Design.draw` gives it.
        population: The frame that the sites were drawn from.
        path: The file to write. Its suffix chooses the format.
        overwrite: Whether to replace an existing file.

    Raises:
        InputError: If the file exists or cannot be written, or its format needs a CRS that the frame lacks.

    Examples:
        >>> import graphsearch as gs
        >>> frame = gs.read_population("wetland.csv")
        >>> sites = gs.search(frame, 4, moves=100, jobs=1, rng=1).draw(rng=1)
        >>> gs.write_sites(sites, frame, "sites.xlsx")
    """
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"Cannot write {path}: a site list's name must end in one of {listing(_SUFFIXES)}.")
    check_writable(path)
    table, degrees = _complete(sites, population)
    with replacing(path) as scratch:
        _write(table, population, degrees, scratch, suffix)
        if target.exists() and not overwrite and not filecmp.cmp(scratch, target, shallow=False):
            raise InputError(
                f"{path} exists and may hold field data. Choose another name, or give `overwrite`.",
                code="file-exists",
            )
    if suffix == ".csv" and (fragile := list(filter(_FRAGILE_ID.fullmatch, table[population.id_name]))):
        note(
            "fragile-ids",
            f"A spreadsheet will alter ids such as {fragile[0]} in a CSV file. For one, write .xlsx.",
        )


def _write(
    table: pd.DataFrame, population: Population, degrees: Floats | None, path: Path, suffix: str
) -> None:
    if suffix == ".csv":
        delimited.write(table, path)
    elif suffix == ".xlsx":
        workbooks.write(table, path)
    elif suffix == ".gpkg":
        layers.write(table, path, _map_points(table, population), population.crs)
    elif degrees is None:
        raise InputError(
            f"A {suffix} file holds longitudes and latitudes, but the frame has no CRS for them. Make "
            "the design with `crs`, or write .csv, .xlsx or .gpkg."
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
