"""Longitude and latitude as points in space, so that straight lines give distances in metres."""

import numpy as np

from graphsearch.base.arrays import Floats

EQUATORIAL_RADIUS = 6_378_137.0
MEAN_RADIUS = 6_371_008.8
SQUARED_ECCENTRICITY = 6.694379990141e-3


def geocentric(degrees: Floats) -> Floats:
    """Earth-centred x, y, z in metres of (longitude, latitude) pairs on the WGS84 ellipsoid."""
    longitude, latitude = np.radians(degrees).T
    normal = EQUATORIAL_RADIUS / np.sqrt(1 - SQUARED_ECCENTRICITY * np.sin(latitude) ** 2)
    ring = normal * np.cos(latitude)
    height = normal * (1 - SQUARED_ECCENTRICITY) * np.sin(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), height])


def geodetic(points: Floats) -> Floats:
    """The (longitude, latitude) of Earth-centred points that lie on the ellipsoid, or near it."""
    x, y, z = points.T
    return np.degrees([np.arctan2(y, x), np.arctan2(z / (1 - SQUARED_ECCENTRICITY), np.hypot(x, y))]).T


def chord(metres: float) -> float:
    """The straight line between two places that lie this far apart along the surface."""
    if metres >= np.pi * MEAN_RADIUS:
        return 2 * EQUATORIAL_RADIUS
    return float(2 * MEAN_RADIUS * np.sin(metres / (2 * MEAN_RADIUS)))


def equal_area(degrees: Floats) -> Floats:
    """(longitude, latitude) pairs on a cylindrical map, in metres, that keeps the ellipsoid's areas."""
    sine = np.sin(np.radians(np.clip(degrees[:, 1], -90, 90)))
    eccentricity = np.sqrt(SQUARED_ECCENTRICITY)
    height = sine / (1 - SQUARED_ECCENTRICITY * sine**2) + np.arctanh(eccentricity * sine) / eccentricity
    return EQUATORIAL_RADIUS * np.column_stack(
        [np.radians(degrees[:, 0]), height * (1 - SQUARED_ECCENTRICITY) / 2]
    )
