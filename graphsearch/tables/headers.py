"""From a grid of cells to named columns: titles, empty rows and columns and row names are set aside."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from graphsearch.base.arrays import Ints
from graphsearch.base.errors import InputError
from graphsearch.base.notices import note
from graphsearch.tables.columns import Cells
from graphsearch.tables.names import ROW_NAME, bare, folded, is_usual, tidy, unused
from graphsearch.tables.numerals import is_number
from graphsearch.tables.values import as_text

#: How many rows are looked at to find the header.
TOP = 100
# What pandas and readr call a row-name column once they have read it.
NO_NAME = frozenset({"", "Unnamed: 0", "...1"})
_ALSO_IN_DATA = ("north", "east", "from", "to", "x", "long")


def known_headings(row: Sequence[Any], expect: Collection[str]) -> int:
    """How many different cells of a row are expected or usual column names."""
    expected = {folded(name) for name in expect}
    return sum(cell in expected or is_usual(cell) for cell in {folded(cell) for cell in row})


def find_header(top: Sequence[Sequence[Any]], expect: Collection[str]) -> int | None:
    """The index of the row of column names, among the first rows of a file."""
    filled = {
        index: cells for index, row in enumerate(top) if (cells := [as_text(c) for c in row if c != ""])
    }
    if not filled:
        return None
    first = _first_below_titles(filled, expect)
    known = known_headings(filled[first], expect)
    widest = 0
    for index, cells in filled.items():
        # Titles can look like a header, but data can hold words such as north and east: hence the conditions.
        if index > first and known_headings(cells, expect) > max(known, 1) and not is_number(cells[0]):
            telling = [cell for cell in cells if bare(cell) not in _ALSO_IN_DATA or cell in expect]
            is_data = any(map(is_number, cells)) and not known_headings(telling, expect)
            below_narrower = len(cells) > widest and not is_data
            if below_narrower or not (known or any(map(is_number, cells))):
                return index
        widest = max(widest, len(cells))
    return first


def _first_below_titles(filled: dict[int, list[str]], expect: Collection[str]) -> int:
    width = max(map(len, filled.values()))
    for index, following in pairwise(filled):
        cells, below = filled[index], filled[following]
        known = known_headings(cells, expect)
        lone = len(cells) == 1 and width > 1 and not known
        above_names = len(cells) < len(below) and not any(map(is_number, below))
        set_apart = following > index + 1 or cells[0].endswith(":") or len(cells) <= len(below) / 2
        if known > 1 or not (lone or cells[0].startswith("# ") or (above_names and set_apart)):
            return index
    return max(filled)


def choose_header(
    source: str, top: Sequence[Sequence[Any]], given: int | None, expect: Collection[str]
) -> int:
    """The header's row number from 1, or 0 if the user says that there is none."""
    if given is not None:
        if given > len(top):
            raise InputError(f"{source} has no row {given}. Check `header_row`.")
        return given
    index = find_header(top, expect)
    if index is None:
        raise InputError(f"{source} is empty. It needs a row of column names and a row for each unit.")
    cells = [as_text(cell) for cell in top[index] if cell != ""]
    if sum(map(is_number, cells)) > len(cells) / 2 and not known_headings(cells, expect):
        raise InputError(
            f"{source}: row {index + 1} holds numbers where the column names should be. Add a header, "
            "or give its row with `header_row` (0 for none: the columns are then column1, column2...)."
        )
    if any(cell != "" for row in top[:index] for cell in row):
        note("title-rows", f"{source}: the column names are in row {index + 1}; the rows above are left out.")
    return index + 1


def named_columns(header: Sequence[Any], body: Cells, first_row: int) -> tuple[list[tuple[str, Cells]], Ints]:
    """The columns of a grid by name, and the numbers of the rows that hold anything."""
    filled = body != ""
    kept = np.flatnonzero(filled.any(axis=1))
    names = [tidy(as_text(cell)) for cell in header] + [""] * (body.shape[1] - len(header))
    columns: list[tuple[str, Cells]] = []
    for position in np.flatnonzero(filled.any(axis=0) | [bool(name) for name in names]):
        name, cells = names[position], body[kept, position]
        if name in NO_NAME and not columns and any(names):
            if _counts_rows(cells):
                continue
            name = unused(ROW_NAME, names)
        columns.append((name or unused(f"column{position + 1}", names), cells))
    return columns, kept + first_row


def _counts_rows(cells: Cells) -> bool:
    start = int(as_text(cells[0]) == "1") if len(cells) else 0
    return all(as_text(cell) == str(number) for number, cell in enumerate(cells, start))
