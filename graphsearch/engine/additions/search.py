"""Choosing the added units for all the samples of strata that share a start."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.engine.additions.exchanges import NO_ROOM, Marks, anneal, mend
from graphsearch.engine.additions.lists import Lists, Quota, common_chance, first_lists
from graphsearch.engine.parameters import Budget, Parameters

MAX_ENTRIES = 40_000_000
_WANTED_ENTRIES = 2_000_000
#: Lists for each earlier block, or for each unit that a list leaves out, whichever gives more.
_FINENESS = 12
#: The first and last temperatures, as multiples of the mean size of a change at the start.
_HOT, _COLD = 0.06, 0.003
_ROUNDS, _FIRST_MOVES = 50, 2000
_MENDING_TRIES = 2


class AdditionSearch:
    """Exact lists from the start, which `improve` spreads among the earlier sites.

    Args:
        chances: The chance of each block of the earlier samples.
        samples: The earlier samples' rows, as blocks by panels by sites.
        taken: A sparse matrix that marks the rows which each block's lists can hold already.
        quotas: What to add in each stratum that gains sites.
    """

    def __init__(
        self,
        chances: Floats,
        samples: Ints,
        taken: Any,
        quotas: Sequence[Quota],
        parameters: Parameters,
        rng: np.random.Generator,
    ) -> None:
        self.samples, self.quotas, self.parameters, self.rng = samples, quotas, parameters, rng
        self.taken, self.panels = _marks(taken), samples.shape[1]
        widths = [quota.width for quota in quotas]
        ends = np.cumsum(widths)
        #: For each column, the first column of its stratum and the one after the last.
        self.strata = np.repeat(np.column_stack([ends - widths, ends]), widths, axis=0)
        entries = samples[0].size + sum(widths)
        usual = int(np.searchsorted(np.cumsum(np.sort(chances)[::-1]), 0.99)) + 1
        usual = min(usual, taken.shape[1])
        wanted = _FINENESS * max(usual, *(len(quota.rows) // quota.width for quota in quotas))
        wanted = parameters.samples // self.panels or min(wanted, _WANTED_ENTRIES // entries + 1)
        chance, count = common_chance(chances, quotas, wanted)
        rare = 0 if count * chance > 1 - 1e-13 else 2 * (len(chances) + sum(len(q.rows) for q in quotas))
        check_entries((count + rare) * entries)
        self.equal, self.rare = first_lists(chances, quotas, chance, count, rng)
        mend(self.taken, *self.equal, count, self.strata, self._seed())
        #: Lists without a clash; None if there are none that give these chances.
        self.found = self._mended()

    def improve(
        self, points: Floats, close: Any, budget: Budget, jobs: int, report: Callable[[float], object]
    ) -> int:
        """Lower the energy, and part the pairs that the sparse `close` marks. Return the moves tried."""
        (parents, _, units), parameters, close = self.equal, self.parameters, _marks(close)
        if len(units) * self.panels < 2 or budget.moves == 0:
            return 0
        jobs = max(min(jobs, len(units) // 16), 1)
        points = ((points - points.mean(axis=0)) / (points.std(axis=0).max() or 1)).astype(np.float32)
        added = units.reshape(len(units), -1, self.panels).transpose(0, 2, 1)
        members = np.concatenate([added, self.samples[parents]], axis=2).reshape(len(units) * self.panels, -1)
        places = np.ascontiguousarray(points[members].transpose(0, 2, 1))
        slots = np.argsort(self._ranks()[units].ravel(), kind="stable")
        per_unit = len(slots) / sum(len(quota.rows) for quota in self.quotas)
        reach = (max(per_unit / jobs, 1.0), 2.0 * max(len(places) / jobs, 2.0))

        def run(part: Ints, moves: int, temperature: float, seed: int) -> float:
            mine = slots[part]
            size = anneal(
                self.taken,
                close,
                parents,
                units,
                self.strata,
                points,
                places,
                mine,
                reach,
                moves,
                temperature,
                seed,
            )
            slots[part] = mine
            return size

        usual = run(np.arange(len(slots)), min(_FIRST_MOVES, budget.moves or _FIRST_MOVES), 0.0, self._seed())
        hot, cold = _HOT * parameters.table_heat * usual, _COLD * parameters.table_chill * usual
        began, share, tried = time.monotonic(), 0.0, 0
        moves = -(-budget.moves // _ROUNDS) if budget.moves else 10 * _FIRST_MOVES
        with ThreadPoolExecutor(jobs) as pool:
            while share < 1:
                # Each worker trades among lists of its own, which are dealt afresh in each round.
                workers = (self.rng.permutation(len(units)) % jobs)[slots // units.shape[1]]
                parts = [np.flatnonzero(workers == worker) for worker in range(jobs)]
                temperature = hot * (cold / hot) ** share if hot else 0.0
                for task in [pool.submit(run, part, moves, temperature, self._seed()) for part in parts]:
                    task.result()
                tried += moves
                if budget.seconds:
                    share = max((time.monotonic() - began) / budget.seconds, 1e-9)
                    moves = int(tried / share / _ROUNDS) + 1
                else:
                    share = tried / (budget.moves or 1)
                report(min(share, 1.0))
        self.found = self._mended() or self.found
        return tried * jobs

    def table(self) -> tuple[Ints, Floats, list[Ints]]:
        """Each block's parent, each sample's chance, and each stratum's added rows in spatial order."""
        assert self.found is not None
        order, ranks = np.argsort(self.found.parents, kind="stable"), self._ranks()
        parts = []
        for part in np.hsplit(self.found.units[order], np.unique(self.strata[:, 1])[:-1]):
            rows = (
                part.reshape(len(order), -1, self.panels)
                .transpose(0, 2, 1)
                .reshape(len(order) * self.panels, -1)
            )
            parts.append(np.take_along_axis(rows, np.argsort(ranks[rows], axis=1), axis=1))
        return (
            self.found.parents[order],
            np.repeat(self.found.chances[order] / self.panels, self.panels),
            parts,
        )

    def _mended(self) -> Lists | None:
        lists = self.equal.joined(self.rare)
        for attempt in range(_MENDING_TRIES):
            room = (2 * len(self.rare.parents) + 1000) * 5**attempt
            roomy = lists.resized(len(lists.parents) + room)
            if (count := mend(self.taken, *roomy, len(lists.parents), self.strata, self._seed())) > 0:
                return roomy.resized(count)
            if count != NO_ROOM:
                break
        return None

    def _ranks(self) -> Ints:
        """Each row's place in the spatial order."""
        rows = np.concatenate([quota.rows for quota in self.quotas])
        ranks = np.zeros(rows.max() + 1, dtype=np.int64)
        ranks[rows] = np.arange(len(rows))
        return ranks

    def _seed(self) -> int:
        return int(self.rng.integers(2**31))


def check_entries(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise InputError(
            f"The extension would need a table of about {entries:,} entries, and the limit is "
            f"{MAX_ENTRIES:,}. Search a second design for the further sites instead.",
            code="table-too-large",
        )


def _marks(matrix: Any) -> Marks:
    matrix = matrix.tocsr()
    matrix.sum_duplicates()
    return Marks(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32))
