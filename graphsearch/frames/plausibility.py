"""Whether positions fit the CRS that they are said to be in."""

import numpy as np
from numpy.typing import NDArray

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import warn
from graphsearch.space.crs import WGS84, Crs, lacks_datum_shift, parse_crs, transform
from graphsearch.space.scales import lattice
from graphsearch.tables.columns import Cells, Table

# Maps run a little beyond their stated area, and a survey that strays from a UTM zone keeps to that zone.
_MARGIN_DEGREES, _ZONE_MARGIN_DEGREES, _ZONE_WIDTH = 0.5, 2.0, 6.1
_BLOCK = 1_000_000


def stated_crs(source: str, stated: str | None, wanted: Crs | None) -> Crs | None:
    """The CRS that the file states; `crs` stands in where it states none that is known."""
    try:
        return parse_crs(stated) if stated else wanted
    except InputError as error:
        if wanted is None:
            raise InputError(f"{source}: {error}") from error
        return wanted


def target_crs(stated: Crs | None, wanted: Crs | None) -> Crs | None:
    """The CRS for the frame. Asking for the file's own by its code does not lose the file's datum shift."""
    return stated if wanted is None or (stated and stated.registered == wanted.code) else wanted


def warn_of_rough_datum(source: str, coords: Floats, crs: Crs) -> None:
    if lacks_datum_shift(coords, crs.code):
        warn(
            "no-datum-shift",
            f"{source}: no shift from the datum of {crs} to WGS84 is known here, only a ballpark "
            "transformation. Longitudes and latitudes for a GPS receiver, and positions against layers in "
            "another CRS, may be hundreds of metres off. Give `crs` a definition with the local shift "
            "(+towgs84=...), or convert the file in a GIS.",
        )


def could_be_degrees(coords: Floats) -> bool:
    return coords.shape[1] == 2 and not (np.abs(coords) > (360, 90)).any()


def check_degrees(table: Table, coords: Floats, ids: Cells | None) -> None:
    if coords.shape[1] != 2:
        raise InputError(
            "A frame in degrees needs exactly two coordinates: longitude, then latitude. Give other columns "
            "as `covariates`."
        )
    cause = (
        "longitude is beyond 360 degrees or latitude beyond 90 (if they are swapped, or not degrees, "
        "give `coords`, or `crs` with a code or 'none')"
    )
    table.refuse((np.abs(coords) > (360, 90)).any(axis=1), cause, ids=ids)


def check_not_degrees(table: Table, coords: Floats, crs: Crs, what: str, *, stated: bool = False) -> None:
    """Numbers under a projected CRS that are at home in its area as degrees. `stated`: by the file."""
    if np.abs(coords).max() > 360 or (coords == coords.round()).all():
        return
    readings = [pair for pair in (coords, coords[:, ::-1]) if could_be_degrees(pair)]
    at_home = crs.area is not None and any(_within(pair, crs.area).all() for pair in readings)
    if at_home and not stated:
        raise InputError(
            f"{table.source}: {what} look like degrees, but `crs` {crs} is projected. `crs` must be the "
            "system that the numbers are in: give `crs='EPSG:4326'`, or choose other columns with `coords`."
        )
    if at_home or (readings and np.ptp(coords, axis=0).max() < np.abs(coords).max() / 2):
        mend = "export the file again with its true CRS" if stated else "give `crs='EPSG:4326'`"
        table.warn(
            "looks-like-degrees", f"{what} look like degrees, but {crs} is projected. If they are, {mend}."
        )


def warn_of_kilometres(table: Table, coords: Floats, crs: Crs, names: tuple[str, ...]) -> None:
    """A frame that lies close to the grid's origin, apart from it, and in the grid's area if it is in km."""
    low, high = coords.min(axis=0), coords.max(axis=0)
    near_origin = crs.metres == 1 and crs.area and (low > high / 2).all() and 360 < high.max() < 10_000
    if near_origin and not outside_area(1000 * coords, crs).any():
        table.warn(
            "looks-like-kilometres",
            f"{names[0]} and {names[1]} look like kilometres, but are read in metres, the unit of {crs}. If "
            f"they are kilometres, call them {names[0]}_km and {names[1]}_km.",
        )


def outside_area(coords: Floats, crs: Crs) -> NDArray[np.bool_]:
    """Which positions lie outside the CRS's area of use."""
    if crs.area is None:
        return np.zeros(len(coords), dtype=bool)
    # If a grid over the frame's bounds lies inside, so do its millions of units.
    try:
        grid = lattice(coords.min(axis=0), coords.max(axis=0), 9)
        if _within(transform(grid, crs.code, WGS84.code), crs.area).all():
            return np.zeros(len(coords), dtype=bool)
        blocks = (coords[start : start + _BLOCK] for start in range(0, len(coords), _BLOCK))
        return ~np.concatenate([_within(transform(part, crs.code, WGS84.code), crs.area) for part in blocks])
    except InputError:
        return np.zeros(len(coords), dtype=bool)  # A CRS that is not tied to the Earth has no wrong places.


def warn_of_misfits(table: Table, coords: Floats, crs: Crs, ids: Cells | None) -> None:
    """Warn of positions that the CRS is not meant for, or that it cannot tie to WGS84."""
    outside = np.flatnonzero(outside_area(coords, crs))
    if crs.area is None or not len(outside):
        warn_of_rough_datum(table.source, coords, crs)
        return
    longitude, latitude = transform(coords[outside[:1]], crs.code, WGS84.code)[0]
    first = (
        f"at {_place(longitude, 'EW')}, {_place(latitude, 'NS')}"
        if np.isfinite(latitude)
        else "nowhere on Earth"
    )
    west, south, east, north = crs.area
    area = f"{_place(west, 'EW')} to {_place(east, 'EW')}, {_place(south, 'NS')} to {_place(north, 'NS')}"
    named = (f"row {table.rows[row]}" + ("" if ids is None else f" (id {ids[row]})") for row in outside[:3])
    more = f" and {len(outside) - 3:,} more" if len(outside) > 3 else ""
    if outside_area(coords[outside, ::-1], crs).any():
        mend = "Check `crs`, and the coordinates' unit and signs."
    else:
        mend = "With the two coordinates swapped they would lie inside: check their order (`coords`)."
    table.warn(
        "outside-area-of-use",
        f"some positions lie outside the area of use of {crs}, which is {area}: {listing(named)}{more}. The "
        f"first is {first}. {mend}",
        outside,
    )


def _within(degrees: Floats, area: tuple[float, float, float, float]) -> NDArray[np.bool_]:
    west, south, east, north = area
    width = east - west if east > west else east - west + 360
    margin = _ZONE_MARGIN_DEGREES if width < _ZONE_WIDTH and north - south > 60 else _MARGIN_DEGREES
    with np.errstate(invalid="ignore"):
        along = (degrees[:, 0] - west + margin) % 360 <= width + 2 * margin
    return along & (degrees[:, 1] >= south - _MARGIN_DEGREES) & (degrees[:, 1] <= north + _MARGIN_DEGREES)


def _place(degrees: float, sides: str) -> str:
    return f"{abs(degrees):.1f} {sides[int(degrees < 0)]}"
