"""The precision of a proportion, and the sample size for one, from a guess at it in each stratum.

A guess says nothing of where the class lies, so spreading earns no credit: these are the figures of
stratified random sampling (Cochran 1977, section 5.12).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.allocation import neyman_counts, strata_of
from graphsearch.allocation.first_cycles import allocate_counts
from graphsearch.allocation.probabilities import existing_units, unit_sizes
from graphsearch.allocation.strata import Members, label_among
from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing, unknown
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey
from graphsearch.design import Design
from graphsearch.planning.targets import out_of_reach, quietly, smallest, surveyed, wanted_error

#: Stands for every stratum that is not named.
OTHERS = "*"
Shares = float | Mapping[Any, float]


@dataclass(frozen=True, eq=False)
class ProportionPlan:
    """What a sample gives for a proportion, such as a map's overall accuracy, if the guesses hold.

    Attributes:
        n: The sample size.
        proportion: The guesses' mean, by area or length where units have one.
        standard_error: That of the estimated proportion.
        target: The wanted standard error, or None for a design that is judged as it is.
        strata: For each `stratum`: its `weight`, guessed `share`, `n` and own `standard_error`.
    """

    n: int
    proportion: float
    standard_error: float
    target: float | None
    strata: pd.DataFrame = field(repr=False)


def plan_proportion(
    population: Any,
    shares: Shares,
    *,
    standard_error: float | None = None,
    relative_error: float | None = None,
    **options: Any,
) -> ProportionPlan:
    """The smallest sample for a wanted error, shared by Neyman's rule; without one, judge a design.

    Args:
        population: A frame, as for `search`, or a design.
        shares: The guessed proportion, or one for each stratum, in which "*" stands for the others. In map
            validation, the strata are the map's classes and these are their user's accuracies.
        standard_error: The wanted standard error of the overall proportion.
        relative_error: The same as a share of that proportion.
        options: The design options of `search`, such as `strata`, `where` and `min_n`.
    """
    if standard_error is None and relative_error is None and isinstance(population, Design) and not options:
        return _judged(population, _guesses(shares, [cycle.stratum for cycle in population.cycles]))
    if options.get("allocate") is not None:
        raise InputError("The guessed shares decide the allocation here, so leave out --allocate.")
    population, survey, unused = surveyed(population, options)
    if unused:
        raise InputError(f"A plan for a proportion needs no search, so leave out {listing(unused)}.")
    members = strata_of(population, survey.strata)
    guesses = _guesses(shares, list(members))
    if standard_error is not None and standard_error >= 0.5:
        raise InputError(f"A proportion's --standard-error is a share such as 0.01, not {standard_error:g}.")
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


def _guesses(shares: Shares, labels: list[str | None]) -> Floats:
    given = dict(shares.items()) if hasattr(shares, "items") else {OTHERS: shares}
    known, found = [label for label in labels if label is not None], {}
    for text, share in given.items():
        if not isinstance(share, int | float | np.number) or not 0 <= share <= 1:
            raise InputError(f"A guessed share lies between 0 and 1, such as 0.8 for 80%, not {share}.")
        if text != OTHERS and not known:
            raise InputError("A guess for each stratum needs --strata COLUMN. Otherwise give one number.")
        if (label := OTHERS if text == OTHERS else label_among(str(text), known)) is None:
            raise unknown("stratum", text, known)
        found[label] = float(share)
    if OTHERS not in found and (missing := [label for label in labels if label not in found]):
        raise InputError(
            f"There is no guess for stratum {listing(missing)}. Name each, or add a number by itself for all "
            "the others; 0.5 is the cautious one."
        )
    guesses = np.array([found.get(str(label), found.get(OTHERS)) for label in labels], dtype=float)
    if not (guesses * (1 - guesses)).any():
        raise InputError("Guesses of only 0 and 1 leave nothing to estimate. Guess nearer to 0.5.")
    return guesses
