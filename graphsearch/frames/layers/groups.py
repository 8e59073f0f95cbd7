"""Layers over a map whose units are groups of pixels, of which a draw takes one at random.

A class must hold at whichever pixel is drawn, so groups are split until each has one class of each layer.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.base.limits import check_frame_size
from graphsearch.core.population import Population
from graphsearch.space.pixel_groups import PixelGroups, packed, tile_walk, unpacked

_MOST_CODES = 2**16 - 1


class Layer(Protocol):
    def on_grid(self, corner: Floats, sides: Floats, shape: tuple[int, int]) -> Floats: ...


def regrouped(
    population: Population, groups: PixelGroups, layers: Sequence[Layer], hold_classes: Sequence[bool]
) -> tuple[Population, Floats]:
    """The frame with its groups split, and a row for each layer: each group's class, or its pixels' mean."""
    walk, tiles, found, count = tile_walk(*groups.cell), list(groups.tiles), [], 0
    for tile, steps, codes, parents in _members(groups):
        top, left = np.multiply(divmod(tile, groups.tiles_across), walk.shape)
        corner = groups.corner + left * groups.sides[0] + top * groups.sides[1]
        pixels = walk.rows[steps], walk.columns[steps]
        values = [layer.on_grid(corner, groups.sides, walk.shape)[pixels] for layer in layers]
        for classes in (row for row, is_class in zip(values, hold_classes, strict=True) if is_class):
            ranks = np.unique(classes, return_inverse=True)[1]
            codes = np.unique(codes * (ranks.max() + 1) + ranks, return_inverse=True)[1] + 1
        if codes.max() > _MOST_CODES:
            raise InputError(
                "The classes of the map and of `overlay` have too many combinations. Merge some classes."
            )
        along: Ints = np.zeros(len(walk.rows), "u1" if codes.max() < 256 else "u2")
        along[steps] = codes
        tiles[tile] = packed(along)
        order = np.argsort(keys := parents * (_MOST_CODES + 1) + codes, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        ends = np.r_[starts[1:], len(order)]
        weights = (
            groups.row_areas[top + pixels[0][order]] if len(groups.row_areas) > 1 else np.ones(len(order))
        )
        firsts, lasts, middles = (steps[order[at]] for at in (starts, ends - 1, (starts + ends) // 2))
        # A cell's walk begins at its middle.
        chosen = firsts if groups.cell[0] else middles
        places = groups.centres(top + walk.rows[chosen], left + walk.columns[chosen])
        columns = [
            row[order[starts]] if is_class else _means(row[order], weights, starts)
            for row, is_class in zip(values, hold_classes, strict=True)
        ]
        areas = np.add.reduceat(weights, starts)
        found.append((parents[order[starts]], firsts, lasts, places, areas, np.transpose(columns)))
        check_frame_size(count := count + len(starts))
    parts = [np.concatenate(part) for part in zip(*found, strict=True)]
    parents, firsts, lasts, places, areas, held = (
        part[np.argsort(parts[0], kind="stable")] for part in parts
    )
    if len(parents) == len(population):
        return population, held.T
    assert population.extents is not None
    split = population._replaced(
        coords=places,
        ids=None,
        table=population.table.iloc[parents],
        extents=population.extents[parents] * areas / np.bincount(parents, areas)[parents],
        footprints=replace(groups.take(parents), tiles=tuple(tiles), first=firsts, last=lasts),
    )
    return split, held.T


def _members(groups: PixelGroups) -> Iterator[tuple[int, Ints, Ints, Ints]]:
    """Each tile's number, and its pixels in the frame: their steps of the walk, classes and groups."""
    length = len(tile_walk(*groups.cell).rows)
    order = np.argsort(groups.tile, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(groups.tile[order])) + 1):
        tile = int(groups.tile[rows[0]])
        codes = unpacked(groups.tiles[tile], length).astype(np.int64)
        steps = np.flatnonzero(codes)
        starts = codes[groups.first[rows]] * length + groups.first[rows]
        ranked = np.argsort(starts)
        holders = np.searchsorted(starts[ranked], codes[steps] * length + steps, side="right") - 1
        yield tile, steps, codes[steps], rows[ranked[holders]]


def _means(values: Floats, weights: Floats, starts: Ints) -> Floats:
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        sums = np.add.reduceat(np.where(known, values, 0) * weights, starts)
        return sums / np.add.reduceat(known * weights, starts)
