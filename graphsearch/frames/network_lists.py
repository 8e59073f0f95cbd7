"""An existing network's sites, with the weights and strata that its list gives."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy  # Its submodules load on first use.

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.base.notices import note, setting
from graphsearch.core.population import Population
from graphsearch.fieldwork.columns import design_column
from graphsearch.frames.networks import are_ids, placed_rows, site_positions, site_table
from graphsearch.tables.columns import Cells, Table
from graphsearch.tables.reader import ReadOptions

# As this package, spsurvey and R's package sampling name them.
_PROBABILITIES = ("inclusion_probability", "ip", "prob", "pik")
_WEIGHTS = ("weight", "design_weight", "sampling_weight", "wgt", "weights")
_STRATA = ("stratum", "strata")


class Network(NamedTuple):
    """Sites by their rows in the frame. Where the list has none, a weight is NaN and a stratum is ""."""

    rows: Ints
    weights: Floats
    strata: Cells

    @classmethod
    def joined(cls, networks: Sequence["Network"]) -> "Network":
        return cls(*map(np.concatenate, zip(*networks, strict=True)))


def read_network(
    population: Population,
    sites: Any,
    *,
    crs: object = None,
    layer: str | None = None,
    options: ReadOptions | None = None,
    weight_column: str | None = None,
) -> Network:
    """From a file, a table, an array of positions or a list of ids."""
    if are_ids(sites := list(sites) if isinstance(sites, Iterator) else sites):
        rows = population.rows(sites)
        return Network(rows, np.full(len(rows), np.nan), np.full(len(rows), "", dtype=object))
    table = site_table(population, sites, layer=layer, options=options)
    rows, weights = placed_rows(population, table, crs=crs), _weights(population, table, weight_column)
    name = table.find(*(design_column(population, name) for name in _STRATA), *_STRATA)
    strata = table.text(name) if name else np.full(len(table), "", dtype=object)
    if len(rows) < len(table):
        # Sites that share a unit count once, with the weight of one of them.
        found = site_positions(population, table, crs=crs)
        first = scipy.spatial.KDTree(found).query(population.places[rows])[1]
        weights, strata = weights[first], strata[first]
    return Network(rows, weights, strata)


def _weights(population: Population, table: Table, column: str | None) -> Floats:
    """A column that the frame has too is no weight of the design."""
    chances = table.find(*(design_column(population, name) for name in _PROBABILITIES))
    name = column or chances or table.find(*(design_column(population, name) for name in _WEIGHTS))
    if name is None:
        return np.full(len(table), np.nan)
    try:
        values = table.numbers(name, allow_empty=True)
        table.refuse(values < 0, f"'{name}' is negative", table.text(name))
    except InputError as error:
        if column is not None:
            raise
        note("weights-not-used", f"{error} Until then the column is not used as the sites' weights.")
        return np.full(len(table), np.nan)
    # Reserves that were not used may have a weight of 0.
    values = np.where(values > 0, values, np.nan)
    weights = 1 / values if column is None and chances else values
    if column is None and not _could_be_weights(population, weights):
        note(
            "weights-not-used",
            f"The list's column '{name}' is treated as a measurement, since as weights its values would not "
            "add up to the size of the frame. If it holds the design's weights, give "
            f"{setting('weight_column', name)}.",
        )
        return np.full(len(table), np.nan)
    return weights


def _could_be_weights(population: Population, weights: Floats) -> bool:
    """A design's weights add up to about the frame's size, or else take only a few values."""
    known = weights[np.isfinite(weights)]
    totals = [len(population), *([] if population.extents is None else [population.extents.sum()])]
    return len(np.unique(known)) <= len(known) / 3 or any(1 / 2 < known.sum() / total < 3 for total in totals)
