"""GeoPackages and shapefiles, through GDAL."""

import io
import shutil
import struct
import tempfile
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError
from graphsearch.base.extras import need
from graphsearch.tables.columns import Geometry, Table, check_table_size
from graphsearch.tables.formats.dataframes import from_dataframe, typed_cells
from graphsearch.tables.names import choose, distinct, unused
from graphsearch.tables.options import ReadOptions
from graphsearch.tables.text import choose_encoding, read_bytes

# GDAL goes by content, and some of its formats are links to servers, so only these two reach it.
_SIGNATURES = {".gpkg": (b"SQLite format 3\0", "GeoPackage"), ".shp": (b"\0\0\x27\x0a", "shapefile")}


def read(path: Path, source: str, options: ReadOptions, expect: Collection[str]) -> Table:
    signature, kind = _SIGNATURES[path.suffix.lower()]
    if read_bytes(path, len(signature)) != signature:
        raise InputError(f"{source} is not a {kind}. Export it again.")
    pyogrio = need("pyogrio", f"Reading {source}")
    need("shapely", f"Reading {source}")
    encoding = _shapefile_encoding(path, source, options.encoding) if kind == "shapefile" else None
    try:
        with _plain_path(pyogrio, path, source) as plain, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured .M. geometry")
            return _read_layer(pyogrio, plain, source, options, encoding)
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{source}: its text cannot be decoded ({error}). Check `encoding`.") from error
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(f"{source} cannot be read as a {kind}: {error} Export it again.") from error


def write(table: pd.DataFrame, path: Path, points: Floats, crs: str | None) -> None:
    pyogrio = need("pyogrio", "Writing a GeoPackage")
    names = distinct(table.columns)
    columns = [typed_cells(column) for _, column in table.items()]
    # pyogrio takes a ! in a path for the end of an archive's name, so GDAL never sees the path.
    buffer = io.BytesIO()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.raw.write(
                buffer,
                np.array([struct.pack("<BIdd", 1, 1, x, y) for x, y in points], dtype=object),
                [
                    np.where(cells == "", np.array(None), cells) if cells.dtype == object else cells
                    for cells in columns
                ],
                names,
                layer="sites",
                driver="GPKG",
                geometry_type="Point",
                crs=crs,
                dataset_options={"VERSION": "1.2"},
                layer_options={"FID": unused("fid", names), "GEOMETRY_NAME": unused("geom", names)},
            )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(str(error)) from error
    path.write_bytes(buffer.getvalue())


@contextmanager
def _plain_path(pyogrio: Any, path: Path, source: str) -> Iterator[str]:
    """The path, or that of a copy if GDAL would take it for an address, as it does one with a ! in it."""
    if pyogrio.util.vsi_path(str(path.absolute())) == str(path.absolute()):
        yield str(path.absolute())
        return
    with tempfile.TemporaryDirectory(prefix="graphsearch-") as folder:
        try:
            for part in path.parent.iterdir():
                if part.stem == path.stem and part.is_file():
                    shutil.copyfile(part, Path(folder, f"layer{part.suffix}"))
        except OSError as error:
            raise InputError(
                f"GDAL takes the path {source} for an address. Rename the file or its folder."
            ) from error
        yield str(Path(folder, f"layer{path.suffix}"))


def _read_layer(pyogrio: Any, path: str, source: str, options: ReadOptions, encoding: str | None) -> Table:
    import shapely

    layers = dict(pyogrio.list_layers(path).tolist())
    with_shapes = [name for name, shape in layers.items() if shape]
    layer = choose(
        source, "layer", options.layer, with_shapes if with_shapes and not options.layer else [*layers]
    )
    source = f"{source}, layer '{layer}'" if len(layers) > 1 else source
    info = pyogrio.read_info(path, layer=layer, encoding=encoding)
    check_table_size(source, info["features"], len(info["fields"]))
    meta, keys, shapes, fields = pyogrio.raw.read(
        path, layer=layer, encoding=encoding, force_2d=True, return_fids=True, datetime_as_string=True
    )
    frame = pd.DataFrame(dict(zip(meta["fields"], fields, strict=True)), index=pd.RangeIndex(len(keys)))
    for name, dtype in zip(meta["fields"], meta["dtypes"], strict=True):
        if dtype == "int64" and frame[name].dtype.kind == "f":
            frame[name] = _exact_integers(pyogrio, path, layer, name, keys)
    # A GeoPackage hides its key column, which may be the user's id.
    key = info["fid_column"]
    if key and key not in frame and (not key.startswith("fid") or (keys != frame.index + 1).any()):
        frame.insert(0, key, keys)
    crs = None if "undefined" in str(meta["crs"])[:40].lower() else meta["crs"]
    geometry = None if shapes is None else Geometry(shapely.from_wkb(shapes, on_invalid="ignore"), crs)
    return from_dataframe(frame, source, options.decimal, geometry)


def _exact_integers(pyogrio: Any, path: str, layer: str, name: str, keys: Any) -> pd.Series:
    """Integers beside nulls arrive as floats, which round long codes, so they are read again without."""
    quoted = name.replace('"', '""')
    _, found, _, (values,) = pyogrio.raw.read(
        path,
        layer=layer,
        columns=[name],
        where=f'"{quoted}" IS NOT NULL',
        read_geometry=False,
        return_fids=True,
    )
    return pd.Series(values.tolist(), index=found, dtype=object).reindex(keys).reset_index(drop=True)


def _shapefile_encoding(path: Path, source: str, given: str | None) -> str | None:
    """The encoding of the attributes, or None if the file states it."""
    parts = {part.suffix.lower(): part for part in path.parent.iterdir() if part.stem == path.stem}
    if missing := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        raise InputError(
            f"{source} lacks its {' and '.join(missing)} file. Keep a shapefile's parts together."
        )
    if given or ".cpg" in parts:
        return given
    data = read_bytes(parts[".dbf"], 2**26)
    # Byte 29 names a code page, except for 0 (none) and 87 (whichever the writer's machine had).
    if len(data) < 32 or data[29] not in (0, 87):
        return None
    start, length = struct.unpack_from("<HH", data, 8)
    headings = [data[place : place + 11] for place in range(32, start - 1, 32)]
    records = data[start : start + (len(data) - start) // max(length, 1) * length]
    return choose_encoding(b" ".join([*headings, records]).replace(b"\0", b" "), source)
