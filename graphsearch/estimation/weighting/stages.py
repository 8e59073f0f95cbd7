"""One stage of selection: its units' weights, and the terms from which an estimate's variance comes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.estimation.field_data import MEASURED, NON_RESPONSE, NON_TARGET
from graphsearch.estimation.weighting.frame import CERTAIN, NO_FRACTION, Frame
from graphsearch.estimation.weighting.levelling import levelled
from graphsearch.estimation.weighting.stopping import stops


class Visits(NamedTuple):
    """What the crew did with one stage's list.

    Attributes:
        sites: The rows of `ReturnedList.sites` that were evaluated, in the frame's order. Each has its
            `probability` in the used prefix, and `spare`: whether its stratum had reserves left. A
            column `weight` overrules the probabilities.
        reached: For each unit of the frame, whether a list used so far could have held it.
        skipped: The rows that were not evaluated although later ones were.
        cut_short: The strata whose lists stop before the end of the sample.
        clusters: The stage before this one, whose units are this one's strata.
    """

    frame: Frame
    sites: pd.DataFrame
    reached: np.ndarray
    skipped: pd.DataFrame
    cut_short: list[int]
    clusters: "Visits | None" = None


@dataclass(frozen=True)
class Point:
    """The stage that draws one random point, or pixel, in each unit.

    One point cannot show its own variance, so the stage before it carries that: there even a certain unit
    has an error, and the finite population gains nothing.
    """

    pixel: bool = False


class _Gap(NamedTuple):
    """One list's non-response, the sites that stand in for it, and the factor on their weights."""

    members: Ints
    missed: Ints
    donors: Ints
    raised: float


