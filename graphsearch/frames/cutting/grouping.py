"""A raster's pixels in groups: those of one class in one cell, or on one stretch of a tile's walk."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphsearch.base.arrays import Floats, Ints, ranks_within
from graphsearch.base.errors import InputError
from graphsearch.base.limits import MAX_UNITS
from graphsearch.frames.cutting.bands import Bands
from graphsearch.space.pixel_groups import Walk, packed, tile_walk

# Enough groups to spread any usual sample, and few enough for a quick search.
_GROUPS, _LEAST_FOR_A_CLASS = 100_000, 5_000
_MOST_CODES = 2**16 - 1


class Groups(NamedTuple):
    """Each group's tile and its stretch of the walk; its area; one of its pixels; and its bands' values."""

    tile: Ints
    first: Ints
    last: Ints
    areas: Floats
    rows: Ints
    columns: Ints
    values: Floats


class Grouping:
    """Groups a raster's pixels, a tile at a time.

    Args:
        classes: The bands whose classes are kept apart.
        cell: A cell's height and width in pixels, or zeros to size each class's groups by its count.
        row_areas: A pixel's area in each row, or one area for all.
        exact: Whether all groups are kept, with their means; else only those with the middle pixel of a
            cell, with its values.
    """

    def __init__(
        self, bands: Bands, classes: Sequence[int], cell: tuple[int, int], row_areas: Floats, exact: bool
    ) -> None:
        self._bands, self._classes, self._row_areas, self._exact = bands, classes, row_areas, exact
        self._walk: Walk = tile_walk(*cell)
        self._steps = self._walk.rows.astype(np.intp) * self._walk.shape[1] + self._walk.columns
        self._cell_pixels = cell[0] * cell[1]
        # A gap in a later band is a class of its own.
        self._radices = [len(bands.values[band]) + (band > 0) for band in classes]
        if math.prod(self._radices) > _MOST_CODES:
            raise InputError(
                f"{bands.raster.source}: the classes have too many combinations. Give fewer `classes`."
            )
        self._code_type = np.uint8 if math.prod(self._radices) < 256 else np.uint16
        self._group_sizes = None if self._cell_pixels else self._sizes_by_class()
        self.tiles_across = -(-bands.raster.width // self._walk.shape[1])
        self.tiles: list[str] = []

    def groups(self) -> Groups:
        found, count = [], 0
        for top, left, codes, values, valid in self._tiles():
            in_order = self._walked(codes)
            if codes.any():
                found.append(self._in_tile(top, left, in_order, values, valid))
                count += len(found[-1][0])
            self.tiles.append(packed(in_order) if codes.any() else "")
            if count > MAX_UNITS:
                raise InputError(
                    f"{self._bands.raster.source} gives more units than the limit of {MAX_UNITS:,}. "
                    + ("Raise `cell_size`, or leave it out." if self._cell_pixels else "Merge some classes.")
                )
        return Groups(*(np.concatenate(column) for column in zip(*found, strict=True)))

    def _tiles(self) -> Iterator[tuple[int, int, Ints, NDArray[Any], NDArray[np.bool_]]]:
        width = self._walk.shape[1]
        for top, left, values, valid in self._bands.windows(self._walk.shape):
            codes = self._codes(values, valid)
            for start in range(0, codes.shape[1], width):
                part = np.s_[..., start : start + width]
                yield top, left + start, codes[part], values[part], valid[part]

    def _walked(self, pixels: NDArray[Any]) -> NDArray[Any]:
        """A tile's pixels along the walk, with zeros beyond the raster's edge."""
        whole = np.zeros(self._walk.shape, pixels.dtype)
        whole[: pixels.shape[0], : pixels.shape[1]] = pixels
        return whole.ravel().take(self._steps)

    def _codes(self, values: NDArray[Any], valid: NDArray[np.bool_]) -> Ints:
        """A number from 1 for each class, or combination of classes; 0 outside the frame."""
        codes = np.zeros(values.shape[1:], self._code_type)
        for band, radix in zip(self._classes, self._radices, strict=True):
            ranks = _ranks(self._bands.values[band], values[band], self._code_type)
            codes = codes * radix + (np.where(valid[band], ranks, radix - 1) if band else ranks)
        return (codes + 1) * valid[0]

    def _sizes_by_class(self) -> Ints:
        """The most pixels in a group of each code. A rare class keeps each pixel as a unit."""
        counts = np.zeros(math.prod(self._radices) + 1)
        if len(self._classes) == 0:
            counts[1] = self._bands.pixels
        elif list(self._classes) == [0]:
            counts[1:] = self._bands.counts[0]
        else:
            for _, _, values, valid in self._bands.windows():
                counts += np.bincount(self._codes(values, valid).ravel(), minlength=len(counts))
        return np.ceil(counts / max(_GROUPS / np.count_nonzero(counts[1:]), _LEAST_FOR_A_CLASS)).astype(
            np.int64
        )

    def _in_tile(
        self, top: int, left: int, codes: Ints, values: NDArray[Any], valid: NDArray[np.bool_]
    ) -> tuple[NDArray[Any], ...]:
        steps = np.argsort(codes, kind="stable")[len(codes) - np.count_nonzero(codes) :]
        starts = self._group_starts(codes.take(steps), steps)
        ends = np.r_[starts[1:], len(steps)]
        # A cell's walk begins at its middle.
        chosen = steps[starts if self._cell_pixels else (starts + ends) // 2]
        rows, columns = self._walk.rows[chosen], self._walk.columns[chosen]
        if len(self._row_areas) > 1:
            weights = self._row_areas[top:].take(self._walk.rows.take(steps))
            areas = np.add.reduceat(weights, starts)
        else:
            weights, areas = self._row_areas, self._row_areas * (ends - starts)
        held = np.where(valid[:, rows, columns], values[:, rows, columns].astype(float), np.nan)
        for band in range(len(values)) if self._exact else ():
            if band not in self._classes:
                known = self._walked(valid[band]).take(steps)
                cells = np.where(known, self._walked(values[band]).take(steps), np.nan)
                held[band] = np.add.reduceat(cells * weights, starts) / areas
        tile = np.full(len(starts), len(self.tiles))
        found = tile, steps[starts], steps[ends - 1], areas, top + rows, left + columns, held.T
        return found if self._exact else tuple(part[chosen % self._cell_pixels == 0] for part in found)

    def _group_starts(self, codes: Ints, steps: Ints) -> Ints:
        """Where each group begins, among steps that are sorted by class."""
        new = np.r_[True, codes[1:] != codes[:-1]]
        if self._group_sizes is None:
            return np.flatnonzero(new | (np.diff(steps // self._cell_pixels, prepend=0) != 0))
        firsts = np.flatnonzero(new)
        counts = np.diff(firsts, append=len(codes))
        groups = -(-counts // self._group_sizes[codes[firsts]])
        which = np.repeat(np.arange(len(firsts)), groups)
        return firsts[which] + ranks_within(groups) * counts[which] // groups[which]


def _ranks(known: NDArray[Any], values: NDArray[Any], dtype: type) -> Ints:
    """Each value's place among the known ones. Others get any place."""
    if values.itemsize > 2 or values.dtype.kind == "f":
        return np.searchsorted(known, values).astype(dtype)
    bits = f"u{values.itemsize}"
    places: Ints = np.zeros(256**values.itemsize, dtype)
    places[known.view(bits)] = np.arange(len(known))
    return places[values.view(bits)]
