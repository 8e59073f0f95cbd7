"""The possible samples of a whole design, as measures, estimation and the report see them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.core.cycle import Cycle
from graphsearch.core.schemes import Support, incidence, listed_pair_counts


class Group(tuple[Cycle, ...]):
    """Strata that share one random start, under any scheme. Units are given as rows of the population."""

    @property
    def chances(self) -> Floats:
        """The probability of each possible sample."""
        return self[0].chances

    @property
    def runs(self) -> Support | None:
        """If the samples follow a cycle, its runs. The group is then that one stratum."""
        return self[0].runs

    @property
    def panels(self) -> int:
        """The number of disjoint panels that were planned."""
        return self[0].table.panels if self[0].table else 1

    @property
    def rows(self) -> Ints:
        return np.concatenate([cycle.order for cycle in self])

    def samples(self, which: Ints | None = None) -> Ints:
        """Every possible sample, or those numbered `which`; one sample a row."""
        return np.hstack([cycle.samples(which) for cycle in self])

    def pair_counts(self, pairs: Ints) -> Ints:
        """How many of these pairs of units each sample holds."""
        if self.runs is None:
            return listed_pair_counts(self.samples(), pairs, self._size(pairs))
        positions = self._positions(pairs)
        return self.runs.pair_counts(positions[(positions >= 0).all(axis=1)])

    def list_pair_counts(self, pairs: Ints, reserve: int) -> tuple[Floats, Ints] | None:
        """The chance of each whole list, with its planned reserves and panels, and the pairs that it holds.

        None if the scheme does not plan its reserves.
        """
        if self[0].addition:
            return None
        if tables := [cycle.table.rows for cycle in self if cycle.table]:
            lists = np.hstack(tables).reshape(len(self.chances) // self.panels, -1)
            chances = self.chances[:: self.panels] * self.panels
            return chances, listed_pair_counts(lists, pairs, self._size(pairs))
        if reserve and not self[0].traits.consecutive:
            return None
        longer = Group([replace(self[0], n=min(self[0].n + reserve, len(self[0])))])
        return longer.chances, longer.pair_counts(pairs)

    def joint(self, rows: Ints) -> Floats:
        """The chance that each two of these units of the group are in the sample together."""
        if self.runs is not None:
            return self.runs.joint(self._positions(rows))
        held = incidence(self.samples(), self._size(rows))[:, rows]
        return (held.T @ held.multiply(self.chances[:, None])).toarray()

    def _size(self, rows: Ints) -> int:
        return int(max(self.rows.max(), rows.max(initial=0))) + 1

    def _positions(self, rows: Ints) -> Ints:
        positions = np.full(self._size(rows), -1)
        positions[self[0].order] = np.arange(len(self[0]))
        return positions[rows]


class PossibleSamples:
    """Each group of strata has one random start, independent of the others'.

    `starts` holds an array of sample numbers for each group. For one stratum, ask its `Cycle`; for its
    reserves and panels, `fieldwork.sequences.sequence_of`.
    """

    def __init__(self, cycles: Sequence[Cycle]) -> None:
        self.groups = self.grouped(cycles)
        self.chances = [group.chances for group in self.groups]
        # Every start of a census gives the same sample.
        self.counts = [1 if all(c.n == len(c) for c in g) else len(g.chances) for g in self.groups]
        self.count = math.prod(self.counts)

    @staticmethod
    def grouped(cycles: Sequence[Cycle]) -> list[Group]:
        by_start: dict[str | None, list[Cycle]] = {}
        for cycle in cycles:
            by_start.setdefault(cycle.start_label, []).append(cycle)
        return [Group(strata) for strata in by_start.values()]

    def at(self, starts: Sequence[Ints]) -> Ints:
        """Population rows, one sample a row."""
        return np.hstack([group.samples(start) for group, start in zip(self.groups, starts, strict=True)])

    def across(self, pairs: Ints) -> np.ndarray:
        """Which pairs of rows lie in two groups, and so are drawn independently."""
        numbers = np.empty(sum(len(group.rows) for group in self.groups), dtype=np.int64)
        for number, group in enumerate(self.groups):
            numbers[group.rows] = number
        return np.ptp(numbers[pairs], axis=1) > 0

    def every(self) -> tuple[list[Ints], Floats]:
        """All combinations of starts, and their chances."""
        numbers, starts, chances = np.arange(self.count), [], np.ones(1)
        for count, of_group in zip(self.counts, self.chances, strict=True):
            numbers, start = np.divmod(numbers, count)
            starts.append(start)
            chances = chances * of_group[start]
        return starts, chances / chances.sum()

    def random(self, draws: int, rng: np.random.Generator) -> list[Ints]:
        return [rng.choice(len(chances), draws, p=chances) for chances in self.chances]

    def errors(self, expanded: Floats) -> list[Floats]:
        """For each group and sample: the sum of these values, given for each row, less its expectation."""
        return [np.sum([_errors(c, expanded[c.order]) for c in group], axis=0) for group in self.groups]

    def variance(self, expanded: Floats) -> float:
        """The variance of a sample's sum of these values."""
        errors = zip(self.chances, self.errors(expanded), strict=True)
        return float(sum(chances @ error**2 for chances, error in errors))


def simple_random_samples(strata: Sequence[Cycle], draws: int, rng: np.random.Generator) -> Ints:
    """Without replacement within each stratum, one sample a row."""
    return np.array(
        [np.concatenate([rng.choice(c.order, c.n, replace=False) for c in strata]) for _ in range(draws)]
    )


def check_walkable(cycle: Cycle) -> None:
    """Refuse a rewired stratum whose samples are not the walks over a graph for each step."""
    if cycle.addition or cycle.table is None:
        raise InputError("An extended design has no graph. The design file lists its samples.")
    if cycle.probabilities is not None:
        raise InputError(
            "This rewired design has no graph: a walk on a graph gives equal inclusion probabilities, and "
            "this design's are unequal."
        )
    if len(cycle.chances) != len(cycle) or np.ptp(cycle.chances):
        where = "" if cycle.stratum is None else f" of stratum '{cycle.stratum}'"
        raise InputError(
            f"This rewired design has no graph: a walk has one sample for each of the {len(cycle):,} "
            f"units{where}, and the table has {len(cycle.chances):,}. The design file lists the samples."
            + (f" The search parameter samples = {len(cycle)} gives a walk." if cycle.stratum is None else "")
        )


def as_walks(cycle: Cycle) -> Ints:
    """A rewired stratum's samples, ordered so that each column holds every unit once."""
    from scipy.sparse.csgraph import maximum_bipartite_matching

    check_walkable(cycle)
    left, columns = cycle.support.members, []
    while left.size:
        links = incidence(left, len(cycle))
        # SciPy 1.13 matches only with 32-bit indices.
        links.indices, links.indptr = links.indices.astype(np.int32), links.indptr.astype(np.int32)
        # Every unit is in equally many samples, so a perfect matching exists (König).
        columns.append(maximum_bipartite_matching(links, perm_type="column"))
        left = left[left != columns[-1][:, None]].reshape(len(cycle), -1)
    return cycle.order[np.column_stack(columns)]


def _errors(cycle: Cycle, values: Floats) -> Floats:
    totals = cycle.support.totals(values - cycle.inclusion_probabilities @ values / cycle.n)
    return totals - cycle.chances @ totals
