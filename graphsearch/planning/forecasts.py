"""Each goal's variance at any sizes of the strata: a textbook formula, corrected by searched designs."""

from collections.abc import Sequence

import numpy as np

from graphsearch.allocation.allocator import Allocator
from graphsearch.allocation.costs import unit_costs
from graphsearch.allocation.counts import count_limits
from graphsearch.allocation.first_cycles import with_counts
from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.limits import MAX_SAMPLE_SIZE
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey
from graphsearch.planning.cheapest import cheapest_counts
from graphsearch.planning.goals import Conditions, Goal, allowed_errors

#: The gain from spreading grows about as this power of n, until searches at several sizes show otherwise.
_USUAL_SLOPE, _SLOPE_WEIGHT = -0.25, 0.05
_BISECTIONS = 14


class Forecast:
    """Counts are those of the sites drawn at random in each stratum, beside any existing ones.

    With m sites, a stratum adds d P (1/m - 1/M) + Q/m to a goal's variance, less a constant. P and Q are the
    variances of one draw that the pattern and the noise give, M is the number of units, and the design effect
    d is learnt from searched designs.

    Attributes:
        survey: The survey, with any n.
        caution: For each goal, a further factor on its variance, after designs that missed it by bad luck.
        trials: For each round of searches: the counts, and each goal's design effect.
    """

    def __init__(self, population: Population, survey: Survey, goals: Sequence[Goal], conditions: Conditions):
        self.population, self.survey, self.goals, self.conditions = population, survey, goals, conditions
        self._allocator = allocator = Allocator(population, survey)
        self._held, least, most = count_limits(survey, allocator.members, allocator.existing)
        self._free = [rows[~allocator.existing[rows]] for rows in allocator.members.values()]
        self._units = np.array([max(len(rows), 1) for rows in self._free])
        # A stratum of existing sites alone has a count of 1 here, which adds no site and no cost.
        self.most = np.maximum(np.minimum(most, MAX_SAMPLE_SIZE) - self._held, 1)
        fewest = least - self._held if survey.min_n else np.ceil(2 / conditions.response_rate - 1e-9)
        self.least = np.clip(fewest, 1, self.most).astype(np.int64)
        self._costs = np.ones(len(population)) if survey.cost is None else unit_costs(population, survey.cost)
        sizes = allocator.sizes
        self._site_costs = np.array([sizes[r] @ self._costs[r] / (sizes[r].sum() or 1) for r in self._free])
        self._pattern, self._noise, self._shares = np.stack([self._terms(goal) for goal in goals], axis=1)
        self._finite = np.array([self._finite_noise(goal) for goal in goals])
        self._allowance = np.array([goal.variable.allowance for goal in goals])
        self._scales = np.array([goal.scale for goal in goals])
        self.caution = np.ones(len(goals))
        self.trials: list[tuple[Ints, Floats]] = []

    @property
    def needs_searches(self) -> bool:
        """Whether any variable has a pattern, so that the spread of the sites matters."""
        return bool(self._pattern.any())

    def graph(self, counts: Ints) -> Graph:
        """The probabilities at these counts, on cycles that have not been searched."""
        sites = self._held + counts * [len(rows) > 0 for rows in self._free]
        by_stratum = dict(zip(self._allocator.members, sites.tolist(), strict=True))
        survey = with_counts(self.survey, by_stratum)
        return Graph(self.population, self._allocator.cycles(by_stratum), survey=survey)

    def cost(self, counts: Ints) -> float:
        """The expected cost; without costs, the number of sites."""
        return float(self.graph(counts).inclusion_probabilities @ self._costs)

    def learn(self, counts: Ints, variances: Floats) -> None:
        """Take note of the variances that the goals' patterns had under designs with these counts."""
        textbook = self._pattern @ (1 / counts - 1 / self._units)
        effects = np.divide(variances, textbook, out=np.ones(len(textbook)), where=textbook > 0)
        self.trials.append((counts, np.clip(effects, 1e-6, 1e3)))

    def cheapest(self, slack: float = 1.0) -> Ints:
        """The cheapest counts at which no goal's error is above `slack` times what it allows."""
        return cheapest_counts(lambda m: self._constraints(m, slack), self._site_costs, self.least, self.most)

    def best_within(self, budget: float) -> Ints:
        """The affordable counts at which the worst goal, against what it allows, is most precise."""
        counts, high = self.least, float(self.misses(self.least).max())
        low = high * 1e-4
        for _ in range(_BISECTIONS if high > 0 else 0):
            tried = self.cheapest(middle := np.sqrt(low * high))
            affordable = self.cost(tried) <= budget * (1 + 1e-12)
            low, high, counts = (low, middle, tried) if affordable else (middle, high, counts)
        return counts

    def misses(self, counts: Ints) -> Floats:
        """Each goal's forecast error over the one that it allows."""
        terms, constants, allowed = self._model(counts * 1.0)
        return np.sqrt(np.maximum(terms @ (1 / counts) - constants, 0)) / allowed

    def _constraints(self, counts: Floats, slack: float) -> tuple[Floats, Floats]:
        terms, constants, allowed = self._model(counts)
        return terms, constants + (slack * allowed) ** 2

    def _model(self, counts: Floats) -> tuple[Floats, Floats, Floats]:
        """The variances are terms @ (1 / counts) - constants. Also the standard errors that are allowed."""
        rate, factors = self.conditions.response_rate, self._allowance * self.caution
        spread = self._design_effects(counts)[:, None] * self._pattern
        terms = spread + (1 / rate - 1) * self._pattern + self._noise / rate
        constants = spread @ (1 / self._units) + self._finite
        freedom = np.maximum(rate * self._shares @ counts - (self._shares > 0).sum(axis=1), 1)
        allowed = allowed_errors(self.goals, self.conditions.multiples(freedom)) * self._scales
        return terms * factors[:, None], constants * factors, allowed

    def _design_effects(self, counts: Floats) -> Floats:
        """For each goal, a power of its number of sites, fitted mostly to the trials nearest in size."""
        if not self.trials:
            return np.ones(len(self.goals))
        sizes = np.array([tried for tried, _ in self.trials]) @ self._shares.T
        apart = np.log((sizes + 1e-9) / (self._shares @ counts + 1e-9))
        effects = np.log([effect for _, effect in self.trials])
        weights = 1 / (1 + (2 * apart) ** 2)
        mean_apart, mean_effect = ((weights * each).sum(0) / weights.sum(0) for each in (apart, effects))
        products = (weights * (apart - mean_apart) * (effects - mean_effect)).sum(axis=0)
        squares = (weights * (apart - mean_apart) ** 2).sum(axis=0)
        slopes = np.clip((products + _SLOPE_WEIGHT * _USUAL_SLOPE) / (squares + _SLOPE_WEIGHT), -1, 0)
        # With fewer sites the gain from spreading fades, but it does not turn into a loss.
        return np.exp(np.minimum(mean_effect - slopes * mean_apart, np.maximum(mean_effect, 0)))

    def _terms(self, goal: Goal) -> Floats:
        """For each stratum: P, Q, and the share of its draws that fall in the goal's domain."""
        patterns, noise = goal.within(goal.variable.patterns), goal.within(goal.variable.noise)
        inside, terms = goal.within(np.ones(len(noise))), np.zeros((3, len(self._free)))
        for number, rows in enumerate(self._free):
            chances = self._allocator.sizes[rows] / self._allocator.sizes[rows].sum()
            terms[1:, number] = noise[rows] @ (1 / chances), inside[rows] @ chances
            if len(rows) > 1 and len(patterns):
                estimates = patterns[:, rows] / chances
                variance = ((estimates - (estimates @ chances)[:, None]) ** 2 @ chances).mean()
                if variance > 1e-20 * (estimates**2 @ chances).mean():
                    terms[0, number] = variance * len(rows) / (len(rows) - 1)
        return terms

    def _finite_noise(self, goal: Goal) -> float:
        """The noise that visiting units removes, less what the existing sites add."""
        noise, existing = goal.variable.noise[goal.rows], self._allocator.existing[goal.rows]
        seen = noise.sum() * (not goal.variable.within_units)
        return float(seen - noise[existing].sum() / self.conditions.response_rate)
