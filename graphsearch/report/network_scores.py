"""How well an existing network of sites is spread over a frame."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.results import with_notices
from graphsearch.core.cycle import Cycle
from graphsearch.design import Design
from graphsearch.frames.networks import site_rows
from graphsearch.measures import MeasureLike
from graphsearch.optimise.searching import as_population
from graphsearch.tables.reader import ReadOptions


@with_notices
def score_sites(
    frame: Any,
    sites: Any = (),
    *,
    ids: Iterable[object] = (),
    measures: MeasureLike | Iterable[MeasureLike] | None = None,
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
    if not isinstance(frame, Design):
        population = as_population(frame)
        frame = Design(population, [Cycle(np.arange(len(population)), 1)])
    are_files = isinstance(sites, list | tuple) and all(isinstance(one, str | os.PathLike) for one in sites)
    lists = list(sites) if are_files else [sites]
    layers = sites_layer if isinstance(sites_layer, list | tuple) else [sites_layer] * len(lists)
    options = ReadOptions(encoding=encoding, delimiter=delimiter, decimal=decimal, header_row=header_row)
    chosen = list(ids)
    for source, layer in zip(lists, layers, strict=True):
        rows = site_rows(frame.population, source, crs=sites_crs, layer=layer, options=options)
        chosen += list(frame.population.ids[rows])
    summary = frame.summary(measures, sites=chosen)
    summary.attrs["sites"] = len(chosen)
    return summary
