"""What is expected of a variable before it is measured: from a proxy, a guess or a pilot."""

from dataclasses import dataclass

import numpy as np

from graphsearch.allocation.probabilities import unit_sizes
from graphsearch.allocation.strata import Members
from graphsearch.base.arrays import Floats
from graphsearch.core.population import Population
from graphsearch.estimation.precision import amounts
from graphsearch.planning.guesses import Shares, guessed_shares


@dataclass(frozen=True, eq=False)
class Variable:
    """A variable as a pattern over the frame, which spreading exploits, plus noise, which it cannot.

    All arrays have a value for each unit, and are amounts that add up to the variable's total.

    Attributes:
        source: "proxy", "pilot", "cv" or "share".
        expected: The expected amounts.
        patterns: Equally likely patterns, one a row. There may be none.
        noise: The variance of each unit's amount about the pattern.
        extents: For a proportion, what the total is divided by.
        within_units: Whether the noise also lies within units, so that even a census has an error.
        allowance: The factor by which variances are raised, because the source is itself uncertain.
    """

    name: str
    source: str
    expected: Floats
    patterns: Floats
    noise: Floats
    extents: Floats | None = None
    within_units: bool = False
    allowance: float = 1.0


def from_proxy(population: Population, column: str, correlation: float, domains: Members) -> Variable:
    """A variable with the proxy's mean and variance in each domain, and this correlation with it."""
    values, extents = amounts(population, column), unit_sizes(population, None)
    pattern, noise = values.copy(), np.zeros(len(values))
    for rows in domains.values():
        level = extents[rows] * values[rows].sum() / extents[rows].sum()
        variance = ((values[rows] - level) ** 2 / extents[rows]).sum() / extents[rows].sum()
        pattern[rows] -= (1 - correlation) * (values[rows] - level)
        noise[rows] = (1 - correlation**2) * variance * extents[rows] ** 2
    return Variable(str(population.column(column).name), "proxy", values, pattern[None], noise)


def from_cv(population: Population, name: str, cv: float, size: str | None) -> Variable:
    """Noise about a constant, or about a multiple of the size where probabilities follow one."""
    expected = unit_sizes(population, size)
    noise = (cv * expected) ** 2
    return Variable(name, "cv", expected, expected[None], noise, within_units=population.by_extent)


def from_shares(population: Population, shares: Shares, strata: Members) -> Variable:
    """A class that is scattered at random within each stratum."""
    extents = np.ones(len(population)) if population.extents is None else population.extents
    expected, noise = np.empty(len(population)), np.empty(len(population))
    for rows, share in zip(strata.values(), guessed_shares(shares, list(strata)), strict=True):
        finite = 1 if population.by_extent else len(rows) / max(len(rows) - 1, 1)
        expected[rows], noise[rows] = share * extents[rows], share * (1 - share) * finite * extents[rows] ** 2
    patterns = np.empty((0, len(population)))
    return Variable("proportion", "share", expected, patterns, noise, extents, population.by_extent)
