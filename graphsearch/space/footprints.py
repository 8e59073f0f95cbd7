"""The ground that each unit covers, and a uniform random point on it.

Saved seeds depend on every step of `point`, so none may change. Points come from plain arithmetic, which is
the same on every machine.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import ClassVar, Self

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import listing
from graphsearch.space.globe import SQUARED_ECCENTRICITY

#: Gives the next number in [0, 1).
Uniform = Callable[[], float]


@dataclass(frozen=True, eq=False)
class Footprints:
    #: That of the footprints, which may not be the frame's.
    crs: str | None

    kind: ClassVar[str]
    #: The fields with a value for each unit.
    unit_fields: ClassVar[tuple[str, ...]] = ()

    @property
    def always_within(self) -> bool:
        """Whether every draw has a second stage within the unit."""
        return False

    def take(self, rows: Ints) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in self.unit_fields})

    def joined(self, other: "Footprints") -> Self | None:
        """These units followed by the other's; None if the two cannot be held together."""
        return None

    def point(self, row: int, place: Floats, uniform: Uniform) -> Floats:
        """A uniform random point in the unit of this row, which stands at `place`."""
        raise NotImplementedError

    def caution(self, column: str) -> str | None:
        """Why this column may mislead as labels, if it may."""
        return None

    def culprits(self, rows: Ints) -> str:
        """What these units came from in the user's file, and the mend if their values are at fault."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Pixels(Footprints):
    """Pixels about the units' positions."""

    #: The step to the next column, and the step to the next row.
    sides: Floats
    in_degrees: bool

    kind = "pixels"

    def joined(self, other: Footprints) -> Self | None:
        alike = isinstance(other, Pixels) and other.crs == self.crs and np.allclose(other.sides, self.sides)
        return self if alike and self.kind == other.kind == Pixels.kind else None

    def point(self, row: int, place: Floats, uniform: Uniform) -> Floats:
        height = np.abs(self.sides[:, 1]).sum()
        densest = _area_scale(max(abs(place[1]) - height / 2, 0))
        while True:
            point = place + (uniform() - 0.5) * self.sides[0] + (uniform() - 0.5) * self.sides[1]
            if not self.in_degrees or uniform() * densest < _area_scale(point[1]):
                return point

    def culprits(self, rows: Ints) -> str:
        return f"{len(rows):,} cells of the raster. Give `drop_incomplete` to leave out pixels with gaps."


@dataclass(frozen=True, eq=False)
class Shapes(Footprints):
    """Units cut from the user's shapes, which are held as paths of vertices."""

    x: Floats
    y: Floats
    #: Where each path's vertices begin, and where the last path's end.
    breaks: Ints
    #: The shape of each path, in rising order, and of each unit, as its row in the user's file.
    path_owners: Ints
    owners: Ints

    noun: ClassVar[str]

    def _with_shapes_of(self, other: "Shapes") -> Self:
        shift = self.path_owners.max() + 1
        return replace(
            self,
            x=np.r_[self.x, other.x],
            y=np.r_[self.y, other.y],
            breaks=np.r_[self.breaks[:-1], other.breaks + len(self.x)],
            path_owners=np.r_[self.path_owners, other.path_owners + shift],
            owners=np.r_[self.owners, other.owners + shift],
        )

    def outlines(self) -> tuple[Floats, Ints]:
        """The vertices of the shapes that have units, and the number of each one's ring or line."""
        paths = np.repeat(np.arange(len(self.path_owners)), np.diff(self.breaks))
        used = np.isin(self.path_owners, self.owners)[paths]
        return np.column_stack([self.x, self.y])[used], paths[used]

    def culprits(self, rows: Ints) -> str:
        shapes = np.unique(self.owners[rows])
        named = listing(f"{self.noun} {shape}" for shape in shapes)
        return f"{named} (numbered by the file's rows). Mend or remove {'them' if len(shapes) > 1 else 'it'}."


@dataclass(frozen=True, eq=False)
class Pieces(Shapes):
    """Stretches of lines."""

    #: Each vertex's distance along all paths in turn, and the stretch of that distance that each unit takes.
    along: Floats
    starts: Floats
    lengths: Floats

    kind, noun, unit_fields = "pieces", "line", ("owners", "starts", "lengths")

    def joined(self, other: Footprints) -> Self | None:
        if not isinstance(other, Pieces) or other.crs != self.crs:
            return None
        shift = self.along[-1] + self.lengths.mean()
        return replace(
            self._with_shapes_of(other),
            along=np.r_[self.along, other.along + shift],
            starts=np.r_[self.starts, other.starts + shift],
            lengths=np.r_[self.lengths, other.lengths],
        )

    def at(self, distances: Floats) -> Floats:
        after = np.minimum(np.searchsorted(self.along, distances, side="right"), len(self.along) - 1)
        share = (distances - self.along[after - 1]) / (self.along[after] - self.along[after - 1])
        return np.column_stack([v[after - 1] + share * (v[after] - v[after - 1]) for v in (self.x, self.y)])

    def point(self, row: int, place: Floats, uniform: Uniform) -> Floats:
        return self.at(self.starts[[row]] + uniform() * self.lengths[row])[0]


