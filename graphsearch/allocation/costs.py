"""What it costs to visit units, what that does to their probabilities, and what a design's samples cost."""

import math
import re
from dataclasses import dataclass

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, setting, warn
from graphsearch.base.results import figure
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey

#: Costs raise or lower a unit's probability by at most this factor, against a unit of median cost.
MOST_FACTOR = 3.0

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE]-?\d+)?"
_TERM = re.compile(rf"\s*(?:({_NUMBER})\s*(?:\*(.+))?|(.+)\*\s*({_NUMBER})\s*|(.+))")


def unit_costs(population: Population, cost: str) -> Floats:
    """A column, or a sum of numbers and multiples of columns, such as "60 + 0.05 * distance"."""
    try:
        population.column(cost)
    except InputError:
        costs = np.sum([_term(population, cost, text) for text in cost.split("+")], axis=0)
    else:
        costs = population.numbers(cost)
    if (costs < 0).any() or not costs.any():
        fault = f"is negative for id {listing(population.ids[costs < 0])}" if costs.any() else "is always 0"
        raise InputError(
            f"{setting('cost', cost)} {fault}. Give each unit the cost of a visit to it.", code="invalid-cost"
        )
    return costs


def _term(population: Population, cost: str, text: str) -> Floats:
    if not text.strip() or not (found := _TERM.fullmatch(text)):
        raise InputError(
            f"Cannot read {setting('cost', cost)}. Give a column, or a sum such as 60+0.05*road."
        )
    column = found[2] or found[3] or found[5]
    values = np.ones(len(population)) if column is None else population.numbers(column.strip())
    return float(found[1] or found[4] or 1) * values


def cost_factors(population: Population, survey: Survey) -> Floats:
    """What costs multiply probabilities by. An exponent of 1/2 gives the least variance for the money."""
    if survey.cost is None:
        return np.ones(len(population))
    costs = unit_costs(population, survey.cost)
    relative = np.maximum(costs / np.median(costs[costs > 0]), 1e-100)
    return np.clip(relative**-survey.cost_exponent, 1 / MOST_FACTOR, MOST_FACTOR)


def small_budget(n: int, cost: float) -> InputError:
    return InputError(
        f"The `budget` is too small. The smallest design, with n = {n:,}, has an expected cost of "
        f"{figure(cost)}. Raise the budget{', or use fewer strata' * (n > 2)}.",
        code="budget-too-small",
    )


@dataclass(frozen=True)
class SampleCosts:
    """The cost of one visit to a design's base sites, over all its possible samples."""

    expected_cost: float
    cost_range: tuple[float, float]
    cost_standard_deviation: float

    def __str__(self) -> str:
        least, most = map(figure, self.cost_range)
        return (
            f"The expected cost is {figure(self.expected_cost)}. The possible samples cost from {least} to "
            f"{most}, with a standard deviation of {figure(round(self.cost_standard_deviation, 6))}."
        )


def sample_costs(graph: Graph) -> SampleCosts | None:
    """None if the design was made without costs."""
    if graph.survey is None or graph.survey.cost is None:
        return None
    costs, possible = unit_costs(graph.population, graph.survey.cost), graph.possible_samples
    expected, errors = float(graph.inclusion_probabilities @ costs), possible.errors(costs)
    least, most = (expected + float(sum(map(end, errors))) for end in (np.min, np.max))
    return SampleCosts(expected, (least, most), math.sqrt(possible.variance(costs)))


def list_costs(graph: Graph, rows: Ints, is_base: np.ndarray) -> dict[str, float]:
    """What it costs to visit a drawn list's base sites, and all its reserves. Empty without costs."""
    if graph.survey is None or graph.survey.cost is None:
        return {}
    costs = unit_costs(graph.units, graph.survey.cost)[rows]
    base, reserves = float(costs[is_base].sum()), float(costs[~is_base].sum())
    more = "" if is_base.all() else f" All its reserves would add {figure(reserves)}."
    note(
        "list-cost",
        f"The sites on this list cost {figure(base)}.{more} Do not draw again for a cheaper list: that would "
        "bias the estimates.",
    )
    return {"cost": base, "reserve_cost": reserves}


def announce_costs(population: Population, survey: Survey) -> None:
    if survey.cost is None:
        return
    if free := int((unit_costs(population, survey.cost) == 0).sum()):
        warn(
            "free-units",
            f"{setting('cost', survey.cost)} is 0 for {free:,} units. A cost should include the work at the "
            f"site, as in {setting('cost', f'60+{survey.cost}')}.",
        )
    factors = cost_factors(population, survey)
    if np.ptp(factors) > 0.2:
        note(
            "cost-weights",
            "Cheap units are more likely to be drawn, so the weights are unequal. That can make a total less "
            "precise; `graphsearch plan` finds whether `cost_exponent=0` is cheaper for your variable.",
        )
    if limited := int(((factors <= 1 / MOST_FACTOR) | (factors >= MOST_FACTOR)).sum()):
        note(
            "cost-limited",
            f"{limited:,} units have very high or very low costs. So that no unit gets an extreme weight, "
            f"costs change a probability by a factor of at most {MOST_FACTOR:g}.",
        )
