"""Inclusion probabilities within a stratum, from sizes and existing sites."""

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import setting
from graphsearch.core.cycle import Cycle
from graphsearch.core.population import Population
from graphsearch.core.schemes import LEAST_PROBABILITY
from graphsearch.core.survey import Survey

#: The relative chance of a unit right beside an existing site. It is never 0, so estimates stay unbiased.
_CHANCE_BESIDE_EXISTING = 0.25
_ROUNDING = 1e-10


def existing_units(population: Population, survey: Survey) -> np.ndarray:
    existing = np.zeros(len(population), dtype=bool)
    existing[population.rows(survey.include)] = True
    return existing


def unit_sizes(population: Population, column: str | None) -> Floats:
    """What probabilities are in proportion to: the column, times the length or area where that counts."""
    sizes = column_sizes(population, column)
    return sizes * population.extents if population.by_extent and population.extents is not None else sizes


def steadied(sizes: Floats) -> Floats:
    """One stratum's measured lengths or areas: equal if only rounding parts them, and no sliver too small."""
    if np.ptp(sizes) <= _ROUNDING * sizes.max():
        return np.ones(len(sizes))
    return np.maximum(sizes, 2 * LEAST_PROBABILITY * sizes.sum())


def column_sizes(population: Population, column: str | None) -> Floats:
    if column is None:
        return np.ones(len(population))
    sizes = population.numbers(column)
    if (sizes <= 0).any():
        ids = listing(population.ids[sizes <= 0])
        raise InputError(
            f"Size '{column}' is zero or negative for id {ids}, so they could never be drawn. "
            f"Give them a positive size, or leave them out with {setting('where', f'{column}>0')}.",
            code="size-not-positive",
        )
    return sizes


def capped_probabilities(sizes: Floats, n: float) -> Floats:
    """Share n in proportion to size; units that reach 1 stay there, and the rest is shared out again."""
    certain = np.zeros(len(sizes), dtype=bool)
    while not certain.all():
        shares = np.where(certain, 1.0, sizes * ((n - certain.sum()) / sizes[~certain].sum()))
        reached = shares >= 1 - 1e-13
        if (reached == certain).all():
            return shares
        certain = reached
    return np.ones(len(sizes))


def stratum_probabilities(cycle: Cycle, sizes: Floats, existing: np.ndarray) -> Floats:
    left = cycle.n - int(existing.sum())
    if left < 0 or (left == 0 and not existing.all()):
        where = "" if cycle.stratum is None else f" in stratum '{cycle.stratum}'"
        raise InputError(
            f"n = {cycle.n}{where} includes the {existing.sum()} existing sites, so no other unit could be "
            f"drawn. Choose n of at least {existing.sum() + 1}."
        )
    probabilities = np.ones(len(cycle))
    probabilities[~existing] = capped_probabilities(sizes[~existing], left)
    return probabilities


def nearness_factors(population: Population, existing: np.ndarray, n: int) -> Floats:
    """Rising to 1 over the 2 N / n units nearest to each existing site.

    A certain site is in every sample, so no order of the cycle can keep others from it; only chances can.
    """
    from scipy.spatial import KDTree

    ranks = np.arange(1, min(max(2 * len(population) // n, 2), len(population)) + 1)
    distances, nearest = KDTree(population.places).query(population.places[existing], k=ranks)
    closeness = distances / np.maximum(distances[:, -1:], 1e-300)
    factors = np.ones(len(population))
    np.minimum.at(factors, nearest, _CHANCE_BESIDE_EXISTING + (1 - _CHANCE_BESIDE_EXISTING) * closeness**2)
    return factors
