"""What a GeoPackage says about itself, and GDAL's Python packages do not pass on."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import quote

from graphsearch.tables.names import folded


def holds_raster(path: Path, layer: str | None) -> bool:
    """Whether the layer asked for is a raster; without one, whether there are rasters and no shapes."""
    contents = _rows(path, "SELECT table_name, data_type FROM gpkg_contents")
    kinds = {kind for name, kind in contents if layer is None or folded(name) == folded(layer)}
    return "features" not in kinds and not kinds.isdisjoint({"tiles", "2d-gridded-coverage"})


def crs_definition(path: Path, layer: str) -> str:
    """A layer's CRS as it was written, with any datum shift."""
    query = (
        "SELECT table_name, definition FROM gpkg_geometry_columns JOIN gpkg_spatial_ref_sys USING (srs_id)"
    )
    return str(dict(_rows(path, query)).get(layer, ""))


def has_linked_tables(path: Path) -> bool:
    """Whether an SQLite file has tables that GDAL would fetch from another source."""
    return any("virtualogr" in str(sql).lower() for (sql,) in _rows(path, "SELECT sql FROM sqlite_master"))


def _rows(path: Path, query: str) -> list[Any]:
    """No rows if the file cannot be read: GDAL then says why."""
    # Without a journal beside it the file is complete, and opening it must not leave one behind.
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    address = "file://" + quote("/" + path.absolute().as_posix().removeprefix("/" * (not path.drive)))
    try:
        with closing(sqlite3.connect(f"{address}?{mode}", uri=True)) as database:
            return database.execute(query).fetchall()
    except sqlite3.Error:
        return []
