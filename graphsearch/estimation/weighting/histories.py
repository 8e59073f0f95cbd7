"""Paired changes and trends, in which each site is compared only with itself.

The sites of all panels form one sample. Those with two measured visits or more stand in for the others.
Each has a least-squares line through its own visits, and is read off that line at every panel's time. The
usual change or slope of these values is then the weighted mean of the sites' own.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError
from graphsearch.estimation.field_data import MEASURED, NON_RESPONSE, NON_TARGET
from graphsearch.estimation.weighting.stages import Visits

_SITE, _LIST = ["replicate", "row"], ["replicate", "stratum"]


def pooled(panels: Sequence[Visits]) -> Visits:
    """Every site once, at its first measured visit, with its mean weight over the panels."""
    last = panels[-1]
    stacked = pd.concat([visits.sites.assign(visit=k) for k, visits in enumerate(panels)], ignore_index=True)
    reached = last.reached.copy()
    for visits in panels:
        reached[: len(visits.reached)] &= visits.reached[: len(reached)]
    stacked = stacked[reached[stacked["row"]]]
    stacked = stacked.assign(
        weight=stacked.get("weight", 1 / stacked["probability"])
        / stacked.groupby(_LIST)["visit"].transform("nunique"),
        measured=stacked["status"] == MEASURED,
        outside=stacked["status"] == NON_TARGET,
    )
    by_site = stacked.groupby(_SITE)
    twice, outside = by_site["measured"].transform("sum") > 1, by_site["outside"].transform("any")
    if not twice.any():
        raise InputError(
            "No site was measured at two visits, so none can be compared with itself. Leave out `paired`.",
            code="no-pairs",
        )
    sites = stacked.assign(
        status=np.select([twice, outside], [MEASURED, NON_TARGET], NON_RESPONSE),
        weight=by_site["weight"].transform("sum"),
        probability=by_site["probability"].transform("min"),
    )
    sites = sites.sort_values("measured", ascending=False, kind="stable").drop_duplicates(_SITE)
    sites = sites.sort_values("row", kind="stable", ignore_index=True)
    frame = last.frame._replace(lost=np.zeros(0, dtype=np.int64))
    skipped = pd.concat([v.skipped for v in panels])
    clusters = [visits.clusters for visits in panels if visits.clusters]
    found = Visits(frame, sites, reached, skipped, [], pooled(clusters) if clusters else None)
    return found if frame.graph else _with_pooled_frame(found, all(visits.frame.placed for visits in panels))


def _with_pooled_frame(visits: Visits, placed: bool) -> Visits:
    """The frame of a sample from elsewhere describes only the sites of its own panel, so it is made anew."""
    sites, clusters, strata = visits.sites, visits.clusters, visits.frame.strata.copy()
    strata[sites["row"]], weights = sites["stratum"], sites["weight"].to_numpy()
    if clusters is not None:
        sizes = np.bincount(sites["stratum"], weights, len(clusters.frame.sizes)).astype(float)
        clusters = clusters._replace(frame=clusters.frame._replace(sizes=sizes))
        weights = weights * clusters.sites.set_index("row")["weight"][sites["stratum"]].to_numpy()
    stands_for = np.bincount(sites["row"], weights, len(strata)).astype(float)
    frame = visits.frame._replace(strata=strata, stands_for=stands_for, placed=placed)
    return visits._replace(frame=frame, clusters=clusters)


def at_visit(sites: pd.DataFrame, visits: Visits) -> pd.DataFrame:
    """The pooled sites with the results of one panel. Those that it did not measure are non-response."""
    measured = visits.sites[visits.sites["status"] == MEASURED]
    found = sites[_SITE].merge(measured[[*_SITE, "line", "value"]], how="left", on=_SITE)
    there = found["line"].notna() & (sites["status"] == MEASURED)
    return sites.assign(
        line=found["line"].where(there, sites["line"]).astype(int),
        value=found["value"].where(there, ""),
        status=np.where(there, MEASURED, NON_RESPONSE),
    )


def on_own_lines(values: Sequence[Floats], tables: Sequence[pd.DataFrame], times: Floats) -> list[Floats]:
    """For each panel, the sites' values on their least-squares lines. `tables` come from `at_visit`."""
    there = np.array([table["status"] == MEASURED for table in tables])[..., None]
    shares = there / np.maximum(there.sum(axis=0), 1)
    centred = times[:, None, None] - (shares * times[:, None, None]).sum(axis=0)
    squares = (shares * centred**2).sum(axis=0)
    slopes = (shares * centred * values).sum(axis=0) / np.where(squares > 0, squares, 1)
    return list((shares * values).sum(axis=0) + centred * slopes)
