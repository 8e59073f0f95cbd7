"""The ground of each unit as straight edges: the outline of a cell or a polygon, or a piece of line."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats, Ints, ranks_within
from graphsearch.core.population import Population
from graphsearch.space.crs import transform
from graphsearch.space.footprints import Pieces, Pixels, PolygonCells
from graphsearch.space.pixel_groups import PixelGroups
from graphsearch.tables.columns import Cells, Geometry

# Clockwise, as shapely's normal form has it.
_SQUARE = np.array([[-0.5, -0.5], [-0.5, 0.5], [0.5, 0.5], [0.5, -0.5], [-0.5, -0.5]])


class Paths(NamedTuple):
    """Vertices, each with its unit, and the first vertex of each edge. An edge ends at the next one."""

    vertices: Floats
    units: Ints
    edges: Ints


@dataclass(frozen=True)
class Ground:
    """What a frame's units cover.

    Attributes:
        shapes: The polygon of each unit that has one; None for the others, and for whole cells.
    """

    population: Population
    shapes: Geometry | None

    @property
    def places(self) -> Floats:
        return self.population.coords[:, :2]

    @property
    def crs(self) -> str | None:
        """That of the paths."""
        holder = self.shapes or self.population.footprints or self.population
        return holder.crs

    @property
    def is_linear(self) -> bool:
        return isinstance(self.population.footprints, Pieces)

    @property
    def noun(self) -> str | None:
        """What a unit is, or None if it is a mere point."""
        if self.population.footprints is None:
            return None if self.shapes is None else "polygon"
        return "piece" if self.is_linear else "cell"

    def paths(self, rows: Ints) -> Paths:
        """The paths of the units in these rows, which are numbered from 0 here."""
        footprints = self.population.footprints
        if isinstance(footprints, Pieces):
            return _along(footprints, rows)
        shapes = np.full(len(rows), None) if self.shapes is None else self.shapes.shapes[rows]
        shaped = shapes.astype(bool)
        found = [_rings(shapes[shaped], np.flatnonzero(shaped))] if shaped.any() else []
        if isinstance(footprints, Pixels | PolygonCells):
            found.append(self._squares(footprints, rows[~shaped], np.flatnonzero(~shaped)))
        vertices, units, rings = (np.concatenate(part) for part in zip(_NONE, *found, strict=True))
        return Paths(vertices, units, np.flatnonzero((np.diff(units) == 0) & (np.diff(rings) == 0)))

    def _squares(self, cells: Pixels | PolygonCells, rows: Ints, units: Ints) -> tuple[Floats, Ints, Ints]:
        centres = transform(self.places[rows], self.population.crs or "", cells.crs or "")
        sides = cells.sides if isinstance(cells, Pixels) else np.eye(2) * cells.side
        if isinstance(cells, PixelGroups):
            # A cell stands at a pixel's centre, which is not its own if it is an even number of pixels wide.
            sides = sides * cells.cell[::-1, None]
            centres = (np.floor((centres - cells.corner) @ np.linalg.inv(sides)) + 0.5) @ sides + cells.corner
        owners = np.repeat(units, len(_SQUARE))
        return (centres[:, None] + _SQUARE @ sides).reshape(-1, 2), owners, owners


_NONE = np.zeros((0, 2)), np.zeros(0, np.int64), np.zeros(0, np.int64)


def _rings(shapes: Cells, units: Ints) -> tuple[Floats, Ints, Ints]:
    import shapely

    parts, owners = shapely.get_parts(shapely.normalize(shapes), return_index=True)
    rings, holders = shapely.get_rings(parts, return_index=True)
    vertices, numbers = shapely.get_coordinates(rings, return_index=True)
    return vertices, units[owners[holders[numbers]]], numbers


def _along(pieces: Pieces, rows: Ints) -> Paths:
    starts, ends = pieces.starts[rows], pieces.starts[rows] + pieces.lengths[rows] * (1 - 1e-9)
    before, after = (np.searchsorted(pieces.along, bound, side="right") for bound in (starts, ends))
    counts = after - before + 2
    units = np.repeat(np.arange(len(rows)), counts)
    distances = pieces.along[np.minimum(before[units] - 1 + ranks_within(counts), len(pieces.along) - 1)]
    vertices = pieces.at(np.clip(distances, starts[units], ends[units]))
    return Paths(vertices, units, np.flatnonzero(np.diff(units) == 0))
