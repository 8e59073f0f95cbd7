"""A file of costs between units: a square table with ids, or a list of pairs."""

from contextlib import suppress

import numpy as np
import pandas as pd

from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError, listing
from graphsearch.base.limits import MAX_DENSE_UNITS
from graphsearch.tables.reader import ReadOptions, Table, read_table


def read_costs(path: FilePath) -> pd.DataFrame:
    """The costs with ids as row and column labels, and NaN where the file gives none."""
    try:
        # Ids may be numbers, and a row of numbers would not be taken for the header.
        return _costs(read_table(path, ReadOptions(header_row=1)))
    except InputError:
        with suppress(InputError):
            return _costs(read_table(path, ReadOptions(), expect=["from", "to"]))
        raise


def _costs(table: Table) -> pd.DataFrame:
    if "from" in table and "to" in table:
        return _from_pairs(table)
    ids, names = table.text(table.names[0]), table.names[1:]
    for first in (0, 1):
        # The reader leaves out a first column that has no name and only counts the rows.
        if set(counted := [str(first + row) for row in range(len(table))]) == set(table.names):
            ids, names = np.array(counted, dtype=object), table.names
    if odd := sorted(set(ids) ^ set(names)):
        raise InputError(
            f"{table.source}: the first column and the first row must list the same ids, but only one of "
            f"them has {listing(map(repr, odd))}. A list of pairs needs the columns from, to and cost."
        )
    table.refuse_repeats(ids)
    costs = np.column_stack([table.numbers(name, allow_empty=True, ids=ids) for name in ids])
    return pd.DataFrame(costs, index=ids, columns=ids)


def _from_pairs(table: Table) -> pd.DataFrame:
    others = [name for name in table.names if name not in (table.find("from"), table.find("to"))]
    if len(others) != 1 and "cost" not in table:
        raise InputError(
            f"{table.source} has the columns {listing(table.names)}. Rename the column that holds the costs "
            "to 'cost'."
        )
    costs = table.numbers(others[0] if len(others) == 1 else "cost", allow_empty=True)
    ends = np.column_stack([table.text("from"), table.text("to")])
    table.refuse((ends == "").any(axis=1), "an id is empty")
    codes, ids = pd.factorize(ends.ravel())
    if len(ids) > MAX_DENSE_UNITS:
        raise InputError(
            f"{table.source} has costs for {len(ids):,} units; the limit is {MAX_DENSE_UNITS:,}. Use a "
            "function of distance, or fewer units."
        )
    one, other = codes.reshape(-1, 2).T
    table.refuse_repeats(one * len(ids) + other, "a pair is repeated")
    matrix = np.full((len(ids), len(ids)), np.nan)
    matrix[one, other] = costs
    return pd.DataFrame(matrix, index=ids, columns=ids)
