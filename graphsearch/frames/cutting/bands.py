"""What a raster's bands hold: which pixels are in the frame, and which values are classes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphsearch.base.errors import InputError
from graphsearch.base.notices import note, warn
from graphsearch.tables.formats.rasters import Raster, Window

MOST_CLASSES = 1000
#: A lone band of whole numbers with no more values than this is taken for classes. Legends seldom have more.
FEW_VALUES = 50
# What programs write for no data, besides the ends of the floating-point range.
_MARKS = [-99, -128, -999, -9999, -99999, -999999, -32767, -32768, -(2**31), 1 - 2**31]
_MARKS += [255, 999, 9999, 99999, 32767, 65535, 2**31 - 1, 2**32 - 1]


class Bands:
    """A census of the raster, and then its windows with only the frame's pixels valid.

    Attributes:
        values: Each band's distinct values in rising order; only the ends if there are over MOST_CLASSES.
        counts: The number of pixels with each value; None for a band with too many values.
        pixels: The number of pixels in the frame.
    """

    def __init__(self, raster: Raster, zeros: str | None, drop_incomplete: bool) -> None:
        self.raster, self._drop_incomplete, self._keep_zeros = raster, drop_incomplete, True
        self.values: list[NDArray[Any]] = []
        self.counts: list[NDArray[Any] | None] = []
        self.pixels = self._zeros = self.incomplete = 0
        self._take_census()
        self._keep_zeros = zeros == "inside" if zeros else self._zeros_are_data()
        self.pixels -= 0 if self._keep_zeros else self._zeros
        if not (self._keep_zeros or raster.has_colours):
            others = self.values[0] != 0
            self.values[0] = self.values[0][others]
            self.counts[0] = None if self.counts[0] is None else self.counts[0][others]
        if not self.pixels:
            raise InputError(f"{raster.source} has no cells inside the mask. Check `zeros` and `nodata`.")
        if self.incomplete:
            note(
                "incomplete-pixels",
                f"{raster.source}: {self.incomplete:,} pixels are left out, as they have no data in some "
                "band.",
            )
        for name, values in () if raster.has_colours else zip(raster.names, self.values, strict=True):
            warn_of_a_mark(raster.source, name, values)

    def windows(self, tile: tuple[int, int] | None = None) -> Iterator[Window]:
        for top, left, values, valid in self.raster.windows(tile):
            inside = valid.all(axis=0) if self._drop_incomplete else valid[0]
            yield (
                top,
                left,
                values,
                valid & (inside if self._keep_zeros else inside & ~self._are_zeros(values)),
            )

    def _take_census(self) -> None:
        for _, _, values, valid in self.raster.windows():
            if self._drop_incomplete:
                self.incomplete += int(np.count_nonzero(valid.any(axis=0) & ~valid.all(axis=0)))
            inside = valid.all(axis=0) if self._drop_incomplete else valid[0]
            self.pixels += int(np.count_nonzero(inside))
            self._zeros += int(np.count_nonzero(inside & self._are_zeros(values)))
            for band, cells in enumerate(values):
                self._tally(band, cells[inside & valid[band]])

    def _are_zeros(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        """In an image, only black is 0."""
        return (values.max(axis=0) if self.raster.has_colours else values[0]) == 0

    def _tally(self, band: int, cells: NDArray[Any]) -> None:
        if band == len(self.values):
            self.values.append(cells[:0])
            self.counts.append(np.zeros(0))
        found, counts = distinct_values(cells)
        values, places = np.unique(np.concatenate([self.values[band], found]), return_inverse=True)
        if (earlier := self.counts[band]) is None or len(values) > MOST_CLASSES:
            self.values[band], self.counts[band] = np.unique(np.r_[values[:3], values[-3:]]), None
        else:
            self.values[band], self.counts[band] = values, np.bincount(places, np.r_[earlier, counts])

    def _zeros_are_data(self) -> bool:
        """Beside one other value, 0 means outside. Beside several, only the user knows."""
        if self._zeros and (len(self.values[0]) > 2 or self.raster.has_colours):
            raise InputError(
                f"{self.raster.source} has "
                f"{'black cells' if self.raster.has_colours else 'cells of value 0'} beside other values. "
                "Say whether they belong to the frame with `zeros='inside'` or `zeros='outside'`."
            )
        if self._zeros:
            note(
                "zeros-outside",
                f"{self.raster.source}: cells of value 0 are outside the frame; `zeros='inside'` keeps them.",
            )
        return False


def distinct_values(cells: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    if cells.itemsize > 2 or cells.dtype.kind == "f":
        return np.unique(cells, return_counts=True)
    counts = np.bincount(cells.view(f"u{cells.itemsize}"))
    return np.flatnonzero(counts).astype(cells.dtype), counts[counts > 0]


def are_marks(values: NDArray[Any]) -> NDArray[np.bool_]:
    return np.isin(values, _MARKS) | (np.abs(values) > 1e30)


def warn_of_a_mark(source: str, name: str, values: NDArray[Any]) -> None:
    """A usual mark for no data, that lies well apart from the other values."""
    numbers = values.astype(float)
    marked = are_marks(numbers)
    if marked.all():
        return
    low, high = numbers[~marked][[0, -1]]
    apart = np.maximum(low - numbers, numbers - high) > 0.1 * np.abs(numbers)
    if marks := ",".join(str(value).removesuffix(".0") for value in values[marked & apart]):
        warn(
            "undeclared-nodata",
            f"{source}: '{name}' holds {marks}, which usually means no data, but the file does not say so. "
            f"Those pixels count as data; give `nodata={marks}` to leave them out.",
        )
