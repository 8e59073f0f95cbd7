"""Any population as a flat map."""

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.population import Population
from graphsearch.space.crs import parse_crs, transform
from graphsearch.space.footprints import Shapes
from graphsearch.space.globe import MEAN_RADIUS, geocentric

MOST_VERTICES = 60_000
_FINEST_STEPS = 4096


def flat_positions(population: Population, coords: Floats | None = None) -> Floats:
    """The units, or these coordinates, on the map: their first two axes, or equal-area for degrees."""
    if population.geographic:
        return _equal_area(population.places if coords is None else geocentric(coords), population)
    coords = population.coords if coords is None else coords
    return coords[:, :2] if coords.shape[1] > 1 else np.column_stack([coords, np.zeros(len(coords))])


def flat_outlines(population: Population) -> list[Floats]:
    """The lines, or the polygons' rings, that the units were cut from, thinned to what a map can show."""
    if not isinstance(shapes := population.footprints, Shapes):
        return []
    vertices, paths = shapes.outlines()
    if shapes.crs and population.crs:
        vertices = transform(vertices, shapes.crs, population.crs)
    if population.geographic:
        vertices = _equal_area(geocentric(vertices), population)
    step = np.ptp(vertices, axis=0).max() / _FINEST_STEPS
    while True:
        # A vertex goes if it shares a square with the one before, and so does a path within one square.
        moved = np.r_[False, np.diff(vertices // step, axis=0).any(axis=1) & (np.diff(paths) == 0)]
        ends = (np.diff(paths, prepend=-1) != 0) | (np.diff(paths, append=-1) != 0)
        kept = (moved | ends) & (np.bincount(paths, moved) > 0)[paths]
        vertices, paths, step = vertices[kept], paths[kept], 2 * step
        if len(paths) <= MOST_VERTICES:
            return np.split(vertices, np.flatnonzero(np.diff(paths)) + 1) if len(paths) else []


def map_note(population: Population) -> str:
    names = population.coord_names
    if population.geographic:
        return "The map is an equal-area projection, centred on the frame. North is up."
    if len(names) == 1:
        return f"The units lie along {names[0]}."
    rest = f", the first two of {len(names)} coordinates" if len(names) > 2 else ""
    return f"The horizontal axis is {names[0]} and the vertical axis is {names[1]}{rest}."


def map_unit(population: Population) -> str:
    """The unit of length on the map; empty if it is not known."""
    if population.geographic:
        return "metre"
    try:
        return parse_crs(population.crs).unit if population.crs else ""
    except ValueError:
        return ""


def backdrop(size: int, most: int) -> Ints:
    """The rows that show a frame's shape: all of them, or a fixed random selection."""
    return np.arange(size) if size <= most else np.sort(np.random.default_rng(0).permutation(size)[:most])


def _equal_area(places: Floats, population: Population) -> Floats:
    """Lambert's azimuthal projection in metres, which has no seam at 180 degrees or at a pole.

    It is written out because PROJ gives no position opposite the centre, and every unit needs one.
    """
    directions, units = (v / np.linalg.norm(v, axis=1, keepdims=True) for v in (places, population.places))
    x, y, z = units.mean(axis=0)
    longitude, latitude = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    up = np.r_[np.cos(latitude) * np.array([np.cos(longitude), np.sin(longitude)]), np.sin(latitude)]
    bearings = np.arctan2(directions @ np.cross(up, east), directions @ east)
    chords = MEAN_RADIUS * np.linalg.norm(directions - up, axis=1)
    return chords[:, None] * np.column_stack([np.cos(bearings), np.sin(bearings)])
