"""Edge lists and node tables in, and a walk's tables out."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from graphsearch.base.arrays import Floats
from graphsearch.base.atomic import FilePath, check_writable, replacing
from graphsearch.base.errors import InputError
from graphsearch.tables.formats import delimited, workbook_writers
from graphsearch.tables.reader import ReadOptions, Table, read_table

_END_NAMES = (("from", "to"), ("source", "target"))
TABLE_WRITERS = {".csv": delimited.write, ".xlsx": workbook_writers.write}


def read_edges(path: FilePath, options: ReadOptions) -> NDArray[np.object_]:
    """The two ids of each edge, as typed, from the columns `from` and `to` (or `source` and `target`)."""
    table = read_table(path, options, expect=_END_NAMES[0])
    names = next((pair for pair in _END_NAMES if all(name in table for name in pair)), _END_NAMES[0])
    if options.header_row == 0 and len(table.names) >= 2:
        names = table.names[0], table.names[1]
    edges = np.column_stack([table.text(name) for name in names])
    table.refuse((edges == "").any(axis=1), "an end of the edge is empty")
    table.refuse(edges[:, 0] == edges[:, 1], "a loop joins a node to itself", ids=edges[:, 0])
    return edges


class NodeTable:
    """A table with an id for each node, and perhaps sizes, preferences and measured values."""

    def __init__(self, path: FilePath, options: ReadOptions, id: str = "id") -> None:
        self._table: Table = read_table(path, options, expect=[id])
        self.ids = self._table.text(id)
        self._table.refuse(self.ids == "", f"the id (column '{id}') is empty")
        self._table.refuse_repeats(self.ids)

    def weights(self, name: str) -> Floats:
        """A column of positive numbers."""
        values = self._table.numbers(name, ids=self.ids)
        self._table.refuse(
            values <= 0, f"column '{name}' is not above 0, so the node could never be reached,", ids=self.ids
        )
        return values

    def values(self, name: str) -> Floats:
        """A column of numbers, with NaN where a node was not measured."""
        return self._table.numbers(name, allow_empty=True, ids=self.ids)


def check_table_output(path: FilePath, *, inputs: tuple[FilePath | None, ...], overwrite: bool) -> None:
    check_writable(path, inputs=inputs)
    if Path(path).suffix.lower() not in TABLE_WRITERS:
        raise InputError(f"Cannot write {path}: the name must end in {' or '.join(TABLE_WRITERS)}.")
    if Path(path).exists() and not overwrite:
        raise InputError(f"{path} exists and may hold field data. Choose another name, or give `overwrite`.")


def write_table(table: pd.DataFrame, path: FilePath) -> None:
    with replacing(path) as scratch:
        TABLE_WRITERS[Path(path).suffix.lower()](table, scratch)
