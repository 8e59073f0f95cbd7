"""The clusters of a two-stage design as a frame of their own, and the probabilities within them."""

from typing import Any

import numpy as np
import pandas as pd

from graphsearch.allocation.probabilities import capped_probabilities, steadied, unit_sizes
from graphsearch.allocation.strata import strata_columns, strata_of
from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.core.cycle import Cycle
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey
from graphsearch.space.globe import SQUARED_ECCENTRICITY


def cluster_frame(units: Population, survey: Survey) -> tuple[Population, str]:
    """A row for each cluster, at its centre; and the name of its column of sizes.

    Covariates and `stratify` columns hold the cluster's mean or commonest class, and other numbers its total.
    """
    assert survey.clusters is not None
    name = str(units.column(survey.clusters).name)
    codes, labels = pd.factorize(units.labels(name), sort=True)
    if len(labels) == len(units):
        raise InputError(
            f"Every unit has its own '{name}', so it makes no clusters. Name a column such as the field or "
            "village in `clusters`."
        )
    sizes = unit_sizes(units, survey.size)
    totals = np.bincount(codes, sizes).astype(float)
    shares, columns = sizes / totals[codes], dict[str, Any]()
    for column in (
        strata_columns(units, survey.strata)
        if survey.strata is not None and survey.strata_count is None
        else ()
    ):
        groups = pd.Series(units.labels(column)).groupby(codes)
        if (mixed := groups.nunique().to_numpy() > 1).any():
            raise InputError(
                f"Cluster {listing(labels[mixed])} has units in several strata of '{column}'. A cluster "
                f"must lie in one stratum: give each part its own '{name}'.",
                code="cluster-in-two-strata",
            )
        columns[column] = groups.first().to_numpy()
    for given in (*units.covariates, *survey.stratify):
        column = units.column(given)
        if pd.api.types.is_numeric_dtype(column):
            columns.setdefault(str(column.name), np.bincount(codes, shares * units.numbers(given)))
        else:
            weights = pd.Series(shares).groupby([codes, units.labels(given)]).sum()
            columns.setdefault(str(column.name), [label for _, label in weights.groupby(level=0).idxmax()])
    extents = units.extents if units.by_extent and units.extents is not None else 1
    for heading, column in units.table.select_dtypes("number").items():
        columns.setdefault(
            str(heading), np.bincount(codes, column.to_numpy(float, na_value=np.nan) * extents)
        )
    columns.pop(name, None)
    size_name = "cluster_size"
    while size_name in (*columns, name):
        size_name = f"design_{size_name}"
    table = pd.DataFrame({**columns, size_name: steadied(totals) * (totals.mean() / steadied(totals).mean())})
    covariates = [each for each in units.covariates if str(units.column(each).name) in table]
    clusters = Population(
        _centres(units, codes, shares),
        ids=labels,
        table=table,
        id_name=name,
        coord_names=units.coord_names,
        crs=units.crs,
        geographic=units.geographic,
        covariates=[each for each in covariates if table[units.column(each).name].nunique() > 1],
    )
    return clusters, size_name


def cycles_within(units: Population, survey: Survey) -> list[Cycle]:
    """One cycle for each cluster, in the order of their labels. A small cluster is taken whole."""
    assert survey.clusters is not None and survey.per_cluster is not None
    sizes, cycles = unit_sizes(units, survey.size), []
    for label, rows in strata_of(units, [survey.clusters]).items():
        count, shares = min(survey.per_cluster, len(rows)), steadied(sizes[rows])
        if np.ptp(shares) and count < len(rows):
            cycles.append(Cycle(rows, count, "systematic", capped_probabilities(shares, count), label))
        else:
            cycles.append(
                Cycle(rows, count, "systematic" if survey.scheme == "systematic" else "window", stratum=label)
            )
    return cycles


def _centres(units: Population, codes: Ints, shares: Floats) -> Floats:
    centres = np.column_stack([np.bincount(codes, shares * axis) for axis in units.places.T]).astype(float)
    if not units.geographic:
        return centres
    # A mean of longitudes would fail across the 180th meridian.
    x, y, z = centres.T
    return np.degrees(
        np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y) * (1 - SQUARED_ECCENTRICITY))])
    )
