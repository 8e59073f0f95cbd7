"""The one reader of frames, returned site lists and edge lists."""

from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import chain
from pathlib import Path

from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError
from graphsearch.tables.columns import Table
from graphsearch.tables.formats import archives, dataframes, delimited, geojson, layers, waypoints, workbooks
from graphsearch.tables.options import ReadOptions
from graphsearch.tables.text import read_bytes
from graphsearch.tables.totals import without_totals

__all__ = ["ReadOptions", "Table", "read_table"]

Reader = Callable[[Path, str, ReadOptions, Collection[str]], Table]

_READERS: dict[str, Reader] = {
    **dict.fromkeys([".csv", ".tsv", ".txt"], delimited.read),
    **dict.fromkeys([".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"], workbooks.read),
    **dict.fromkeys([".parquet", ".geoparquet", ".pq"], dataframes.read_parquet),
    **dict.fromkeys(layers.FORMATS, layers.read),
    **dict.fromkeys([".geojson", ".json", *geojson.IN_LINES], geojson.read),
    ".gpx": waypoints.read_gpx,
    ".kml": waypoints.read_kml,
}
TABLE_SUFFIXES = (*_READERS, ".kmz")
#: In an archive, these are read only if it has nothing else: a text file beside a table is its read-me.
_SELDOM_MEANT = ((".fgb", ".gdb", ".sqlite", ".mif", ".gml", ".dxf", ".vrt", *geojson.IN_LINES), (".txt",))
_IN_ARCHIVES = (_READERS.keys() - chain(*_SELDOM_MEANT), *_SELDOM_MEANT)
_WORKBOOK_SIGNATURES = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
_DEFAULTS = ReadOptions()


def read_table(path: FilePath, options: ReadOptions = _DEFAULTS, *, expect: Collection[str] = ()) -> Table:
    """Read a table in the format that the file's suffix names; any other suffix is taken for delimited text.

    `expect` names columns that should be there, which helps to find the header and the sheet.
    """
    file = Path(path)
    if file.suffix.lower() not in (".zip", ".kmz"):
        return _read(file, str(path), options, expect)
    read_bytes(file, 0)
    with archives.unpacked(file, options.layer, _IN_ARCHIVES) as (member, source, layer):
        return _read(member, source, replace(options, layer=layer), expect)


def _read(path: Path, source: str, options: ReadOptions, expect: Collection[str]) -> Table:
    suffix = path.suffix.lower()
    if suffix in (".dbf", ".shx", ".prj"):
        raise InputError(f"{source} is one part of a shapefile. Give the .shp file.")
    reader = _READERS.get(suffix, delimited.read)
    # A .csv may be a renamed workbook, and an .xls or a .tab may be text. A pipe cannot be peeked at.
    if suffix == ".tab" and not layers.begins_as_named(path):
        reader = delimited.read
    if not (path.is_fifo() or (reader is layers.read and path.is_dir())):
        is_workbook = read_bytes(path, 4) in _WORKBOOK_SIGNATURES
        if reader is delimited.read or suffix == ".xls":
            reader = workbooks.read if is_workbook else delimited.read
    if options.sheet is not None and reader is not workbooks.read:
        raise InputError(f"{source} is not a workbook, so it has no sheets. Leave out `sheet`.")
    if options.layer is not None and reader not in (layers.read, waypoints.read_gpx):
        raise InputError(f"{source} is in a format that has no layers. Leave out `layer`.")
    table = reader(path, source, options, expect)
    return without_totals(table) if reader in (delimited.read, workbooks.read) else table
