"""Which column of a frame holds its ids."""

import re

import numpy as np

from graphsearch.base.notices import note, warn
from graphsearch.tables import names
from graphsearch.tables.columns import Cells, Table

_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+[12]\d")


def identify(table: Table, given: str | None) -> tuple[str, Cells]:
    """The id column's name, and the ids as text or as whole numbers."""
    if given is None:
        name = _usual_id(table)
    else:
        name = None if str(given).lower() == "none" and given not in table else table.require(given)
    if name is None:
        numbers = np.arange(1, len(table) + 1)
        return names.unused("unit_id" if "id" in table else "id", table.names), numbers
    if (whole := table.integers(name)) is not None:
        return name, whole
    ids = table.text(name)
    table.refuse_uncalculated(name)
    table.refuse(ids == "", f"the id (column '{name}') is empty")
    if rounded := next(filter(_ROUNDED.fullmatch, ids[:1000]), None):
        warn(
            "rounded-ids",
            f"{table.source}: the id {rounded} looks like a long number that has lost digits, as in a "
            "spreadsheet. If it has, export the frame again with its ids as text.",
        )
    return name, ids


def _usual_id(table: Table) -> str | None:
    for key in (*names.IDS, *names.POSSIBLE_IDS):
        matches = [name for name in table.names if names.bare(name) == key]
        if matches and key in names.IDS:
            return table.find(key) or matches[0]
        for name in matches:
            if len(set(table.text(name)) - {""}) == len(table):
                return name
            note("not-the-id", f"Column '{name}' is not the id, as it has empty or repeated cells.")
    return None
