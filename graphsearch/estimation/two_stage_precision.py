"""How precise a two-stage design is for a variable that is known for every unit."""

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.core.graph import Graph
from graphsearch.estimation.variance.design_based import CERTAIN, estimate_variance

_SURVEYS, _FEWEST_SURVEYS, _MOST_UNITS = 4000, 200, 2_000_000


def cluster_totals(second_stage: Graph, values: Floats) -> Floats:
    return np.bincount(second_stage.stratum_numbers, values)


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
    graph: Graph, values: Floats, method: str, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """For many surveys: the errors of the total, and the independent parts of the variance that `estimate`
    would report (the first axis), with each part's degrees of freedom."""
    assert graph.second_stage is not None
    stage, possible = graph.second_stage, graph.possible_samples
    count = int(np.clip(_MOST_UNITS // (graph.n * max(c.n for c in stage.cycles)), _FEWEST_SURVEYS, _SURVEYS))
    clusters = possible.at(possible.random(count, rng))
    totals, within = np.zeros((2, clusters.size))
    order = np.argsort(clusters.ravel(), kind="stable")
    rows, starts = np.unique(clusters.ravel()[order], return_index=True)
    for row, places in zip(rows, np.split(order, starts[1:]), strict=True):
        cycle = stage.cycles[row]
        units = cycle.samples(rng.choice(len(cycle.chances), len(places), p=cycle.chances))
        totals[places], within[places] = _estimates(stage, units, values[units], "srs")
    totals, within = totals.reshape(clusters.shape), within.reshape(clusters.shape)
    chances, strata = graph.inclusion_probabilities[clusters], graph.stratum_numbers[clusters[0]]
    estimates, variances, freedoms = np.zeros(count), [], []
    for columns in (strata == number for number in range(len(graph.cycles))):
        total, variance = _estimates(graph, clusters[:, columns], totals[:, columns], method)
        estimates += total
        variances.append(variance)
        freedoms.append((chances[0, columns] < CERTAIN).sum() - 1)
    variances.append((within / chances).sum(axis=1))
    freedoms.append(sum(stage.cycles[row].n - 1 for row in clusters[0]))
    return estimates - values.sum(), np.array(variances), np.array(freedoms)


def _estimates(graph: Graph, samples: np.ndarray, values: Floats, method: str) -> tuple[Floats, Floats]:
    """Each sample's estimated total, and its estimated variance."""
    chances = graph.inclusion_probabilities[samples]
    expanded, random = values / chances, chances < CERTAIN
    points = graph.population.points[samples[random].reshape(len(samples), -1)]
    chances, terms = (each[random].reshape(len(samples), -1) for each in (chances, expanded))
    return expanded.sum(axis=1), estimate_variance(method, points, chances, terms[..., None])[:, 0]
