"""How precise a two-stage design is for a variable that is known for every unit."""

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.graph import Graph
from graphsearch.estimation.variance.design_based import MODEL, estimate_variance, margin_of_error
from graphsearch.estimation.variance.model import FieldModel
from graphsearch.estimation.weighting.frame import CERTAIN, NO_FRACTION

_SURVEYS, _FEWEST_SURVEYS, _MOST_UNITS = 4000, 200, 2_000_000


def cluster_totals(second_stage: Graph, values: Floats) -> Floats:
    return np.bincount(second_stage.stratum_numbers, values).astype(float)


def variances_within(second_stage: Graph, values: Floats) -> Floats:
    """The variance of each cluster's estimated total, over all the possible samples within it."""
    possible = second_stage.possible_samples
    errors = possible.errors(values / second_stage.inclusion_probabilities)
    return np.array([chances @ each**2 for chances, each in zip(possible.chances, errors, strict=True)])


def stage_variances(graph: Graph, values: Floats) -> tuple[float, float]:
    """The exact variance of the estimated total that comes from the clusters, and that from their units."""
    assert graph.second_stage is not None
    weights = 1 / graph.inclusion_probabilities
    between = graph.possible_samples.variance(weights * cluster_totals(graph.second_stage, values))
    return between, float(weights @ variances_within(graph.second_stage, values))


def simulated_surveys(
    graph: Graph, values: Floats, method: str, level: float, fits: int, rng: np.random.Generator
) -> Floats:
    """Four rows, with a column for each survey: the error of its total, the variance that `estimate` would
    report, and how far the interval reaches below and above. The model is fitted to only `fits` surveys."""
    assert graph.second_stage is not None
    stage, possible = graph.second_stage, graph.possible_samples
    most = _MOST_UNITS // (graph.n * max(cycle.n for cycle in stage.cycles))
    count = fits if method == MODEL else int(np.clip(most, _FEWEST_SURVEYS, _SURVEYS))
    clusters = possible.at(possible.random(count, rng))
    chances = graph.inclusion_probabilities[clusters]
    totals, within = _draw_within(graph, clusters, values, "srs" if method == MODEL else method, rng)
    terms = totals / chances
    errors = terms.sum(axis=1) - values.sum()
    if method == MODEL:
        model = FieldModel(graph, graph.population.extents, points_only=True)
        found = (model.errors(rows, column[:, None]) for rows, column in zip(clusters, terms, strict=True))
        figures = [[each.standard_errors() ** 2, *each.margins(level)] for each in found]
        return np.vstack([errors, np.array(figures)[..., 0].T])
    # The totals of random clusters carry the error of both stages. In a certain one, the units carry it.
    certain = clusters[0, chances[0] >= CERTAIN]
    variances = [within.sum(axis=1)]
    freedoms = [sum(stage.cycles[row].n - 1 for row in certain)]
    for number in range(len(graph.cycles)):
        random = (graph.stratum_numbers[clusters] == number) & (chances < CERTAIN)
        rows, parts = (each[random].reshape(count, -1) for each in (clusters, terms))
        variances.append(_variances(graph, rows, parts, method, NO_FRACTION))
        freedoms.append(rows.shape[1] - 1)
    margins = margin_of_error(np.array(variances), np.array(freedoms), level)
    return np.array([errors, np.sum(variances, axis=0), margins, margins])


def _draw_within(
    graph: Graph, clusters: Ints, values: Floats, method: str, rng: np.random.Generator
) -> Floats:
    """Each drawn cluster's estimated total; and its estimated variance, if the cluster is certain."""
    assert graph.second_stage is not None
    stage, found = graph.second_stage, np.zeros((2, clusters.size))
    order = np.argsort(clusters.ravel(), kind="stable")
    rows, starts = np.unique(clusters.ravel()[order], return_index=True)
    for row, places in zip(rows, np.split(order, starts[1:]), strict=True):
        cycle = stage.cycles[row]
        units = cycle.samples(rng.choice(len(cycle.chances), len(places), p=cycle.chances))
        chances = stage.inclusion_probabilities[units]
        found[0, places] = (terms := values[units] / chances).sum(axis=1)
        if graph.inclusion_probabilities[row] >= CERTAIN:
            units, terms = (each[chances < CERTAIN].reshape(len(places), -1) for each in (units, terms))
            found[1, places] = _variances(stage, units, terms, method, 1.0)
    return found.reshape(2, *clusters.shape)


def _variances(graph: Graph, samples: Ints, terms: Floats, method: str, credit: float) -> Floats:
    fractions = graph.inclusion_probabilities[samples] * credit
    return estimate_variance(method, graph.population.points[samples], fractions, terms[..., None])[:, 0]
