"""The sizes of the strata of a sample that was drawn elsewhere."""

import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError, listing
from graphsearch.estimation.field_data.classes import visible
from graphsearch.tables.formats.dataframes import from_dataframe
from graphsearch.tables.names import folded
from graphsearch.tables.reader import ReadOptions, Table, read_table

Sizes: TypeAlias = "FilePath | pd.DataFrame | Mapping[Any, float]"
_SIZE = re.compile(r"size|^n_?h?$|units|count|pixels|population|total")
_EXTENT = re.compile(
    r"area|hectare|acre|length|share|proportion|weight|percent|(^|[\W_])(ha|km|m)[2²]?($|[\W_])"
)


class StratumSizes(NamedTuple):
    """Each stratum's size, by its label.

    Attributes:
        column: The heading of the labels, which the list may have too.
        are_counts: Whether they count units, so that the finite population lowers the variance.
    """

    sizes: dict[str, float]
    column: str
    are_counts: bool


def read_sizes(given: Sizes, strata: str | None, decimal: str | None) -> StratumSizes:
    """From a mapping, or a table with a column of labels and a column of sizes."""
    if isinstance(given, Mapping | pd.Series):
        given = pd.DataFrame(list(given.items()), columns=["stratum", "size"])
    if isinstance(given, pd.DataFrame):
        table = from_dataframe(given, "The strata's sizes", decimal)
    elif isinstance(given, str | os.PathLike):
        table = read_table(given, ReadOptions(decimal=decimal), expect=[strata or "stratum", "size"])
    else:
        raise InputError(f"`stratum_sizes` takes a file, a table or a mapping, not {type(given).__name__}.")
    column, heading = _columns(table, strata)
    labels, sizes = np.array(list(map(visible, table.text(column))), dtype=object), table.numbers(heading)
    table.refuse(sizes <= 0, "the size is not above 0", table.text(heading))
    table.refuse(labels == "", "the stratum is empty")
    table.refuse(pd.Series(labels).duplicated(keep=False).to_numpy(), "a stratum is repeated", labels)
    are_counts = not (sizes % 1).any() and not _EXTENT.search(folded(heading))
    return StratumSizes(dict(zip(labels, sizes.tolist(), strict=True)), column, are_counts)


def _columns(table: Table, strata: str | None) -> tuple[str, str]:
    if len(table.names) < 2 or not len(table):
        raise InputError(
            f"{table.source} needs a row of headings, and then one row for each stratum, with its label and "
            "its size.",
            option="stratum_sizes",
        )
    column = table.find(strata or "stratum", "stratum") or table.names[0]
    others = [name for name in table.names if name != column]
    numeric = [name for name in others if table.is_mostly_numbers(name)] or others
    named = [name for name in numeric if _SIZE.search(folded(name)) or _EXTENT.search(folded(name))]
    if len(choices := named or numeric) > 1:
        raise InputError(
            f"{table.source}: any of {listing(choices)} could be the sizes. Keep only one of these columns.",
            option="stratum_sizes",
        )
    return column, choices[0]
