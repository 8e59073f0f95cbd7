"""CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import warn
from graphsearch.tables.columns import Cells, Table, check_table_size
from graphsearch.tables.formats import long_tables
from graphsearch.tables.headers import TOP, choose_header, find_header, known_headings, named_columns
from graphsearch.tables.options import ReadOptions
from graphsearch.tables.text import decode, read_bytes
from graphsearch.tables.values import as_text, guarded, unguarded

_DELIMITERS = "\t;,| "
_LONG = 2**20
_HEAD = 2**18
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)


def read(path: Path, source: str, options: ReadOptions, expect: Collection[str]) -> Table:
    _check_length(path, source)
    in_place = path.stat().st_size > _LONG and path.is_file() and options.encoding is None
    if in_place:
        with path.open("rb") as file:
            if (table := _read_long(file, source, options, expect)) is not None:
                return table
    text = decode(read_bytes(path), source, options.encoding)
    # Decoding may have removed what stood in the way.
    if len(text) > _LONG and not (in_place and text.isascii() and len(text) == path.stat().st_size):
        recoded = io.BytesIO(text.encode(errors="surrogatepass"))
        if (table := _read_long(recoded, source, options, expect)) is not None:
            return table
        del recoded
    # A polygon written as text is longer than the csv module allows a cell to be.
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
    delimiter = options.delimiter or (declared[1] if declared else _find_delimiter(text, options, expect))
    top = _top_rows(text, delimiter, TOP + (options.header_row or 0))
    header_row = choose_header(source, top, options.header_row, expect)
    header = top[header_row - 1] if header_row else []
    if header and header[0].partition(" ")[0] == "#" and (header[0] != "#" or delimiter == " "):
        # numpy.savetxt writes the header as a comment.
        header = top[header_row - 1] = [*header[0].split(" ", 1)[1:], *header[1:]]
    if header and _has_bare_row_names(text, top[header_row:], len(header), delimiter):
        header = ["", *header]
    width = len(header) or max(map(len, top), default=1)
    check_table_size(source, _count_rows(text) - header_row, width)
    body, lengths = _read_body(text, source, delimiter, header_row, width)
    if delimiter == "," and header:
        _refuse_overflow(source, header, body, header_row)
    _check_short_rows(source, header, body, lengths, header_row, delimiter)
    return Table(
        source, *named_columns(header, body, header_row + 1), decimal=options.decimal, delimiter=delimiter
    )


def as_csv(table: pd.DataFrame) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in chain([table.columns], table.itertuples(index=False, name=None)):
        writer.writerow(guarded(re.sub(r"\r\n?", "\n", as_text(cell))) for cell in row)
    return text.getvalue()


def write(table: pd.DataFrame, path: Path) -> None:
    text = as_csv(table)
    # Without the mark, Excel reads accents in the machine's code page.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _check_length(path: Path, source: str) -> None:
    """Count the rows of a very large file before it is held in memory."""
    if path.stat().st_size > 2**28:
        with path.open("rb") as file:
            width = 1 + max(map(file.read(2**20).split(b"\n")[-2:][0].count, b",;\t"))
            rows = sum(block.count(b"\n") for block in iter(lambda: file.read(2**24), b""))
        check_table_size(source, rows, width)


def _count_rows(text: str) -> int:
    return text.count("\n") + (not text.endswith("\n"))


def _lines(text: str) -> Iterator[str]:
    """Lines one at a time: io.StringIO would copy the whole text at four bytes a character."""
    ends = [0]
    while ends[-1] < len(text):
        ends.append(text.find("\n", ends[-1] + 2**16) + 1 or len(text))
    return chain.from_iterable(io.StringIO(text[start:end]) for start, end in pairwise(ends))


def _top_rows(text: str, delimiter: str, count: int) -> list[list[str]]:
    rows: list[list[str]] = []
    # Bad quoting is reported when the body is read.
    with suppress(csv.Error):
        for row in islice(csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True), count):
            rows.append([unguarded(cell.strip()) for cell in row])
    return rows


def _find_delimiter(text: str, options: ReadOptions, expect: Collection[str]) -> str:
    """The delimiter that splits a header into known names, or else splits it like the rows below."""

    def merit(delimiter: str) -> tuple[bool, bool, float, int]:
        top = _top_rows(text, delimiter, TOP + (options.header_row or 0))
        index = find_header(top, expect) if options.header_row is None else max(options.header_row - 1, 0)
        if index is None or index >= len(top) or len(header := top[index]) < 2:
            return False, False, 0, 0
        lengths = Counter(len(row) for row in top[index + 1 :] if any(row))
        alike = lengths[len(header)] / max(lengths.total(), 1)
        known = known_headings(header, expect)
        if delimiter in "\t;,":
            return known > 1, True, alike, known
        # Spaces and bars also occur inside remarks and titles, beside words such as from, to and north.
        holds_others = bool(re.search("[\t;,]", "".join(header)))
        next_cell = next((row[0] for row in top[index + 1 :] if any(row)), "")
        if delimiter == " " and ((holds_others and index > 0) or re.search(r"[\t;]|\D,|,\D", next_cell)):
            return False, False, 0, 0
        likely = known > 1 or (alike > 0.9 and not holds_others)
        return known > 1 and (alike > 0 or delimiter != " "), likely, alike, known

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    best = max(merits, key=merits.__getitem__)
    return best if merits[best][1] else ","


def _has_bare_row_names(text: str, below: list[list[str]], width: int, delimiter: str) -> bool:
    """R's write.table quotes the row names, and leaves their column out of the header."""
    rows = [row for row in below if row]
    if not rows or any(len(row) != width + 1 for row in rows) or not any(row[-1] for row in rows):
        return False
    return all(f'\n"{row[0]}"{delimiter}' in text for row in rows[:5])


