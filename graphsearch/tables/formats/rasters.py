"""An open raster, read a window at a time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphsearch.base.errors import InputError, unknown
from graphsearch.base.limits import MAX_PIXELS
from graphsearch.base.notices import note, warn
from graphsearch.tables.names import distinct, folded, tidy

_WINDOW_VALUES = 8_000_000
_COLOURS = ["red", "green", "blue"]
_GLIMPSE = 512

#: The top row, the left column, the bands' values, and where each band has data.
Window = tuple[int, int, NDArray[Any], NDArray[np.bool_]]
#: The first row and the one after the last, and the same for columns.
Box = tuple[tuple[int, int], tuple[int, int]]


class Raster:
    """The bands of data in a raster. An alpha band is no data, but says where the others have some.

    Attributes:
        names: The column name of each band.
        sides: The step to the next column, and the step to the next row.
        corner: The outer corner of the first pixel.
        has_palette: Whether the first band's values are codes, each with a colour.
        has_colours: Whether the bands are the red, green and blue of an image.
        holds_integers: Whether the file stores whole numbers.
        in_strips: Whether the file stores whole rows together, so that narrow windows are slow.
    """

    def __init__(self, dataset: Any, source: str, nodata: Sequence[float]) -> None:
        self.source, self._dataset, self._nodata = source, dataset, nodata
        self.height, self.width = dataset.shape
        if not dataset.count or any(kind.startswith("complex") for kind in dataset.dtypes):
            raise InputError(f"{source} has no band of real numbers. Export the band that you need.")
        if dataset.transform.is_identity:
            warn("raster-without-position", f"{source} is not georeferenced, so coordinates are in pixels.")
        a, b, c, d, e, f = dataset.transform[:6]
        self.sides, self.corner = np.array([[a, d], [b, e]]), np.array([c, f])
        self.crs: str | None = dataset.crs.to_wkt() if dataset.crs else None
        self._alphas = [band for band in dataset.indexes[1:] if self._is_alpha(band)]
        self._bands = [band for band in dataset.indexes if band not in self._alphas]
        if self._alphas:
            note("alpha-band", f"{source}: pixels that its alpha band makes transparent have no data.")
        described = [tidy(dataset.descriptions[band - 1] or "") for band in self._bands]
        names = [name or f"band{band}" for band, name in zip(self._bands, described, strict=True)]
        self.names = ["value"] if len(names) == 1 else distinct(names)
        roles = [dataset.colorinterp[band - 1].name for band in self._bands]
        self.has_palette = roles[0] == "palette"
        # GDAL marks any three bands of bytes as colours, so names for them say more.
        self.has_colours = roles == _COLOURS and {"", *_COLOURS}.issuperset(map(folded, described))
        self.holds_integers = dataset.dtypes[0].startswith(("int", "uint"))
        self.in_strips = dataset.block_shapes[0][1] >= self.width

    def band_number(self, name: str) -> int:
        """The place from 0 of the band with this name or number."""
        for band, (known, number) in enumerate(zip(self.names, self._bands, strict=True)):
            if folded(name) in (folded(known), f"band{number}", str(number)):
                return band
        raise InputError(f"{self.source}: {unknown('band', name, self.names)}", code="unknown-name")

    def windows(self, tile: tuple[int, int] | None = None) -> Iterator[Window]:
        """The raster in reading order: whole rows, or else rows of tiles of this height and width."""
        if self.height * self.width > MAX_PIXELS:
            raise InputError(
                f"{self.source} has {self.width:,} x {self.height:,} pixels; the limit is {MAX_PIXELS:,}. "
                "Crop it, or resample it to larger cells."
            )
        most = _WINDOW_VALUES // len(self.names)
        height, step = tile or (max(1, most // self.width), self.width)
        width = step * max(1, most // (height * step))
        for top in range(0, self.height, height):
            for left in range(0, self.width, width):
                box = (top, min(top + height, self.height)), (left, min(left + width, self.width))
                yield top, left, *self.read(box)

    def read(self, box: Box, band: int | None = None) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """The stored numbers of one band or of all, and where they are data."""
        bands = self._bands if band is None else [self._bands[band]]
        if len(set(self._dataset.dtypes)) == 1:
            values = self._dataset.read(bands, window=box)
        else:
            values = np.stack([self._dataset.read(one, window=box) for one in bands])
        valid = self._dataset.read_masks(bands, window=box) > 0
        if values.dtype.kind == "f":
            valid &= np.isfinite(values)
        for mark in self._nodata:
            # Nobody types all the digits of -3.4028235e38.
            valid &= ~np.isclose(values, mark, rtol=1e-3, atol=0) if abs(mark) > 1e20 else values != mark
        if self.has_colours and band is None:
            valid[:] = valid.any(axis=0)  # Where 0 marks no data, pure red still has two bands of 0.
        for alpha in self._alphas:
            valid &= self._dataset.read(alpha, window=box) > 0
        return values, valid

    def scaled(self, band: int, values: NDArray[Any]) -> NDArray[Any]:
        """A band's stored numbers as the values that they stand for; integers if they are the same."""
        index = self._bands[band] - 1
        scaled = values * np.float64(self._dataset.scales[index]) + self._dataset.offsets[index]
        whole = self._dataset.dtypes[index].startswith(("int", "uint")) and (scaled == values).all()
        return scaled.astype(np.int64) if whole and (scaled == scaled.round()).all() else scaled

    def _is_alpha(self, band: int) -> bool:
        """GDAL marks any fourth band of bytes as alpha, but a true one is mostly opaque or transparent."""
        dataset = self._dataset
        if dataset.colorinterp[band - 1].name != "alpha":
            return False
        if name := dataset.descriptions[band - 1]:
            return "alpha" in folded(name) or "mask" in folded(name)
        if (band, dataset.count, dataset.dtypes[band - 1]) != (4, 4, "uint8"):
            return True
        middle = tuple(
            (max(0, side // 2 - _GLIMPSE), min(side, side // 2 + _GLIMPSE)) for side in dataset.shape
        )
        seen = dataset.read(band, window=middle)
        return bool(np.isin(seen, (0, 255)).mean() > 0.5)
