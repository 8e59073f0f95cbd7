"""Exact means of a grid of pixels over polygons and along lines. Positions are (column, row).

By Green's theorem, the sum over a polygon is a sum along its outline of the running totals of the rows. So
the work follows the number of pixels and the length of the outlines, however the two lie to one another.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphsearch.base.arrays import Floats, Ints, ranks_within
from graphsearch.tables.formats.rasters import Box

#: Gives a box's values, and where they are data.
Reader = Callable[[Box], tuple[NDArray[Any], NDArray[np.bool_]]]

WINDOW_PIXELS = 4_000_000


def sums_over(
    starts: Floats, ends: Floats, units: Ints, count: int, size: Ints, read: Reader, *, linear: bool
) -> tuple[Floats, Floats, Floats]:
    """For each unit, the integral of the values, the area or length that has data, and the whole one.

    The edges run from `starts` to `ends`, and are sorted by unit. `size` is the grid's width and height.
    """
    sums, covered = np.zeros((2, count))
    firsts = np.flatnonzero(np.diff(units, prepend=-1))
    leftmost = np.zeros(count)
    leftmost[units[firsts]] = np.minimum.reduceat(starts[:, 0], firsts)
    runs = ends - starts
    shoelace = ((starts[:, 0] + ends[:, 0]) / 2 - leftmost[units]) * runs[:, 1]
    whole = np.bincount(units, np.hypot(*runs.T) if linear else shoelace, count)
    low = np.clip(np.floor(np.minimum(starts, ends).min(axis=0)), 0, size).astype(np.int64)
    high = np.clip(np.floor(np.maximum(starts, ends).max(axis=0)) + 1, 0, size).astype(np.int64)
    if (width := int(high[0] - low[0])) == 0:
        return sums, covered, np.abs(whole)
    edges, middles, shares = _within_pixels(starts, ends, low, high)
    x, rows = middles[:, 0] - low[0], np.floor(middles[:, 1]).astype(np.int64)
    weights = shares * (np.hypot(*runs.T)[edges] * ((x >= 0) & (x < width)) if linear else runs[edges, 1])
    origins = np.clip(leftmost - low[0], 0, width - 1).astype(np.int64)
    for top in range(low[1], high[1], height := max(1, WINDOW_PIXELS // width)):
        bottom = min(top + height, int(high[1]))
        if not len(here := np.flatnonzero((rows >= top) & (rows < bottom) & (weights != 0))):
            continue
        values, valid = read(((top, bottom), (int(low[0]), int(high[0]))))
        row, owners = rows[here] - top, units[edges[here]]
        column = np.clip(x[here], 0, width - 1).astype(np.int64)
        for totals, grid in ((sums, np.where(valid, values, 0)), (covered, valid)):
            heights = grid[row, column].astype(float)
            if not linear:
                running = np.zeros((len(grid), width + 1))
                np.cumsum(grid, axis=1, dtype=float, out=running[:, 1:])
                # Counting from the unit's own left side keeps the rounding errors small.
                before = running[row, column] - running[row, origins[owners]]
                heights = before + heights * np.clip(x[here] - column, 0, 1)
            totals += np.bincount(owners, heights * weights[here], count)
    return sums * np.sign(whole), covered * np.sign(whole), np.abs(whole)


def _within_pixels(starts: Floats, ends: Floats, low: Ints, high: Ints) -> tuple[Ints, Floats, Floats]:
    """The edges cut at the grid lines: each part's edge, its middle, and its share of the edge."""
    every = np.arange(len(starts))
    owners, fractions = [every], [np.zeros(len(every))]
    for axis in (0, 1):
        start, end = starts[:, axis], ends[:, axis]
        first = np.maximum(np.floor(np.minimum(start, end)) + 1, low[axis])
        last = np.minimum(np.ceil(np.maximum(start, end)) - 1, high[axis])
        counts = np.maximum(last - first + 1, 0).astype(np.int64)
        edge, ranks = np.repeat(every, counts), ranks_within(counts)
        lines = np.where((end > start)[edge], first[edge] + ranks, last[edge] - ranks)
        owners.append(edge)
        fractions.append((lines - start[edge]) / (end - start)[edge])
    edges, begins = np.concatenate(owners), np.concatenate(fractions)
    # Three sorted runs, which a stable sort merges quickly.
    order = np.argsort(2 * edges + begins, kind="stable")
    edges, begins = edges[order], begins[order]
    shares = np.where(np.diff(edges, append=-1) == 0, np.roll(begins, -1), 1) - begins
    return edges, starts[edges] + (begins + shares / 2)[:, None] * (ends - starts)[edges], shares
