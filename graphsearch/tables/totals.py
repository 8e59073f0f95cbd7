"""A spreadsheet's last row may sum the others. It is not a unit, though it can look like one."""

import re
import warnings
from contextvars import Context

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError
from graphsearch.base.notices import warn
from graphsearch.tables.columns import Table

_LABEL = re.compile(
    r"((grand|sub) ?)?(tota+l[est]?|sum|summe|summa|somme|suma|gesamt|mean|average|итого|合計|合计):?",
    re.IGNORECASE,
)


def without_totals(table: Table) -> Table:
    """The table without its last row, if that is labelled as a summary and its figures bear that out."""
    if len(table) < 3:
        return table
    label = next(filter(None, table.row(-1)), "")
    if not _LABEL.fullmatch(label):
        return table
    place = f"{table.source}: row {table.rows[-1]} ('{label}')"
    if any(_summarises(table, name) for name in table.names):
        warn(
            "totals-left-out",
            f"{place} is a summary of the other rows, so it is left out.",
            rows=table.rows[-1:],
        )
        return table.subset(slice(-1))
    warn(
        "possible-totals",
        f"{place} is read as ordinary data. If it is a summary of the other rows, remove it.",
        rows=table.rows[-1:],
    )
    return table


def warn_of_unlabelled_totals(table: Table, coords: Floats) -> None:
    """In a handful of units, the last may lie at the sum of the others by chance; hence only a warning."""
    if len(coords) > 4 and coords[-1].all() and np.allclose(coords[-1], coords[:-1].sum(axis=0), 1e-6, 0):
        warn(
            "possible-totals",
            f"{table.source}: the coordinates in row {table.rows[-1]} are the sums of the others. If that is "
            "a row of totals, remove it.",
            rows=table.rows[-1:],
        )


def _summarises(table: Table, name: str) -> bool:
    try:
        # Doubts about a column are raised when it is used, so this look leaves no notices.
        with warnings.catch_warnings(action="ignore"):
            values = Context().run(table.numbers, name, allow_empty=True)
    except InputError:
        return False
    others = values[:-1][np.isfinite(values[:-1])]
    if len(others) < 2 or values[-1] == 0:
        return False
    # A constant column equals its mean in every row.
    summaries = [others.sum(), others.mean()] if np.ptp(others) else [others.sum()]
    return bool(np.isclose(values[-1], summaries, rtol=1e-6, atol=0).any())