@dataclass(frozen=True, eq=False)
class PolygonCells(Shapes):
    """The part of a square cell that lies in one polygon."""

    origin: Floats
    side: float

    kind, noun, unit_fields = "cells", "polygon", ("owners",)

    def joined(self, other: Footprints) -> Self | None:
        if not isinstance(other, PolygonCells) or (other.crs, other.side) != (self.crs, self.side):
            return None
        steps = (other.origin - self.origin) / self.side
        return self._with_shapes_of(other) if np.abs(steps - steps.round()).max() < 1e-6 else None

    @property
    def follow_the_grid(self) -> bool:
        """Whether every edge runs along a grid line, so that whole cells cover the polygons exactly."""
        steps = (np.column_stack([self.x, self.y]) - self.origin) / self.side
        lines = np.where(np.abs(steps - steps.round()) < 1e-6, steps.round(), np.nan)
        return bool(np.delete((lines[1:] == lines[:-1]).any(axis=1), self.breaks[1:-1] - 1).all())

    def point(self, row: int, place: Floats, uniform: Uniform) -> Floats:
        corner = self.origin + np.floor((place - self.origin) / self.side) * self.side
        first, last = np.searchsorted(self.path_owners, self.owners[row] + np.arange(2))
        edges = np.setdiff1d(np.arange(self.breaks[first], self.breaks[last]), self.breaks - 1)
        ends = [(np.column_stack([self.x[at], self.y[at]]) - corner) / self.side for at in (edges, edges + 1)]
        triangles = _triangles_in_unit_square(*ends)
        one, other = (triangles[:, vertex] - triangles[:, 0] for vertex in (1, 2))
        areas = np.abs(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0])
        if not areas.any():
            return place
        chosen, u, v = pick(areas, uniform), uniform(), uniform()
        u, v = (1 - u, 1 - v) if u + v > 1 else (u, v)
        return corner + (triangles[chosen, 0] + u * one[chosen] + v * other[chosen]) * self.side


def pick(weights: Floats, uniform: Uniform) -> int:
    """An index, with chances in proportion to the weights."""
    totals = np.cumsum(weights)
    return int(np.searchsorted(totals[:-1], uniform() * totals[-1], side="right"))


def _area_scale(latitude: float) -> float:
    """In proportion to the area of a square degree."""
    angle = math.radians(latitude)
    return math.cos(angle) / (1 - SQUARED_ECCENTRICITY * math.sin(angle) ** 2) ** 2


def _triangles_in_unit_square(starts: Floats, ends: Floats) -> Floats:
    """Triangles that tile what the unit square shares with the polygon that has these edges.

    Between two vertices' x, the edges run side by side and bound the inside in pairs.
    """
    left, right = np.minimum(starts[:, 0], ends[:, 0]), np.maximum(starts[:, 0], ends[:, 0])
    near = (left < right) & (left < 1) & (right > 0)
    (x, y), (run, rise), left, right = starts[near].T, (ends - starts)[near].T, left[near], right[near]
    cuts = [np.array([0.0, 1.0]), left, right]
    for level in (0, 1):
        crosses = (y - level) * (y + rise - level) < 0
        cuts.append(x[crosses] + (level - y[crosses]) / rise[crosses] * run[crosses])
    walls = np.unique(np.clip(np.concatenate(cuts), 0, 1))
    triangles = []
    for west, east in pairwise(walls):
        across = (left <= west) & (right >= east)
        heights = y[across] + (np.array([[west], [east]]) - x[across]) / run[across] * rise[across]
        heights = np.clip(heights[:, np.argsort(heights[0] + heights[1], kind="stable")], 0, 1).T
        for low, high in zip(heights[::2], heights[1::2], strict=True):
            diagonal = [(west, low[0]), (east, high[1])]
            triangles += [[*diagonal, (east, low[1])], [*diagonal, (west, high[0])]]
    return np.array(triangles).reshape(-1, 3, 2)
