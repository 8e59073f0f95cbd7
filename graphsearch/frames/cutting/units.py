"""The units that are cut from a user's map."""

from typing import NamedTuple

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError
from graphsearch.base.limits import MAX_UNITS
from graphsearch.space.footprints import Footprints
from graphsearch.tables.columns import Geometry, Table


class Cut(NamedTuple):
    """Cells or pieces as a table of points, with what `Population` holds about their ground."""

    table: Table
    extents: Floats
    extent_unit: str
    by_extent: bool
    footprints: Footprints
    #: The polygon of each unit that is a part of a cell.
    shapes: Geometry | None = None


def check_pieces(size: float, count: float, noun: str) -> None:
    if count > MAX_UNITS:
        raise InputError(
            f"`cell_size={size:g}` gives {count:.3g} {noun}; the limit is {MAX_UNITS:,}. Raise `cell_size`."
        )
