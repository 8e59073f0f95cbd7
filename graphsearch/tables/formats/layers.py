"""GeoPackages, shapefiles and other GIS layers, read through GDAL."""

import re
import shutil
import struct
import tempfile
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from graphsearch.base.errors import InputError
from graphsearch.base.extras import need
from graphsearch.tables.columns import Geometry, Table, check_table_size
from graphsearch.tables.formats import geopackages, links
from graphsearch.tables.formats.dataframes import from_attributes
from graphsearch.tables.names import choose
from graphsearch.tables.options import ReadOptions
from graphsearch.tables.text import choose_encoding, read_bytes

#: Each format's name, and how its files begin. GDAL goes by content, and so must not be given any other.
FORMATS = {
    ".gpkg": ("GeoPackage", rb"SQLite format 3\0"),
    ".shp": ("shapefile", rb"\0\0\x27\x0a"),
    ".fgb": ("FlatGeobuf file", rb"fgb\x03fgb"),
    ".gdb": ("file geodatabase", rb"[\x03\x04]\0\0\0"),
    ".sqlite": ("SpatiaLite database", rb"SQLite format 3\0"),
    ".tab": ("MapInfo table", rb"!table"),
    ".mif": ("MapInfo file", rb"\s*version"),
    ".gml": ("GML file", rb"(\xef\xbb\xbf)?\s*<.*opengis\.net/gml"),
    ".dxf": ("DXF drawing", rb"\s*(0\s+SECTION|999\s)"),
    ".vrt": ("virtual layer", rb".*<OGRVRTDataSource"),
}


def read(path: Path, source: str, options: ReadOptions, expect: Collection[str]) -> Table:
    suffix = path.suffix.lower()
    _check_is_local(path, source)
    pyogrio = need("pyogrio", f"Reading {source}")
    need("shapely", f"Reading {source}")
    encoding = _shapefile_encoding(path, source, options.encoding) if suffix == ".shp" else None
    try:
        with _offline(pyogrio), _plain_path(pyogrio, path, source) as plain, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured .M. geometry|.* contains polygon.s. with rings with")
            warnings.filterwarnings("ignore", ".*GML_DOWNLOAD_WFS_SCHEMA is deprecated")
            return _read_layer(pyogrio, plain, source, options, encoding)
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{source}: its text cannot be decoded ({error}). Check `encoding`.") from error
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        kind = FORMATS[suffix][0]
        raise InputError(f"{source} cannot be read as a {kind}: {error} Export it again.") from error


def begins_as_named(path: Path) -> bool:
    """Whether a file begins as those of its suffix do."""
    first = path / "a00000001.gdbtable" if path.is_dir() and path.suffix.lower() == ".gdb" else path
    return bool(re.match(FORMATS[path.suffix.lower()][1], read_bytes(first, 4096), re.IGNORECASE | re.DOTALL))


def _check_is_local(path: Path, source: str) -> None:
    suffix = path.suffix.lower()
    if not begins_as_named(path):
        raise InputError(f"{source} is not a {FORMATS[suffix][0]}. Export it again.", code="unknown-format")
    if suffix == ".vrt":
        for file in links.data_files(path, source):
            if file.suffix.lower() in (".csv", ".tsv"):
                links.check_is_no_definition(file)
            elif file.suffix.lower() in FORMATS.keys() - {".vrt"}:
                _check_is_local(file, str(file))
            else:
                raise InputError(f"{source} takes its data from {file}. Give that file itself.")
    elif suffix in (".gpkg", ".sqlite"):
        if geopackages.has_linked_tables(path):
            raise links.refusal(source, "has a table that points to other data")
    elif suffix in (".tab", ".mif", ".gml", ".dxf"):
        links.check_is_no_service(path, source)


@contextmanager
def _offline(pyogrio: Any) -> Iterator[None]:
    settings = {**links.OFFLINE, "OSR_STRIP_TOWGS84": "NO"}
    before = {name: pyogrio.get_gdal_config_option(name) for name in settings}
    pyogrio.set_gdal_config_options(settings)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(before)


@contextmanager
def _plain_path(pyogrio: Any, path: Path, source: str) -> Iterator[str]:
    """The path, or that of a copy if GDAL would take it for an address, as it does one with a ! in it."""
    # GDAL leaves an index beside a GML file, so that is copied too.
    if pyogrio.util.vsi_path(str(path.absolute())) == str(path.absolute()) and path.suffix.lower() != ".gml":
        yield str(path.absolute())
        return
    with tempfile.TemporaryDirectory(prefix="graphsearch-") as folder:
        try:
            for part in path.parent.iterdir():
                if part.stem == path.stem and (part.is_file() or part == path):
                    copy = shutil.copyfile if part.is_file() else shutil.copytree
                    copy(part, Path(folder, f"layer{part.suffix}"))
        except OSError as error:
            raise InputError(
                f"GDAL cannot read {source} where it is, and a temporary copy could not be made "
                f"({error.strerror or error}). Rename the file or its folder, or convert it to a GeoPackage."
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
    if key and key not in frame and (not re.match("(ogc_)?fid", key) or (keys != frame.index + 1).any()):
        frame.insert(0, key, keys)
    crs = None if "undefined" in str(meta["crs"])[:40].lower() else meta["crs"]
    crs = _with_datum_shift(Path(path), layer) or crs
    geometry = None if shapes is None else Geometry(shapely.from_wkb(shapes, on_invalid="ignore"), crs)
    return from_attributes(frame, source, options.decimal, geometry)


def _with_datum_shift(path: Path, layer: str) -> str | None:
    """The file's definition of its CRS, if that holds a datum shift. pyogrio gives only a code for it."""
    if path.suffix.lower() == ".gpkg":
        definition = geopackages.crs_definition(path, layer)
    else:
        beside = [file for suffix in (".prj", ".PRJ") if (file := path.with_suffix(suffix)).is_file()]
        definition = (
            read_bytes(beside[0]).decode("latin-1") if beside and path.suffix.lower() == ".shp" else ""
        )
    return definition.lstrip("ï»¿").strip() if "TOWGS84" in definition.upper() else None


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
