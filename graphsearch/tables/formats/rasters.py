"""A GeoTIFF mask as a table of cells."""

import logging
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from graphsearch.arrays import Floats, Ints
from graphsearch.errors import DesignWarning, InputError
from graphsearch.limits import MAX_UNITS
from graphsearch.tables.columns import Cells, Geometry, Table, check_table_size
from graphsearch.tables.extras import need
from graphsearch.tables.text import read_bytes

log = logging.getLogger("graphsearch")

SUFFIXES = (".tif", ".tiff")
_MOST_PIXELS = 100 * MAX_UNITS
_STRIP_PIXELS = 4_000_000
_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read(path: Path, cell_size: float | None, zeros: str | None) -> Table:
    """The cells that have data in the first band, with the values of all bands."""
    # GDAL opens side files with any driver, and some drivers follow links to servers.
    sides = [side for side in path.parent.glob("*.[mM][sS][kK]") if side.stem.lower() == path.name.lower()]
    for file in (path, *sides):
        if read_bytes(file, 4) not in _SIGNATURES:
            raise InputError(f"{file} is not a TIFF file. Export the raster as GeoTIFF.")
    rasterio = need("rasterio", f"Reading {path}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            raster = rasterio.open(path.absolute(), driver="GTiff")
        with raster:
            return _cells(raster, str(path), cell_size, zeros)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path} cannot be read as a GeoTIFF: {error} Export it again.") from error


def _cells(raster: Any, source: str, cell_size: float | None, zeros: str | None) -> Table:
    if raster.width * raster.height > _MOST_PIXELS:
        raise InputError(
            f"{source} has {raster.width:,} x {raster.height:,} pixels; the limit is {_MOST_PIXELS:,}. "
            "Crop it, or resample it to larger cells."
        )
    if raster.transform.is_identity:
        warnings.warn(f"{source} has no position, so coordinates are in pixels.", DesignWarning, stacklevel=2)
    steps = _steps(raster, source, cell_size)
    keep_zeros = zeros == "inside" if zeros else _zeros_are_data(raster, source, steps)
    found, count = [], 0
    for rows, columns, bands in _strips(raster, steps):
        inside = ~np.ma.getmaskarray(bands[0]) & (keep_zeros | (bands[0].data != 0))
        count += int(inside.sum())
        if count > MAX_UNITS:
            raise InputError(f"{source} has more cells than the limit of {MAX_UNITS:,}. Raise --cell-size.")
        check_table_size(source, count, raster.count)
        down, across = np.nonzero(inside)
        found.append((rows[down], columns[across], bands[:, inside].astype(float).filled(np.nan)))
    if not count:
        raise InputError(f"{source} has no cells inside the mask. Check --zeros and --cell-size.")
    rows, columns, values = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
    a, b, c, d, e, f = raster.transform[:6]
    centres = np.column_stack([columns + 0.5, rows + 0.5]) @ [[a, d], [b, e]] + (c, f)
    table = _band_columns(raster, values)
    if raster.crs and raster.crs.is_geographic:
        table.append(("relative_area", np.cos(np.radians(centres[:, 1]))))
        log.info("Cells in degrees differ in area; --size relative_area samples in proportion to it.")
    geometry = Geometry(centres, raster.crs.to_wkt() if raster.crs else None)
    return Table(source, table, np.arange(1, count + 1), typed=True, geometry=geometry)


def _steps(raster: Any, source: str, cell_size: float | None) -> Ints:
    """How many pixels a cell spans, across and down."""
    if cell_size is None:
        return np.array([1, 1])
    if raster.crs and raster.crs.is_geographic:
        raise InputError(f"{source} is in degrees, so its pixels are the cells. Leave out --cell-size.")
    ratios = cell_size / np.array(raster.res)
    if not np.allclose(ratios, ratios.round(), rtol=1e-6, atol=0) or ratios.max() > _MOST_PIXELS:
        raise InputError(
            f"{source} has pixels of {raster.res[0]:g} x {raster.res[1]:g}; --cell-size must be a "
            "whole multiple of that."
        )
    return ratios.round().astype(np.int64)


def _strips(raster: Any, steps: Ints) -> Any:
    """The pixel at the middle of each cell, a strip at a time: rows, columns and masked bands."""
    columns = np.arange(steps[0] // 2, raster.width, steps[0])
    height = max(1, _STRIP_PIXELS // (raster.width * raster.count))
    for top in range(0, raster.height, height):
        rows = np.arange(top, min(top + height, raster.height))
        rows = rows[rows % steps[1] == steps[1] // 2]
        if len(rows):
            bands = raster.read(window=((top, rows[-1] + 1), (0, raster.width)), masked=True)
            bands = bands[:, (rows - top)[:, None], columns]
            yield rows, columns, np.ma.masked_where(~np.isfinite(bands.data), bands)


def _zeros_are_data(raster: Any, source: str, steps: Ints) -> bool:
    """Beside one other value, 0 means outside. Beside several, only the user knows."""
    seen: set[float] = set()
    count = 0
    for _, _, bands in _strips(raster, steps):
        values = bands[0].compressed()
        others = values[values != 0]
        seen.update(
            [others.min(), others.max()] if len(others) else [], [0] if len(others) < len(values) else []
        )
        if 0 in seen and len(seen) > 2:
            raise InputError(
                f"{source} has cells of value 0 beside several other values. Say whether they belong to the "
                "frame with --zeros inside or --zeros outside."
            )
        if (count := count + len(others)) > MAX_UNITS:
            break
    if 0 in seen:
        log.info("%s: cells of value 0 are outside the frame; --zeros inside keeps them.", source)
    return False


def _band_columns(raster: Any, values: Floats) -> list[tuple[str, Cells]]:
    columns = []
    for band, cells in enumerate(values):
        name = "value" if raster.count == 1 else raster.descriptions[band] or f"band{band + 1}"
        scaled = cells * raster.scales[band] + raster.offsets[band]
        whole = raster.dtypes[band].startswith(("int", "uint")) and (scaled == cells).all()
        columns.append((name, scaled.astype(np.int64) if whole else scaled))
    return columns
