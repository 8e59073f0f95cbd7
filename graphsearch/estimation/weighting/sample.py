"""One panel's evaluated sites with their weights, made from the stages that selected them."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats, Ints
from graphsearch.estimation.field_data import MEASURED, NON_RESPONSE, NON_TARGET
from graphsearch.estimation.weighting.stages import Point, Stage, Visits


class WeightedSample:
    """What every estimator starts from. Its arrays run along the sites, as those of a `Stage` do.

    With two stages, the estimated totals of the random clusters carry the error of both, as if clusters
    were drawn with replacement. In a certain cluster, the units carry it.

    Args:
        visits: What the crew did, from a design of ours or from a user's own weights.
        point: The last stage, if a site is a random point in its unit.
        stopping: The rule by which reserves were used, if it is known.
        without: The numbers of strata to leave out.

    Attributes:
        stages: The stages that drew listed units: any clusters, and then the sites.
        clusters: Each site's place in the first stage.
        primary: Each site's number among the units that were drawn independently.
        covered: For each unit of the frame, whether the estimates describe it.
        statuses: Those of the sites, and of the units of clusters that gave no response.
    """

    def __init__(
        self, visits: Visits, point: Point | None, stopping: str | None, without: Collection[int] = ()
    ) -> None:
        self.point = point
        self.clusters: Ints
        self.primary: Ints
        if visits.clusters is None:
            first = last = Stage(_usable(visits, without), point, stopping)
            self.clusters = self.primary = np.arange(len(last.rows))
            self.frame, self.statuses = last.frame, last.sites["status"]
            self.probabilities, self.weights = last.probabilities, last.weights
            self.covered = visits.reached & (first.copies > 0)[first.frame.strata]
        else:
            units = _usable(visits)
            clusters = _usable(_with_statuses(visits.clusters, units.sites), without)
            inside = _places(units.sites, clusters.sites) >= 0
            last = Stage(units._replace(sites=units.sites[inside]), point, stopping)
            first = Stage(clusters, last, stopping)
            self.clusters = _places(last.sites, first.sites)
            apart = np.where(first.varying[self.clusters], self.clusters, -1 - np.arange(len(last.rows)))
            self.primary = np.unique(apart, return_inverse=True)[1]
            strata = first.frame.strata[last.frame.strata]
            self.frame = last.frame._replace(
                strata=strata, labels=first.frame.labels, graph=first.frame.graph
            )
            self.statuses = visits.sites["status"][_places(visits.sites, first.sites) >= 0]
            self.probabilities = first.probabilities[self.clusters] * last.probabilities
            self.weights = first.weights[self.clusters] * last.weights
            self.covered = clusters.reached[last.frame.strata] & (first.copies > 0)[strata]
        self.stages = [first] if first is last else [first, last]
        self.sites, self.rows = last.sites, last.rows
        self.strata, self.copies = first.strata[self.clusters], first.copies
        self.measured, self.missed, self.non_target = last.measured, last.missed, last.non_target
        self.free = (first.free[self.clusters] | last.free) & ~self.missed
        self.varying = first.varying[self.clusters] | last.varying

    def at_stages(self, values: Floats) -> list[Floats]:
        """For each stage, the values along its units whose weighted sum carries that stage's error."""
        first, last = self.stages[0], self.stages[-1]
        if first is last:
            return [values]
        if self.frame.stands_for is not None and self.frame.known:
            # The weights were made to fit the strata's sizes, however large the clusters turned out.
            sums = _summed(self.strata, self.weights[:, None] * values, len(self.copies))
            values = values - sums[self.strata] / np.bincount(self.strata, self.weights)[self.strata, None]
        totals = _summed(self.clusters, last.weights[:, None] * values, len(first.rows))
        return [totals, values * (first.weights * ~first.varying)[self.clusters, None]]

    def pooled(self, values: Floats) -> Floats:
        """The columns' sums within each of the `primary` units."""
        return values if len(self.stages) == 1 else _summed(self.primary, values, self.primary.max() + 1)


def _usable(visits: Visits, without: Collection[int] = ()) -> Visits:
    """Only the lists in which something can stand in for any non-response."""
    sites = visits.sites
    lists = sites.groupby(["stratum", "replicate"]).ngroup().to_numpy()
    measured, missed = (np.bincount(lists, sites["status"] == status) for status in (MEASURED, NON_RESPONSE))
    return visits._replace(
        sites=sites[((measured > 0) | (missed == 0))[lists] & ~sites["stratum"].isin(without)]
    )


def _places(units: pd.DataFrame, clusters: pd.DataFrame) -> Ints:
    """Each unit's place among the clusters, or -1. A cluster's row is its units' stratum."""
    places = {
        key: place for place, key in enumerate(zip(clusters["row"], clusters["replicate"], strict=True))
    }
    return np.array(
        [places.get(key, -1) for key in zip(units["stratum"], units["replicate"], strict=True)], int
    )


def _with_statuses(clusters: Visits, units: pd.DataFrame) -> Visits:
    """A cluster is measured if one of its usable units is, and gave no response if it has none."""
    places = _places(units, clusters.sites)
    statuses = np.full(len(clusters.sites), NON_RESPONSE, dtype=object)
    statuses[places[places >= 0]] = NON_TARGET
    statuses[places[(places >= 0) & (units["status"] == MEASURED)]] = MEASURED
    return clusters._replace(sites=clusters.sites.assign(status=statuses))


def _summed(groups: Ints, values: Floats, count: int) -> Floats:
    sums = np.zeros((count, values.shape[1]))
    np.add.at(sums, groups, values)
    return sums
