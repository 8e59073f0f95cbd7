"""Coordinate reference systems. pyproj is slow to import, so it waits until one is named."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError
from graphsearch.space.globe import EQUATORIAL_RADIUS, geocentric

#: In metres. Datum shifts that agree as well as this are the same for a crew with a GPS receiver.
_SAME_PLACE = 5


@dataclass(frozen=True)
class Crs:
    #: A code such as EPSG:27700, or else the whole definition.
    code: str
    name: str = field(compare=False)
    unit: str
    geographic: bool = False
    #: Whether the map distorts the frame at hand, as `extents.checked` finds out.
    stretched: bool = field(default=False, compare=False)
    #: Metres in one unit of a projected CRS.
    metres: float = field(default=1.0, compare=False)
    #: West, south, east and north limits of its area of use, in degrees, if it has one.
    area: tuple[float, float, float, float] | None = field(default=None, compare=False)
    #: Whether its definition calls the northing X, as many national grids do.
    x_runs_north: bool = field(default=False, compare=False)
    #: The code in a register, if `code` is the file's own definition because that adds a datum shift.
    registered: str | None = field(default=None, compare=False)

    @property
    def in_degrees(self) -> bool:
        return self.unit.startswith("degree")

    def __str__(self) -> str:
        return f"{self.code} ({self.name})" if len(self.code) < 100 else self.name


WGS84 = Crs("EPSG:4326", "WGS 84", "degree", geographic=True)


def parse_crs(given: object) -> Crs:
    if str(given).upper() in ("EPSG:4326", "4326", "WGS84", "OGC:CRS84"):
        return WGS84
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(given)
        crs = crs.to_2d() if len(crs.axis_info) > 2 and not crs.is_geocentric else crs
    except pyproj.exceptions.CRSError:
        raise InputError(f"Unknown CRS '{str(given)[:100]}'. Give `crs` a code such as EPSG:27700.") from None
    plain = crs.source_crs if crs.is_bound and crs.source_crs else crs
    if crs.equals("EPSG:4326", ignore_axis_order=True):
        return WGS84
    if crs.is_geocentric or len(crs.axis_info) < 2:
        raise InputError(f"The CRS '{crs.name}' is not that of a map. Give a projected or geographic `crs`.")
    authority = plain.to_authority(min_confidence=90)
    registered = ":".join(authority) if authority else None
    # A file's own definition often leaves out what the register says.
    listed = pyproj.CRS.from_authority(*authority) if authority else crs
    area = listed.area_of_use
    shifted = bool(
        registered and crs.is_bound and not (area and _shift_is_known(crs.srs, registered, area.bounds))
    )
    if registered == WGS84.code and not shifted:
        return WGS84
    method = plain.coordinate_operation.method_name if plain.coordinate_operation else ""
    return Crs(
        registered if registered and not shifted else crs.srs,
        method or "no name" if crs.name == "unknown" else crs.name,
        crs.axis_info[0].unit_name.lower(),
        geographic=crs.is_geographic,
        registered=registered,
        metres=1.0 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor,
        area=area.bounds if area else None,
        x_runs_north=any(
            axis.abbrev.upper() == "X" and axis.direction == "north" for axis in listed.axis_info
        ),
    )


def transform(points: Floats, source: str, target: str) -> Floats:
    """Points in another CRS, easting or longitude first; not finite where they have no place in it."""
    if source == target or not len(points):
        return points
    import pyproj

    try:
        with _offline():
            # pyproj takes an array of one element for a scalar, but not a list.
            x, y = points.T if len(points) > 1 else points.T.tolist()
            return np.column_stack(_transformer(source, target).transform(x, y))
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"Cannot convert from {source[:100]} to {target[:100]}. Check `crs`.") from error


def is_on_earth(code: str) -> bool:
    return code == WGS84.code or _degrees_on_datum(code) is not None


def unprojected(points: Floats, crs: Crs) -> Floats:
    """Degrees on the CRS's own datum, which no shift disturbs; NaN if it is not a CRS of the Earth."""
    globe = _degrees_on_datum(crs.code)
    return np.full_like(points, np.nan, dtype=float) if globe is None else transform(points, crs.code, globe)


@lru_cache(maxsize=8)
def map_seam(code: str) -> tuple[str, float] | None:
    """For a map that is torn at the back of the globe: the CRS of its degrees, and its central meridian."""
    if (globe := _degrees_on_datum(code)) is None or not (projection := _plain(code).coordinate_operation):
        return None
    origins = [one for one in projection.params if one.name.startswith("Longitude of")]
    middle = float(np.degrees(origins[0].value * origins[0].unit_conversion_factor)) if origins else 0.0
    sides = np.array(
        [(middle + side, latitude) for side in (-179.999999, 179.999999) for latitude in (-30, 30)]
    )
    west, east = transform(sides, globe, code).reshape(2, 2, 2)
    with np.errstate(invalid="ignore"):
        return (globe, middle) if (np.abs(east - west) > 1000).any(axis=1).all() else None


def lacks_datum_shift(points: Floats, code: str) -> bool:
    """Whether PROJ knows no way to WGS84 at these points but to ignore the datum, where that can matter.

    Modern datums lie within a metre or two of WGS84, and a sphere's degrees are those of WGS84 by custom.
    """
    if code == WGS84.code or not is_on_earth(code):
        return False
    ellipsoid = _plain(code).ellipsoid
    if abs(ellipsoid.semi_major_metre - EQUATORIAL_RADIUS) < 3 or not ellipsoid.inverse_flattening:
        return False
    import pyproj

    with _offline(), suppress(pyproj.exceptions.ProjError):
        transformer = _transformer(code, WGS84.code)
        for x, y in points[:: 1 + len(points) // 10, :2].tolist():
            transformer.transform(x, y)
            used = transformer if transformer.operations else transformer.get_last_used_operation()
            if "ballpark" in used.description.lower():
                return True
    return False


def _shift_is_known(definition: str, code: str, area: tuple[float, float, float, float]) -> bool:
    """Whether PROJ's register gives the same places as a definition with a datum shift, all over its area."""
    west, south, east, north = area
    longitudes = np.linspace(west, east if east > west else east + 360, 7)[1:-1]
    degrees = np.dstack(np.meshgrid(longitudes, np.linspace(south, north, 7)[1:-1])).reshape(-1, 2)
    back = transform(transform(degrees, WGS84.code, definition), code, WGS84.code)
    return bool((np.linalg.norm(geocentric(back) - geocentric(degrees), axis=1) < _SAME_PLACE).all())


@lru_cache(maxsize=8)
def _plain(code: str) -> Any:
    """A CRS without its heights and its datum shift."""
    import pyproj

    crs = pyproj.CRS.from_user_input(code)
    crs = crs.sub_crs_list[0] if crs.is_compound and crs.sub_crs_list else crs
    return crs.source_crs if crs.is_bound else crs


@lru_cache(maxsize=8)
def _degrees_on_datum(code: str) -> str | None:
    import pyproj

    crs = _plain(code)
    if crs.geodetic_crs is None or abs(crs.ellipsoid.semi_major_metre / EQUATORIAL_RADIUS - 1) > 0.01:
        return None
    return pyproj.crs.GeographicCRS(datum=crs.geodetic_crs.datum).to_wkt()


@contextmanager
def _offline() -> Iterator[None]:
    """PROJ would fetch datum grids if the environment allowed it."""
    import pyproj

    allowed = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        yield
    finally:
        pyproj.network.set_network_enabled(allowed)


@lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True)
