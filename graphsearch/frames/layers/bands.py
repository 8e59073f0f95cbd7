"""One band of a raster, read at a frame's units. Only the windows that hold units are read."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphsearch.base.arrays import Floats, Ints, ranks_within
from graphsearch.frames.cutting.bands import FEW_VALUES, are_marks, distinct_values, warn_of_a_mark
from graphsearch.frames.layers import means
from graphsearch.frames.layers.ground import Ground
from graphsearch.space.crs import Crs, transform
from graphsearch.tables.formats.rasters import Box, Raster

_BATCH = 100_000
#: A window is at least this wide and high, so that even one unit shows what kind of values there are.
_LEAST_SIDE = 128
#: A covariate with more values than this is taken for a quantity, such as a slope in whole degrees.
_FEW_FOR_A_COVARIATE = 20
#: So few whole numbers are classes even if they follow a slope, as zones of height do.
_SURELY_FEW = 12
#: In pixels: how far an edge may stray from its true course, and the least area that gives a sound mean.
_STRAY, _SPECK = 0.02, 1e-6
_LATTICE = 17
_DIGITS = 10


class Band:
    """A band of a raster whose CRS is `crs`, for a frame in `frame_crs`. Neither or both are None.

    Attributes:
        partly_covered: The units whose mean is over only a part of their ground.
    """

    def __init__(self, raster: Raster, number: int, crs: Crs | None, frame_crs: str | None) -> None:
        self.raster, self._number, self._crs, self._frame_crs = raster, number, crs, frame_crs
        self._size = np.array([raster.width, raster.height])
        self._extremes: set[Any] = set()
        self.partly_covered: Ints = np.zeros(0, np.int64)

    def holds_classes(self, places: Floats, *, covariate: bool) -> bool:
        """Whether the band has a palette, or around the units a few whole numbers that do not slope."""
        if self.raster.has_palette:
            return True
        seen: Floats = np.zeros(0)
        slopes = False
        pixels = self._pixels(places, self._frame_crs)
        for rows in self._batches(pixels):
            values, valid = self._read(self._around(pixels[rows]))
            seen = np.union1d(seen, self._scaled(distinct_values(values[valid])[0]))
            if len(seen) > (_FEW_FOR_A_COVARIATE if covariate else FEW_VALUES) or (seen % 1).any():
                return False
            slopes = slopes or _changes_gradually(values, valid)
        return len(seen) <= _SURELY_FEW or not slopes

    def at(self, places: Floats) -> NDArray[Any]:
        """The value of the pixel at each place; NaN where there is none."""
        return self._scaled(self._stored_at(self._pixels(places, self._frame_crs)))

    def on_grid(self, corner: Floats, sides: Floats, shape: tuple[int, int]) -> Floats:
        """The value at the centre of each pixel of a small grid on the frame's map."""
        knots = [np.linspace(0, length, _LATTICE) for length in shape]
        lattice = (knots[0][:, None, None] * sides[1] + knots[1][:, None] * sides[0] + corner).reshape(-1, 2)
        pixels = self._pixels(lattice, self._frame_crs)
        if np.isfinite(pixels).all() and np.abs(np.diff(pixels.reshape(_LATTICE, -1), 2, axis=0)).max() < 1:
            # Converting every centre would take many times as long.
            down, across = (
                np.maximum(1 - np.abs(np.arange(0.5, length)[:, None] - ticks) / ticks[1], 0)
                for length, ticks in zip(shape, knots, strict=True)
            )
            pixels = (down @ pixels.T.reshape(2, _LATTICE, _LATTICE) @ across.T).reshape(2, -1).T
        else:
            pixels = self._pixels(
                (np.indices(shape).reshape(2, -1).T + 0.5) @ sides[::-1] + corner, self._frame_crs
            )
        return self._scaled(self._stored_at(pixels)).reshape(shape).astype(float)

    def mean_over(self, ground: Ground) -> Floats:
        """The mean of the pixels with data on each unit's ground, each weighted by its share of it."""
        pixels = self._pixels(ground.places, self._frame_crs)
        found, shares = np.full(len(pixels), np.nan), np.ones(len(pixels))
        for rows in self._batches(pixels):
            starts, ends, units = self._edges(ground, rows, pixels[rows, 0])
            if len(units):
                sums, covered, whole = means.sums_over(
                    starts, ends, units, len(rows), self._size, self._read, linear=ground.is_linear
                )
                sound = covered > _SPECK
                found[rows[sound]] = sums[sound] / covered[sound]
                shares[rows[sound]] = covered[sound] / whole[sound]
        if (known := np.isfinite(found)).any():
            # Rounding errors must not tell apart the units of an even area.
            typical = np.median(np.abs(found[known])) or np.abs(found[known]).mean() or 1
            found = found.round(_DIGITS - int(np.ceil(np.log10(typical))))
        found[~known] = self._stored_at(pixels[~known])
        self.partly_covered = np.flatnonzero(shares < 0.999)
        return self._scaled(found).astype(float)

    def warn_of_marks(self) -> None:
        """Warn if what was read holds a usual mark for no data."""
        if self._extremes:
            warn_of_a_mark(
                self.raster.source, self.raster.names[self._number], np.array(sorted(self._extremes))
            )

    def _scaled(self, values: NDArray[Any]) -> NDArray[Any]:
        return self.raster.scaled(self._number, values)

    def _read(self, box: Box) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        (values,), (valid,) = self.raster.read(box, self._number)
        data = values if valid.all() else values[valid]
        if data.size and are_marks(ends := np.array([data.min(), data.max()])).any():
            others = data[~are_marks(data)]
            self._extremes |= {others.min(), others.max()} if others.size else set()
            # No quantity is this large, and it would swamp the running totals of its whole row.
            valid &= np.abs(values) < 1e30 if values.dtype.kind == "f" else True
        self._extremes |= set(ends[np.abs(ends) < 1e30]) if data.size else set()
        return values, valid

    def _pixels(self, points: Floats, crs: str | None, near: Any = None) -> Floats:
        """Points as (column, row). On the globe, columns are within half a turn of the column `near`."""
        if self._crs and crs:
            points = transform(points, crs, self._crs.code)
        with np.errstate(invalid="ignore"):
            pixels = (points - self.raster.corner) @ np.linalg.inv(self.raster.sides)
            if self._crs and self._crs.in_degrees and not self.raster.sides[0, 1]:
                turn = 360 / abs(self.raster.sides[0, 0])
                near = self.raster.width / 2 if near is None else near
                pixels[:, 0] -= turn * np.floor((pixels[:, 0] - near) / turn + 0.5)
        return pixels

    def _batches(self, pixels: Floats) -> Iterator[Ints]:
        """The rows of the places, in groups that each lie in one window."""
        rows = np.flatnonzero(np.isfinite(pixels).all(axis=1))
        width = self.raster.width if self.raster.in_strips else int(np.sqrt(means.WINDOW_PIXELS))
        cells = np.clip(pixels[rows], 0, self._size - 1).astype(np.int64)
        windows = (
            cells[:, 1] // max(1, means.WINDOW_PIXELS // width) * self.raster.width + cells[:, 0] // width
        )
        order = np.argsort(windows, kind="stable")
        for group in np.split(rows[order], np.flatnonzero(np.diff(windows[order])) + 1) if len(rows) else ():
            yield from np.array_split(group, -(-len(group) // _BATCH))

    def _around(self, pixels: Floats, margin: int = _LEAST_SIDE) -> Box:
        left, top = np.clip(pixels.min(axis=0) - margin, 0, self._size - 1).astype(int).tolist()
        right, bottom = np.clip(pixels.max(axis=0) + margin + 1, 1, self._size).astype(int).tolist()
        return (top, bottom), (left, right)

    def _stored_at(self, pixels: Floats) -> Floats:
        # A place on the line between two pixels belongs to the later one, whatever the rounding.
        cells = np.floor(pixels + 1e-7)
        cells[~((cells >= 0) & (cells < self._size)).all(axis=1)] = np.nan
        found = np.full(len(cells), np.nan)
        for rows in self._batches(cells):
            values, valid = self._read(box := self._around(cells[rows], 0))
            at = tuple((cells[rows, ::-1] - [box[0][0], box[1][0]]).astype(np.intp).T)
            found[rows] = np.where(valid[at], values[at].astype(float), np.nan)
        return found

    def _edges(self, ground: Ground, rows: Ints, columns: Floats) -> tuple[Floats, Floats, Ints]:
        """The units' edges in pixels. Those that bend on this map are cut into straighter parts."""
        vertices, owners, first = ground.paths(rows)
        first = first[np.argsort(owners[first], kind="stable")]
        pixels = self._pixels(vertices, ground.crs, columns[owners])
        starts, ends, units = pixels[first], pixels[first + 1], owners[first]
        broken = ~np.isfinite(starts + ends).all(axis=1)
        if self._crs and ground.crs != self._crs.code:
            origins, runs = vertices[first], vertices[first + 1] - vertices[first]
            # Edges of a few pixels do not bend visibly, and there may be millions of them.
            long = np.flatnonzero(~broken & (np.abs(ends - starts).max(axis=1, initial=0) > 4))
            middles = self._pixels(origins[long] + runs[long] / 2, ground.crs, columns[units[long]])
            strays = np.zeros(len(first))
            strays[long] = np.hypot(*(middles - (starts + ends)[long] / 2).T)
            # An edge that jumps has left the map at one side and come back at the other.
            broken |= ~(strays <= 0.4 * np.hypot(*(ends - starts).T))
            counts = np.where(broken, 1, np.ceil(np.sqrt(strays / _STRAY)).clip(1, 1000)).astype(np.int64)
            if (counts > 1).any():
                edge = np.repeat(np.arange(len(first)), counts)
                units, broken, ranks = units[edge], broken[edge], ranks_within(counts)
                starts, ends = (
                    self._pixels(
                        origins[edge] + (steps / counts[edge])[:, None] * runs[edge],
                        ground.crs,
                        columns[units],
                    )
                    for steps in (ranks, ranks + 1)
                )
        kept = ~np.isin(units, units[broken])
        return starts[kept], ends[kept], units[kept]


def _changes_gradually(values: NDArray[Any], valid: NDArray[np.bool_]) -> bool:
    """Whether neighbouring pixels differ by small steps, as heights do and class codes do not."""
    top, left = (max(0, side // 2 - 2 * _LEAST_SIDE) for side in values.shape)
    middle = np.s_[top : top + 4 * _LEAST_SIDE, left : left + 4 * _LEAST_SIDE]
    known = np.where(valid[middle], values[middle].astype(float), np.nan)
    steps = np.abs(np.concatenate([np.diff(known, axis=axis).ravel() for axis in (0, 1)]))
    return bool((steps > 0).any() and steps[steps > 0].mean() < np.nanstd(known) / 2)
