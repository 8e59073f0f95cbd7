"""Inclusion probabilities from the possible samples alone, to hold against those that a design states."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import listing
from graphsearch.base.results import ShareDone
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph

TOLERANCE = 1e-9
#: Beyond this many entries, the samples along a cycle are added up in runs and not one by one.
MOST_LISTED = 50_000_000
_BLOCK = 2_000_000


class Recount(NamedTuple):
    largest_difference: float
    faults: list[str]


def recount(graph: Graph, progress: ShareDone | None = None) -> Recount:
    """Check every stratum of the design, of its second stage, and of the designs that it extends."""
    strata = [(part, cycle) for part in _parts(graph) for cycle in part.cycles]
    largest, faults = 0.0, []
    for done, (part, cycle) in enumerate(strata, 1):
        found, whole = probabilities_from_samples(cycle)
        differences = np.abs(found - part.inclusion_probabilities[cycle.order])
        largest = max(largest, float(differences.max()))
        if not whole:
            faults.append(f"Some possible samples of {cycle.place} do not hold {cycle.n} of its units.")
        if cycle.chances.min() < 0 or abs(cycle.chances.sum() - 1) > TOLERANCE:
            faults.append(f"The chances of the possible samples of {cycle.place} do not add up to 1.")
        if len(wrong := cycle.order[(differences > TOLERANCE) | (found <= 0)]):
            ids = listing(part.population.ids_at(wrong))
            faults.append(f"The possible samples do not give the stated probabilities of id {ids}.")
        if progress:
            progress(done / len(strata))
    return Recount(largest, faults)


def probabilities_from_samples(cycle: Cycle) -> tuple[Floats, bool]:
    """Each unit's summed chances, along the cycle; and whether all samples hold n units of the stratum."""
    chances = cycle.chances
    if cycle.runs is not None and len(chances) * cycle.n > MOST_LISTED:
        elapsed = np.r_[0, np.cumsum(np.tile(chances, 2))]
        sizes = cycle.runs.totals(np.ones(len(cycle), dtype=np.int64))
        found = elapsed[cycle.runs.first + cycle.runs.count] - elapsed[cycle.runs.first]
        return found, bool((sizes == cycle.n).all() and cycle.runs.count.max() <= len(chances))
    members, whole = np.sort(cycle.order), True
    totals, step = np.zeros(len(cycle)), max(_BLOCK // cycle.n, 1)
    for start in range(0, len(chances), step):
        numbers = np.arange(start, min(start + step, len(chances)))
        samples = np.sort(cycle.samples(numbers), axis=1)
        places = np.searchsorted(members, samples).clip(max=len(cycle) - 1)
        whole &= bool((members[places] == samples).all() and np.diff(samples, axis=1).all())
        totals += np.bincount(places.ravel(), np.repeat(chances[numbers], cycle.n), len(cycle))
    return totals[np.searchsorted(members, cycle.order)], whole


def _parts(graph: Graph) -> Iterator[Graph]:
    yield graph
    for other in (graph.second_stage, graph.extension and graph.extension.earlier):
        if other:
            yield from _parts(other)
