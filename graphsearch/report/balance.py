"""How closely each method's samples reproduce the frame's totals of the covariates."""

import numpy as np

from graphsearch.measures import Score
from graphsearch.report.contenders import SRS, Group
from graphsearch.report.rare_units import simulated_squares
from graphsearch.report.scoring import Row, zeroed


def balance_row(group: Group, covariate: str) -> Row:
    """The variance of the estimated total, in squares of N times the covariate's standard deviation.

    A covariate of classes counts by the totals of all its classes.
    """
    graph, size = group.reference, len(group.reference.population)
    values = graph.population.standardised(covariate) / size
    # Unless all probabilities are equal, the error of a total depends on the covariate's level.
    if values.shape[1] == 1:
        numbers = graph.population.numbers(covariate)
        values = values + numbers.mean() / numbers.std() / size
    else:
        values = values - values.min(axis=0)
    expanded = values / graph.inclusion_probabilities[:, None]
    scores = {
        name: Score(sum(map(design.possible_samples.variance, expanded.T)))
        for name, design in group.designs.items()
    }
    for name, samples in group.rivals.items():
        squares = np.array(
            [((expanded[rows].sum(axis=0) - values.sum(axis=0)) ** 2).sum() for rows in samples]
        )
        scores[name] = simulated_squares(graph, expanded, samples, squares)
    scores[SRS] = Score((size - graph.n) / graph.n / max(size - 1, 1))
    noise = (1e-11 * np.abs(values).sum()) ** 2
    scores = {name: zeroed(score, noise) for name, score in scores.items()}
    return Row(
        "covariate", covariate, scores, frozenset(group.designs), group.draws, drawn=group.drawn_counts
    )
