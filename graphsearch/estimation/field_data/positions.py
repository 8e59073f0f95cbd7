"""A returned list's positions, held against those of the units that its ids name."""

from contextlib import suppress

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import quietly
from graphsearch.estimation.field_data.sheet import Sheet
from graphsearch.space.crs import WGS84, transform
from graphsearch.space.globe import geocentric

_NEIGHBOURS = 8  # Twice the distance to this many units lies beyond any cell or piece of line.
_ROUNDING = 1e-3  # Of that reach.


def check_positions(sheet: Sheet, *, several_rows: bool = False) -> bool | None:
    """Warn of rows that stand at another place than their id's.

    Returns whether most sites lie off their units' own positions, or None if the list does not show it.
    """
    population, places = sheet.population, _listed_places(sheet)
    if places is None:
        return None
    if several_rows:
        places = pd.DataFrame(places).groupby(sheet.units).transform("mean").to_numpy()
    if not len(lines := np.flatnonzero(np.isfinite(places).all(axis=1))):
        return None
    places, expected = places[lines], population.places[sheet.units[lines]]
    offsets = np.linalg.norm(places - expected, axis=1)
    if len(population) < 2 or (offsets <= 1e-12 * np.abs(expected).max()).all():
        return False
    tree = scipy.spatial.KDTree(population.places, balanced_tree=False)
    spacings = tree.query(expected, k=[min(_NEIGHBOURS + 1, len(population))])[0][:, 0]
    reach = 2 * np.maximum(spacings, np.median(spacings))
    to_nearest, nearest = scipy.spatial.KDTree(expected).query(places)
    far, at_a_site = offsets > reach, to_nearest <= _ROUNDING * reach
    swapped = at_a_site & (offsets > 2 * _ROUNDING * reach)
    swapped |= far & (to_nearest < np.minimum(offsets, reach) / 2)
    if swapped.any():
        pairs = zip(lines[swapped], sheet.ids[lines[nearest[swapped]]], strict=True)
        sheet.warn(
            "ids-contradict-positions",
            "The ids and the positions disagree: "
            f"{listing(f'{sheet.places([line])} lies at {other}' for line, other in pairs)}. The estimate "
            "uses the ids, so it is wrong if they were sorted or pasted without the rest of their rows. "
            "Restore the ids that belong to these positions.",
            lines[swapped],
        )
    if (far & ~swapped).mean() > 0.5:
        text = "The list's positions are not those of the frame, perhaps because they are in another CRS."
        sheet.warn(
            "positions-not-checked", f"{text} The sites are identified by their ids alone.", level="note"
        )
        return None
    if len(moved := lines[far & ~swapped]) and not several_rows:
        sheet.warn(
            "site-moved",
            f"The position is far from where the frame places that id, in {sheet.places(moved)}. Check the "
            "id. A site that was measured somewhere else has no known probability: give it the status "
            "non-response.",
            moved,
        )
    return None if several_rows else bool((offsets > _ROUNDING * reach)[~swapped].sum() > len(lines) / 2)


def _listed_places(sheet: Sheet) -> Floats | None:
    """From the frame's coordinate columns, or else from degrees or shapes; NaN where a row has none."""
    population, table = sheet.population, sheet.table
    coords = None
    with suppress(InputError), quietly():
        if (coords := _columns(sheet, population.coord_names)) is None and population.crs:
            shapes, crs = _columns(sheet, ("longitude", "latitude")), WGS84.code
            if shapes is None and table.geometry:
                shapes, crs = _points(table.geometry.shapes), table.geometry.crs or population.crs
            if shapes is not None and len(population.coord_names) == 2:
                coords, given = np.full(shapes.shape, np.nan), np.isfinite(shapes).all(axis=1)
                coords[given] = transform(shapes[given], crs, population.crs)
    return geocentric(coords) if coords is not None and population.geographic else coords


def _points(shapes: np.ndarray) -> Floats:
    if shapes.dtype != object:
        return shapes
    import shapely

    return np.column_stack([shapely.get_x(shapes), shapely.get_y(shapes)])


def _columns(sheet: Sheet, names: tuple[str, ...]) -> Floats | None:
    headings = [heading for name in names if (heading := sheet.find(name))]
    if len(headings) < len(names) or any(map(sheet.is_from_frame, headings)):
        return None
    return np.column_stack([sheet.table.parsed(heading, np.arange(len(sheet))) for heading in headings])
