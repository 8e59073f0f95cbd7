"""From a survey to cycles with the right probabilities."""

from dataclasses import replace

import numpy as np

from graphsearch.allocation.allocator import Allocator
from graphsearch.allocation.costs import announce_costs
from graphsearch.allocation.eligibility import eligible_part, eligible_rows
from graphsearch.allocation.made_strata import with_made_strata
from graphsearch.allocation.strata import strata_of
from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, warn
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey

_OUTLYING = 100


def allocate(population: Population, survey: Survey) -> Graph:
    """One cycle for each stratum of the eligible units. A rewired design starts from the default's cycles."""
    if survey.existing or survey.sizes_table is not None:
        raise TypeError(
            "The survey's existing sites and table of sample sizes must be read before it is allocated."
        )
    if survey.clusters is not None:
        raise InputError(
            "A design in two stages is not supported here. To plan one, use `graphsearch plan` with a "
            "`variable`."
        )
    population, survey = eligible_part(*with_made_strata(population, survey))
    allocator = Allocator(population, survey)
    if survey.budget is not None:
        survey = replace(survey, n=allocator.affordable_n())
    existing, members = allocator.existing, allocator.members
    cycles = allocator.cycles(allocator.counts(survey.n))
    announce_costs(population, survey)
    if survey.keep_away and existing.any():
        note(
            "keep-away",
            "Units near existing sites get lower inclusion probabilities. The unequal weights make "
            "estimates less precise; `graphsearch plan` shows by how much.",
        )
    elif existing.any():
        note(
            "near-existing",
            "Units near existing sites keep their usual inclusion probabilities. To lower them, give "
            "`keep_away`.",
        )
    if survey.scheme == "window" and any(cycle.scheme != "window" for cycle in cycles):
        cause = (
            "pieces or cells differ in extent" if survey.cost is None else "units differ in cost or extent"
        )
        remedy = (
            "" if survey.cost is None else " With `cost_exponent=0`, costs do not change the probabilities."
        )
        warn(
            "scheme-changed",
            f"The window scheme has only equal probabilities, so where {cause} the systematic scheme is "
            f"used.{remedy}",
        )
    graph = Graph(population, cycles, reserve=survey.reserve, survey=survey)
    _check_reserves(graph)
    _check_panels(graph, survey.panels)
    _announce(graph, existing)
    for rows in members.values():
        _warn_of_outliers(population, rows)
    return graph


def allocate_counts(population: Population, survey: Survey, counts: dict[str | None, int]) -> Graph:
    """The survey's probabilities at these sizes of its strata, whatever its scheme, reserves and panels."""
    return allocate(population, replace(with_counts(survey, counts), scheme=None, reserve=0, panels=1))


def with_counts(survey: Survey, counts: dict[str | None, int]) -> Survey:
    """The survey with these sizes of its strata, in place of an n or a budget to share."""
    n = counts[None] if None in counts else {str(label): count for label, count in counts.items()}
    return replace(survey, n=n, budget=None, allocate=None, min_n=0)


def leads_to(survey: Survey, graph: Graph) -> bool:
    """Whether the survey, at the graph's sample sizes, gives its strata and probabilities."""
    population = graph.population
    applied = graph.survey.where if graph.survey else ()
    unapplied = replace(survey, where=() if survey.where == applied else survey.where, frame_units=None)
    if len(eligible_rows(population, unapplied)) < len(population):
        return False
    members = strata_of(population, survey.strata)
    if any(not np.array_equal(np.sort(c.order), members.get(c.stratum, [])) for c in graph.cycles):
        return False
    again = allocate_counts(population, survey, {cycle.stratum: cycle.n for cycle in graph.cycles})
    return np.allclose(again.inclusion_probabilities, graph.inclusion_probabilities, rtol=1e-9, atol=0)


def _check_reserves(graph: Graph) -> None:
    if graph.reserve > (left := max(len(cycle) - cycle.n for cycle in graph.cycles)):
        raise InputError(f"Too few units are left for reserves. Choose a smaller `reserve`: {left} at most.")


def _check_panels(graph: Graph, panels: int) -> None:
    """Certain units are in every panel; the others must last for all of them."""
    for cycle in graph.cycles:
        certain = int((cycle.inclusion_probabilities == 1).sum())
        drawn, free = cycle.n - certain, len(cycle) - certain
        if panels * drawn > free:
            raise InputError(
                f"{panels} disjoint panels of {drawn} sites need {panels * drawn} units, but {cycle.place} "
                f"has {free}{' that are not certain to be drawn' if certain else ''}. Choose a smaller n, "
                f"or set `panels` to at most {free // drawn}."
            )


def _announce(graph: Graph, existing: np.ndarray) -> None:
    certain = (graph.inclusion_probabilities == 1) & ~existing
    if certain.any() and any(cycle.probabilities is not None for cycle in graph.cycles):
        ids = graph.population.ids[certain]
        note("certain-units", f"Certain to be drawn ({len(ids)}): {listing(ids, 40)}")
    lone = [
        cycle.stratum for cycle in graph.cycles if cycle.n - (cycle.inclusion_probabilities == 1).sum() == 1
    ]
    if lone:
        where = "the sample" if lone == [None] else f"stratum {listing(lone)}"
        warn(
            "one-random-site",
            f"Only one unit is drawn at random in {where}, so the variance there cannot be estimated from "
            "one sample. Two or more random sites are needed for that.",
        )


def outlying(places: Floats) -> np.ndarray:
    """A position typed as (0, 0) dominates every measure that grows with distance."""
    distances = np.linalg.norm(places - np.median(places, axis=0), axis=1)
    return distances > _OUTLYING * (np.quantile(distances, 0.9, method="lower") or np.inf)


def _warn_of_outliers(population: Population, rows: Ints) -> None:
    if (far := outlying(population.places[rows])).any():
        warn(
            "outlying-units",
            f"Id {listing(population.ids[rows[far]])} is over {_OUTLYING} times as far from the centre as "
            "most units. Check the coordinates. If they are right, put such units in a stratum of their "
            "own, so that they do not dominate the search.",
        )
