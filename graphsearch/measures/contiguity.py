"""Which pairs of units count as contiguous."""

import itertools

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.core.population import Population
from graphsearch.measures.voronoi.tree import TIE
from graphsearch.space.globe import chord

MAX_PAIRS = 30_000_000
NEAREST = 4
_OFF_GRID = 0.02


def within_radius(population: Population, radius: float) -> Ints:
    return _close_pairs(population.places, chord(radius) if population.geographic else radius)


def by_default(population: Population) -> tuple[Ints, str]:
    """Cells that share a side if the units lie on a grid, else nearest neighbours; and the rule in words."""
    cells = _grid_cells(population.coords)
    if cells is not None:
        pairs = _close_pairs(cells, 1.0)
        sides = pairs[(cells[pairs[:, 0]] != cells[pairs[:, 1]]).any(axis=1)]
        # Scattered points with rounded coordinates also lie on a grid, but hardly touch.
        if len(np.unique(sides)) >= 0.8 * len(population):
            return pairs, "contiguous: sharing a side"
    return _nearest_pairs(population.places), f"contiguous: among each unit's {NEAREST} nearest"


def distinct_pairs(pairs: Ints) -> Ints:
    """Each unordered pair of two different units once."""
    low, high = np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1).T
    base = int(high.max(initial=0)) + 1
    return np.column_stack(np.divmod(np.unique(low * base + high), base))


def _grid_cells(coords: Floats) -> Floats | None:
    cells = np.zeros_like(coords)
    for axis, values in enumerate(coords.T):
        extent, gaps = np.ptp(values), np.diff(np.unique(values))
        gaps = gaps[gaps > 1e-7 * extent]
        if len(gaps):
            step = extent / np.rint(gaps / gaps.min()).sum()
            cells[:, axis] = (values - values.min()) / step
    return np.rint(cells) if np.abs(cells - np.rint(cells)).max() <= _OFF_GRID else None


def _close_pairs(places: Floats, radius: float) -> Ints:
    from scipy.spatial import KDTree

    tree, reach = KDTree(places), radius * (1 + TIE)
    probes = places[np.random.default_rng(0).integers(len(places), size=200)]
    _check_count(tree.query_ball_point(probes, reach, return_length=True).mean() * len(places) / 2)
    return tree.query_pairs(reach, output_type="ndarray").astype(np.int64)


def _nearest_pairs(places: Floats) -> Ints:
    from scipy.spatial import KDTree

    tree, units = KDTree(places), np.arange(len(places))
    distances, nearest = tree.query(places, k=list(range(1, min(NEAREST + 2, len(places)) + 1)))
    reach = distances[:, : NEAREST + 1].max(axis=1) * (1 + 1e-6)
    inside = distances <= reach[:, None]
    pairs = [np.column_stack([np.broadcast_to(units[:, None], nearest.shape)[inside], nearest[inside]])]
    tied = np.flatnonzero(inside[:, -1])
    if len(tied):
        counts = tree.query_ball_point(places[tied], reach[tied], return_length=True)
        _check_count(counts.sum() / 2)
        others = itertools.chain.from_iterable(tree.query_ball_point(places[tied], reach[tied]))
        pairs.append(np.column_stack([np.repeat(tied, counts), np.fromiter(others, np.int64)]))
    return distinct_pairs(np.vstack(pairs))


def _check_count(pairs: float) -> None:
    if pairs > MAX_PAIRS:
        raise InputError(
            f"About {pairs:,.0f} pairs of units are contiguous; the limit is {MAX_PAIRS:,}. "
            "Use a smaller xi:radius, or a frame with fewer units."
        )
