"""The strata and probabilities under which an existing network was drawn, as far as its list tells.

A network is judged by how well it follows its probabilities over the whole frame. A list has them only at
its sites, so they are carried to the other units by a column of the frame, or else from the nearest site.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from graphsearch.allocation.probabilities import capped_probabilities, steadied, unit_sizes
from graphsearch.allocation.strata import distinct_labels, strata_of
from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, setting, warn
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.frames.network_lists import Network

_ROUNDING = 0.02  # Weights that differ by less count as equal.
_AGREEING = 0.9  # Of the sites, for a column of the frame to be the list's strata. Some sites were moved.


class _Strata(NamedTuple):
    numbers: Ints
    labels: Sequence[str | None]
    described: str


def network_design(
    frame: Graph | Population, network: Network, strata: str | Sequence[str] | None = None
) -> tuple[Graph, Ints]:
    """A design that could have drawn the network, and the sites' rows in its population."""
    population, rows = frame.population if isinstance(frame, Graph) else frame, network.rows
    if not len(rows):
        raise InputError("There are no sites to score. Give `sites=FILE` or `ids=ID,ID`.")
    if (repeated := np.bincount(rows, minlength=len(population)) > 1).any():
        raise InputError(
            f"These ids are repeated: {listing(population.ids[repeated])}. List each site once.",
            code="repeated-ids",
        )
    if isinstance(frame, Graph) and strata is None and _could_have_drawn(frame, network):
        note("network-design", "The sites are scored under this design's strata and inclusion probabilities.")
        return frame, rows
    found = _strata(population, network, strata)
    counts = np.bincount(found.numbers[rows], minlength=len(found.labels))
    sizes, how = _sizes(population, network, found.numbers)
    if found.described or how:
        said = ", and ".join(filter(None, [found.described, how]))
        note("network-design", f"The sites are scored with {said}.")
    else:
        note(
            "network-equal-probabilities",
            "The sites are scored as if every part of the frame had the same chance. A sample that was drawn "
            "with unequal chances then looks worse than it is: give its `strata=COL` or `weight_column=COL`.",
        )
    kept = np.flatnonzero(counts[found.numbers] > 0)
    if empty := [label for label, count in zip(found.labels, counts, strict=True) if not count]:
        warn("strata-without-sites", f"These strata have no site, and are left out: {listing(empty)}.")
        population = population.subset(kept)
    cycles = [
        _cycle(members := np.flatnonzero(found.numbers[kept] == number), count, sizes[kept][members], label)
        for number, (label, count) in enumerate(zip(found.labels, counts, strict=True))
        if count
    ]
    return Graph(population, cycles), np.searchsorted(kept, rows)


def _could_have_drawn(design: Graph, network: Network) -> bool:
    counts = np.bincount(design.stratum_numbers[network.rows], minlength=len(design.cycles))
    products = network.weights * design.inclusion_probabilities[network.rows]
    return counts.tolist() == [cycle.n for cycle in design.cycles] and _is_constant(products)


def _cycle(rows: Ints, n: int, sizes: Floats, label: str | None) -> Cycle:
    """An infinite size marks a unit that was certain."""
    free, chances = np.isfinite(sizes), np.ones(len(rows))
    if (left := n - (~free).sum()) < 1:
        return Cycle(rows, n, stratum=label)
    chances[free] = capped_probabilities(steadied(sizes[free]), left)
    return Cycle(rows, n, "systematic", chances, label) if np.ptp(chances) else Cycle(rows, n, stratum=label)


def _strata(population: Population, network: Network, columns: str | Sequence[str] | None) -> _Strata:
    if columns is not None:
        members = strata_of(population, columns)
        numbers: Ints = np.zeros(len(population), dtype=np.int64)
        for number, rows in enumerate(members.values()):
            numbers[rows] = number
        return _Strata(numbers, list(members), setting("strata", columns))
    rows, listed = network.rows, len(set(network.strata)) > 1 and all(network.strata)
    for name, numbers, labels in _class_columns(population, len(rows)):
        alike = listed and _group_alike(numbers[rows], network.strata)
        if alike or (not listed and _explains_weights(population, network, numbers)):
            return _Strata(numbers, labels, f"the strata of the frame's column '{name}'")
    if not listed:
        return _Strata(np.zeros(len(population), dtype=np.int64), [None], "")
    at_sites, names = pd.factorize(network.strata)
    nearest = _nearest_site(population, rows, np.arange(len(population)))
    described = (
        "each unit in the stratum of its nearest site, as no column of the frame has the list's strata"
    )
    return _Strata(at_sites[nearest], list(names), described)


def _class_columns(population: Population, sites: int) -> Iterator[tuple[str, Ints, list[str]]]:
    for name, column in population.table.items():
        if 1 < column.nunique() <= sites and not column.isna().any():
            yield str(name), *distinct_labels(column)


def _group_alike(classes: Ints, strata: np.ndarray) -> bool:
    """Whether two sets of labels part the sites in the same way, however they are spelt."""
    counts = pd.crosstab(classes, strata).to_numpy()
    return min(counts.max(axis=0).sum(), counts.max(axis=1).sum()) >= _AGREEING * len(classes)


def _explains_weights(population: Population, network: Network, numbers: Ints) -> bool:
    """Whether the weights differ, and are those of a sample that was stratified by these classes."""
    sizes, at_sites = unit_sizes(population, None), numbers[network.rows]
    counts = np.bincount(at_sites, minlength=numbers.max() + 1)
    weights = network.weights * sizes[network.rows]
    expected = np.bincount(numbers, sizes)[at_sites] / counts[at_sites]
    return not _is_constant(weights) and _is_constant(weights / expected)


def _sizes(population: Population, network: Network, numbers: Ints) -> tuple[Floats, str]:
    """What the probabilities follow within each stratum, and how that was found."""
    sizes, rows = unit_sizes(population, None).astype(float), network.rows
    certain = np.isclose(network.weights, 1) & (np.nanmax(network.weights, initial=0) > 1 + _ROUNDING)
    known = np.isfinite(network.weights) & ~certain
    sites, rates = rows[known], 1 / (network.weights * sizes[rows])[known]
    sizes[rows[certain]] = np.inf

    def follow(column: Floats) -> bool:
        ratios = rates / column[sites]
        return all(_is_constant(ratios[numbers[sites] == number]) for number in np.unique(numbers[sites]))

    if follow(np.ones(len(sizes))):
        return sizes, "the list's weights" if np.isfinite(network.weights).any() else ""
    for name, column in population.table.select_dtypes("number").items():
        if ((values := column.to_numpy(float, na_value=np.nan)) > 0).all() and follow(values):
            return sizes * values, f"probabilities in proportion to '{name}', as the list's weights are"
    for number in np.unique(numbers[sites]):
        units, inside = np.flatnonzero(numbers == number), numbers[sites] == number
        sizes[units] *= rates[inside][_nearest_site(population, sites[inside], units)]
    return sizes, "the list's weights, where each unit is given the probability of its nearest site"


def _nearest_site(population: Population, sites: Ints, units: Ints) -> Ints:
    """For each of these units, a place in `sites`. A site that shares its position is its own nearest."""
    nearest = np.zeros(len(population), dtype=np.int64)
    nearest[units] = scipy.spatial.KDTree(population.places[sites]).query(population.places[units])[1]
    nearest[sites] = np.arange(len(sites))
    return nearest[units]


def _is_constant(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return not len(known) or bool(known.max() <= known.min() * (1 + _ROUNDING))
