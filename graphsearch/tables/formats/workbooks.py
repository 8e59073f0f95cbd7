"""Excel and OpenDocument workbooks."""

import posixpath
import re
import zipfile
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from graphsearch.base.errors import InputError, listing
from graphsearch.base.formulas import UNCALCULATED
from graphsearch.base.notices import note, warn
from graphsearch.tables.columns import Table, check_table_size
from graphsearch.tables.headers import TOP, choose_header, known_headings, named_columns
from graphsearch.tables.names import choose
from graphsearch.tables.options import ReadOptions
from graphsearch.tables.values import as_text, unguarded

#: The sheet of a site list that tells the crew what to do.
INSTRUCTIONS = "instructions"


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
    several = len(book.sheet_names) > 1 and book.sheet_names[:2] != [name, INSTRUCTIONS]
    source = f"{source}, sheet '{name}'" if several else source
    check_table_size(source, sheet.total_height, sheet.total_width)
    grid = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    for (row, column), mark in _errors(path, source, name).items():
        if (options.error_cells or mark == UNCALCULATED) and row < len(grid) and column < len(grid[row]):
            grid[row][column] = mark
    header_row = choose_header(source, grid[: TOP + (options.header_row or 0)], options.header_row, expect)
    body = np.array(grid[header_row:], dtype=object).reshape(-1, len(grid[0]) if grid else 1)
    columns, rows = named_columns(grid[header_row - 1] if header_row else [], body, header_row + 1)
    for index, (heading, cells) in enumerate(columns):
        if pd.api.types.infer_dtype(cells) == "boolean":
            columns[index] = heading, cells.astype(bool)
        elif any(isinstance(cell, bool) for cell in cells):
            columns[index] = heading, np.array([as_text(cell) for cell in cells], dtype=object)
    return Table(source, columns, rows, decimal=options.decimal, delimiter=";")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return unguarded(value.strip())
    return value if isinstance(value, int | float) else as_text(value)


def _errors(path: Path, source: str, sheet: str) -> dict[tuple[int, int], str]:
    """An .xlsx sheet's errors and uncalculated formulas, which calamine gives as empty cells or as 0."""
    with suppress(zipfile.BadZipFile, KeyError, ElementTree.ParseError), zipfile.ZipFile(path) as book:
        contents = ElementTree.fromstring(book.read("xl/workbook.xml"))
        links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        entry = {entry.get("name"): entry for entry in contents.iterfind(".//{*}sheet")}[sheet]
        target = targets[next((value for key, value in entry.items() if key.endswith("}id")), None)]
        data = book.read(posixpath.join("/xl", target).lstrip("/"))
        if re.search(rb't="e"|[<:]f[ >/]', data):
            due = any(rule.get("fullCalcOnLoad") in ("1", "true") for rule in contents.iterfind("{*}calcPr"))
            return _errors_in(ElementTree.fromstring(data), source, calculation_is_due=due)
    return {}


def _errors_in(
    sheet: ElementTree.Element, source: str, *, calculation_is_due: bool
) -> dict[tuple[int, int], str]:
    """A script leaves a formula's value out, or writes 0 for all and asks the next program to calculate."""
    errors, results, letters = {}, {}, {}
    for cell in sheet.iterfind(".//{*}c"):
        if not (name := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", ""))):
            continue
        column = sum(26**power * (ord(letter) - 64) for power, letter in enumerate(reversed(name[1]))) - 1
        place, kind, value = (int(name[2]) - 1, column), cell.get("t", "n"), cell.findtext("{*}v") or ""
        if kind == "e":
            errors[place] = value or "#VALUE!"
        elif cell.find("{*}f") is not None:
            results[place], letters[column] = value, name[1]
            if kind == "n" and not value:
                errors[place] = UNCALCULATED
    calculated = {column for (_, column), value in results.items() if value not in ("", "0")}
    zeros = [place for place in results if place[1] not in calculated and place not in errors]
    if calculation_is_due:
        return errors | dict.fromkeys(zeros, UNCALCULATED)
    # LibreOffice saves a script's zeros as though it had calculated them.
    counts = Counter(letters[place[1]] for place in zeros if results[place] == "0")
    if doubtful := [column for column, count in counts.items() if count > 2]:
        warn(
            "formulas-all-zero",
            f"{source}: every formula in column {listing(doubtful)} gives 0. If a script wrote them, they "
            "may never have been calculated: recalculate the workbook (Ctrl+Shift+F9 in LibreOffice) and "
            "save it.",
        )
    return errors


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
    if tables != choices or INSTRUCTIONS not in tops:
        note("sheet-chosen", f"{source}: reading the sheet '{choices[0]}'; `sheet` chooses another.")
    return choices[0]
