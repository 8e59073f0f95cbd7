"""Tables written as Excel workbooks, and the workbook that a crew fills in."""

import datetime
import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from graphsearch.base.errors import InputError, listing
from graphsearch.tables.formats.workbooks import INSTRUCTIONS
from graphsearch.tables.result_columns import ResultColumn
from graphsearch.tables.values import EXACT_INTEGERS, as_text, guarded

_LONGEST_CELL, _MOST_ROWS, _WIDTH = 32_767, 2**20 - 1, 90
_STATUSES = {
    "measured": "you visited the site and wrote its results.",
    "non-target": "the site is not part of what the survey studies, such as a dry site in a survey of ponds.",
    "non-response": (
        "the site belongs to the survey, but you could not measure it, as when access is refused."
    ),
    "unused": "a reserve that you did not need.",
}


def write(table: pd.DataFrame, path: Path) -> None:
    with _workbook(path) as book:
        _add_table(book, table, {})


def write_for_crew(
    table: pd.DataFrame, path: Path, results: Sequence[ResultColumn], names: Mapping[str, str]
) -> None:
    """A site list with its instructions. `names` gives the heading of each drawn column that it has."""
    reserves = "role" in names and bool((table[names["role"]] == "reserve").any())
    statuses = tuple(status for status in _STATUSES if reserves or status != "unused")
    blanks = [ResultColumn(names["status"], False, statuses), *results]
    with _workbook(path) as book:
        sheet = _add_table(book, table, {column.name: column for column in blanks})
        sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
        _add_instructions(book, _instructions(results, names, statuses))
        lists = book.add_worksheet("lists")
        lists.hide()
        for number, column in enumerate(blanks):
            if rule := _rule(lists, number, column):
                place = list(table.columns).index(column.name)
                sheet.data_validation(1, place, len(table), place, rule)


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    import xlsxwriter

    # Given the path, XlsxWriter would leave its archive open after a failed write, to fail again at exit.
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        # A fixed date makes the same list the same bytes.
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})
        yield book
    path.write_bytes(buffer.getvalue())


def _add_table(book: Any, table: pd.DataFrame, blanks: Mapping[str, ResultColumn]) -> Any:
    if len(table) > _MOST_ROWS:
        raise InputError(f"Excel holds {_MOST_ROWS:,} rows, and there are {len(table):,}. Write CSV instead.")
    sheet = book.add_worksheet("sites")
    sheet.freeze_panes(1, 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    for column, (name, cells) in enumerate(table.items()):
        blank = blanks.get(str(name))
        look = {"bg_color": "#FFF8D6", "border": 1, "border_color": "#BFBFBF"} if blank else {}
        # In the text format, 007 stays 007 when someone edits the cell.
        bold, plain, as_typed = (
            book.add_format(look | more) for more in ({"bold": True}, {}, {"num_format": "@"})
        )
        texts = [str(name), *(cell for cell in cells.head(100).tolist() if isinstance(cell, str))]
        sheet.set_column(column, column, min(40, max(16 if blank else 13, max(map(len, texts)) + 4)))
        _write_text(sheet, 0, column, str(name), bold)
        for row, cell in enumerate(cells.tolist(), 1):
            if isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif isinstance(cell, int | float) and abs(cell) < EXACT_INTEGERS / 10:
                sheet.write_number(row, column, cell)
            elif text := as_text(cell):
                _write_text(sheet, row, column, text, as_typed)
            elif blank:
                sheet.write_blank(row, column, None, plain if blank.is_number else as_typed)
    return sheet


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    if len(text) > _LONGEST_CELL:
        raise InputError(
            f"Excel cannot hold the {len(text):,} characters of '{text[:20]}...'. Write CSV instead."
        )
    if text.startswith("<r>"):
        # write_string takes text between <r> tags for its own markup.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, [style]))
    else:
        # Text is never run here, but the reader removes the apostrophe that guards a CSV cell.
        sheet.write_string(row, column, guarded(text) if text.startswith("'") else text, style)


def _rule(lists: Any, number: int, column: ResultColumn) -> dict[str, Any] | None:
    """What a column's cells may hold. Choices stand in cells, where any text is safe."""
    from xlsxwriter.utility import xl_range_abs

    # Excel asks before it takes another value, but does not refuse one: the field has its surprises.
    rule = {"error_type": "warning", "error_title": "Unexpected value"}
    if column.is_number:
        message = "This column takes a number, without a unit. Leave it empty if there is no result."
        return rule | {"validate": "decimal", "criteria": ">", "value": -1e300, "error_message": message}
    if not column.choices:
        return None
    for row, choice in enumerate(column.choices):
        _write_text(lists, row, number, choice)
    source = f"=lists!{xl_range_abs(0, number, len(column.choices) - 1, number)}"
    return rule | {"validate": "list", "source": source, "error_message": "Choose a value from the list."}


def _instructions(
    results: Sequence[ResultColumn], names: Mapping[str, str], statuses: Sequence[str]
) -> list[str]:
    named = listing((f"'{column.name}'" for column in results), 30)
    where = (
        f"in the yellow columns: {named}" if results else "in new columns to the right, each with a heading"
    )
    steps = [
        "The sheet 'sites' lists the sites. Measure each at its listed position, and never at an easier "
        "place.",
        f"Choose what happened in column '{names['status']}':\n"
        + "\n".join(f"      {status}: {_STATUSES[status]}" for status in statuses),
        f"Write the results {where}. Write 0 where you found none. Leave a cell empty only if you have no "
        "result.",
    ]
    if "unused" in statuses:
        shared = " and ".join(names[key] for key in ("stratum", "panel", "replicate") if key in names)
        group = f" of the same {shared}" if shared else ""
        steps.append(
            f"Rows whose '{names['role']}' is reserve are replacements. For each site that you cannot "
            f"measure, take the first unused reserve{group}, by its '{names.get('order', 'order')}'. Keep "
            "to that order, even if another reserve is nearer."
        )
    steps.append("Keep every row, and leave the other columns as they are. Send this file back as .xlsx.")
    return [f"{number}. {step}" for number, step in enumerate(steps, 1)]


def _add_instructions(book: Any, steps: Sequence[str]) -> None:
    sheet = book.add_worksheet(INSTRUCTIONS)
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.set_column(0, 0, _WIDTH)
    sheet.write_string(0, 0, "How to fill in this workbook", book.add_format({"bold": True, "font_size": 14}))
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    for row, step in enumerate(steps, 2):
        sheet.set_row(row, 8 + 15 * sum(1 + len(line) // _WIDTH for line in step.split("\n")))
        sheet.write_string(row, 0, step, wrapped)
