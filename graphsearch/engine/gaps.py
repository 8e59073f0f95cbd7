"""Frames that are nearly all empty space: far-apart clusters, or a unit with a mistyped coordinate.

Beside such gaps, the distances that matter are lost in a search's float32 prices and in the cuts of its
start. So a search sees the frame with its gaps closed up. Scores always use the true points.
"""

import numpy as np

from graphsearch.arrays import Floats

#: A gap is long if it is this many times the spacing of sites.
_LONG = 10
#: A frame is closed up if its long gaps are this many times the rest of it, and then to this many times.
_EMPTY, _LEFT = 100, 5
_PROBES, _PROBED_UNITS = 40, 50_000


def closed_up(points: Floats, n: int) -> Floats:
    """The points with the long gaps on each axis shortened; the same array if the frame needs none of it.

    Distances within a cluster stay as they are, and clusters stay far apart.
    """
    spacing = site_spacing(points, n)
    if not spacing or sum(np.ptp(axis) for axis in points.T) <= _EMPTY * spacing:
        return points
    gaps = np.column_stack([np.diff(np.sort(axis)) for axis in points.T])
    long = gaps > _LONG * spacing
    empty, filled = gaps[long].sum(), max(gaps[~long].sum(), spacing)
    if empty <= _EMPTY * filled:
        return points
    gaps[long] = np.maximum(gaps[long] * (_LEFT * filled / empty), _LONG * spacing)
    closed = np.empty_like(points)
    places = np.vstack([np.zeros(points.shape[1]), np.cumsum(gaps, axis=0)])
    np.put_along_axis(closed, np.argsort(points, axis=0), places, axis=0)
    return closed


def site_spacing(points: Floats, n: int) -> float:
    """The distance within which three units in four have a site's share of the frame."""
    from scipy.spatial.distance import cdist

    rng, most = np.random.default_rng(0), max(_PROBED_UNITS, 4 * n)
    if len(points) > most:
        points = points[rng.choice(len(points), most, replace=False)]
    probes = rng.choice(len(points), min(_PROBES, len(points)), replace=False)
    rank = min(max(len(points) // n, 4), len(points) - 1)
    reaches = [np.partition(cdist(points[probe, None], points)[0], rank)[rank] for probe in probes]
    return float(np.quantile(reaches, 0.75, method="lower"))
