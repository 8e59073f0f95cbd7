"""The precision of a proportion, and the sample size for one, from a guess at it in each stratum.

A guess says nothing of where the class lies, so spreading earns no credit: these are the figures of
stratified random sampling (Cochran 1977, section 5.12).
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.allocation import neyman_counts, strata_of
from graphsearch.allocation.first_cycles import allocate_counts
from graphsearch.allocation.probabilities import existing_units, unit_sizes
from graphsearch.allocation.strata import Members
from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError
from graphsearch.base.notices import quietly
from graphsearch.base.results import Result, with_notices
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey
from graphsearch.design import Design
from graphsearch.planning.guesses import Shares, guessed_shares
from graphsearch.planning.targets import design_options, out_of_reach, smallest, surveyed, wanted_error


@dataclass(frozen=True, eq=False)
class ProportionPlan(Result):
    """What a sample gives for a proportion, such as a map's overall accuracy, if the guesses hold.

    Attributes:
        n: The sample size.
        proportion: The guesses' mean, by area or length where units have one.
        standard_error: That of the estimated proportion.
        target: The wanted standard error, or None for a design that is judged as it is.
        strata: For each `stratum`: its `weight`, guessed `share`, `n` and `standard_error`.
    """

    n: int
    proportion: float
    standard_error: float
    target: float | None
    strata: pd.DataFrame = field(repr=False)


@with_notices
def plan_proportion(
    population: Any,
    shares: Shares,
    *,
    standard_error: float | None = None,
    relative_error: float | None = None,
    scheme: str | None = None,
    size: str | None = None,
    strata: str | Sequence[str] | None = None,
    include: Iterable[object] | None = None,
    keep_away: bool | None = None,
    reserve: int | None = None,
    panels: int | None = None,
    existing: Any = None,
    existing_crs: str | int | None = None,
    existing_layer: str | None = None,
    where: str | Iterable[str] | Mapping[str, Any] | None = None,
    allocate: str | None = None,
    min_n: int | None = None,
) -> ProportionPlan:
    """The smallest sample for a wanted error, shared by Neyman's rule; without one, judge a design.

    Args:
        population: A frame, as for `search`, or a design.
        shares: The guessed proportion, or one for each stratum, in which "*" stands for the others. In map
            validation, the strata are the map's classes and these are their user's accuracies.
        standard_error: The wanted standard error of the overall proportion.
        relative_error: The same as a share of that proportion.

    The other keywords are the design options of `search`. A given design's options hold unless repeated.

    Returns:
        The sample size and the standard error, in all and for each stratum.

    Raises:
        InputError: A guess cannot be used, or no sample reaches the wanted error.

    Example:
        >>> import graphsearch as gs
        >>> gs.plan_proportion("examples/wetland.csv", 0.3, standard_error=0.05).n
        79
    """
    options = design_options(locals())
    if isinstance(population, Design) and population.second_stage:
        raise InputError(
            "A guessed share says nothing of how clusters differ. Plan two stages from a `variable`."
        )
    if standard_error is None and relative_error is None and isinstance(population, Design) and not options:
        return _judged(population, guessed_shares(shares, [cycle.stratum for cycle in population.cycles]))
    if allocate is not None:
        raise InputError("The guessed shares decide the allocation here, so leave out `allocate`.")
    population, survey = surveyed(population, options)
    members = strata_of(population, survey.strata)
    guesses = guessed_shares(shares, list(members))
    if standard_error is not None and standard_error >= 0.5:
        raise InputError(f"A proportion's `standard_error` is a share such as 0.01, not {standard_error:g}.")
    areas = np.array([_extents(population)[rows].sum() for rows in members.values()])
    target = wanted_error(float(areas @ guesses / areas.sum()), standard_error, relative_error)
    return replace(_sized(population, survey, members, guesses, target), target=target)


def _sized(
    population: Population, survey: Survey, members: Members, guesses: Floats, target: float
) -> ProportionPlan:
    existing, sizes = existing_units(population, survey), unit_sizes(population, survey.size)
    extents, free = _extents(population), [rows[~existing[rows]] for rows in members.values()]
    held = np.array([existing[rows].sum() for rows in members.values()])
    units = np.array([len(rows) for rows in members.values()])
    most = np.maximum((units - held) // survey.panels, np.minimum(units - held, 1))
    least = np.minimum(np.maximum(survey.min_n - held, 2 if not survey.min_n else 1), most)
    # With m random sites, a stratum's variance is its weight squared over m, less a constant.
    weights = np.array([sizes[rows].sum() * (extents[rows] ** 2 / sizes[rows]).sum() for rows in free])
    weights = np.sqrt(weights * _unit_variances(population, guesses, units))

    def at(random: int) -> ProportionPlan:
        counts = (held + neyman_counts(random, weights, least, most)).tolist()
        with quietly():
            return _judged(
                allocate_counts(population, survey, dict(zip(members, counts, strict=True))), guesses
            )

    guess = int(min((weights.sum() / extents.sum() / target) ** 2, most.sum()))
    found = at(smallest(lambda n: at(n).standard_error <= target, int(least.sum()), int(most.sum()), guess))
    if found.standard_error > target:
        raise out_of_reach(found.n, found.standard_error)
    return found


def _judged(graph: Graph, guesses: Floats) -> ProportionPlan:
    population, extents = graph.population, _extents(graph.population)
    # A piece or cell that is drawn is seen at one point or pixel, so even a census has an error.
    squares = extents**2 * (1 / graph.inclusion_probabilities - (not population.by_extent))
    areas, sums = (np.bincount(graph.stratum_numbers, each) for each in (extents, squares))
    variances = sums * _unit_variances(population, guesses, np.bincount(graph.stratum_numbers))
    columns = {
        "stratum": pd.Series([cycle.stratum for cycle in graph.cycles], dtype=object),
        "weight": areas / areas.sum(),
        "share": guesses,
        "n": [cycle.n for cycle in graph.cycles],
        "standard_error": np.sqrt(variances) / areas,
    }
    proportion, error = float(areas @ guesses / areas.sum()), math.sqrt(variances.sum()) / float(areas.sum())
    return ProportionPlan(graph.n, proportion, error, None, pd.DataFrame(columns))


def _extents(population: Population) -> Floats:
    return np.ones(len(population)) if population.extents is None else population.extents


def _unit_variances(population: Population, guesses: Floats, units: np.ndarray) -> Floats:
    return guesses * (1 - guesses) * (1 if population.by_extent else units / np.maximum(units - 1, 1))
