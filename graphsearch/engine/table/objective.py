"""A stage's objective for a whole table, prepared for the kernels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graphsearch._numba.lanes import lane_width
from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.cycle import Cycle
from graphsearch.engine.parameters import Parameters
from graphsearch.engine.pricing.costs import Costs, make_costs
from graphsearch.engine.pricing.gains import Gains, make_gains
from graphsearch.engine.pricing.gaps import magnified
from graphsearch.engine.pricing.links import Links, make_links
from graphsearch.engine.stages import Stage
from graphsearch.engine.table.neighbours import nearest_units
from graphsearch.engine.table.shape import TableShape
from graphsearch.measures.custom import Custom
from graphsearch.measures.energy import Energy
from graphsearch.measures.protocol import Terms
from graphsearch.measures.variograms import Variogram

#: Beside the sample itself: the weight of all its sizes with reserves, and of its panels pooled.
_RESERVES, _POOLED = 0.3, 0.05
_DEPTH_BITS = 5


@dataclass(frozen=True, eq=False)
class PairTerm:
    gains: Gains
    weights: Floats  # for each class of column and each column
    alone: Floats  # the same for the measure alone, without reserves and pooled panels


@dataclass(frozen=True, eq=False)
class Objective:
    """Units are numbered as in `shape.rows`."""

    shape: TableShape
    cycles: Sequence[Cycle]
    #: Pairs of equal weight, and those that count by their strata's weights.
    pairs: tuple[PairTerm, PairTerm]
    #: For each column, its class. Those with the same panel, stratum and place among the reserves share one.
    classes: Ints
    costs: Costs
    #: The weights for `costs`: the two of a `PairTerm`, but for each pair of columns.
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
    shape: TableShape, cycles: Sequence[Cycle], stage: Stage, parameters: Parameters, jobs: int = 1
) -> Objective:
    graph, points = shape.graph, shape.points[shape.rows]
    whole = Cycle(shape.rows, graph.n)
    amplitudes = np.array([len(cycle) / cycle.n for cycle in graph.cycles]) * graph.n / len(whole)
    terms = stage.terms(graph, whole, for_table=True)
    weighted = Terms(curves=terms.weighted_curves)
    labels = np.column_stack([shape.panel, _rough_depth(shape), shape.stratum * bool(weighted.curves)])
    _, firsts, classes = np.unique(labels, axis=0, return_index=True, return_inverse=True)
    classes, (alone, weights) = classes.ravel(), _column_weights(shape, firsts)
    by_stratum = np.outer(amplitudes[shape.stratum[firsts]], amplitudes[shape.stratum])
    second = PairTerm(make_gains(points, weighted), weights * by_stratum, alone * by_stratum)
    costs = make_costs(terms.pair_costs, shape.rows, graph.n)
    cost_weights = _for_each_column(np.array([weights, alone]), classes if costs.worth else classes[:0])
    if (weights != alone).any() and not (terms.curves or weighted.curves or terms.features):
        # Whatever the measure, reserves and later panels should be spread.
        energy = Energy("energy", {})
        energy.add_terms(terms, graph, whole, 1 / energy.scale(graph))
        weights, alone = np.where(alone, 0, weights), 0 * alone
    links, layers = make_links(len(whole), terms)
    return Objective(
        shape,
        cycles,
        (PairTerm(make_gains(points, terms), weights, alone), second),
        classes,
        costs,
        cost_weights,
        links,
        layers,
        make_gains(magnified(points) if terms.balance else points, Terms(curves=[(Variogram(), 1.0)])),
        terms.balance,
        terms.coverage,
        terms.custom,
        nearest_units(shape, points, parameters.neighbours if parameters.table_near else 0, jobs),
        np.where(shape.depth > 0, weights.max(axis=1)[classes], 1.0),
    )


def _rough_depth(shape: TableShape) -> Ints:
    """Late reserves weigh alike in groups, so that even thousands of them have few classes."""
    dropped = np.maximum(np.frexp(shape.depth)[1] - _DEPTH_BITS, 0)
    return shape.depth >> dropped << dropped


def _column_weights(shape: TableShape, columns: Ints) -> tuple[Floats, Floats]:
    """A pair counts at every size of the sample that holds both. Energy falls as size to the power 1.5."""
    depths = np.maximum.outer(_rough_depth(shape)[columns], _rough_depth(shape))
    sizes = np.cumsum(np.bincount(shape.depth))
    shares = np.r_[1, _RESERVES / max(len(sizes) - 1, 1) * np.sqrt(sizes[0] / sizes[1:])]
    together = np.equal.outer(shape.panel[columns], shape.panel)
    pooled = _POOLED * np.sqrt(shape.panels) * (shape.panels > 1) * (depths == 0)
    weights = together * np.cumsum(shares[::-1])[::-1][depths] + pooled
    return 1.0 * together * (depths == 0), weights


def _for_each_column(weights: Floats, classes: Ints) -> Floats:
    """A row for each column, in whole lanes, in which the column itself has no weight."""
    width = weights.shape[2]
    tables = np.zeros((len(weights), len(classes), lane_width(width)), dtype=np.float32)
    tables[:, :, :width] = weights[:, classes]
    tables[:, np.arange(len(classes)), np.arange(len(classes))] = 0
    return tables
