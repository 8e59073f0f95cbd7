"""Points written as a GeoPackage or a shapefile."""

import io
import struct
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing
from graphsearch.base.extras import need
from graphsearch.base.notices import note
from graphsearch.tables.formats.dataframes import typed_cells
from graphsearch.tables.names import distinct, shapefile_names, unused
from graphsearch.tables.values import as_text

#: Every file that may belong to a shapefile. The indexes would be wrong for new points.
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj")
_LONGEST_TEXT, _MOST_FIELDS, _LARGEST_INTEGER = 254, 255, 10**17


def geopackage(table: pd.DataFrame, points: Floats, crs: str | None, layer: str) -> bytes:
    """In place of the points there may be multipolygons, as an array of their WKB."""
    names = distinct(table.columns)
    # pyogrio takes a ! in a path for the end of an archive's name, so GDAL never sees the path.
    buffer = io.BytesIO()
    _write(
        buffer,
        table.set_axis(names, axis=1),
        points,
        layer=layer,
        driver="GPKG",
        crs=crs,
        dataset_options={"VERSION": "1.2"},
        layer_options={"FID": unused("fid", names), "GEOMETRY_NAME": unused("geom", names)},
    )
    return buffer.getvalue()


def shapefile(table: pd.DataFrame, points: Floats, crs: str | None) -> dict[str, bytes]:
    """The content of each part, by its suffix."""
    table = _fitted(table)
    names = shapefile_names(list(table.columns))
    if cut := [f"{old} to {new}" for old, new in zip(table.columns, names, strict=True) if old != new]:
        note(
            "names-shortened",
            "A shapefile's column names have at most ten characters, so these are shortened: "
            f"{listing(cut, 30)}.",
        )
    with tempfile.TemporaryDirectory(prefix="graphsearch-") as folder:
        # A fixed date makes the same list the same bytes.
        options = {"layer_options": {"DBF_DATE_LAST_UPDATE": "2000-01-01"}, "encoding": "UTF-8"}
        _write(str(Path(folder, "sites.shp")), table.set_axis(names, axis=1), points, crs=crs, **options)
        parts = {part.suffix: part.read_bytes() for part in Path(folder).iterdir()}
    if crs and "TOWGS84" in crs:
        parts[".prj"] = crs.encode()  # GDAL's form of the definition leaves the datum shift out.
    return parts


def _fitted(table: pd.DataFrame) -> pd.DataFrame:
    """The table with text in place of numbers that a shapefile would round. Text it would cut is refused."""
    if table.shape[1] > _MOST_FIELDS:
        raise InputError(
            f"A shapefile holds at most {_MOST_FIELDS} columns, and this table has more. Write a .gpkg file."
        )
    table = table.copy()
    for name, column in table.items():
        cells = typed_cells(column)
        if cells.dtype == object and any(len(text.encode()) > _LONGEST_TEXT for text in cells):
            raise InputError(
                f"Column '{name}' has text that is too long for a shapefile. Write a .gpkg file."
            )
        if cells.dtype.kind in "iuf":
            sizes = np.abs(cells[np.isfinite(cells) & (cells != 0)].astype(float))
            if ((sizes >= _LARGEST_INTEGER) | (sizes < 1e-9)).any():
                table[name] = column.map(as_text)
    return table


def _write(target: Any, table: pd.DataFrame, points: Floats, **options: Any) -> None:
    pyogrio = need("pyogrio", "Writing a GIS layer")
    columns = [typed_cells(column) for _, column in table.items()]
    columns = [
        np.where(cells == "", np.array(None), cells) if cells.dtype == object else cells for cells in columns
    ]
    kind, shapes = "MultiPolygon", points
    if points.dtype != object:
        kind, shapes = "Point", np.array([struct.pack("<BIdd", 1, 1, x, y) for x, y in points], dtype=object)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.raw.write(target, shapes, columns, list(table.columns), geometry_type=kind, **options)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(f"Cannot write the layer: {error}") from error
