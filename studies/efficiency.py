"""Relative efficiency against SRSWoR: exact for a design, simulated for a rival."""

import numpy as np

from graphsearch import Design, Population
from graphsearch.base.arrays import Floats, Ints
from graphsearch.baselines import draw_rival
from studies.paper_populations import relative_errors


def of_design(design: Design, values: Floats) -> Floats:
    """One figure for each column of `values`, for an equal-probability design with one cycle."""
    cycle = design.cycles[0]
    return cycle.chances @ _errors(values, cycle.samples())


def of_rival(method: str, population: Population, n: int, values: Floats, draws: int = 2000) -> Floats:
    chances = np.full(len(population), n / len(population))
    return _errors(values, draw_rival(method, population.points, chances, draws=draws, rng=0)).mean(axis=0)


def _errors(values: Floats, samples: Ints) -> Floats:
    totals = np.array([values[sample].mean(axis=0) for sample in samples]) * len(values)
    return relative_errors(values, totals, samples.shape[1])
