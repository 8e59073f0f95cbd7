"""From a sample size, strata, sizes and existing sites to cycles with the right probabilities."""

import logging
import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from graphsearch.arrays import Floats, Ints
from graphsearch.cycle import Cycle
from graphsearch.errors import DesignWarning, InputError, listing
from graphsearch.graph import Graph
from graphsearch.population import Population
from graphsearch.survey import SampleSize, Survey

log = logging.getLogger("graphsearch")

#: The relative chance of a unit right beside an existing site. It is never 0, so estimates stay unbiased.
_CHANCE_BESIDE_EXISTING = 0.25
_OUTLYING = 100


def allocate(population: Population, survey: Survey) -> Graph:
    """One cycle for each stratum, in the frame's order. A rewired design starts from the default's cycles."""
    scheme, size = None if survey.scheme == "rewired" else survey.scheme, survey.size
    existing = np.zeros(len(population), dtype=bool)
    existing[population.rows(survey.include)] = True
    sizes = np.ones(len(population)) if size is None else _sizes(population, size)
    members = _members(population, survey.strata)
    counts = _counts(survey.n, members, sizes, existing)
    if survey.keep_away and existing.any():
        sizes = sizes * _nearness_factors(population, existing, sum(counts.values()))
        log.info(
            "Units near existing sites get lower inclusion probabilities. The unequal weights make "
            "estimates less precise; `graphsearch plan` shows by how much."
        )
    elif existing.any():
        log.info("Units near existing sites keep their chances; --keep-away lowers them.")
    cycles = []
    for label, rows in members.items():
        cycle = Cycle(
            rows, counts[label], scheme or ("window" if size is None else "systematic"), stratum=label
        )
        if np.ptp(sizes[rows]) or existing[rows].any():
            probabilities = _probabilities(cycle, sizes[rows], existing[rows])
            cycle = Cycle(rows, cycle.n, scheme or "systematic", probabilities, label)
        cycles.append(cycle)
    graph = Graph(population, cycles, reserve=survey.reserve, survey=survey)
    _check_reserves(graph)
    _check_panels(graph, survey.panels)
    _announce(graph, existing)
    for rows in members.values():
        _warn_of_outliers(population, rows)
    return graph


def leads_to(survey: Survey, graph: Graph) -> bool:
    """Whether the survey, at the graph's sample sizes, gives its strata and probabilities."""
    members = _members(graph.population, survey.strata)
    if any(not np.array_equal(np.sort(c.order), members.get(c.stratum, [])) for c in graph.cycles):
        return False
    n = graph.n if survey.strata is None else {str(cycle.stratum): cycle.n for cycle in graph.cycles}
    again = allocate(graph.population, replace(survey, n=n, scheme=None, reserve=0, panels=1))
    return np.allclose(again.inclusion_probabilities, graph.inclusion_probabilities, rtol=1e-9, atol=0)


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


def _sizes(population: Population, column: str) -> Floats:
    sizes = population.numbers(column)
    if (sizes <= 0).any():
        ids = listing(population.ids[sizes <= 0])
        raise InputError(
            f"Size '{column}' is zero or negative for id {ids}, so they could never be drawn. "
            "Give them a positive size, or remove them from the frame."
        )
    return sizes


def _members(population: Population, strata: str | None) -> dict[str | None, Ints]:
    if strata is None:
        return {None: np.arange(len(population))}
    labels, codes, counts = np.unique(population.labels(strata), return_inverse=True, return_counts=True)
    return dict(zip(labels, np.split(np.argsort(codes, kind="stable"), np.cumsum(counts)[:-1]), strict=True))


def _counts(
    n: SampleSize | str, members: dict[str | None, Ints], sizes: Floats, existing: np.ndarray
) -> dict[str | None, int]:
    if isinstance(n, Mapping):
        return _given_counts(n, members)
    n = int(n)
    if None in members:
        return {None: n}
    most = np.array([len(rows) for rows in members.values()])
    least = np.minimum([existing[rows].sum() + 1 for rows in members.values()], most)
    if not least.sum() <= n <= most.sum():
        raise InputError(
            f"n = {n} cannot be shared among {len(members)} strata: each needs a unit of its own beside any "
            f"existing sites. Choose n from {least.sum()} to {most.sum()}."
        )
    shares = np.array([sizes[rows].sum() for rows in members.values()])
    counts = dict(zip(members, _proportional(n, shares, least, most).tolist(), strict=True))
    log.info(
        "Allocated in proportion: %s", listing((f"{label}={count}" for label, count in counts.items()), 40)
    )
    return counts


