"""Ground that several polygons share belongs to the first of them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import listing
from graphsearch.base.notices import note
from graphsearch.base.results import figure
from graphsearch.frames.cutting.geometries import simple_parts
from graphsearch.space.crs import Crs
from graphsearch.space.extents import area_unit, cell_areas
from graphsearch.tables.columns import Cells, Table

#: Shares of a polygon: less than the first is rounding error, and less than the second a sliver.
_ROUNDING, _SLIVER = 1e-7, 1e-3
_MOST_NAMED = 5


class Overlap(NamedTuple):
    """Ground that a polygon loses to an earlier one: its area on the map, and a place in it."""

    loser: int
    winner: int
    area: float
    place: Floats


def without_overlaps(polygons: Cells) -> tuple[Cells, Ints, list[Overlap]]:
    """Valid polygons less what earlier ones cover, the polygon that each part came from, and the losses."""
    later, earlier = shapely.STRtree(polygons).query(polygons)
    later, earlier = later[earlier < later], earlier[earlier < later]
    overlap = shapely.relate_pattern(polygons[later], polygons[earlier], "2********")
    left, losses = polygons.copy(), []
    for one, other in sorted(zip(later[overlap], earlier[overlap], strict=True)):
        lost = shapely.intersection(left[one], polygons[other])
        if lost.area > _ROUNDING * polygons[one].area:
            losses.append(Overlap(one, other, lost.area, shapely.get_coordinates(lost.centroid)[0]))
        rest = simple_parts(np.array([shapely.difference(left[one], polygons[other])]), 2)[0]
        left[one] = shapely.MultiPolygon(list(rest))
    return *simple_parts(left, 2), losses


def report(table: Table, losses: list[Overlap], owners: Ints, kept: Floats, crs: Crs | None) -> None:
    """Say who loses how much to whom. `owners` is each polygon's row, and `kept` each row's area."""
    if not losses:
        return
    found = pd.DataFrame(losses)
    found[["loser", "winner"]] = owners[found[["loser", "winner"]]]
    found["share"] = found["area"] / (kept[found["loser"]] + found["area"])
    found["area"] *= cell_areas(np.stack(found["place"].tolist()), np.eye(2), crs)
    pairs = found[found["loser"] != found["winner"]].groupby(["loser", "winner"])[["area", "share"]].sum()
    if not len(pairs):
        return
    pairs = pairs.sort_values("area", ascending=False, kind="stable")
    unit = area_unit(crs)
    named = [
        f"{figure(area)} {unit} of {_named(table, loser, winner)} go to {_named(table, winner, loser)}"
        for (loser, winner), area in pairs["area"].head(_MOST_NAMED).items()
    ]
    more = f", and {len(pairs) - _MOST_NAMED:,} smaller overlaps" if len(pairs) > _MOST_NAMED else ""
    text = (
        f"{figure(float(pairs['area'].sum()))} {unit} lie where polygons overlap, and belong to the first "
        f"in the file: {listing(named)}{more}."
    )
    losers = np.unique(pairs.index.get_level_values("loser"))
    if any(table.row(one) != table.row(other) for one, other in pairs.index[pairs["share"] > _SLIVER]):
        table.warn("overlapping-polygons", f"{text} If that is wrong, reorder or clip the polygons.", losers)
    else:
        note("overlapping-polygons", f"{table.source}: {text}", rows=table.rows[losers])


def _named(table: Table, row: int, other: int) -> str:
    """A row, with the first of its values that tells it from the other."""
    cells = zip(table.names, table.row(row), table.row(other), strict=True)
    differing = next((f" ({name} '{value[:40]}')" for name, value, theirs in cells if value != theirs), "")
    return f"row {table.rows[row]}{differing}"
