"""Cells and pieces of a later map. They are numbered afresh, so they are known by the ground they cover."""

from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.core.population import Population
from graphsearch.frames.reader import read_population
from graphsearch.space.footprints import Footprints, PolygonCells

#: Two units at one place are the same if their areas or lengths differ by less than this share.
_SAME_EXTENT = 0.01
_READ_ALIKE = "Read it with the options that the design was made with, such as `cell_size` and `crs`."


def read_cells_like(known: Population, cells: PolygonCells, source: Any, given: dict[str, Any]) -> Population:
    """Today's polygons, cut on the design's own grid."""
    from graphsearch.frames.cutting.cells import on_the_grid_of

    grid: dict[str, Any] = {
        "cell_size": cells.side,
        "crs": cells.crs,
        "polygons": "cover" if known.by_extent else None,
    }
    with on_the_grid_of(cells):
        return read_population(source, **grid | given)


def with_known_ids(known: Population, today: Population, coords: Floats, tolerance: float) -> Population:
    """Today's cells or pieces under the design's numbers for them. Gained ones get the next numbers."""
    from scipy.spatial import KDTree

    cut = known.footprints is not None and today.footprints is not None
    if not cut or known.extents is None or today.extents is None or not all(map(str.isdecimal, known.ids)):
        return today
    earlier, later = (
        np.column_stack([places / (tolerance or 1), np.log(extents) / _SAME_EXTENT])
        for places, extents in ((known.coords, known.extents), (coords, today.extents))
    )
    gaps, rows = KDTree(earlier).query(later, p=np.inf)
    # Of several units at one place, each keeps its own number if it can.
    by_id = pd.Index(known.ids).get_indexer(pd.Index(today.ids))
    unchanged = (by_id >= 0) & (np.abs(earlier[by_id] - later).max(axis=1) <= gaps)
    rows, order = np.where(unchanged, by_id, rows), np.lexsort((~unchanged, gaps))
    closest = order[np.unique(rows[order], return_index=True)[1]]
    if not len(kept := closest[gaps[closest] < 1]):
        raise InputError(
            f"Today's frame has none of the design's cells or pieces. {_READ_ALIKE}", code="other-frame"
        )
    ids, gained = known.ids[rows], np.setdiff1d(np.arange(len(today)), kept)
    ids[gained] = (max(map(int, known.ids)) + 1 + np.arange(len(gained))).astype(str).tolist()
    return today._replaced(ids=ids)


def joined_footprints(known: Population, today: Population, kept: Ints, new: Ints) -> Footprints | None:
    """The ground of the design's units, as it was, and then that of the gained ones."""
    if known.footprints is None or not len(new):
        return known.footprints
    if today.footprints is None:
        raise InputError(f"Today's frame is not cut into cells or pieces. {_READ_ALIKE}")
    if joined := known.footprints.joined(today.footprints.take(new)):
        return joined
    if len(kept) < len(known):
        raise InputError(
            "This frame cannot both gain and lose cells in one extension. First extend with a map that "
            "holds the old and the new area, and then with today's."
        )
    return today.footprints.take(np.r_[kept, new])
