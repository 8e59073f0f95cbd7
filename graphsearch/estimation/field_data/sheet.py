"""A returned table whose rows have been matched to the frame's units."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Ints
from graphsearch.base.errors import InputError, listing, unknown
from graphsearch.base.notices import Notice, announce, setting
from graphsearch.core.population import Population
from graphsearch.estimation.field_data.ids import identified
from graphsearch.fieldwork.columns import DRAWN_COLUMNS, design_column, find_column
from graphsearch.tables.columns import Cells, Table
from graphsearch.tables.formats.waypoints import without_gpx_prefix
from graphsearch.tables.names import cut_alike, exported_name, is_coordinate
from graphsearch.tables.values import as_text

_MOST_CODES = 12


class Sheet:
    """The rows that are sites. A *line* is a position among them, from 0.

    A list that we drew is matched by its id column. One from elsewhere comes with its `ids`.

    Attributes:
        table: The cells.
        ids: Each line's id, as the frame spells it.
        units: Each line's row of the frame.
    """

    def __init__(
        self,
        population: Population,
        table: Table,
        id_column: str | None,
        *,
        drop_strangers: bool = False,
        ids: Cells | None = None,
    ) -> None:
        self.population, self._was_drawn = population, ids is None
        self.table, self.id_column, self.ids = (
            identified(population, without_gpx_prefix(table), id_column, drop_strangers)
            if ids is None
            else (table, id_column or "", ids)
        )
        self.units = population.rows(self.ids)
        self._texts: dict[str, Cells] = {}
        self._warned: set[str] = set()
        #: The frame's name for each of its columns that the list holds.
        self._theirs = {
            found: name
            for name in population.table.columns
            if (found := exported_name(self.table.names, name)) is not None
        }

    def __len__(self) -> int:
        return len(self.ids)

    def find(self, name: str) -> str | None:
        """The list's heading for a column, allowing for what a format does to names."""
        if found := self.table.find(name):
            return found
        found = exported_name(self.table.names, name)
        theirs = self._theirs.get(found or "")
        return found if theirs is None or find_column([theirs], name) else None

    def require(self, name: str, kind: str = "column of the site list") -> str:
        if (found := self.find(name)) is None:
            if len(twins := cut_alike(self.table.names, name)) > 1:
                raise InputError(
                    f"A shapefile keeps ten letters of a name, so '{name}' may be any of {listing(twins)}. "
                    "Give the column's name as the shapefile has it."
                )
            raise unknown(kind, name, self.table.names)
        return found

    def ours(self, name: str) -> str | None:
        """The heading of a column that the draw added."""
        column = design_column(self.population, name)
        return self.find(f"design_{column}") or self.find(column)

    def text(self, heading: str) -> Cells:
        if heading not in self._texts:
            self._texts[heading] = self.table.text(heading)
        return self._texts[heading]

    def is_from_frame(self, heading: str) -> bool:
        return heading in self._theirs

    def frame_text(self, name: str) -> Cells:
        """What a column of the frame holds for each line."""
        cells = self.population.table[self._theirs.get(name, name)].iloc[self.units].tolist()
        return np.array([as_text(cell).strip() for cell in cells], dtype=object)

    def entered(self, heading: str) -> np.ndarray:
        """Which cells were written in the field: those that are filled, and not with the frame's own."""
        texts = self.text(heading)
        if heading not in self._theirs:
            return texts != ""
        before = self.frame_text(heading)
        now, then = (
            pd.to_numeric([cell.replace(",", ".") for cell in cells], errors="coerce").astype(float)
            for cells in (texts, before)
        )
        same = [one.casefold() == other.casefold() for one, other in zip(texts, before, strict=True)]
        return (texts != "") & ~np.array(same) & ~np.isclose(now, then, rtol=1e-6, atol=0)

    def other_columns(self, known: Iterable[str | None]) -> list[str]:
        """The headings that are neither these nor written by the draw, apart from the frame's own."""
        drawn = {self.id_column, *known, *map(self.find, self.population.coord_names)}
        for name in DRAWN_COLUMNS:
            drawn.add(exported_name(self.table.names, design_column(self.population, name)))
        return [name for name in self.table.distinct_names if name not in drawn and not is_coordinate(name)]

    def after_drawn(self) -> str | None:
        """The heading after the last that the draw added, which is where it puts the status."""
        names = self.table.names
        places = [names.index(heading) for heading in map(self.ours, DRAWN_COLUMNS) if heading]
        return next(iter(names[max(places) + 1 :]), None) if places and self._was_drawn else None

    def places(self, lines: Ints | Iterable[int], shown: Cells | None = None) -> str:
        """The rows as a spreadsheet numbers them, with their ids and, if asked, their cells."""
        return self.table.places(sorted(set(lines)), shown, self.ids if self.id_column else None)

    def row_numbers(self, lines: Iterable[int]) -> tuple[int, ...]:
        return tuple(self.table.rows[sorted(set(lines))])

    def warn(self, code: str, text: str, lines: Iterable[int] = (), level: Any = "warning") -> None:
        """Give a notice about these lines, unless it was given before."""
        if text not in self._warned:
            self._warned.add(text)
            announce(Notice(code, level, text, rows=self.row_numbers(lines)))

    def error(self, code: str, text: str, lines: Iterable[int]) -> InputError:
        return InputError(text, code=code, rows=self.row_numbers(lines))


def settings(keyword: str, texts: Iterable[str], meaning: str | None = None) -> str:
    """The option for each different text, so that the advice leaves none to be refused."""
    distinct = list(dict.fromkeys(texts))
    shown, rest = distinct[:_MOST_CODES], " and so on" if len(distinct) > _MOST_CODES else ""
    return setting(keyword, shown if meaning is None else dict.fromkeys(shown, meaning)) + rest


def quoted(texts: Iterable[str]) -> str:
    return listing(f"'{text}'" for text in texts)
