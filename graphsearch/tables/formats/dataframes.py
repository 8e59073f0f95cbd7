"""Tables whose columns already have types: (Geo)DataFrames and (Geo)Parquet."""

import decimal
import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.errors import InputError
from graphsearch.base.extras import need
from graphsearch.tables.columns import Cells, Geometry, Table, check_table_size
from graphsearch.tables.names import ROW_NAME, tidy, unused
from graphsearch.tables.options import ReadOptions
from graphsearch.tables.values import EXACT_INTEGERS, as_text

_MOST_CODES = 50


def from_dataframe(
    frame: pd.DataFrame, source: str, decimal: str | None = None, geometry: Geometry | None = None
) -> Table:
    if (active := getattr(frame, "active_geometry_name", None)) in list(frame.columns) and active is not None:
        crs = frame.crs
        geometry = Geometry(np.asarray(frame[active], dtype=object), None if crs is None else crs.to_wkt())
        frame = pd.DataFrame(frame.drop(columns=active))
    columns = [(tidy(name), typed_cells(column)) for name, column in frame.items()]
    for level, name in enumerate(frame.index.names):
        labels = frame.index.get_level_values(level)
        if name not in list(frame.columns) and (name is not None or pd.api.types.is_string_dtype(labels)):
            heading = unused(ROW_NAME, frame.columns) if name is None else tidy(name)
            columns.insert(0, (heading, typed_cells(labels.to_series())))
    return Table(
        source, columns, np.arange(1, len(frame) + 1), typed=True, decimal=decimal, geometry=geometry
    )


def from_attributes(
    frame: pd.DataFrame, source: str, decimal: str | None, geometry: Geometry | None
) -> Table:
    """The attribute table of a GIS file. People type in these too, so they are read as a CSV file is."""
    columns = []
    for position, (name, column) in enumerate(frame.items(), 1):
        columns.append((tidy(name) or unused(f"column{position}", frame.columns), typed_cells(column)))
    filled = np.ones(len(frame), dtype=bool)
    if geometry is not None:
        filled = pd.notna(geometry.shapes).reshape(len(frame), -1).any(axis=1) if len(frame) else filled
        for _, cells in columns if not filled.all() else ():
            filled |= cells != "" if cells.dtype == object else pd.notna(cells)
        geometry = Geometry(geometry.shapes[filled], geometry.crs)
    kept = [(name, cells[filled]) for name, cells in columns]
    codes = [name for name, cells in kept if _are_class_codes(cells)]
    return Table(source, kept, np.flatnonzero(filled) + 1, typed=codes, decimal=decimal, geometry=geometry)


def _are_class_codes(cells: Cells) -> bool:
    """Whether a text field repeats a few whole numbers, which is why it was made a text field."""
    if cells.dtype != object or len(texts := set(cells) - {""}) > min(_MOST_CODES, len(cells) / 2):
        return False
    return all(map(str.isdecimal, texts))


def typed_cells(column: pd.Series) -> Cells:
    """A column as numbers or booleans if they hold it exactly, and otherwise as text."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return column.to_numpy()
    values = column.astype(object).to_numpy()
    present = values[column.notna().to_numpy()].tolist()
    if present and not isinstance(column.dtype, pd.CategoricalDtype):
        if len(present) == len(values) and all(isinstance(value, bool) for value in present):
            return values.astype(bool)
        if all(map(_fits_a_float, present)):
            whole = len(present) == len(values) and all(isinstance(value, int) for value in present)
            return np.where(column.notna(), values, np.nan).astype(np.int64 if whole else float)
    return np.array([as_text(value).strip() for value in values], dtype=object)


def read_parquet(path: Path, source: str, options: ReadOptions, expect: Collection[str]) -> Table:
    parquet = need("pyarrow.parquet", f"Reading {source}")
    import pyarrow

    try:
        with path.open("rb") as stream:
            file = parquet.ParquetFile(stream)
            check_table_size(source, file.metadata.num_rows, file.metadata.num_columns)
            frame = file.read().to_pandas(integer_object_nulls=True)
        geo = json.loads((file.schema_arrow.metadata or {}).get(b"geo", "null"))
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{source} cannot be read as Parquet: {error} Export it again.") from error
    geometry = None
    if geo and geo.get("primary_column") in frame:
        geometry = _geometry(frame.pop(geo["primary_column"]), geo["columns"][geo["primary_column"]], source)
    is_layer = geometry is not None and frame.index.names == [None] and frame.index.dtype.kind == "i"
    return (from_attributes if is_layer else from_dataframe)(frame, source, options.decimal, geometry)


def _geometry(column: pd.Series, description: dict[str, Any], source: str) -> Geometry:
    crs = description.get("crs", "EPSG:4326")
    crs = json.dumps(crs) if isinstance(crs, dict) else crs
    if description.get("encoding") == "point":
        return Geometry(np.array([(p["x"], p["y"]) if p else (np.nan, np.nan) for p in column], float), crs)
    if description.get("encoding") != "WKB":
        raise InputError(f"{source}: its geometry is not stored as WKB. Export it again with that encoding.")
    shapely = need("shapely", f"Reading {source}")
    return Geometry(shapely.from_wkb(column.to_numpy(object, na_value=None), on_invalid="ignore"), crs)


def _fits_a_float(value: object) -> bool:
    if isinstance(value, int | np.integer | decimal.Decimal) and not isinstance(value, bool):
        return abs(float(value)) < EXACT_INTEGERS
    return isinstance(value, float | np.floating)
