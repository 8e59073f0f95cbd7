"""A table as it was read. Cells stay as typed until a column is asked for as text or as numbers."""

import copy
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing, unknown
from graphsearch.base.formulas import UNCALCULATED, uncalculated
from graphsearch.base.limits import MAX_TABLE_CELLS, MAX_UNITS
from graphsearch.base.notices import warn
from graphsearch.tables import numerals
from graphsearch.tables.cells import Cells, are_missing, are_text, as_label, as_texts, look_numeric
from graphsearch.tables.names import folded, unused
from graphsearch.tables.values import EXACT_INTEGERS, as_text


@dataclass(frozen=True)
class Geometry:
    """Where each row of a table lies."""

    #: An N x 2 array of points (NaN where there is none), or N shapely geometries.
    shapes: NDArray[Any]
    crs: str | None


class Table:
    """Named columns of equal length, found regardless of letter case and stray spaces.

    Attributes:
        source: The file, and the sheet or layer, for messages.
        names: The column names, in order.
        rows: Each row's number for messages: as a spreadsheet shows it, or from 1 in other formats.
        geometry: The rows' shapes, if the format has them.
    """

    def __init__(
        self,
        source: str,
        columns: Iterable[tuple[str, Cells]],
        rows: Ints,
        *,
        typed: bool | Collection[str] = False,
        decimal: str | None = None,
        delimiter: str | None = None,
        parsed_with: str = ".",
        geometry: Geometry | None = None,
    ) -> None:
        self.source = source
        self.rows = rows
        self.geometry = geometry
        self._typed = typed
        self._decimal = decimal
        self._delimiter = delimiter
        self._parsed_with = parsed_with
        self._cells: dict[str, Cells] = {}
        self._repeated: set[str] = set()
        pairs = list(columns)
        for name, cells in pairs:
            if name in self._cells:
                self._repeated.add(name)
                name = unused(name, [*self._cells, *(other for other, _ in pairs)])
            self._cells[name] = cells
        self.names = tuple(self._cells)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return any(folded(known) == folded(name) for known in self.names)

    @property
    def distinct_names(self) -> list[str]:
        """The names that only one column has."""
        return [name for name in self.names if name not in self._repeated]

    def has_type(self, name: str) -> bool:
        """Whether the format gives a column its type, so that its text is never taken for numbers."""
        return self._typed if isinstance(self._typed, bool) else name in self._typed

    def find(self, *names: str) -> str | None:
        """The table's own spelling of the first of these names that it has."""
        for name in names:
            matches = [name] if name in self._cells else [n for n in self.names if folded(n) == folded(name)]
            if len(matches) > 1 or self._repeated.intersection(matches):
                raise InputError(f"{self.source}: several columns are called '{name}'. Rename all but one.")
            if matches:
                return matches[0]
        return None

    def require(self, name: str) -> str:
        """Like `find`, but a missing column is an error."""
        found = self.find(name)
        if found is None:
            raise InputError(f"{self.source}: {unknown('column', name, self.names)}", code="unknown-name")
        return found

    def text(self, name: str) -> NDArray[np.object_]:
        """A column as it was typed, without outer spaces; "" where a cell is empty."""
        return as_texts(self._cells[self.require(name)])

    def numbers(self, name: str, *, allow_empty: bool = False, ids: Cells | None = None) -> Floats:
        """A column of finite numbers. With `allow_empty`, empty cells and marks such as NA give NaN."""
        found = self.require(name)
        values = self._values(found)
        bad = ~np.isfinite(values)
        if bad.any():
            texts = as_texts(self._cells[found])
            self.refuse_uncalculated(found)
            if allow_empty:
                bad &= ~are_missing(texts)
            self.refuse(
                bad, f"column '{found}' is {'' if allow_empty else 'empty or '}not a number", texts, ids
            )
        return values

    def parsed(self, name: str, lines: Ints) -> Floats:
        """The numbers at some positions of a column; NaN where there is none."""
        return self._values(self.require(name), lines)

    def integers(self, name: str) -> Ints | None:
        """A column that is held as whole numbers, each of which `text` would give in plain digits."""
        cells = self._cells[self.require(name)]
        return cells if cells.dtype == np.int64 else None

    def has_words(self, name: str) -> bool:
        cells = self._cells[self.require(name)]
        return cells.dtype == object and any(
            isinstance(cell, str) and re.search(r"[^\W\d]", cell) for cell in cells
        )

    def is_mostly_numbers(self, name: str) -> bool:
        """Whether a column holds quantities, even if some are mistyped."""
        sample = [
            cell for cell in as_texts(self._cells[self.require(name)][:1000]) if cell not in numerals.MISSING
        ]
        codes = numerals.are_codes(sample) and not any("." in cell for cell in sample)
        return sum(map(numerals.is_number, sample)) > len(sample) / 2 and not codes

    def frame(self, without: Sequence[str] = ()) -> pd.DataFrame:
        """The columns as floats, integers, booleans or text. Codes such as 007 stay text."""
        columns = {name: self._inferred(name) for name in self.names if name not in without}
        return pd.DataFrame(columns, index=pd.RangeIndex(len(self)))

    def row(self, index: int) -> list[str]:
        return [as_text(cells[index]) for cells in self._cells.values()]

    def subset(self, rows: Ints | slice) -> "Table":
        """Some of the rows, without their shapes."""
        table = copy.copy(self)
        table.rows, table.geometry = self.rows[rows], None
        table._cells = {name: cells[rows] for name, cells in self._cells.items()}
        return table

    def renamed(self, names: Mapping[str, str]) -> "Table":
        """The table with some columns under new names, which must be free."""
        table = copy.copy(self)
        table._cells = {names.get(name, name): cells for name, cells in self._cells.items()}
        table.names = tuple(table._cells)
        return table

    def with_columns(self, columns: Mapping[str, Cells]) -> "Table":
        """The table with further columns, whose names must be free."""
        table = copy.copy(self)
        table._cells = {**self._cells, **columns}
        table.names = tuple(table._cells)
        return table

    def take(self, rows: Ints, geometry: Geometry, without: str | None = None) -> "Table":
        """A table of these rows, which may repeat, at new places."""
        columns = [(name, self._inferred(name)) for name in self.names if name != without]
        check_table_size(self.source, len(rows), len(columns))
        taken = [
            (name, (as_texts(cells) if cells.dtype == object else cells)[rows]) for name, cells in columns
        ]
        return Table(self.source, taken, self.rows[rows], typed=True, geometry=geometry)

    def places(self, lines: Iterable[int], shown: Cells | None = None, ids: Cells | None = None) -> str:
        """The rows at these positions as a message names them, with their ids and cells."""

        def place(line: int) -> str:
            details = [] if ids is None else [f"id {ids[line]}"]
            details += [repr(shown[line][:40])] if shown is not None and shown[line] else []
            return f"row {self.rows[line]}" + (f" ({', '.join(details)})" if details else "")

        return listing(map(place, lines))

    def refuse_uncalculated(self, name: str) -> None:
        if (stale := self.text(name) == UNCALCULATED).any():
            raise uncalculated(f"{self.source}: column '{name}'", self.rows[stale])

    def refuse_repeats(self, values: Any, cause: str = "ids are repeated") -> None:
        self.refuse(
            pd.Index(values).duplicated(keep=False), cause, values if values.dtype == object else None
        )

    def refuse(self, bad: Any, cause: str, shown: Cells | None = None, ids: Cells | None = None) -> None:
        """Raise an error that names the bad rows, if there are any, with their ids and cells."""
        if bad.any():
            places = self.places(np.flatnonzero(bad).tolist(), shown, ids)
            text = f"{self.source}: {cause} in {places}. Mend or remove those rows."
            raise InputError(text, code="invalid-rows", rows=self.rows[bad])

    def warn(self, code: str, text: str, positions: Any = slice(0)) -> None:
        """Give a warning that names the file, about the rows at these positions."""
        warn(code, f"{self.source}: {text}", rows=self.rows[positions])

    def _values(self, name: str, lines: Ints | slice = slice(None)) -> Floats:
        cells = self._cells[name][lines]
        if cells.dtype != object:
            return cells.astype(float)
        written = are_text(cells)
        texts = cells[written].tolist()
        values = np.empty(len(cells))
        values[~written] = cells[~written].astype(float)
        values[written] = numerals.parse(texts, self._decimal or self._decimal_mark(name, texts))
        return values

    def _decimal_mark(self, name: str, texts: list[str]) -> str:
        evidence = numerals.weigh(texts)
        if evidence.doubtful is None:
            return evidence.mark or "."
        cell, elsewhere = evidence.doubtful, self._marks_shown
        seen = "." if "." in cell else ","
        point_is_usual = seen == "." and self._delimiter in (",", None)
        if elsewhere == {seen} or (point_is_usual and not elsewhere):
            return seen
        readings = {seen: cell.replace(",", "."), ",.".replace(seen, ""): cell.replace(seen, "")}
        row = self.rows[self._cells[name].tolist().index(cell)]
        either = " or ".join(readings.values())
        doubt = f"{self.source}: '{cell}' in column '{name}', row {row}, could be {either}."
        mend = "the decimal mark with `decimal='point'` or `decimal='comma'`."
        # Between commas, 1.234 is too usual to be overruled by a column that may hold lists such as 1,5.
        if point_is_usual or (seen == "." and not elsewhere and self._delimiter != ";"):
            mark = "."
        elif len(elsewhere) == 1:
            (mark,) = elsewhere
        else:
            raise InputError(f"{doubt} Name {mend}")
        message = f"{doubt} It is read as {readings[mark]}; if that is wrong, name {mend}"
        warn("doubtful-decimal-mark", message, rows=[row])
        return mark

    @cached_property
    def _marks_shown(self) -> set[str]:
        """The decimal marks of the columns that hold only numbers and leave no doubt."""
        marks = set()
        for cells in self._cells.values():
            texts = cells[are_text(cells)].tolist() if cells.dtype == object else []
            if self._delimiter and cells.dtype.kind == "f":
                texts = [text.replace(".", self._parsed_with) for text in as_texts(cells[:1000])]
            if look_numeric(texts) and (mark := numerals.weigh(texts).mark):
                marks.add(mark)
        return marks

    def _inferred(self, name: str) -> Cells:
        cells = self._cells[name]
        if cells.dtype != object:
            return cells
        values = None if self.has_type(name) else self._as_quantities(name)
        if values is None:
            codes, texts = pd.factorize(as_texts(cells))
            return np.array([as_label(text) for text in texts], dtype=object)[codes]
        whole = (np.abs(values) < EXACT_INTEGERS).all() and (values == np.round(values)).all()
        return values.astype(np.int64) if whole else values

    def _as_quantities(self, name: str) -> Floats | None:
        cells = self._cells[name]
        texts = cells[are_text(cells)]
        if not look_numeric(texts[:1000].tolist()) or numerals.are_codes(texts.tolist()):
            return None
        try:
            values = self._values(name)
        except InputError as doubt:
            warn("doubtful-decimal-mark", f"{doubt} Until then the column is read as text.")
            return None
        absent = ~np.isfinite(values)
        return None if absent.all() or not are_missing(as_texts(cells[absent])).all() else values


def check_table_size(source: str, rows: int, columns: int) -> None:
    if rows > MAX_UNITS or rows * columns > MAX_TABLE_CELLS:
        raise InputError(
            f"{source} has {rows:,} rows and {columns:,} columns; the limits are {MAX_UNITS:,} rows and "
            f"{MAX_TABLE_CELLS:,} cells. Split the file, or remove columns."
        )