def _given_counts(given: Mapping[str, int], members: dict[str | None, Ints]) -> dict[str | None, int]:
    if None in members:
        raise InputError("A sample size for each stratum needs --strata COLUMN.")
    if set(given) != set(members):
        strangers = listing(label for label in given if label not in members) or "none"
        missing = listing(label for label in members if label not in given) or "none"
        raise InputError(
            f"The strata in -n are not the frame's. In -n but not in the frame: {strangers}. "
            f"In the frame but not in -n: {missing}."
        )
    return {label: given[str(label)] for label in members}


def _proportional(n: int, shares: Floats, least: Ints, most: Ints) -> Ints:
    """Largest remainders of quotas that are proportional wherever the bounds allow."""
    low, high = 0.0, float((most / shares).max())
    for _ in range(200):
        middle = (low + high) / 2
        low, high = (middle, high) if np.clip(shares * middle, least, most).sum() < n else (low, middle)
    quotas = np.clip(shares * high, least, most)
    counts = np.floor(quotas + 1e-9).astype(np.int64)
    counts[np.argsort(counts - quotas, kind="stable")[: n - counts.sum()]] += 1
    return counts


def _probabilities(cycle: Cycle, sizes: Floats, existing: np.ndarray) -> Floats:
    left = cycle.n - int(existing.sum())
    if left < 0 or (left == 0 and not existing.all()):
        where = "" if cycle.stratum is None else f" in stratum '{cycle.stratum}'"
        raise InputError(
            f"n = {cycle.n}{where} counts the {existing.sum()} existing sites, and leaves the other units no "
            f"chance. Choose n of at least {existing.sum() + 1}."
        )
    probabilities = np.ones(len(cycle))
    probabilities[~existing] = capped_probabilities(sizes[~existing], left)
    return probabilities


def _nearness_factors(population: Population, existing: np.ndarray, n: int) -> Floats:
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


def _check_reserves(graph: Graph) -> None:
    if graph.reserve > max(len(cycle) - cycle.n for cycle in graph.cycles):
        raise InputError(
            f"There are not {graph.reserve} units left for reserves. Choose a smaller --reserve."
        )


def _check_panels(graph: Graph, panels: int) -> None:
    """Certain units are in every panel; the others must last for all of them."""
    for cycle in graph.cycles:
        certain = int((cycle.inclusion_probabilities == 1).sum())
        drawn, free = cycle.n - certain, len(cycle) - certain
        if panels * drawn > free:
            where = "the frame" if cycle.stratum is None else f"stratum '{cycle.stratum}'"
            raise InputError(
                f"{panels} disjoint panels of {drawn} need {panels * drawn} units, but {where} has {free}"
                f"{' beside its certain ones' if certain else ''}. Choose a smaller n, or --panels "
                f"{free // drawn} at most."
            )


def _announce(graph: Graph, existing: np.ndarray) -> None:
    certain = (graph.inclusion_probabilities == 1) & ~existing
    if certain.any() and any(cycle.probabilities is not None for cycle in graph.cycles):
        log.info("Certain to be drawn (%d): %s", certain.sum(), listing(graph.population.ids[certain], 40))
    lone = [
        cycle.stratum for cycle in graph.cycles if cycle.n - (cycle.inclusion_probabilities == 1).sum() == 1
    ]
    if lone:
        where = "the sample" if lone == [None] else f"stratum {listing(lone)}"
        message = f"Only one unit is drawn at random in {where}, so one sample cannot show its variance."
        warnings.warn(message, DesignWarning, stacklevel=4)


def _warn_of_outliers(population: Population, rows: Ints) -> None:
    """A position typed as (0, 0) dominates every measure that grows with distance."""
    places = population.places[rows]
    distances = np.linalg.norm(places - np.median(places, axis=0), axis=1)
    usual = np.quantile(distances, 0.9, method="lower")
    if usual and (far := distances > _OUTLYING * usual).any():
        warnings.warn(
            f"Id {listing(population.ids[rows[far]])}: over {_OUTLYING} times as far out as most units. "
            "Check the coordinates; if they are right, a stratum of their own keeps such units from ruling "
            "the search.",
            DesignWarning,
            stacklevel=4,
        )
