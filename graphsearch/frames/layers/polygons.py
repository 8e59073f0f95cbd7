"""A column of a layer of polygons, read at a frame's units."""

import numpy as np
import pandas as pd
import shapely

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.extras import need
from graphsearch.frames.cutting.geometries import simple_parts
from graphsearch.frames.cutting.seams import projected
from graphsearch.space.crs import Crs, transform
from graphsearch.tables.columns import Cells

_BATCH = 200_000


class Zones:
    """Valid polygons with a value each, in `crs`, for a frame in `frame_crs`. Neither or both are None.

    Attributes:
        labels: The distinct values. A code is a place in this list, and NaN is no value.
        contested: The units that lie inside several polygons with different values. The first one counts.
    """

    def __init__(self, shapes: Cells, values: pd.Series, crs: Crs | None, frame_crs: Crs | None) -> None:
        codes, self.labels = pd.factorize(values)
        self._parts, owners = simple_parts(shapes, 2)
        self._codes = np.where(codes < 0, np.nan, codes)[owners]
        self._crs, self._frame_crs = crs, frame_crs
        self._on_map: tuple[shapely.STRtree, Ints] | None = None
        self.contested: Ints = np.zeros(0, np.int64)

    def at(self, places: Floats) -> Floats:
        """The code of the polygon that holds each place."""
        if self._crs and self._frame_crs:
            places = transform(places, self._frame_crs.code, self._crs.code)
        parts, rows = self._holders(places)
        first = np.full(len(places), len(self._parts))
        np.minimum.at(first, rows, parts)
        codes = np.r_[self._codes, np.nan][first]
        # A place on the border between two polygons is inside neither.
        others = (parts != first[rows]) & (self._codes[parts] != codes[rows])
        inside = shapely.contains_xy(self._parts[parts[others]], *places[rows[others]].T)
        self.contested = np.unique(rows[others][inside])
        return codes

    def on_grid(self, corner: Floats, sides: Floats, shape: tuple[int, int]) -> Floats:
        """The code at the centre of each pixel of a small grid on the frame's map."""
        features, rasterio = (
            need(name, "Laying polygons over a raster") for name in ("rasterio.features", "rasterio")
        )
        if self._on_map is None:
            self._on_map = self._on_frame_map()
        tree, holders = self._on_map
        corners = (
            np.array([[-1, -1], [shape[1] + 1, -1], [-1, shape[0] + 1], np.add(shape[::-1], 1)]) @ sides
            + corner
        )
        bounds = *corners.min(axis=0), *corners.max(axis=0)
        # The first polygon is drawn last, so that it lies on top.
        near = np.sort(tree.query(shapely.box(*bounds)))[::-1]
        clipped, kept = simple_parts(shapely.clip_by_rect(tree.geometries[near], *bounds), 2)
        if not len(clipped):
            return np.full(shape, np.nan)
        place = rasterio.Affine(*sides[:, 0], corner[0], *sides[:, 1], corner[1])
        pairs = zip(clipped, (holders[near[kept]] + 1).tolist(), strict=True)
        return np.r_[np.nan, self._codes][features.rasterize(pairs, shape, transform=place, dtype="int32")]

    def _holders(self, places: Floats) -> tuple[Ints, Ints]:
        """Each pair of a polygon and a place in it."""
        rows = np.flatnonzero(np.isfinite(places).all(axis=1))
        found = [np.zeros((2, 0), np.int64)]
        west, _, east, _ = shapely.total_bounds(self._parts)
        for turn in (0, 360, -360) if self._crs and self._crs.in_degrees else (0,):
            near = rows[(places[rows, 0] + turn >= west) & (places[rows, 0] + turn <= east)]
            for start in range(0, len(near), _BATCH):
                batch = near[start : start + _BATCH]
                tree = shapely.STRtree(shapely.points(places[batch] + [turn, 0]))
                parts, held = tree.query(self._parts, "intersects")
                found.append(np.array([parts, batch[held]]))
        parts, held = np.hstack(found)
        return parts, held

    def _on_frame_map(self) -> tuple[shapely.STRtree, Ints]:
        parts = self._parts
        holders: Ints = np.arange(len(parts))
        if self._crs and self._frame_crs and self._crs != self._frame_crs:
            parts, holders = projected(
                shapely.segmentize(parts, shapely.length(parts) / 1000), self._crs, self._frame_crs
            )
            fits = np.isfinite(shapely.bounds(parts)).all(axis=1)
            parts, holders = parts[fits], holders[fits]
        if self._frame_crs and self._frame_crs.in_degrees:
            turned = [shapely.transform(parts, np.array([turn, 0]).__add__) for turn in (0, 360, -360)]
            parts, holders = np.column_stack(turned).ravel(), np.repeat(holders, 3)
        return shapely.STRtree(parts), holders
