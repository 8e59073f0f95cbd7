"""Frames that are nearly all empty space: far-apart clusters, or a unit with a mistyped coordinate.

Beside such gaps, the distances that matter are lost in a search's float32 prices and in the cuts of its
start. So a search sees the frame with its gaps closed up. Scores always use the true points.
"""

from collections.abc import Sequence

import numpy as np

from graphsearch.allocation.first_cycles import outlying
from graphsearch.base.arrays import Floats
from graphsearch.base.errors import listing
from graphsearch.base.notices import warn
from graphsearch.core.graph import Graph
from graphsearch.measures.protocol import Measure

#: A gap is long if it is this many times the spacing of sites.
_LONG = 10
#: A frame is closed up if its long gaps are this many times the rest of it, and then to this many times.
_EMPTY, _LEFT = 100, 5
#: Float32 tells the units of a knot apart if knots take up one part of the frame in this many.
_VISIBLE = 300
#: Where sites lie this many times closer than elsewhere, their spread hardly counts in a sum of distances.
_DENSER = 100
_PROBES, _PROBED_UNITS = 40, 50_000


def closed_up(points: Floats, n: int) -> Floats:
    """The points with the long gaps on each axis shortened; the same array if the frame needs none of it.

    Distances within a cluster stay as they are, and clusters stay far apart.
    """
    spacing = float(np.quantile(_spacings(points, n), 0.75, method="lower"))
    if not spacing or sum(np.ptp(axis) for axis in points.T) <= _EMPTY * spacing:
        return points
    gaps = _gaps(points)
    long = gaps > _LONG * spacing
    empty, filled = gaps[long].sum(), max(gaps[~long].sum(), spacing)
    if empty <= _EMPTY * filled:
        return points
    gaps[long] = np.maximum(gaps[long] * (_LEFT * filled / empty), _LONG * spacing)
    return _with_gaps(points, gaps)


def magnified(points: Floats) -> Floats:
    """The points with tiny knots of units enlarged, as the nearest site in a knot can win a whole cell."""
    spacings = _spacings(points, len(points))
    if not spacings.any():
        return points
    gaps = _gaps(points)
    short = gaps <= _LONG * np.quantile(spacings[spacings > 0], 0.25, method="lower")
    if not 0 < (knots := _VISIBLE * gaps[short].sum()) < (rest := gaps[~short].sum()):
        return points
    return _with_gaps(points, np.where(short, gaps * (rest / knots), gaps))


def warn_of_shape(graph: Graph, measures: Sequence[Measure]) -> None:
    """A variogram without limit counts long distances most, so on some frames it says little about spread."""
    fields = {m.spec: m.variogram(graph) for m in measures}
    specs = [spec for spec, field in fields.items() if field and field.sill and field.kernel == "power"]
    for cycle in graph.cycles if specs else ():
        points = graph.population.points[cycle.order]
        if cycle.n in (1, len(cycle)) or not (shape := _odd_shape(points, cycle.n)):
            continue
        # Outliers have a warning of their own.
        if not outlying(graph.population.places[cycle.order]).any():
            where = "The frame" if cycle.stratum is None else f"Stratum '{cycle.stratum}'"
            warn(
                "clustered-frame",
                f"{where} {shape}, so {listing(specs)} can hardly tell how well sites are spread within the "
                "clusters. Check the coordinates; if they are right, make each cluster a stratum, or use "
                '`measures="essb"`.',
            )
            return


def _odd_shape(points: Floats, n: int) -> str:
    if closed_up(points, n) is not points:
        return "is nearly all empty space between clusters"
    dense, sparse = np.quantile(_spacings(points, n), [0.15, 0.85], method="lower")
    return f"has clusters with units over {_DENSER} times closer than elsewhere" * bool(
        0 < _DENSER * dense < sparse
    )


def _gaps(points: Floats) -> Floats:
    return np.column_stack([np.diff(np.sort(axis)) for axis in points.T])


def _with_gaps(points: Floats, gaps: Floats) -> Floats:
    moved = np.empty_like(points)
    places = np.vstack([np.zeros(points.shape[1]), np.cumsum(gaps, axis=0)])
    np.put_along_axis(moved, np.argsort(points, axis=0), places, axis=0)
    return moved


def _spacings(points: Floats, n: int) -> Floats:
    """For some units, the distance within which they have a site's share of the frame."""
    from scipy.spatial.distance import cdist

    rng, most = np.random.default_rng(0), max(_PROBED_UNITS, 4 * n)
    if len(points) > most:
        points = points[rng.choice(len(points), most, replace=False)]
    probes = rng.choice(len(points), min(_PROBES, len(points)), replace=False)
    rank = min(max(len(points) // n, 4), len(points) - 1)
    distances = cdist(points[probes], points)
    distances.partition(rank)
    return distances[:, rank]
