"""A stage's objective for a whole table, prepared for the kernels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graphsearch._numba.lanes import lane_width
from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.engine.moves import LARGE
from graphsearch.engine.parameters import Parameters
from graphsearch.engine.pricing.costs import Costs, make_costs
from graphsearch.engine.pricing.gains import Gains, make_gains
from graphsearch.engine.pricing.gaps import magnified
from graphsearch.engine.pricing.links import Links, make_links
from graphsearch.engine.stages import Stage
from graphsearch.engine.table.shape import TableShape
from graphsearch.measures.custom import Custom
from graphsearch.measures.energy import Energy
from graphsearch.measures.protocol import Terms
from graphsearch.measures.variograms import Variogram

#: Beside the sample itself: the weight of all its sizes with reserves, and of its panels pooled.
_RESERVES, _POOLED = 0.3, 0.05


@dataclass(frozen=True, eq=False)
class PairTerm:
    gains: Gains
    weights: Floats  # for each pair of columns
    alone: Floats  # the same for the measure alone, without reserves and pooled panels


@dataclass(frozen=True, eq=False)
class Objective:
    """Units are numbered as in `shape.rows`."""

    shape: TableShape
    cycles: Sequence[Cycle]
    #: Pairs of equal weight, and those that count by their strata's weights.
    pairs: tuple[PairTerm, PairTerm]
    costs: Costs
    #: The pairs of columns' weights for `costs`, as in a `PairTerm`.
    cost_weights: Floats
    links: Links
    layers: list[Ints]
    distances: Gains
    balance: float
    coverage: float
    functions: list[tuple[Custom, float]]
    neighbours: Ints
    #: For each column, what its prices are smaller by.
    scales: Floats

    @property
    def has_cells(self) -> bool:
        return bool(self.balance or self.coverage)

    @property
    def is_plain(self) -> bool:
        first, second = (term.gains.worth for term in self.pairs)
        return bool(first) and not (
            second or self.costs.worth or self.layers or self.has_cells or self.functions
        )

    @property
    def only_links(self) -> bool:
        return not (
            self.costs.worth
            or self.has_cells
            or self.functions
            or any(term.gains.worth for term in self.pairs)
        )


def make_objective(
    shape: TableShape, cycles: Sequence[Cycle], stage: Stage, parameters: Parameters
) -> Objective:
    graph, points = shape.graph, shape.points[shape.rows]
    whole = Cycle(shape.rows, graph.n)
    amplitudes = np.array([len(cycle) / cycle.n for cycle in graph.cycles]) * graph.n / len(whole)
    terms = stage.terms(graph, whole, for_table=True)
    weighted = Terms(curves=terms.weighted_curves)
    alone, weights = _column_weights(shape)
    by_stratum = np.outer(amplitudes[shape.stratum], amplitudes[shape.stratum])
    second = _pair_term(points, weighted, weights * by_stratum, alone * by_stratum)
    costs = make_costs(terms.pair_costs, shape.rows, graph.n)
    cost_weights = _in_lanes(weights, alone, used=bool(costs.worth))
    if (weights != alone).any() and not (terms.curves or weighted.curves or terms.features):
        # Whatever the measure, reserves and later panels should be spread.
        energy = Energy("energy", {})
        energy.add_terms(terms, graph, whole, 1 / energy.scale(graph))
        weights, alone = np.where(alone, 0, weights), 0 * alone
    links, layers = make_links(len(whole), terms)
    return Objective(
        shape,
        cycles,
        (_pair_term(points, terms, weights, alone), second),
        costs,
        cost_weights,
        links,
        layers,
        make_gains(magnified(points) if terms.balance else points, Terms(curves=[(Variogram(), 1.0)])),
        terms.balance,
        terms.coverage,
        terms.custom,
        _neighbours(shape, points, parameters.neighbours),
        np.where(shape.depth > 0, weights.max(axis=1), 1.0),
    )


def _column_weights(shape: TableShape) -> tuple[Floats, Floats]:
    """A pair counts at every size of the sample that holds both. Energy falls as size to the power 1.5."""
    depths = np.maximum.outer(shape.depth, shape.depth)
    sizes = np.cumsum(np.bincount(shape.depth))
    shares = np.r_[1, _RESERVES / max(len(sizes) - 1, 1) * np.sqrt(sizes[0] / sizes[1:])]
    together, apart = np.equal.outer(shape.panel, shape.panel), 1 - np.eye(shape.width)
    pooled = _POOLED * np.sqrt(shape.panels) * (shape.panels > 1) * (depths == 0)
    weights = together * np.cumsum(shares[::-1])[::-1][depths] + pooled
    return apart * together * (depths == 0), apart * weights


def _pair_term(points: Floats, terms: Terms, weights: Floats, alone: Floats) -> PairTerm:
    gains = make_gains(points, terms)
    return PairTerm(gains, *_in_lanes(weights, alone, used=bool(gains.worth)))


def _in_lanes(*weights: Floats, used: bool) -> Floats:
    columns = len(weights[0])
    tables = np.zeros((len(weights), columns if used else 0, lane_width(columns)), dtype=np.float32)
    if used:
        tables[:, :, :columns] = weights
    return tables


def _neighbours(shape: TableShape, points: Floats, count: int) -> Ints:
    """Each unit's nearest in its stratum; none on large frames, where the curve stands in."""
    from scipy.spatial import KDTree

    # Where sites lie close together, a unit's farther neighbours belong to other sites.
    count = math.ceil(count * np.clip(np.sqrt(len(points) / shape.graph.n / 25), 0.5, 1))
    found, begin = [np.zeros((0, count), dtype=np.int64)], 0
    for size in map(len, shape.graph.cycles if len(points) < LARGE else ()):
        inside, ranks = points[begin : begin + size], list(range(1, min(count + 1, size) + 1))
        nearest = KDTree(inside).query(inside, k=ranks)[1][:, min(size - 1, 1) :]
        found.append(begin + nearest[:, np.arange(count) % nearest.shape[1]])
        begin += size
    return np.vstack(found, dtype=np.int32)
