"""A survey's own files, of existing sites and of sample sizes, turned into ids and numbers."""

import functools
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.allocation import allocate
from graphsearch.allocation.eligibility import eligible_rows, restricted
from graphsearch.allocation.made_strata import with_made_strata
from graphsearch.allocation.strata import distinct_labels, label_among, strata_columns
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import warn
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.survey import CROSS, Survey
from graphsearch.frames.networks import read_companion, site_rows
from graphsearch.frames.two_stages import two_stage_graph
from graphsearch.tables import names
from graphsearch.tables.columns import Table
from graphsearch.tables.formats.dataframes import from_dataframe

_SIZE_HEADINGS = ("n", "nh", "samplesize", "size", "sites", "samples", "count")
_LABEL_HEADINGS = ("stratum", "strata", "label", "class")


def lay_out(population: Population, survey: Survey, folder: Path = Path()) -> Graph:
    """`allocate`, for a survey that may name files. They are looked for from `folder`."""
    if survey.clusters is not None:
        return two_stage_graph(population, survey, functools.partial(lay_out, folder=folder))
    return allocate(*settled(population, survey, folder))


def settled(population: Population, survey: Survey, folder: Path = Path()) -> tuple[Population, Survey]:
    """The eligible units, and a survey of them that needs no file."""
    population, survey = with_made_strata(population, survey)
    if survey.sizes_table is not None:
        survey = replace(survey, n=_sizes(population, survey, _found(survey.sizes_table, folder)))
    rows = eligible_rows(population, survey)
    if survey.existing:
        # Sites are placed in the whole frame, so that none is moved across the edge of the eligible part.
        described: dict[str, Any] = {
            "crs": survey.existing_crs,
            "layer": survey.existing_layer,
            "keyword": "existing",
        }
        lists = [site_rows(population, _found(sites, folder), **described) for sites in survey.existing]
        sites = np.concatenate(lists)
        inside = np.isin(sites, rows)
        if not inside.all():
            warn(
                "existing-outside",
                f"The existing sites at unit {listing(population.ids[sites[~inside]])} are not in the "
                "design, as `where` or an n of 0 leaves those units out.",
            )
        include = tuple(dict.fromkeys([*survey.include, *population.ids[sites[inside]]]))
        survey = replace(survey, include=include, existing=(), existing_crs=None, existing_layer=None)
    return restricted(population, survey, rows)


def _found(source: Any, folder: Path) -> Any:
    return folder / source if isinstance(source, str | os.PathLike) else source


def _sizes(population: Population, survey: Survey, source: Path | pd.DataFrame) -> dict[str, int]:
    """A table with a row for each stratum: its label, or its label in each crossed column, and its n."""
    if survey.strata is None:
        raise InputError("A table of sample sizes needs `strata=COLUMN`.")
    columns = strata_columns(population, survey.strata)
    if isinstance(source, pd.DataFrame):
        table = from_dataframe(source, "The table of sizes")
    else:
        table = read_companion(source, [*columns, "n"])
    headings, size = _headings(table, columns)
    parts = [table.text(name) for name in headings]
    table.refuse(np.any([part == "" for part in parts], axis=0), "the stratum's label is empty")
    if len(headings) == len(columns):
        parts = [
            _as_in_frame(part, population.column(name)) for part, name in zip(parts, columns, strict=True)
        ]
    labels = np.array([CROSS.join(row) for row in zip(*parts, strict=True)], dtype=object)
    table.refuse(pd.Series(labels).duplicated(keep=False).to_numpy(), "a stratum is named twice", labels)
    counts = table.numbers(size)
    table.refuse(
        (counts < 0) | (counts % 1 != 0), f"'{size}' is not a whole number of 0 or more", table.text(size)
    )
    return dict(zip(labels, map(int, counts), strict=True))


def _headings(table: Table, columns: list[str]) -> tuple[list[str], str]:
    """The table's columns of labels, and its column of sizes."""

    def called(keys: tuple[str, ...], among: list[str]) -> list[str]:
        # n is the sample's size, and N the population's.
        ordered = sorted(among, key=lambda name: not name[:1].islower())
        return [name for key in keys for name in ordered if names.bare(name) == key][:1]

    labels = [table.require(name) for name in columns if name in table]
    if len(labels) < len(columns):
        others = [name for name in table.names if name not in called(_SIZE_HEADINGS, list(table.names))]
        labels = called(_LABEL_HEADINGS, others) or (others[:1] if len(table.names) == 2 else [])
    rest = [name for name in table.names if name not in labels]
    size = called(_SIZE_HEADINGS, rest) or rest
    if not labels or len(size) != 1:
        raise InputError(
            f"{table.source}: a table of sample sizes has the columns {listing([*columns, 'n'])}, but this "
            f"has {listing(table.names, 30)}. Rename them."
        )
    return labels, size[0]


def _as_in_frame(texts: np.ndarray, column: pd.Series) -> np.ndarray:
    known = distinct_labels(column)[1]
    return np.array(
        [text if text in known else label_among(text, known) or text for text in texts], dtype=object
    )
