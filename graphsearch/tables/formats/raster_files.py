"""Which files are rasters, and opening them."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from graphsearch.base.errors import InputError
from graphsearch.base.extras import need
from graphsearch.tables.formats import archives, geopackages, links
from graphsearch.tables.formats.rasters import Raster
from graphsearch.tables.names import choose
from graphsearch.tables.text import read_bytes

#: GDAL's drivers for the formats that hold their own data. Those that go by a header file come last.
_DRIVERS = (
    *("GTiff", "HFA", "AAIGrid", "GRASSASCIIGrid", "AIG", "netCDF", "GRIB", "GPKG", "JP2OpenJPEG", "PNG"),
    *("JPEG", "BMP", "GIF", "GSAG", "GSBG", "GS7BG", "PCRaster", "SRTMHGT", "DTED", "USGSDEM", "BT"),
    *("RRASTER", "SAGA", "RST", "ENVI", "EHdr"),
)
_SUFFIXES = (
    *(".tif", ".tiff", ".img", ".nc", ".jp2", ".grd", ".sdat", ".rst", ".bil", ".bsq", ".bip", ".flt"),
    *(".hgt", ".grib", ".grib2", ".grb", ".grb2", ".adf"),
)
_PICTURES = (".png", ".jpg", ".jpeg", ".bmp", ".gif")
#: What a raster in an archive may be called, the likeliest first.
_IN_ARCHIVES = ((".tif", ".tiff"), (*_SUFFIXES, ".asc", ".vrt"), _PICTURES)
_TEXT_GRID = re.compile(rb"\s*(ncols\s+\d|north:\s*-?\d)", re.IGNORECASE)
# By default GDAL keeps a twentieth of the machine's memory in blocks that are never read again.
_SETTINGS = {"GDAL_CACHEMAX": 256 * 2**20, "OSR_STRIP_TOWGS84": "NO", **links.OFFLINE}


def is_raster(path: Path, layer: str | None, table_suffixes: Sequence[str]) -> bool:
    """Whether a file is a raster, or an archive that holds one; the layer asked for, if any is."""
    suffix = path.suffix.lower()
    if path.is_dir():
        return (path / "hdr.adf").is_file()
    if suffix in (*_SUFFIXES, *_PICTURES):
        return True
    if suffix == ".zip":
        return archives.holds(path, layer, _IN_ARCHIVES[1])
    if suffix == ".gpkg":
        return geopackages.holds_raster(path, layer)
    if not path.is_file():
        return False
    if suffix == ".vrt":
        return links.virtual_kind(path) == "raster"
    if _TEXT_GRID.match(head := read_bytes(path, 1024)):
        return True
    if suffix not in table_suffixes and (b"\0" in head or path.with_suffix(".hdr").exists()):
        with suppress(InputError), opened(path, layer):
            return True
    return False


@contextmanager
def opened(path: Path, layer: str | None, nodata: Sequence[float] = ()) -> Iterator[Raster]:
    with ExitStack() as stack:
        source = str(path)
        if path.suffix.lower() == ".zip":
            path, source, layer = stack.enter_context(archives.unpacked(path, layer, _IN_ARCHIVES))
        rasterio = need("rasterio", f"Reading {source}")
        stack.enter_context(rasterio.Env(**_SETTINGS))
        try:
            dataset = stack.enter_context(_dataset(rasterio, path, source))
            if parts := {name.rpartition(":")[2]: name for name in dataset.subdatasets if not dataset.count}:
                layer = choose(source, "layer", layer, list(parts))
                source = f"{source}, layer '{layer}'"
                dataset = stack.enter_context(_open(rasterio, parts[layer], dataset.driver))
            yield Raster(dataset, source, nodata)
        except rasterio.errors.RasterioError as error:
            cause = str(error.__cause__ or error).rstrip(".")
            raise InputError(f"{source} cannot be read as a raster: {cause}. Export it again.") from error


def _dataset(rasterio: Any, path: Path, source: str) -> Any:
    path = path / "hdr.adf" if path.is_dir() else path
    is_virtual = links.virtual_kind(path) == "raster" and path.suffix.lower() == ".vrt"
    links.check_side_files(path)
    if is_virtual:
        for file in dict.fromkeys(links.data_files(path, source)):
            # The virtual file opens its sources with any driver, and uses their overviews.
            links.check_is_no_definition(file / "hdr.adf" if file.is_dir() else file)
            with _dataset(rasterio, file, f"{source}: {file.name}") as part:
                if part.tags(ns="OVERVIEWS"):
                    raise links.refusal(file, "keeps its overviews elsewhere")
        return _open(rasterio, path.absolute(), "VRT")
    for driver in _DRIVERS:
        with suppress(rasterio.errors.RasterioIOError):
            return _open(rasterio, path.absolute(), driver)
    raise InputError(
        f"{source} is damaged, lacks its header file, or is not a raster in a known format. Export it as a "
        "GeoTIFF.",
        code="unknown-format",
    )


def _open(rasterio: Any, name: Path | str, driver: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        return rasterio.open(name, driver=driver)
