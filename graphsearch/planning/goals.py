"""The precision that is wanted for each variable and domain, and what a design gives for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from graphsearch.allocation.probabilities import unit_sizes
from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.graph import Graph
from graphsearch.estimation.precision import reported_standard_error
from graphsearch.planning.variables import Variable

_REPORTED_PATTERNS = 2


@dataclass(frozen=True)
class Conditions:
    """What holds for all goals. The attributes are the keywords of `plan`."""

    level: float
    power: float
    revisit_correlation: float
    response_rate: float

    def multiples(self, freedom: Floats) -> Floats:
        """In standard errors: the standard error, the margin of error, and the detectable change."""
        margin = stdtrit(freedom, (1 + self.level) / 2)
        change = (margin + stdtrit(freedom, self.power)) * math.sqrt(2 * (1 - self.revisit_correlation))
        return np.array([np.ones(len(freedom)), margin, change])


@dataclass(frozen=True, eq=False)
class Goal:
    """One variable's total over one domain, or over the whole frame.

    Attributes:
        rows: The domain's units.
        wanted: The greatest standard error, margin and detectable change, over `scale`, or infinity.
    """

    variable: Variable
    domain: str | None
    rows: Ints
    wanted: tuple[float, float, float] = (math.inf, math.inf, math.inf)

    @cached_property
    def total(self) -> float:
        return float(self.variable.expected[self.rows].sum())

    @cached_property
    def scale(self) -> float:
        """What errors are stated against: the total, or for a proportion the domain's extent."""
        extents = self.variable.extents
        return abs(self.total) if extents is None else float(extents[self.rows].sum())

    def within(self, values: Floats) -> Floats:
        """These values, or rows of values, with 0 outside the domain."""
        kept = np.zeros_like(values)
        kept[..., self.rows] = values[..., self.rows]
        return kept

    def pattern_variance(self, graph: Graph) -> float:
        """The variance that the variable's pattern gives, over all the design's possible samples."""
        expanded = self.within(self.variable.patterns) / graph.inclusion_probabilities
        return float(np.mean([*map(graph.possible_samples.variance, expanded)] or 0))

    def other_variance(self, graph: Graph, response_rate: float) -> float:
        """The variance from noise, and from sites that are lost at random. Spreading lowers neither."""
        weights = 1 / graph.inclusion_probabilities[self.rows]
        variable = self.variable
        noise = variable.noise[self.rows] @ (weights / response_rate - (not variable.within_units))
        if response_rate == 1 or not len(variable.patterns):
            return float(noise)
        # The other sites of a stratum stand in for a lost one.
        sizes = unit_sizes(graph.population, graph.survey.size if graph.survey else None)
        strata = graph.stratum_numbers
        residuals = [
            pattern - sizes * (np.bincount(strata, pattern) / np.bincount(strata, sizes))[strata]
            for pattern in self.within(variable.patterns)
        ]
        losses = np.mean(np.square(residuals), axis=0) @ (1 / graph.inclusion_probabilities)
        return float(noise + (1 / response_rate - 1) * losses)

    def reported_variance(self, graph: Graph, method: str, response_rate: float) -> float:
        """What a survey's own estimate of the variance would be, on average."""
        rng, variable = np.random.default_rng(0), self.variable
        patterns = variable.patterns[:_REPORTED_PATTERNS]
        if not len(patterns):
            return self.other_variance(graph, response_rate)
        surfaces = self.within(patterns + np.sqrt(variable.noise) * rng.standard_normal(patterns.shape))
        reported = np.mean([reported_standard_error(graph, one, method, rng) ** 2 for one in surfaces])
        return float(reported) + self.other_variance(graph, response_rate) - self.other_variance(graph, 1.0)


def allowed_errors(goals: Sequence[Goal], multiples: Floats) -> Floats:
    """The greatest standard error that each goal allows, over its scale."""
    return (np.array([goal.wanted for goal in goals]).T / multiples).min(axis=0)


def degrees_of_freedom(goals: Sequence[Goal], graph: Graph, response_rate: float) -> Floats:
    """Each goal's expected measured sites that are drawn at random, less its strata."""
    chances = np.where(graph.inclusion_probabilities < 1, graph.inclusion_probabilities, 0)
    strata = [len(np.unique(graph.stratum_numbers[goal.rows])) for goal in goals]
    return np.maximum(response_rate * np.array([chances[goal.rows].sum() for goal in goals]) - strata, 1)
