"""GeoJSON. It is parsed here because GDAL would turn text into dates and follow a link to a CRS."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError
from graphsearch.base.extras import need
from graphsearch.space.crs import WGS84
from graphsearch.tables.columns import Cells, Geometry, Table, check_table_size
from graphsearch.tables.formats.dataframes import from_attributes, typed_cells
from graphsearch.tables.names import IDS, bare, folded
from graphsearch.tables.options import ReadOptions
from graphsearch.tables.text import read_text
from graphsearch.tables.values import EXACT_INTEGERS

#: The suffixes of files with a feature on each line.
IN_LINES = (".geojsonl", ".geojsons", ".ndjson", ".jsonl")


def read(path: Path, source: str, options: ReadOptions, expect: Collection[str]) -> Table:
    text = read_text(path, options.encoding)
    check_table_size(source, text.count('"Feature"'), 1)
    try:
        document = _parsed(text, in_lines=path.suffix.lower() in IN_LINES)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}: not valid JSON ({error.msg}). Export it again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} is not GeoJSON. Export it again.") from None
    features = _features(document, source)
    frame = pd.DataFrame(
        _spelled_alike([feature.get("properties") or {} for feature in features]), dtype=object
    )
    taken = ("id",) if "id" in expect else IDS
    if any("id" in feature for feature in features) and not any(bare(name) in taken for name in frame):
        frame.insert(0, "id", pd.Series([feature.get("id") for feature in features], dtype=object))
    shapes = _shapes([feature.get("geometry") for feature in features], source)
    return from_attributes(frame, source, options.decimal, Geometry(shapes, _crs(document, shapes)))


def write(table: pd.DataFrame, path: Path, degrees: Floats) -> None:
    columns = {str(name): _json_values(typed_cells(column)) for name, column in table.items()}
    features = (
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": place},
            "properties": {name: values[row] for name, values in columns.items()},
        }
        for row, place in enumerate(degrees.tolist())
    )
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    path.write_text(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n', "utf-8", newline="")


def _json_values(cells: Cells) -> list[Any]:
    if cells.dtype.kind in "iu" and (np.abs(cells) >= EXACT_INTEGERS).any():
        return [str(cell) for cell in cells]
    absent = cells == "" if cells.dtype == object else ~np.isfinite(cells)
    return [None if gone else cell for gone, cell in zip(absent, cells.tolist(), strict=True)]


def _parsed(text: str, *, in_lines: bool) -> Any:
    if not in_lines:
        return json.loads(text)
    lines = [line.strip("\x1e \t") for line in text.split("\n")]
    # The line breaks stay, so that an error names the right line.
    listed = "\n".join(f"{line}," if line else "" for line in lines).rstrip(",\n")
    return {"type": "FeatureCollection", "features": json.loads(f"[{listed}]")}


def _spelled_alike(records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Names that differ only in letter case or spaces are one column, unless a feature has both."""
    names = dict.fromkeys(name for record in records for name in record)
    first = {folded(name): name for name in reversed(names)}
    if len(first) == len(names) or any(len(set(map(folded, record))) < len(record) for record in records):
        return records
    return [{first[folded(name)]: value for name, value in record.items()} for record in records]


def _features(document: Any, source: str) -> list[dict[str, Any]]:
    match document:
        case {"type": "FeatureCollection", "features": list(features)}:
            pass
        case {"type": "Feature"}:
            features = [document]
        case {"type": str(), "coordinates": list()} | {"type": "GeometryCollection"}:
            features = [{"geometry": document}]
        case _:
            raise InputError(f"{source} is JSON, but not GeoJSON with features. Give a frame or a site list.")
    for row, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise InputError(f"{source}: row {row} is not a GeoJSON feature. Mend or remove it.")
    return features


def _shapes(geometries: list[Any], source: str) -> Cells:
    if all(not isinstance(shape, dict) or shape.get("type") == "Point" for shape in geometries):
        return np.array([_point(shape) for shape in geometries], dtype=float).reshape(-1, 2)
    shapely = need("shapely", f"Reading the polygons or lines of {source}")
    shapes = np.full(len(geometries), None)
    for row, shape in enumerate(geometries):
        try:
            shapes[row] = shapely.geometry.shape(_flat(shape))
        except (shapely.errors.ShapelyError, AttributeError, LookupError, TypeError, ValueError):
            continue  # Left empty, and so refused with its row wherever a position is needed.
    return shapes


def _flat(part: Any) -> Any:
    """A geometry whose positions have only their first two numbers, without heights and measures."""
    if isinstance(part, dict):
        return {key: _flat(value) for key, value in part.items()}
    if not isinstance(part, list) or not part:
        return part
    return [_flat(item) for item in part] if isinstance(part[0], list | dict) else part[:2]


def _point(shape: Any) -> tuple[float, float]:
    match shape:
        case {"coordinates": [int() | float() as x, int() | float() as y, *_]}:
            return x, y
    return np.nan, np.nan


def _crs(document: dict[str, Any], shapes: Cells) -> str | None:
    """The CRS that the file names. The standard's is WGS84, but some programs write metres."""
    match document.get("crs"):
        case {"properties": {"name": str(name)}}:
            return name
        case {"type": "EPSG", "properties": {"code": code}}:
            return f"EPSG:{code}"
        case dict():
            return None
    points = need("shapely", "Reading shapes").bounds(shapes)[:, :2] if shapes.dtype == object else shapes
    # A few places beyond the globe are mistakes, which are refused by row.
    return WGS84.code if (np.abs(points) > 360).any(axis=1).sum() <= len(points) / 2 else None
