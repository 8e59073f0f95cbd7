"""Formulas that a script wrote in a workbook, and that no spreadsheet program has worked out."""

from collections.abc import Iterable
from typing import Any

from graphsearch.base.errors import InputError, listing

#: What stands in such a cell.
UNCALCULATED = "#UNCALCULATED!"


def uncalculated(column: str, rows: Iterable[Any] = ()) -> InputError:
    """The error for a column of such cells."""
    where = f" in row {listing(rows)}" if (rows := list(rows)) else ""
    return InputError(
        f"{column} has formulas that were never calculated{where}. Open the workbook in a spreadsheet "
        "program, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it, or write values in place of "
        "the formulas.",
        code="uncalculated-formulas",
        rows=rows,
    )
