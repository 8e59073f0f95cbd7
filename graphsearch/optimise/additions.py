"""The sites that an extension adds to strata that share a start."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from graphsearch.allocation.additions import Growth
from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note
from graphsearch.core.cycle import Addition, Cycle
from graphsearch.core.extensions import extended_cycle
from graphsearch.core.population import Population
from graphsearch.core.samples import Group
from graphsearch.engine.additions.lists import Quota
from graphsearch.engine.additions.search import AdditionSearch, check_entries
from graphsearch.engine.parameters import Budget, Parameters
from graphsearch.fieldwork.sequences import sequence_of
from graphsearch.space.partition import partition

#: Room for unplanned reserves is left only if the lists then hold at most this share of a stratum.
_ROOMY = 0.25
#: The most blocks times units for which chances are worked out block by block.
_MOST_CELLS = 10_000_000
#: The first lists are random, and on a crowded frame they can fail by bad luck alone.
_TRIES = 4


class GroupExtension:
    """Exact from the start. Added sites are never in the earlier sample, its reserves or its other panels.

    Args:
        growth: What each of the group's strata is to gain.
        reserves: The number of reserves that each plans.
        close: A sparse matrix of the pairs of rows that should be kept apart.
    """

    def __init__(
        self,
        group: Group,
        population: Population,
        growth: Sequence[Growth],
        reserves: Sequence[int],
        close: Any,
        parameters: Parameters,
        rng: np.random.Generator,
    ) -> None:
        self.group, self.population, self.growth, self.close = group, population, growth, close
        self.chances = group.chances[:: group.panels] * group.panels
        check_entries(len(group.chances) * sum(c.n + g.sites for c, g in zip(group, growth, strict=True)))
        samples = group.samples().astype(np.int32).reshape(len(self.chances), group.panels, -1)
        attempts = (attempt for _ in range(_TRIES) for attempt in self._attempts(reserves))
        for self.reserves, taken, self.added in attempts:
            quotas = [self._quota(*pair) for pair in zip(growth, self.added, strict=True) if pair[0].sites]
            self.search = AdditionSearch(self.chances, samples, taken, quotas, parameters, rng)
            if self.search.found is not None:
                return
        places = listing(cycle.place for cycle, each in zip(group, growth, strict=True) if each.sites)
        held = ["sites", *["reserves"] * any(reserves), *["other panels"] * (group.panels > 1)]
        raise InputError(
            f"Too few units of {places} are left outside the earlier {' and '.join(held)}. Choose a smaller "
            f"`add`{', or a smaller `reserve`' * any(reserves)}.",
            code="too-few-units",
        )

    def cycles(
        self, number: int, budget: Budget, jobs: int, report: Callable[[float], object]
    ) -> list[Cycle]:
        """Search, and give the strata of the design's extension of this number."""
        self.moves = self.search.improve(self.population.points, self.close, budget, jobs, report)
        parents, chances, parts = self.search.table()
        cycles = []
        for cycle, growth, reserve, added in zip(
            self.group, self.growth, self.reserves, self.added, strict=True
        ):
            probabilities = np.minimum(growth.probabilities + added, 1)
            probabilities[probabilities > 1 - 1e-13] = 1
            rows = parts.pop(0) if growth.sites else np.zeros((len(chances), 0), dtype=np.int32)
            addition = Addition(cycle, parents, reserve if growth.sites else len(cycle), number)
            unequal = probabilities if np.ptp(probabilities) > 1e-14 else None
            cycles.append(extended_cycle(addition, growth.rows[len(cycle) :], unequal, chances, rows))
            self._note_limits(cycle, growth, added)
        return cycles

    def _attempts(self, planned: Sequence[int]) -> Iterator[tuple[Sequence[int], Any, list[Floats]]]:
        """Reserves to leave room for, the units that are then taken, and the added chances; best first."""
        # Users also ask for reserves when they draw, so there is room for some more where that costs nothing.
        more = [
            max(count, self._spare_reserves(cycle)) for cycle, count in zip(self.group, planned, strict=True)
        ]
        for reserves in [more, planned] if more != list(planned) else [planned]:
            try:
                taken = self._taken(reserves)
            except InputError:
                if reserves is planned:
                    raise
                continue
            for added in self._allocations(taken, only_as_due=reserves is not planned):
                if all(
                    each is not None and self._can_fit(taken, g, each)
                    for g, each in zip(self.growth, added, strict=True)
                ):
                    yield reserves, taken, added  # type: ignore[misc]

    def _allocations(self, taken: Any, *, only_as_due: bool) -> Iterator[list[Floats | None]]:
        """Added chances for each stratum: first those that are due, and then ones that are easier to give."""
        room = (1 - self.chances @ taken) / self.group.panels
        due = [growth.chances(room[growth.rows]) for growth in self.growth]
        if any(each is None for each in due):
            return
        if not (only_as_due and any(len(_held_back(*pair)) for pair in zip(self.growth, due, strict=True))):
            yield due
        if only_as_due:
            return
        # A gained unit is free in every sample, so its whole room can always be used.
        yield [g.chances(room[g.rows] * np.where(g.probabilities > 0, 0.5, 1)) for g in self.growth]
        if taken.shape[0] * taken.shape[1] <= _MOST_CELLS:
            free = taken.toarray() == 0
            yield [
                growth.chances_among(free[:, growth.rows], self.chances, each, self.group.panels)
                for growth, each in zip(self.growth, due, strict=True)
            ]

    def _can_fit(self, taken: Any, growth: Growth, added: Floats) -> bool:
        """Whether every block has enough free units, and no more that it must add than it can."""
        part, width = taken[:, growth.rows], growth.sites * self.group.panels
        always = (added > 0) & (added * self.group.panels > 1 - self.chances @ part - 1e-9)
        usable, needed = (mask.sum() - part @ mask.astype(np.int32) for mask in (added > 0, always))
        return bool(usable.min() >= width >= needed.max())

    def _spare_reserves(self, cycle: Cycle) -> int:
        count = min(max(cycle.n // 2, 5), cycle.addition.reserve if cycle.addition else len(cycle))
        roomy = cycle.n + count <= _ROOMY * len(cycle) and self.group.panels == 1 and not self.close.nnz
        return count if roomy else 0

    def _taken(self, reserves: Sequence[int]) -> Any:
        """A sparse matrix with a 1 for each block of samples and each row that its lists can hold."""
        panels, shape = self.group.panels, (len(self.chances), len(self.population))
        taken = sparse.csr_array(shape, dtype=np.int32)
        for cycle, growth, reserve in zip(self.group, self.growth, reserves, strict=True):
            if growth.sites or self.close.nnz:
                sequence = sequence_of(cycle)
                marks = sequence.reachable(min(cycle.n + reserve, sequence.longest(1, 0))).tocoo()
                taken += sparse.csr_array(
                    (marks.data, (marks.row // panels, cycle.order[marks.col])), shape=shape
                )
        return taken.sign()

    def _quota(self, growth: Growth, added: Floats) -> Quota:
        rows, chances = growth.rows[added > 0], added[added > 0] * self.group.panels
        order = partition(self.population.points[rows], max(len(rows) // 2, 1))[0]
        return Quota(rows[order], chances[order])

    def _note_limits(self, cycle: Cycle, growth: Growth, added: Floats) -> None:
        if len(rows := _held_back(growth, added)):
            note(
                "probabilities-held-back",
                f"In {cycle.place}, id {listing(self.population.ids[rows])} gets a lower inclusion "
                "probability than intended, so that an added site is never also a reserve or a site of "
                "another panel. Estimates use the probabilities that the units really have.",
            )


def _held_back(growth: Growth, added: Any) -> np.ndarray:
    """The rows that would get more if only the earlier sample took up room."""
    due = growth.chances(1 - growth.probabilities)
    return growth.rows[:0] if due is None else growth.rows[added < due * (1 - 1e-6)]
