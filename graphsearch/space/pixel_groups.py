"""Units that are groups of a map's pixels, and the choice of one pixel in a group.

The map is cut into tiles, and a tile's pixels are listed along a walk. A group is the pixels of one class on
a stretch of that walk. Stored designs depend on the walks, so they may never change.
"""

import base64
import zlib
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.base.notices import setting
from graphsearch.space.footprints import Pixels, Uniform, pick

_TILE_SIDE = 256


@dataclass(frozen=True)
class Walk:
    """A tile's height and width, and the row and column of each step."""

    shape: tuple[int, int]
    rows: Ints
    columns: Ints


@dataclass(frozen=True, eq=False)
class PixelGroups(Pixels):
    #: The outer corner of the map's first pixel.
    corner: Floats
    #: A cell's height and width in pixels; 0 where groups are not bound to cells.
    cell: Ints
    tiles_across: int
    #: Each tile's classes along the walk, packed; 0 is outside the frame.
    tiles: tuple[str, ...]
    #: The area of a pixel in each row of the map, or one area for all.
    row_areas: Floats
    #: Whether a site is a random pixel of its group, and not the middle of its cell.
    two_stage: bool
    #: Each unit's tile, and its first and last step.
    tile: Ints
    first: Ints
    last: Ints
    #: The bands of whole numbers that have a value in no cell's middle, where cells count whole.
    thinned: tuple[str, ...] = ()
    #: The true area of a pixel in each unit, on a map where that does not go by rows alone.
    pixel_areas: Floats | None = None

    kind, unit_fields = "pixel groups", ("tile", "first", "last")

    @property
    def always_within(self) -> bool:
        return self.two_stage

    def take(self, rows: Ints) -> Self:
        areas = None if self.pixel_areas is None else self.pixel_areas[rows]
        return replace(super().take(rows), pixel_areas=areas)

    def area_of_pixels(self) -> Floats:
        """The area of one pixel of each unit. A group is so small that its pixels hardly differ."""
        if self.pixel_areas is not None:
            return self.pixel_areas
        walk = tile_walk(*self.cell)
        rows = self.tile // self.tiles_across * walk.shape[0] + walk.rows[self.first]
        return self.row_areas[rows if len(self.row_areas) > 1 else 0 * rows]

    def caution(self, column: str) -> str | None:
        if column not in self.thinned:
            return None
        return (
            f"Some classes of '{column}' are not at the middle pixel of any cell, so they can never be "
            f"drawn. Give {setting('classes', column)}, which keeps every class and its area."
        )

    def members(self, row: int) -> tuple[Ints, Ints]:
        """The map's rows and columns of a unit's pixels."""
        walk = tile_walk(*self.cell)
        classes = unpacked(self.tiles[self.tile[row]], len(walk.rows))[self.first[row] : self.last[row] + 1]
        steps = self.first[row] + np.flatnonzero(classes == classes[0])
        top, left = np.multiply(divmod(self.tile[row], self.tiles_across), walk.shape)
        return top + walk.rows[steps], left + walk.columns[steps]

    def pixel(self, row: int, uniform: Uniform) -> tuple[Floats, float]:
        """The centre of one of a unit's pixels, chosen in proportion to area, and the chance that it had."""
        rows, columns = self.members(row)
        areas = self.row_areas[rows] if len(self.row_areas) > 1 else np.ones(len(rows))
        chosen = pick(areas, uniform)
        return self.centres(rows[[chosen]], columns[[chosen]])[0], areas[chosen] / np.cumsum(areas)[-1]

    def centres(self, rows: Ints, columns: Ints) -> Floats:
        return pixel_centres(rows, columns, self.sides, self.corner)

    def point(self, row: int, place: Floats, uniform: Uniform) -> Floats:
        return super().point(row, self.pixel(row, uniform)[0], uniform)


def pixel_centres(rows: Ints, columns: Ints, sides: Floats, corner: Floats) -> Floats:
    return (columns[:, None] + 0.5) * sides[0] + (rows[:, None] + 0.5) * sides[1] + corner


@lru_cache(maxsize=1)
def tile_walk(cell_height: int, cell_width: int) -> Walk:
    """Cell by cell, each from its middle pixel outward; without cells, Hilbert's curve."""
    if not cell_height:
        return _hilbert_walk()
    down, across = (max(1, _TILE_SIDE // side) for side in (cell_height, cell_width))
    rows, columns = np.indices((cell_height, cell_width), dtype=np.int32).reshape(2, -1)
    offsets = np.array([rows - cell_height // 2, columns - cell_width // 2], dtype=np.int64)
    outward = np.argsort((offsets**2).sum(axis=0), kind="stable")
    tops, lefts = np.indices((down, across), dtype=np.int32).reshape(2, -1, 1)
    return Walk(
        (down * cell_height, across * cell_width),
        (tops * cell_height + rows[outward]).ravel(),
        (lefts * cell_width + columns[outward]).ravel(),
    )


def _hilbert_walk() -> Walk:
    rows, columns, side = np.zeros(1, np.int32), np.zeros(1, np.int32), 1
    while side < _TILE_SIDE:
        rows, columns = (
            np.concatenate([columns, rows + side, rows + side, side - 1 - columns]),
            np.concatenate([rows, columns, columns + side, 2 * side - 1 - rows]),
        )
        side *= 2
    return Walk((side, side), rows, columns)


def packed(classes: Ints) -> str:
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    data = packer.compress(classes.astype(f"<u{classes.itemsize}").tobytes()) + packer.flush()
    return base64.b64encode(data).decode()


def unpacked(text: str, count: int) -> Ints:
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), 2 * count + 1)
        return np.frombuffer(data, {count: "u1", 2 * count: "<u2"}[len(data)])
    except (zlib.error, ValueError, KeyError) as error:
        raise InputError("The map in the design file is damaged. Use a whole copy.") from error