def _read_body(text: str, source: str, delimiter: str, header_row: int, width: int) -> tuple[Cells, Ints]:
    """The cells below the header as a grid, and how many cells each row had."""
    if '" ' in text and delimiter != " ":
        text = _without_padding(text, delimiter)
    lines = _lines(text)
    # Titles are free text, so the rules on quotes start below the header.
    above = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for _ in islice(above, header_row):
        pass
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    cells: list[str] = []
    lengths: list[int] = []
    try:
        for row in reader:
            lengths.append(len(row))
            cells += row if len(row) == width else _fitted(row, width, source, header_row + len(lengths))
    except csv.Error as error:
        raise InputError(
            f"{source}: a quotation mark in row {header_row + len(lengths) + 1} is not closed, or has text "
            f'after it ({error}). Put quotes round the whole cell, and write a quote inside it as "".'
        ) from None
    if reader.line_num > len(lengths):
        _warn_of_swallowed_rows(source, cells, delimiter, header_row, width)
    return _cleaned(cells, text).reshape(-1, width), np.array(lengths, dtype=np.int64)


def _cleaned(cells: list[str], text: str) -> Cells:
    stripped = map(str.strip, cells)
    return np.fromiter(map(unguarded, stripped) if "'" in text else stripped, object, len(cells))


def _read_long(stream: BinaryIO, source: str, options: ReadOptions, expect: Collection[str]) -> Table | None:
    """The table in UTF-8 bytes, if it is regular enough for the fast way."""
    start = stream.read(_HEAD) + stream.readline(_HEAD)
    try:
        text = start.decode("utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError:
        return None
    first = text.partition("\n")[0]
    if options.header_row not in (None, 1) or re.search("[\r\0]", text) or first.count('"') % 2:
        return None
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    delimiter = options.delimiter or _find_delimiter(text, options, expect)
    top = _top_rows(text, delimiter, TOP + (options.header_row or 0))
    if delimiter == " " or first.startswith("#") or _DECLARED.match(text):
        return None
    if not options.header_row and find_header(top, expect) != 0:
        return None
    choose_header(source, top, options.header_row, expect)
    return long_tables.read(stream, source, top, delimiter, options.decimal, expect)


def _without_padding(text: str, delimiter: str) -> str:
    """Drop the spaces between a closing quote and the delimiter."""
    mark = re.escape(delimiter)
    return re.sub(rf'((?:^|(?<={mark})) *"[^"]*(?:""[^"]*)*") *(?={mark}|$)', r"\1", text, flags=re.MULTILINE)


def _fitted(row: list[str], width: int, source: str, number: int) -> list[str]:
    if any(cell.strip() for cell in row[width:]):
        raise _too_many_cells(source, number, width)
    return (row + [""] * width)[:width]


def _too_many_cells(source: str, row: int, width: int) -> InputError:
    return InputError(
        f"{source}: row {row} has more cells than the {width} that the header names. Name every column, and "
        "put quotes round cells that hold the delimiter (decimal commas too), or give `delimiter` "
        "or `header_row`."
    )


def _refuse_overflow(source: str, header: list[str], body: Cells, header_row: int) -> None:
    """A stray comma can push a row's last cell under the empty headings that a spreadsheet leaves."""
    named = max((position + 1 for position, name in enumerate(header) if name), default=len(header))
    beyond = body[:, named:]
    spilled = [row for row, column in np.argwhere(beyond != "") if beyond[row, column].isdigit()]
    if spilled:
        raise _too_many_cells(source, header_row + spilled[0] + 1, named)


def _check_short_rows(
    source: str, header: list[str], body: Cells, lengths: Ints, header_row: int, delimiter: str
) -> None:
    """Some programs drop empty cells at the end of a row, but a cell lost in the middle looks the same."""
    named = max((position + 1 for position, name in enumerate(header) if name), default=body.shape[1])
    short = [header_row + row + 1 for row in np.flatnonzero(lengths < named) if any(body[row])]
    if not short:
        return
    cause = f"{source}: there are fewer cells than column names in row {listing(short)}."
    if delimiter == " ":
        raise InputError(
            f"{cause} When spaces separate the cells, an empty cell cannot be seen: write NA in it."
        )
    warn("short-rows", f"{cause} The last columns are taken to be empty there.", rows=short)


def _warn_of_swallowed_rows(
    source: str, cells: list[str], delimiter: str, header_row: int, width: int
) -> None:
    """Two stray quotes, such as ditto marks, make one cell of the rows between them."""
    rows = [
        header_row + position // width + 1
        for position, cell in enumerate(cells)
        if delimiter in cell and cell.count(delimiter) >= (width - 1) * (cell.count("\n") or np.inf)
    ]
    if rows:
        warn(
            "stray-quotes",
            f"{source}: a quoted cell in row {listing(rows)} runs over several lines that look like rows "
            "of the table. If they are, remove the stray quotation marks.",
            rows=rows,
        )
