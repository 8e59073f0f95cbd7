"""Excel and OpenDocument workbooks."""

import io
import posixpath
import re
import zipfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note
from graphsearch.tables.columns import Table, check_table_size
from graphsearch.tables.headers import TOP, choose_header, known_headings, named_columns
from graphsearch.tables.names import choose
from graphsearch.tables.options import ReadOptions
from graphsearch.tables.values import EXACT_INTEGERS, as_text, guarded, unguarded

#: With `error_cells`, a formula that a script wrote and no spreadsheet program has worked out.
UNCALCULATED = "#UNCALCULATED!"
_LONGEST_CELL = 32_767


def read(path: Path, source: str, options: ReadOptions, expect: Collection[str]) -> Table:
    import python_calamine

    try:
        with path.open("rb") as file:
            book = python_calamine.CalamineWorkbook.from_filelike(file)
        name = _choose_sheet(book, source, options.sheet, expect)
        sheet = book.get_sheet_by_name(name)
    except python_calamine.CalamineError as error:
        raise InputError(
            f"{source} cannot be read as a workbook ({error}). Save it again as .xlsx, without a password."
        ) from error
    source = f"{source}, sheet '{name}'" if len(book.sheet_names) > 1 else source
    check_table_size(source, sheet.total_height, sheet.total_width)
    grid = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    if options.error_cells:
        _restore_errors(grid, path, name)
    header_row = choose_header(source, grid[: TOP + (options.header_row or 0)], options.header_row, expect)
    body = np.array(grid[header_row:], dtype=object).reshape(-1, len(grid[0]) if grid else 1)
    columns, rows = named_columns(grid[header_row - 1] if header_row else [], body, header_row + 1)
    for index, (heading, cells) in enumerate(columns):
        if pd.api.types.infer_dtype(cells) == "boolean":
            columns[index] = heading, cells.astype(bool)
        elif any(isinstance(cell, bool) for cell in cells):
            columns[index] = heading, np.array([as_text(cell) for cell in cells], dtype=object)
    return Table(source, columns, rows, decimal=options.decimal, delimiter=";")


def write(table: pd.DataFrame, path: Path) -> None:
    import xlsxwriter

    # Given the path, XlsxWriter would leave its archive open after a failed write, to fail again at exit.
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet("sites")
        sheet.freeze_panes(1, 1)
        # In the text format, 007 stays 007 when someone edits the cell.
        bold, as_typed = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for column, (name, cells) in enumerate(table.items()):
            sheet.set_column(column, column, min(40, max(12, len(str(name)) + 2)))
            _write_text(sheet, 0, column, str(name), bold)
            for row, cell in enumerate(cells.tolist(), 1):
                if isinstance(cell, bool):
                    sheet.write_boolean(row, column, cell)
                elif isinstance(cell, int | float) and abs(cell) < EXACT_INTEGERS / 10:
                    sheet.write_number(row, column, cell)
                elif text := as_text(cell):
                    _write_text(sheet, row, column, text, as_typed)
    path.write_bytes(buffer.getvalue())


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if len(text) > _LONGEST_CELL:
        raise InputError(
            f"Excel cannot hold the {len(text):,} characters of '{text[:20]}...'. Write CSV instead."
        )
    if text.startswith("<r>"):
        # write_string takes text between <r> tags for its own markup.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        # Text is never run here, but the reader removes the apostrophe that guards a CSV cell.
        sheet.write_string(row, column, guarded(text) if text.startswith("'") else text, style)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return unguarded(value.strip())
    return value if isinstance(value, int | float) else as_text(value)


def _restore_errors(grid: list[list[Any]], path: Path, sheet: str) -> None:
    """Put an .xlsx sheet's errors, such as #DIV/0!, in its grid. calamine gives them as empty cells."""
    with suppress(zipfile.BadZipFile, KeyError, ElementTree.ParseError), zipfile.ZipFile(path) as book:
        sheets = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        entry = {entry.get("name"): entry for entry in sheets}[sheet]
        target = targets[next((value for key, value in entry.items() if key.endswith("}id")), None)]
        data = book.read(posixpath.join("/xl", target).lstrip("/"))
        if not re.search(rb't="e"|[<:]f[ >]', data):
            return
        for cell in ElementTree.fromstring(data).iterfind(".//{*}c"):
            if (error := _error(cell)) and (place := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", ""))):
                column = sum(26**power * (ord(c) - 64) for power, c in enumerate(reversed(place[1]))) - 1
                with suppress(IndexError):
                    grid[int(place[2]) - 1][column] = error


def _error(cell: ElementTree.Element) -> str | None:
    kind, value = cell.get("t", "n"), cell.findtext("{*}v")
    if kind == "e":
        return value or "#VALUE!"
    return UNCALCULATED if kind == "n" and not value and cell.find("{*}f") is not None else None


def _choose_sheet(book: Any, source: str, wanted: str | int | None, expect: Collection[str]) -> str:
    """The sheet asked for, or the only one that holds a table with known column names."""
    names = book.sheet_names
    if wanted is not None:
        by_number = str(wanted).isdecimal() and 1 <= int(wanted) <= len(names)
        if by_number and wanted not in names:
            return names[int(wanted) - 1]
        return choose(source, "sheet", str(wanted), names)
    if len(names) == 1:
        return names[0]
    tops = {
        sheet.name: book.get_sheet_by_name(sheet.name).to_python(nrows=TOP)
        for sheet in book.sheets_metadata
        if str(sheet.typ).endswith("WorkSheet") and str(sheet.visible).endswith(".Visible")
    }
    tables = [name for name, top in tops.items() if len(top) > 1 and len(top[0]) > 1]
    known = [name for name in tables if any(known_headings(row, expect) > 1 for row in tops[name])]
    choices = known or tables or [name for name, top in tops.items() if top] or names
    if len(choices) > 1:
        raise InputError(f"{source} has several sheets: {listing(choices, 30)}. Choose one with `sheet`.")
    note("sheet-chosen", f"{source}: reading the sheet '{choices[0]}'; `sheet` chooses another.")
    return choices[0]
