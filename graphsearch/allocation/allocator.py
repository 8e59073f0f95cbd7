"""The sizes of a survey's strata and the probabilities of its units, at any n."""

import bisect
from collections.abc import Mapping
from typing import Any

import numpy as np

from graphsearch.allocation.costs import cost_factors, small_budget, unit_costs
from graphsearch.allocation.counts import count_limits, stratum_counts
from graphsearch.allocation.probabilities import (
    existing_units,
    nearness_factors,
    steadied,
    stratum_probabilities,
    unit_sizes,
)
from graphsearch.allocation.strata import strata_of
from graphsearch.base.errors import InputError
from graphsearch.base.limits import MAX_SAMPLE_SIZE
from graphsearch.base.notices import quietly
from graphsearch.core.cycle import Cycle
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey


class Allocator:
    """Holds what does not depend on n, so that many sizes can be tried. All units are eligible.

    Attributes:
        members: Each stratum's rows.
        existing: Which units are existing sites.
        sizes: What probabilities are in proportion to within a stratum, with the effect of costs.
    """

    def __init__(self, population: Population, survey: Survey) -> None:
        self.population, self.survey = population, survey
        self.existing = existing_units(population, survey)
        self.sizes = unit_sizes(population, survey.size) * cost_factors(population, survey)
        self.members = strata_of(population, survey.strata)

    def counts(self, n: Any) -> dict[str | None, int]:
        return stratum_counts(self.population, self.survey, n, self.members, self.sizes)

    def cycles(self, counts: Mapping[str | None, int]) -> list[Cycle]:
        """One cycle for each stratum, in the frame's order."""
        survey, existing, sizes = self.survey, self.existing, self.sizes
        if survey.keep_away and existing.any():
            sizes = sizes * nearness_factors(self.population, existing, sum(counts.values()))
        scheme = None if survey.scheme == "rewired" else survey.scheme
        # Lengths, areas and costs are facts of the frame, so the user who asks for windows cannot equal them.
        forced = None if scheme == "window" and survey.size is None and not existing.any() else scheme
        usual = scheme or ("window" if survey.size is None else "systematic")
        cycles = []
        for label, rows in self.members.items():
            cycle = Cycle(rows, counts[label], usual, stratum=label)
            shares = steadied(sizes[rows]) if self.population.by_extent else sizes[rows]
            if np.ptp(shares) or existing[rows].any():
                probabilities = stratum_probabilities(cycle, shares, existing[rows])
                cycle = Cycle(rows, cycle.n, forced or "systematic", probabilities, label)
            cycles.append(cycle)
        return cycles

    def affordable_n(self) -> int:
        """The largest n whose expected cost is within the budget."""
        survey = self.survey
        assert survey.cost is not None and survey.budget is not None
        costs, budget = unit_costs(self.population, survey.cost), survey.budget * (1 + 1e-12)

        def expected_cost(n: int) -> float:
            with quietly():
                cycles = self.cycles(self.counts(n))
            return float(sum(cycle.inclusion_probabilities @ costs[cycle.order] for cycle in cycles))

        _, least, most = (int(each.sum()) for each in count_limits(survey, self.members, self.existing))
        if (cheapest := expected_cost(least)) > budget:
            raise small_budget(least, cheapest)
        most = min(most, MAX_SAMPLE_SIZE, int(np.searchsorted(np.cumsum(np.sort(costs)), budget, "right")))
        n = least + bisect.bisect_right(range(least + 1, most + 1), budget, key=expected_cost)
        # A design's own survey holds both the budget and the n that it gave.
        if survey.n not in (None, n):
            raise InputError("Give either `n` or `budget`, as the budget decides the sample size.")
        return n
