"""One panel's evaluated sites with their weights, and the terms from which an estimate's variance comes."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.core.graph import Graph
from graphsearch.estimation.field_data import MEASURED, NON_RESPONSE, NON_TARGET
from graphsearch.estimation.prefixes import Visits
from graphsearch.estimation.variance.design_based import CERTAIN
from graphsearch.estimation.weighting.sizes import unit_sizes
from graphsearch.estimation.weighting.stopping import stops


class _Gap(NamedTuple):
    """One list's non-response, the sites that stand in for it, and the factor on their weights."""

    lines: Ints
    missed: Ints
    donors: Ints
    raised: float


class WeightedSample:
    """A list is one stratum's sites in one replicate. Lists that tell nothing are left out.

    Attributes:
        sites: The evaluated sites. The arrays below run along them.
        covered: For each unit of the frame, whether the estimates describe it.
        lists: Each list's places in `sites`.
        sizes: Each unit of the frame's size, which shares out the weight of non-response.
        random: The sites that were not certain.
        free: The sites whose weights may be adjusted.
        weights: The final weights; 0 for non-response.
        points_only: Whether a site is a random point in its unit, so that even a certain one has an error.
    """

    def __init__(
        self,
        graph: Graph,
        visits: Visits,
        *,
        stopping: str | None = None,
        points_only: bool = False,
        without: Collection[int] = (),
    ) -> None:
        self.graph, self.visits, self.points_only = graph, visits, points_only
        self.sites = visits.sites[_informative(visits) & ~visits.sites["stratum"].isin(without)]
        self.sites = self.sites.reset_index(drop=True)
        self.rows, self.strata = self.sites["row"].to_numpy(), self.sites["stratum"].to_numpy()
        self.probabilities, statuses = self.sites["probability"].to_numpy(), self.sites["status"].to_numpy()
        self.measured, self.missed, self.non_target = (
            statuses == status for status in (MEASURED, NON_RESPONSE, NON_TARGET)
        )
        if not self.measured.any():
            raise InputError(f"No site has the status {MEASURED}, so there is nothing to estimate from.")
        self.replicates = np.unique(self.sites["replicate"].to_numpy(), return_inverse=True)[1]
        self.lists: list[Ints] = list(self.sites.groupby(["stratum", "replicate"]).indices.values())
        self.copies = np.bincount(self.strata[[own[0] for own in self.lists]], minlength=len(graph.cycles))
        self.covered = visits.reached & (self.copies > 0)[graph.stratum_numbers]
        self.sizes, self.random = unit_sizes(graph), self.probabilities < CERTAIN
        self._design_weights = 1 / (self.probabilities * self.copies[self.strata])
        self._gaps = [self._gap(own) for own in self.lists if self.missed[own].any()]
        self.stops = stops(graph, self.sites, self.lists, stopping)
        self.free, self._raised = self.random & ~self.missed, np.where(self.missed, 0, self._design_weights)
        for gap in self._gaps:
            self._raised[gap.donors] *= gap.raised
            self.free[gap.donors] = True
        self.weights = self._raised.copy()
        for stop in self.stops:
            for lines, factor in zip((stop.targets, stop.others), stop.factors(), strict=True):
                self.weights[lines] *= factor

    @property
    def varying(self) -> np.ndarray:
        """The sites that add sampling error."""
        return self.random | self.points_only

    def terms(self, values: Floats, *, imputed: bool = True) -> Floats:
        """For each site and column, a term that varies as the site's share of the weighted sum does.

        With `imputed`, non-response sites have terms too, so that a list keeps its length and its spread.
        """
        terms = values * (self._design_weights if imputed else self._raised)[:, None]
        amounts = self._design_weights * self.sizes[self.rows]
        for _, missed, donors, raised in self._gaps if imputed else ():
            rate = terms[donors].sum(axis=0) / amounts[donors].sum()
            expected = np.outer(amounts[donors], rate)
            terms[donors] = expected + raised * (terms[donors] - expected)
            terms[missed] = np.outer(amounts[missed], rate)
        for stop in self.stops:
            stop.rescale(terms, ~self.missed | imputed)
        return terms

    def guessed_variances(self, values: Floats, *, imputed: bool = True) -> Floats:
        """For each stratum and column, what failures add that the terms cannot show."""
        variances, sizes = np.zeros((len(self.copies), values.shape[1])), self.sizes[self.rows]
        for lines, missed, donors, _ in self._gaps:
            stratum = self.strata[lines[0]]
            if len(donors) == 1:
                # Copies of a single value would look like perfect agreement. Its square stands in.
                if imputed or not self.random[donors[0]]:
                    variances[stratum] += (self._raised[donors] @ values[donors]) ** 2
            elif len(lost := sizes[missed[~self.random[missed]]] / self.copies[stratum]):
                # A certain site adds no sampling error, but its stand-in value is a guess.
                scatter = (values[donors] / sizes[donors, None]).var(axis=0, ddof=1)
                variances[stratum] += (lost @ lost + lost.sum() ** 2 / len(donors)) * scatter
        return variances if imputed else variances + self._luck_of_the_order(values)

    def _luck_of_the_order(self, values: Floats) -> Floats:
        """In a rewired list that is cut short, a site that would be certain takes a random one's place."""
        variances, terms = np.zeros((len(self.copies), values.shape[1])), values * self.weights[:, None]
        for own in self.lists:
            cycle = self.graph.cycles[stratum := self.strata[own[0]]]
            certain = self.graph.inclusion_probabilities[self.rows[own]] >= CERTAIN
            if cycle.table is None or stratum not in self.visits.cut_short or certain.all():
                continue
            usual, reached = terms[own[~certain]].mean(axis=0), min(len(own) / cycle.n, 1)
            unseen = (cycle.inclusion_probabilities >= CERTAIN).sum() - certain.sum()
            squares = ((terms[own[certain]] - usual) ** 2).sum(axis=0) + unseen * usual**2
            variances[stratum] += reached * (1 - reached) * squares
        return variances

    def behind(self) -> Ints:
        """For each stratum, the number of sites that its variance rests on."""
        counts = np.bincount(self.strata[self.varying], minlength=len(self.copies))
        for lines, _, donors, _ in self._gaps:
            if len(donors) == 1 or not self.varying[lines].any():
                counts[self.strata[lines[0]]] += len(donors) - self.varying[lines].sum()
        return counts

    def lonely_strata(self) -> list[int]:
        """The strata in which a list rests on a single random site."""
        single = [own for own in self.lists if self.varying[own].sum() == 1]
        single += [gap.lines for gap in self._gaps if len(gap.donors) == 1]
        return sorted({int(self.strata[own[0]]) for own in single})

    def _gap(self, lines: Ints) -> _Gap:
        measured, missed = lines[self.measured[lines]], lines[self.missed[lines]]
        donors = measured[self.random[measured]] if self.random[measured].any() else measured
        amounts = self._design_weights * self.sizes[self.rows]
        return _Gap(lines, missed, donors, 1 + amounts[missed].sum() / amounts[donors].sum())


def _informative(visits: Visits) -> np.ndarray:
    """The sites of lists in which something can stand in for any non-response."""
    sites = visits.sites
    lists = sites.groupby(["stratum", "replicate"]).ngroup().to_numpy()
    measured, missed = (np.bincount(lists, sites["status"] == status) for status in (MEASURED, NON_RESPONSE))
    return ((measured > 0) | (missed == 0))[lists]
