"""How many sites an extension adds in each stratum, and each unit's chance of being one of them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from graphsearch.allocation.costs import cost_factors
from graphsearch.allocation.probabilities import steadied, unit_sizes
from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.core.graph import Graph, history
from graphsearch.core.population import Population

#: An added chance below this is left to the other units.
_NEGLIGIBLE = 1e-9
_MOST_IN_A_BLOCK, _BALANCING_ROUNDS = 0.7, 4


class Growth(NamedTuple):
    """One stratum's units, the earlier ones first, and the sites that it is to gain."""

    rows: Ints
    #: The probabilities so far, which are 0 for gained units.
    probabilities: Floats
    #: What probabilities should be in proportion to; 0 for lost units.
    sizes: Floats
    #: The sites that were asked for, and those that are the gained units' share.
    asked: int
    share: int

    @property
    def sites(self) -> int:
        return self.asked + self.share

    def chances(self, room: Floats) -> Floats | None:
        """Each unit's added chance, at most its `room`; None if there is too little room in all.

        No probability can fall, so the lowest are raised until they are in proportion to the sizes.
        """
        room = np.where((self.sizes > 0) & (room > _NEGLIGIBLE), room, 0)
        if room.sum() < self.sites - _NEGLIGIBLE:
            return None
        is_gained = self.probabilities == 0
        # Unless more sites were asked for, the earlier units keep their probabilities if they can.
        first = 0.0 if self.asked else min(self.share, float(room[is_gained].sum()))
        added = _raised(self.probabilities, self.sizes, room * is_gained, first)
        return added + _raised(self.probabilities + added, self.sizes, room - added, self.sites - first)

    def chances_among(self, free: np.ndarray, shares: Floats, wanted: Any, panels: int) -> Floats | None:
        """Chances near the wanted ones that can surely be given; None if some block has too few free units.

        Each block of samples, with its share of all chance, divides the sites among its own free units.
        """
        free, width = free & (self.sizes > 0), self.sites * panels
        if not width or (counts := free.sum(axis=1, keepdims=True)).min() < width:
            return None if width else wanted
        # Staying below certainty leaves the search room to exchange units.
        most = np.where(free, np.maximum(_MOST_IN_A_BLOCK, width / counts), 0)
        weights = wanted = wanted + 0.05 * wanted.mean()
        for _ in range(_BALANCING_ROUNDS):
            full = np.zeros(free.shape, dtype=bool)
            while True:
                rest = (free & ~full) * weights
                rest *= (width - (most * full).sum(axis=1, keepdims=True)) / np.maximum(
                    rest.sum(axis=1, keepdims=True), 1e-300
                )
                if not (rest > most).any():
                    break
                full |= rest > most
            added = shares @ (rest + most * full) / (panels * shares.sum())
            weights = weights * np.clip(wanted / np.maximum(added, _NEGLIGIBLE), 0.5, 2)
        return added


def growth_of_strata(
    graph: Graph,
    population: Population,
    gained: Mapping[str | None, Ints],
    lost: Ints,
    add: int | Mapping[str, int],
    reserves: Mapping[str | None, int],
) -> dict[str | None, Growth]:
    """For the design's strata in their order, and then for those that only gained units are in."""
    members = {cycle.stratum: cycle.order for cycle in graph.cycles}
    for label, rows in gained.items():
        members[label] = np.r_[members.get(label, rows[:0]), rows]
    before = np.zeros(len(population))
    before[: len(graph.population)] = graph.inclusion_probabilities
    sizes = _sizes(graph, population, members)
    sizes[lost] = 0
    free = {
        label: int(np.count_nonzero(sizes[rows])) // graph.panels - reserves[label]
        for label, rows in members.items()
    }
    asked = _asked(graph, free, add)
    growth = {}
    for label, rows in members.items():
        share = 0
        if label in gained:
            # Gained units are sampled as densely as the others of their stratum, or else of the frame.
            pools = (each[(before[each] > 0) & (sizes[each] > 0)] for each in (rows, np.arange(len(before))))
            peers = next((pool for pool in pools if len(pool)), None)
            rate = 0.0 if peers is None else np.median(before[peers] / sizes[peers])
            least = 1 if before[rows].any() else min(2, len(rows))
            share = max(round(np.minimum(rate * sizes[gained[label]], 1).sum()), least)
        growth[label] = Growth(rows, before[rows], sizes[rows], asked.get(label, 0), share)
    return growth


def _sizes(graph: Graph, population: Population, members: Mapping[str | None, Ints]) -> Floats:
    survey, first = graph.survey, history(graph)[0].inclusion_probabilities
    if survey and not (survey.keep_away or graph.second_stage):
        sizes = unit_sizes(population, survey.size) * cost_factors(population, survey)
        for rows in members.values():
            sizes[rows] = steadied(sizes[rows]) * (sizes[rows].mean() / steadied(sizes[rows]).mean())
        return sizes
    # The first design's probabilities stand in for sizes that the frame does not show.
    sizes = np.r_[first, np.full(len(population) - len(first), np.median(first))]
    for rows in members.values():
        if (early := rows < len(first)).any():
            sizes[rows[~early]] = np.median(first[rows[early]])
    return sizes


def _asked(
    graph: Graph, free: Mapping[str | None, int], add: int | Mapping[str, int]
) -> dict[str | None, int]:
    """One number is shared in proportion to the present samples, as far as the free units allow."""
    if not isinstance(add, int):
        return dict(add.items())
    now, left = np.array(
        [(cycle.n, max(free[cycle.stratum] - cycle.n, 0)) for cycle in graph.cycles], dtype=float
    ).T
    if add > left.sum():
        raise InputError(
            f"Only {left.sum():,.0f} units are left outside the sample, its reserves and its panels. Choose "
            "a smaller `add`, or a smaller `reserve`.",
            code="too-few-units",
        )
    shares = _raised(now, now, left, add)
    counts = (shares + _NEGLIGIBLE).astype(int)
    counts[np.argsort(counts - shares, kind="stable")[: add - counts.sum()]] += 1
    return {cycle.stratum: int(count) for cycle, count in zip(graph.cycles, counts, strict=True)}


def _raised(values: Floats, sizes: Floats, room: Floats, total: float) -> Floats:
    """Shares of the total, each within its room, that raise the lowest ratios of value to size."""
    if total < _NEGLIGIBLE:
        return np.zeros(len(values))
    low, high = 0.0, float(((values + room) / np.where(room > 0, sizes, np.inf)).max())
    for _ in range(200):
        level = (low + high) / 2
        low, high = (level, high) if np.clip(level * sizes - values, 0, room).sum() < total else (low, level)
    added = np.clip(high * sizes - values, 0, room)
    if (free := (added > 0) & (added < room)).any():
        added[free] *= (total - added[~free].sum()) / added[free].sum()
    return added
