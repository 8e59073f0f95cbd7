"""The possible samples of a whole design, as measures, estimation and the report see them."""

import math
from collections.abc import Sequence

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.core.cycle import Cycle
from graphsearch.core.schemes import incidence


class PossibleSamples:
    """Each group of strata has one random start, independent of the others'.

    `starts` holds an array of sample numbers for each group. For one stratum, ask its `Cycle`; for its
    reserves and panels, `fieldwork.sequences.sequence_of`.
    """

    def __init__(self, cycles: Sequence[Cycle]) -> None:
        self.groups: list[tuple[Cycle, ...]] = (
            [(cycle,) for cycle in cycles] if cycles[0].table is None else [tuple(cycles)]
        )
        self.chances = [group[0].chances for group in self.groups]
        # Every start of a census gives the same sample.
        self.counts = [
            1 if all(c.n == len(c) for c in group) else len(group[0].chances) for group in self.groups
        ]
        self.count = math.prod(self.counts)

    def at(self, starts: Sequence[Ints]) -> Ints:
        """Population rows, one sample a line."""
        return np.hstack(
            [c.samples(own) for group, own in zip(self.groups, starts, strict=True) for c in group]
        )

    def every(self) -> tuple[list[Ints], Floats]:
        """All combinations of starts, and their chances."""
        numbers, starts, chances = np.arange(self.count), [], np.ones(1)
        for count, own in zip(self.counts, self.chances, strict=True):
            numbers, start = np.divmod(numbers, count)
            starts.append(start)
            chances = chances * own[start]
        return starts, chances / chances.sum()

    def random(self, draws: int, rng: np.random.Generator) -> list[Ints]:
        return [rng.choice(len(own), draws, p=own) for own in self.chances]

    def errors(self, expanded: Floats) -> list[Floats]:
        """For each group and sample: the sum of these values, given for each row, less its expectation."""
        return [np.sum([_errors(c, expanded[c.order]) for c in group], axis=0) for group in self.groups]

    def variance(self, expanded: Floats) -> float:
        """The variance of a sample's sum of these values."""
        return float(
            sum(own @ errors**2 for own, errors in zip(self.chances, self.errors(expanded), strict=True))
        )


def simple_random_samples(strata: Sequence[Cycle], draws: int, rng: np.random.Generator) -> Ints:
    """Without replacement within each stratum, one sample a line."""
    return np.array(
        [np.concatenate([rng.choice(c.order, c.n, replace=False) for c in strata]) for _ in range(draws)]
    )


def as_walks(cycle: Cycle) -> Ints:
    """A rewired stratum's samples, ordered so that each column holds every unit once."""
    from scipy.sparse.csgraph import maximum_bipartite_matching

    if cycle.probabilities is not None:
        raise InputError(
            "This rewired design has no graph: its probabilities are unequal, and a walk's are equal."
        )
    if len(cycle.chances) != len(cycle) or np.ptp(cycle.chances):
        where = "" if cycle.stratum is None else f" of stratum '{cycle.stratum}'"
        raise InputError(
            f"This rewired design has no graph: a walk has one sample for each of the {len(cycle):,} "
            f"units{where}, and the table has {len(cycle.chances):,}. The design file lists them."
            + (f" The search parameter samples = {len(cycle)} gives a walk." if cycle.stratum is None else "")
        )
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
