"""From a survey to cycles with the right probabilities."""

from dataclasses import replace

import numpy as np

from graphsearch.allocation.counts import stratum_counts
from graphsearch.allocation.eligibility import eligible_part, eligible_rows
from graphsearch.allocation.probabilities import (
    existing_units,
    nearness_factors,
    steadied,
    stratum_probabilities,
    unit_sizes,
)
from graphsearch.allocation.strata import strata_of
from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, warn
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey

_OUTLYING = 100


def allocate(population: Population, survey: Survey) -> Graph:
    """One cycle for each stratum of the eligible units. A rewired design starts from the default's cycles."""
    if survey.existing or survey.sizes_table is not None:
        raise TypeError("This survey names files or tables, which frames.surveys.lay_out reads.")
    population, survey = eligible_part(population, survey)
    scheme, size = None if survey.scheme == "rewired" else survey.scheme, survey.size
    existing, sizes = existing_units(population, survey), unit_sizes(population, size)
    members = strata_of(population, survey.strata)
    counts = stratum_counts(population, survey, members, sizes)
    if survey.keep_away and existing.any():
        sizes = sizes * nearness_factors(population, existing, sum(counts.values()))
        note(
            "keep-away",
            "Units near existing sites get lower inclusion probabilities. The unequal weights make "
            "estimates less precise; `graphsearch plan` shows by how much.",
        )
    elif existing.any():
        note("near-existing", "Units near existing sites keep their chances; `keep_away` lowers them.")
    # Lengths and areas are the frame's own, so the user who asks for windows cannot make them equal.
    forced = None if scheme == "window" and size is None and not existing.any() else scheme
    cycles = []
    for label, rows in members.items():
        cycle = Cycle(
            rows, counts[label], scheme or ("window" if size is None else "systematic"), stratum=label
        )
        shares = steadied(sizes[rows]) if population.by_extent else sizes[rows]
        if np.ptp(shares) or existing[rows].any():
            probabilities = stratum_probabilities(cycle, shares, existing[rows])
            cycle = Cycle(rows, cycle.n, forced or "systematic", probabilities, label)
        cycles.append(cycle)
    if scheme == "window" and any(cycle.scheme != scheme for cycle in cycles):
        warn(
            "scheme-changed",
            "The window scheme has only equal probabilities, so where pieces or cells differ in extent the "
            "systematic scheme is used.",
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
    n = counts[None] if None in counts else {str(label): count for label, count in counts.items()}
    return allocate(
        population, replace(survey, n=n, scheme=None, reserve=0, panels=1, allocate=None, min_n=0)
    )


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
            where = "the frame" if cycle.stratum is None else f"stratum '{cycle.stratum}'"
            raise InputError(
                f"{panels} disjoint panels of {drawn} need {panels * drawn} units, but {where} has {free}"
                f"{' beside its certain ones' if certain else ''}. Choose a smaller n, or `panels` "
                f"{free // drawn} at most."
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
            f"Only one unit is drawn at random in {where}, so one sample cannot show its variance.",
        )


def outlying(places: Floats) -> np.ndarray:
    """A position typed as (0, 0) dominates every measure that grows with distance."""
    distances = np.linalg.norm(places - np.median(places, axis=0), axis=1)
    return distances > _OUTLYING * (np.quantile(distances, 0.9, method="lower") or np.inf)


def _warn_of_outliers(population: Population, rows: Ints) -> None:
    if (far := outlying(population.places[rows])).any():
        warn(
            "outlying-units",
            f"Id {listing(population.ids[rows[far]])}: over {_OUTLYING} times as far out as most units. "
            "Check the coordinates; if they are right, a stratum of their own keeps such units from ruling "
            "the search.",
        )
