"""Coordinate reference systems. pyproj is slow to import, so it waits until one is named."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError


@dataclass(frozen=True)
class Crs:
    #: A code such as EPSG:27700, or else the whole definition.
    code: str
    name: str = field(compare=False)
    unit: str
    geographic: bool = False
    #: Whether distances on the map are far from those on the ground, as in Web Mercator.
    stretched: bool = False
    #: Metres in one unit of a projected CRS.
    metres: float = field(default=1.0, compare=False)
    #: West, south, east and north limits of its area of use, in degrees, if it has one.
    area: tuple[float, float, float, float] | None = field(default=None, compare=False)
    #: Whether its definition calls the northing X, as many national grids do.
    x_runs_north: bool = field(default=False, compare=False)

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
    if crs.equals("EPSG:4326", ignore_axis_order=True):
        return WGS84
    if crs.is_geocentric or len(crs.axis_info) < 2:
        raise InputError(f"The CRS '{crs.name}' is not that of a map. Give a projected or geographic `crs`.")
    authority = crs.to_authority(min_confidence=90)
    # A file's own definition often leaves out what the register says.
    listed = pyproj.CRS.from_authority(*authority) if authority else crs
    area = listed.area_of_use
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    return Crs(
        ":".join(authority) if authority else crs.srs,
        method or "no name" if crs.name == "unknown" else crs.name,
        crs.axis_info[0].unit_name.lower(),
        geographic=crs.is_geographic,
        stretched=method.startswith(("Popular Visualisation", "Mercator", "Equidistant Cylindrical")),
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

    # PROJ would fetch datum grids if the environment allowed it.
    allowed = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        # pyproj takes an array of one element for a scalar, but not a list.
        x, y = points.T if len(points) > 1 else points.T.tolist()
        return np.column_stack(_transformer(source, target).transform(x, y))
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"Cannot convert from {source[:100]} to {target[:100]}. Check `crs`.") from error
    finally:
        pyproj.network.set_network_enabled(allowed)


@lru_cache(maxsize=8)
def _transformer(source: str, target: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True)
