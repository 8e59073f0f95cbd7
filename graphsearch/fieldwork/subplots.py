"""A fixed pattern of subplots around each site."""

import re

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError
from graphsearch.base.limits import MAX_UNITS
from graphsearch.core.population import Population
from graphsearch.fieldwork.columns import design_column

_NAMED = re.compile(r"(ring|star|grid)\s*:\s*([1-9]\d{0,2})\s*:\s*(\d+\.?\d*|\.\d+)", re.IGNORECASE)
# Sines differ between machines in their last digits. These decimals are a tenth of a millimetre or less.
_DECIMALS = 9


def offsets_of(pattern: str | ArrayLike) -> Floats:
    """Each subplot's distances east and north of its site."""
    if isinstance(pattern, str) and (named := _NAMED.fullmatch(pattern.strip())):
        offsets = _shape(named[1].lower(), int(named[2])) * float(named[3])
    else:
        pairs = pattern
        if isinstance(pattern, str):
            pairs = [pair.split(",") for pair in re.sub(r"\s*,\s*", ",", pattern).replace(";", " ").split()]
        try:
            offsets = np.array(pairs, dtype=float)
        except (TypeError, ValueError):
            offsets = np.zeros(0)
    if offsets.ndim != 2 or offsets.shape[1] != 2 or not offsets.size or not np.isfinite(offsets).all():
        raise InputError(
            "Cannot read `subplots`. Write ring:K:D, star:K:D or grid:K:D, such as star:3:36.6; or each "
            'subplot\'s distances east and north of the site, such as "0,0 0,20 20,0".'
        )
    if len(np.unique(offsets, axis=0)) < len(offsets):
        raise InputError("Two of the `subplots` are at the same place. Give each a place of its own.")
    return offsets


def with_subplots(population: Population, sites: pd.DataFrame, offsets: Floats) -> pd.DataFrame:
    """A row for each subplot, at its own position and with its site's probability and weight."""
    if len(population.coord_names) < 2:
        raise InputError("`subplots` needs a frame with two coordinates, and this one has only one.")
    if (count := len(sites) * len(offsets)) > MAX_UNITS:
        raise InputError(
            f"The list would have {count:,} rows; the limit is {MAX_UNITS:,}. Ask for fewer sites or "
            "subplots."
        )
    rows = sites.loc[sites.index.repeat(len(offsets))].reset_index(drop=True)
    names, shifts = list(population.coord_names[:2]), np.tile(offsets, (len(sites), 1))
    centres = rows[names].to_numpy(float)
    places = _on_the_globe(centres, shifts) if population.geographic else centres + shifts
    rows[names] = np.where(shifts.any(axis=1, keepdims=True), places.round(_DECIMALS), centres)
    numbers = np.tile(np.arange(1, len(offsets) + 1), len(sites))
    after_order = list(rows).index(design_column(population, "order")) + 1
    rows.insert(after_order, design_column(population, "subplot"), numbers)
    return rows


def _shape(name: str, count: int) -> Floats:
    """At distance 1. A ring runs clockwise from the north, and a grid from its north-west corner."""
    if name == "grid":
        rows, columns = np.indices((count, count)).reshape(2, -1) - (count - 1) / 2
        return np.column_stack([columns, -rows])
    bearings = 2 * np.pi * np.arange(count) / count
    ring = np.column_stack([np.sin(bearings), np.cos(bearings)]).round(12)
    return ring if name == "ring" else np.vstack([[0, 0], ring])


def _on_the_globe(degrees: Floats, metres: Floats) -> Floats:
    from pyproj import Geod

    bearings, distances = np.degrees(np.arctan2(*metres.T)), np.hypot(*metres.T)
    # pyproj takes an array of one element for a scalar, but not a list.
    longitudes, latitudes = degrees.T.tolist()
    moved = np.column_stack(
        Geod(ellps="WGS84").fwd(longitudes, latitudes, bearings.tolist(), distances.tolist())[:2]
    )
    moved[:, 0] -= 360 * np.round((moved[:, 0] - degrees[:, 0]) / 360)
    return moved
