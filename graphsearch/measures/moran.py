"""Moran's I of the sample's indicator, as an index of spread: -1 is perfectly spread, and 1 is clustered.

Tillé, Dickson, Espa and Giuliani (2018), Spatial Statistics 23. The neighbours of a unit with inclusion
probability p are its 1/p - 1 nearest. The index is the correlation between being in the sample and the
share of one's neighbours that are, with each unit weighted by its number of neighbours.
"""

from collections.abc import Iterator

import numpy as np

from graphsearch._numba.compiled import kernel
from graphsearch.base.arrays import Floats, Ints, ranks_within
from graphsearch.base.errors import InputError
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.schemes import incidence
from graphsearch.measures.on_the_map import BuiltInFunction
from graphsearch.measures.protocol import Score
from graphsearch.measures.voronoi.tree import TIE

MAX_NEIGHBOURS = 30_000_000
#: Beyond this many units, or numbers in `site_values`, energy is searched in its place.
_MOST_SEARCHED_UNITS, _MOST_SITE_VALUES = 10_000, 20_000_000
_MOST_EXACT_STEPS, _AT_ONCE = 1e9, 2_000_000
#: The columns of `site_values`. Then come pairs: a unit whose neighbour this one is, and its scaled weight.
_ROW, _WEIGHT, _AS_NEIGHBOUR, _STRATUM_WEIGHT, _FRAME_SIZE, _COUNT, _PAIRS = range(7)


@kernel
def _index(among_sites: float, squares: float, reach: float, of_sites: float, whole: float) -> float:
    """From the sums of y and w over the sites, and of y^2/w, y and w over all units.

    A unit's w is the weight of its neighbours, and its y that of the sampled ones.
    """
    if whole <= 0:
        return 0.0
    mean = of_sites / whole
    of_indicator, of_shares = of_sites * (1 - mean), squares - reach**2 / whole
    if of_indicator <= 1e-12 * of_sites or of_shares <= 1e-12 * squares:
        return 0.0
    return (among_sites - mean * reach) / np.sqrt(of_indicator * of_shares)


@kernel
def _of_sites(sites: Floats) -> float:
    scaled = np.zeros(int(sites[0, _FRAME_SIZE]))
    among_sites = squares = reach = of_sites = 0.0
    for site in range(len(sites)):
        for at in range(_PAIRS, _PAIRS + 2 * int(sites[site, _COUNT]), 2):
            unit, rise = np.uint32(sites[site, at]), sites[site, at + 1]
            squares += rise * (2 * scaled[unit] + rise)
            scaled[unit] += rise
    for site in range(len(sites)):
        among_sites += scaled[int(sites[site, _ROW])] * np.sqrt(sites[site, _WEIGHT])
        reach, of_sites = reach + sites[site, _AS_NEIGHBOUR], of_sites + sites[site, _WEIGHT]
    return _index(among_sites, squares, reach, of_sites, sites[0, _STRATUM_WEIGHT])


class _Weights:
    """Each unit's neighbours in its stratum. Row j of `scaled` holds w_ij / sqrt(w_i) for every unit i."""

    def __init__(self, graph: Graph) -> None:
        from scipy.sparse import csr_array

        points, chances, size = graph.population.points, graph.inclusion_probabilities, len(graph.population)
        self.of_units = np.minimum(1 / chances, np.bincount(graph.stratum_numbers)[graph.stratum_numbers]) - 1
        self.of_units[self.of_units < 1e-9] = 0
        found = [part for c in graph.cycles for part in _neighbours(points, c.order, self.of_units[c.order])]
        units, neighbours, weights = (np.concatenate([[], *(part[k] for part in found)]) for k in range(3))
        units, neighbours = units.astype(np.int32), neighbours.astype(np.int32)
        self.as_neighbours = np.bincount(neighbours, weights, size)
        self.scaled = csr_array((weights / np.sqrt(self.of_units[units]), (neighbours, units)), (size, size))


