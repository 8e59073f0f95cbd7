"""A GeoTIFF, read a window at a time."""

import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphsearch.base.errors import InputError
from graphsearch.base.extras import need
from graphsearch.base.limits import MAX_PIXELS
from graphsearch.base.notices import warn
from graphsearch.tables.formats import archives
from graphsearch.tables.text import read_bytes

SUFFIXES = (".tif", ".tiff")
_WINDOW_VALUES = 8_000_000
# By default GDAL keeps a twentieth of the machine's memory in blocks that are never read again.
_CACHE_BYTES = 256 * 2**20
_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

#: The top row, the left column, the bands' values, and where each band has data.
Window = tuple[int, int, NDArray[Any], NDArray[np.bool_]]


class Raster:
    """An open raster.

    Attributes:
        names: The column name of each band.
        sides: The step to the next column, and the step to the next row.
        corner: The outer corner of the first pixel.
    """

    def __init__(self, dataset: Any, source: str, nodata: Sequence[float]) -> None:
        self.source, self._dataset = source, dataset
        self.height, self.width = dataset.shape
        if self.height * self.width > MAX_PIXELS:
            raise InputError(
                f"{source} has {self.width:,} x {self.height:,} pixels; the limit is {MAX_PIXELS:,}. "
                "Crop it, or resample it to larger cells."
            )
        if dataset.transform.is_identity:
            warn("raster-without-position", f"{source} has no position, so coordinates are in pixels.")
        a, b, c, d, e, f = dataset.transform[:6]
        self.sides, self.corner = np.array([[a, d], [b, e]]), np.array([c, f])
        self.crs: str | None = dataset.crs.to_wkt() if dataset.crs else None
        described = [name or f"band{band}" for band, name in enumerate(dataset.descriptions, 1)]
        self.names = ["value"] if dataset.count == 1 else described
        self.has_palette = dataset.colorinterp[0].name == "palette"
        self._nodata = nodata

    def windows(self, tile: tuple[int, int] | None = None) -> Iterator[Window]:
        """The raster in reading order: whole rows, or else rows of tiles of this height and width."""
        most = _WINDOW_VALUES // len(self.names)
        height, step = tile or (max(1, most // self.width), self.width)
        width = step * max(1, most // (height * step))
        for top in range(0, self.height, height):
            for left in range(0, self.width, width):
                window = (top, min(top + height, self.height)), (left, min(left + width, self.width))
                values = self._dataset.read(window=window)
                yield top, left, values, self._has_data(values, window)

    def scaled(self, band: int, values: NDArray[Any]) -> NDArray[Any]:
        """A band's stored numbers as the values that they stand for; integers if they are the same."""
        scaled = values * np.float64(self._dataset.scales[band]) + self._dataset.offsets[band]
        whole = self._dataset.dtypes[band].startswith(("int", "uint")) and (scaled == values).all()
        return scaled.astype(np.int64) if whole and (scaled == scaled.round()).all() else scaled

    def _has_data(self, values: NDArray[Any], window: object) -> NDArray[np.bool_]:
        valid = self._dataset.read_masks(window=window) > 0
        floats = values.dtype.kind == "f"
        if floats:
            valid &= np.isfinite(values)
        for mark in self._nodata:
            # Nobody types all the digits of -3.4028235e38.
            valid &= ~np.isclose(values, mark, rtol=1e-3, atol=0) if abs(mark) > 1e20 else values != mark
        return valid


def in_archive(path: Path, layer: str | None) -> bool:
    """Whether a zip archive holds a GeoTIFF, and it is the layer asked for if any is."""
    return any(
        name.suffix.lower() in SUFFIXES and (layer is None or layer.casefold() in _spellings(name))
        for name in _members(path)
    )


@contextmanager
def opened(path: Path, layer: str | None, nodata: Sequence[float]) -> Iterator[Raster]:
    if path.suffix.lower() != ".zip":
        with _opened(path, str(path), nodata) as raster:
            yield raster
        return
    if any(name.suffix.lower() == ".msk" for name in _members(path)):
        raise InputError(f"{path} holds a raster's mask as a file of its own. Unzip it yourself.")
    with (
        archives.unpacked(path, layer, SUFFIXES) as (member, source, _),
        _opened(member, source, nodata) as raster,
    ):
        yield raster


@contextmanager
def _opened(path: Path, source: str, nodata: Sequence[float]) -> Iterator[Raster]:
    # GDAL opens side files with any driver, and some drivers follow links to servers.
    sides = [side for side in path.parent.glob("*.[mM][sS][kK]") if side.stem.lower() == path.name.lower()]
    for file, name in ((path, source), *((side, str(side)) for side in sides)):
        if read_bytes(file, 4) not in _SIGNATURES:
            raise InputError(f"{name} is not a TIFF file. Export the raster as GeoTIFF.")
    rasterio = need("rasterio", f"Reading {source}")
    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                dataset = rasterio.open(path.absolute(), driver="GTiff")
            with dataset:
                yield Raster(dataset, source, nodata)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{source} cannot be read as a GeoTIFF: {error} Export it again.") from error


def _members(path: Path) -> list[PurePosixPath]:
    """No names if the archive cannot be read: the reader of tables says why."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [PurePosixPath(name.replace("\\", "/")) for name in archive.namelist()]
    except (zipfile.BadZipFile, OSError):
        return []
    return [name for name in names if not name.name.startswith(".")]


def _spellings(name: PurePosixPath) -> list[str]:
    return [text.casefold() for text in (name.stem, name.name, str(name))]