class Stage:
    """The units that one stage drew. A list is one stratum's units in one replicate.

    Attributes:
        within: The stage that draws within these units, if there is one.
        drawn_by: The design, if the lists are as it drew them.
        sites: The evaluated units. The arrays below run along them.
        lists: Each list's places in `sites`.
        copies: Each stratum's number of lists.
        random: The units that were not certain.
        varying: The units that add sampling error.
        fractions: The sampling fractions that the variance is credited with.
        responding_fractions: The same, counting only the units that responded.
        free: The units whose weights may be adjusted.
        weights: The final weights; 0 for non-response.
    """

    def __init__(self, visits: Visits, within: "Stage | Point | None", stopping: str | None) -> None:
        self.visits, self.frame, self.within = visits, visits.frame, within
        self.sites = visits.sites.reset_index(drop=True)
        self.rows, self.strata = self.sites["row"].to_numpy(), self.sites["stratum"].to_numpy()
        self.probabilities, statuses = self.sites["probability"].to_numpy(), self.sites["status"].to_numpy()
        self.measured, self.missed, self.non_target = (
            statuses == status for status in (MEASURED, NON_RESPONSE, NON_TARGET)
        )
        if not self.measured.any():
            raise InputError(f"No site has the status {MEASURED}, so there is nothing to estimate from.")
        self.lists: list[Ints] = list(self.sites.groupby(["stratum", "replicate"]).indices.values())
        self.list_strata = self.strata[[members[0] for members in self.lists]]
        self.copies = np.bincount(self.list_strata, minlength=len(self.frame.labels))
        if visits.clusters is not None:
            self.copies = np.minimum(self.copies, 1)  # The clusters' weights allow for the replicates.
        self.random = self.probabilities < CERTAIN
        self.varying = self.random | isinstance(within, Point)
        self.fractions = self.probabilities * (1 if within is None else NO_FRACTION)
        weights = self.sites["weight"].to_numpy() if "weight" in self.sites else 1 / self.probabilities
        self._design_weights = weights / self.copies[self.strata]
        graph = self.drawn_by = None if "weight" in self.sites else self.frame.graph
        self._levelled = levelled(graph, self.rows, self.probabilities, self.lists) if graph else []
        for members, _, factor in self._levelled:
            self._design_weights[members] *= factor
        self._amounts = self._design_weights * self.frame.sizes[self.rows]
        self._gaps = [self._gap(members) for members in self.lists if self.missed[members].any()]
        self.stops = stops(graph, self.sites, self.lists, stopping) if graph else []
        self.free, self._raised = self.random & ~self.missed, np.where(self.missed, 0, self._design_weights)
        for gap in self._gaps:
            self._raised[gap.donors] *= gap.raised
            self.free[gap.donors] = True
        self.responding_fractions = (
            self.fractions * self._design_weights / np.maximum(self._raised, self._design_weights)
        )
        self.weights = self._raised.copy()
        for stop in self.stops:
            for members, factor in zip((stop.targets, stop.others), stop.factors(), strict=True):
                self.weights[members] *= factor

    def terms(self, values: Floats, *, imputed: bool = True) -> Floats:
        """For each unit and column, a term that varies as the unit's share of the weighted sum does.

        With `imputed`, non-response has terms too, so that a list keeps its length and its spread.
        """
        weights = self._design_weights if imputed else self._raised
        terms = values * weights[:, None]
        for _, missed, donors, raised in self._gaps if imputed else ():
            rate = terms[donors].sum(axis=0) / self._amounts[donors].sum()
            expected = np.outer(self._amounts[donors], rate)
            terms[donors] = expected + raised * (terms[donors] - expected)
            terms[missed] = np.outer(self._amounts[missed], rate)
        for ratio in self._levelled:
            ratio.rescale(terms, weights)
        for stop in self.stops:
            stop.rescale(terms, ~self.missed | imputed)
        return terms

    def guessed_variances(self, values: Floats, *, imputed: bool = True) -> Floats:
        """For each stratum and column, what failures add that the terms cannot show."""
        variances, sizes = np.zeros((len(self.copies), values.shape[1])), self.frame.sizes[self.rows]
        for members, missed, donors, _ in self._gaps:
            stratum = self.strata[members[0]]
            if len(donors) == 1:
                # Copies of a single value would look like perfect agreement. Its square stands in.
                if imputed or not self.random[donors[0]]:
                    variances[stratum] += (self._raised[donors] @ values[donors]) ** 2
            elif len(lost := sizes[missed[~self.random[missed]]] / self.copies[stratum]):
                # A certain site adds no sampling error, but its stand-in value is a guess.
                scatter = (values[donors] / sizes[donors, None]).var(axis=0, ddof=1)
                variances[stratum] += (lost @ lost + lost.sum() ** 2 / len(donors)) * scatter
        return variances

    def luck_of_the_order(self, values: Floats) -> Floats:
        """In a list that is cut short, a site that would be certain may take a random one's place."""
        variances, terms, graph = np.zeros(values.shape[1]), values * self.weights[:, None], self.frame.graph
        assert graph is not None
        for members, stratum in zip(self.lists, self.list_strata, strict=True):
            cycle = graph.cycles[stratum]
            certain = graph.inclusion_probabilities[self.rows[members]] >= CERTAIN
            if not cycle.traits.rotated or stratum not in self.visits.cut_short or certain.all():
                continue
            usual, reached = terms[members[~certain]].mean(axis=0), min(len(members) / cycle.n, 1)
            unseen = (cycle.inclusion_probabilities >= CERTAIN).sum() - certain.sum()
            squares = ((terms[members[certain]] - usual) ** 2).sum(axis=0) + unseen * usual**2
            variances += reached * (1 - reached) * squares
        return variances

    def freedoms(self, *, imputed: bool = True) -> Floats:
        """The degrees of freedom of each stratum's variance."""
        counted = self.varying & (~self.missed | imputed)
        counts = np.bincount(self.strata[counted], minlength=len(self.copies))
        for members, _, donors, _ in self._gaps:
            if len(donors) == 1 or not self.varying[members].any():
                counts[self.strata[members[0]]] += len(donors) - counted[members].sum()
        return counts - 1.0

    def variance_groups(self, *, imputed: bool = True) -> list[Ints]:
        """The units that add sampling error, in groups whose terms are alike and add up independently."""
        counted = self.varying & (~self.missed | imputed)
        halves = (counted & self.random, counted & ~self.random)
        return [members[half[members]] for members in self.lists for half in halves if half[members].any()]

    def lonely_strata(self) -> list[int]:
        """The strata in which a list rests on a single random unit."""
        single = [members for members in self.lists if self.varying[members].sum() == 1]
        single += [gap.members for gap in self._gaps if len(gap.donors) == 1]
        return sorted({int(self.strata[members[0]]) for members in single})

    def _gap(self, members: Ints) -> _Gap:
        measured, missed = members[self.measured[members]], members[self.missed[members]]
        donors = measured[self.random[measured]] if self.random[measured].any() else measured
        return _Gap(members, missed, donors, 1 + self._amounts[missed].sum() / self._amounts[donors].sum())
