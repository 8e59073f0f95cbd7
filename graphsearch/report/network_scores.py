"""How well an existing network of sites is spread over a frame."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from graphsearch.base.errors import InputError
from graphsearch.base.results import with_notices
from graphsearch.design import STANDARD_MEASURES, Design, measures_for
from graphsearch.frames.measure_files import as_list, measure_list
from graphsearch.frames.network_designs import network_design
from graphsearch.frames.network_lists import Network, read_network
from graphsearch.measures import MeasureLike
from graphsearch.measures.summary import summarise_network
from graphsearch.optimise.searching import as_population
from graphsearch.tables.reader import ReadOptions


@with_notices
def score_sites(
    frame: Any,
    sites: Any = (),
    *,
    ids: Iterable[object] = (),
    measures: MeasureLike | Iterable[MeasureLike] | None = None,
    strata: str | Sequence[str] | None = None,
    weight_column: str | None = None,
    sites_crs: str | int | None = None,
    sites_layer: str | Sequence[str | None] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
) -> pd.DataFrame:
    """Score an existing network of sites against a frame, beside simple random sampling.

    Args:
        frame: A `Design`, a `Population`, or anything that `read_population` reads.
        sites: A file, table or array of sites, or a list of files. Each site moves to the nearest unit.
        ids: Further sites, by the ids of their units.
        measures: By default energy and ESSB, and those that a design was searched for.
        strata: The frame's column of the strata in which the sites were drawn, or several to cross. By
            default the list's own column `stratum` is used, if it has one.
        weight_column: The list's column of design weights. By default a column with a usual name, such as
            `weight` or `inclusion_probability`, is used. Without weights or strata, all units count as
            equally likely.
        sites_crs: The system of coordinates that state none; by default the frame's.
        sites_layer: The layer or sheet of the files, or one for each file.
        encoding: The files' encoding. This, `delimiter`, `decimal` and `header_row` are as in
            `read_population`.

    Returns:
        A row for each measure, as from `Design.summary`. `attrs["sites"]` is the number of sites.

    Raises:
        InputError: If a site lies far outside the frame, or an id is unknown or repeated.

    Example:
        >>> import graphsearch as gs
        >>> list(gs.score_sites("examples/wetland.csv", ids=["W0005", "W0105", "W0205"]).index)
        ['energy', 'essb']
    """
    frame = frame if isinstance(frame, Design) else as_population(frame)
    population = frame.population if isinstance(frame, Design) else frame
    are_files = isinstance(sites, list | tuple) and all(isinstance(one, str | os.PathLike) for one in sites)
    lists = list(sites) if are_files else [sites]
    if weight_column is not None and not lists:
        raise InputError("`weight_column` names a column of a site list. Add `sites=FILE`.")
    layers = [sites_layer] * len(lists) if isinstance(sites_layer, str | None) else sites_layer
    options = ReadOptions(encoding=encoding, delimiter=delimiter, decimal=decimal, header_row=header_row)
    networks = [
        read_network(
            population, one, crs=sites_crs, layer=layer, options=options, weight_column=weight_column
        )
        for one, layer in zip(lists, layers, strict=True)
    ]
    design, rows = network_design(
        frame, Network.joined([read_network(population, list(ids)), *networks]), strata
    )
    if isinstance(frame, Design):
        chosen = measures_for(frame, measures)
    else:
        chosen = measure_list(STANDARD_MEASURES if measures is None else as_list(measures))
    summary = summarise_network(design, rows, chosen)
    summary.attrs["sites"] = len(rows)
    return summary