def _neighbours(points: Floats, rows: Ints, wanted: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Units, their neighbours and the weights. Those at the last distance share what weight is left."""
    from scipy.spatial import KDTree

    tree, waiting, found = KDTree(points[rows]), np.flatnonzero(wanted), 0
    counts = np.ceil(wanted - 1e-9).astype(np.int64)
    # Asking for a round number of neighbours lets units with unequal probabilities share a query.
    asked = np.minimum(2 ** (np.ceil(4 * np.log2(counts + 9)) / 4), len(rows)).astype(np.int64)
    while len(waiting):
        _check_count(max(found, counts.sum()))
        k = asked[waiting[0]]
        alike = np.flatnonzero(asked[waiting] == k)[: _AT_ONCE // k + 1]
        units, waiting = waiting[alike], np.delete(waiting, alike)
        distances, nearest = tree.query(points[rows[units]], k=k)
        last = distances[np.arange(len(units)), counts[units], None]
        others = nearest != units[:, None]
        within, nearer = others & (distances <= last * (1 + TIE)), others & (distances < last * (1 - TIE))
        done = (distances[:, -1] > last[:, 0] * (1 + TIE)) | (k == len(rows))
        share = (wanted[units] - nearer.sum(axis=1)) / (within & ~nearer).sum(axis=1)
        unit, place = np.nonzero(within & done[:, None])
        yield rows[units[unit]], rows[nearest[unit, place]], np.where(nearer[unit, place], 1.0, share[unit])
        asked[units[~done]], waiting = min(2 * k, len(rows)), np.r_[waiting, units[~done]]
        found += len(unit)


def _check_count(neighbours: float) -> None:
    if neighbours > MAX_NEIGHBOURS:
        raise InputError(
            f"Moran's I needs about {neighbours:,.0f} pairs of neighbours here, and the limit is "
            f"{MAX_NEIGHBOURS:,}. Use energy or essb, a larger n, or a frame with fewer units.",
            code="too-many-neighbours",
        )


class Moran(BuiltInFunction):
    meaning = "how much more often a site's neighbours are sampled than other units, from -1 to 1"
    title = "Moran's I"
    signed, compiled = True, (_of_sites, ())
    _known: tuple[Population, dict[bytes, _Weights]] | None = None

    def score(self, graph: Graph) -> Score:
        if self.scoring_steps(graph) <= _MOST_EXACT_STEPS:
            return super().score(graph)
        return self.drawn_score(graph, max(int(_MOST_EXACT_STEPS / 10 / len(graph.population)), 20))

    def of_stratum_samples(self, graph: Graph, cycle: Cycle, samples: Ints) -> Floats:
        weights, values = self._weights(graph), []
        whole = weights.of_units[cycle.order].sum()
        for some in np.array_split(samples, len(samples) * len(cycle) // _AT_ONCE + 1):
            held = incidence(some, len(graph.population))
            scaled = held @ weights.scaled
            sums = (
                scaled.multiply(held) @ np.sqrt(weights.of_units),
                scaled.multiply(scaled).sum(axis=1),
                held @ weights.as_neighbours,
                held @ weights.of_units,
            )
            values += [_index(*of_sample, whole) for of_sample in zip(*sums, strict=True)]
        return np.array(values)

    def site_values(self, graph: Graph) -> Floats:
        weights, size, strata = self._weights(graph), len(graph.population), graph.stratum_numbers
        counts, of_strata = np.diff(weights.scaled.indptr), np.bincount(strata, weights.of_units)[strata]
        values = np.zeros((size, _PAIRS + 2 * counts.max()))
        values[:, :_PAIRS] = np.column_stack(
            [np.arange(size), weights.of_units, weights.as_neighbours, of_strata, np.full(size, size), counts]
        )
        rows, places = np.repeat(np.arange(size), counts), _PAIRS + 2 * ranks_within(counts)
        values[rows, places], values[rows, places + 1] = weights.scaled.indices, weights.scaled.data
        return values

    def too_slow_to_search(self, graph: Graph) -> bool:
        _check_count(sum(np.minimum(1 / c.inclusion_probabilities, len(c)).sum() for c in graph.cycles))
        if (size := len(graph.population)) > _MOST_SEARCHED_UNITS:
            return True
        return 2 * size * np.diff(self._weights(graph).scaled.indptr).max() > _MOST_SITE_VALUES

    def exchange_nanoseconds(self, graph: Graph, width: int) -> float:
        return 500 + 6 * len(graph.population) / len(graph.cycles)

    def scoring_steps(self, graph: Graph) -> float:
        return sum(len(cycle.chances) * len(cycle) for cycle in graph.cycles)

    def scale(self, graph: Graph) -> float:
        return 1.0

    def has_ratio(self, srs: float) -> bool:
        return False

    def _weights(self, graph: Graph) -> _Weights:
        if self._known is None or self._known[0] is not graph.population:
            self._known = (graph.population, {})
        key = graph.inclusion_probabilities.tobytes() + graph.stratum_numbers.tobytes()
        if key not in self._known[1]:
            self._known[1][key] = _Weights(graph)
        return self._known[1][key]
