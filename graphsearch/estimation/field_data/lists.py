"""A returned list as the estimators need it: one panel's sites, each with a status and a value."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing, unknown
from graphsearch.base.formulas import UNCALCULATED, uncalculated
from graphsearch.estimation.field_data import classes
from graphsearch.estimation.field_data.marks import is_error
from graphsearch.estimation.field_data.options import ListOptions
from graphsearch.estimation.field_data.reserves import after_the_last, warn_of_filled_down
from graphsearch.estimation.field_data.sheet import Sheet, settings
from graphsearch.estimation.field_data.statuses import (
    MEASURED,
    NON_RESPONSE,
    NON_TARGET,
    NOT_EVALUATED,
    UNUSED,
    StatusCodes,
    read_statuses,
)
from graphsearch.estimation.field_data.variables import Values, Variable, Vocabulary
from graphsearch.fieldwork.columns import find_column
from graphsearch.tables.columns import Cells

KEEP_COLUMNS = "A list of several replicates or panels needs its replicate or panel column."


class ReturnedList:
    """A list whose ids and statuses have been read. `returned_list` makes one.

    Attributes:
        columns: Its headings.
        sheet: Its cells, with each row matched to a unit.
    """

    def __init__(
        self, sheet: Sheet, order: pd.DataFrame, variables: Iterable[str], options: ListOptions
    ) -> None:
        self.columns, self.population = list(sheet.table.names), sheet.population
        self.sheet, self._order = sheet, order
        self._vocabulary = vocabulary = Vocabulary(options.missing, options.classes)
        codes, status_column = StatusCodes(options.status), options.status_column
        headings = [heading for name in variables if (heading := sheet.find(name))]
        self._status_column, self._statuses = read_statuses(sheet, codes, status_column, headings)
        self._variables = {name: Variable(sheet, name, self._statuses, vocabulary) for name in headings}
        self._domains: dict[str, Cells] = {}
        # The frame's own columns are filled at every site, so they show a visit only if nothing else can.
        from_frame = all(map(sheet.is_from_frame, headings))
        self._has_value = np.zeros(len(sheet), dtype=bool)
        for heading, variable in self._variables.items():
            self._has_value |= (variable.texts != "") & (from_frame or sheet.entered(heading))
        self._has_result = np.where(
            self._statuses == "", self._has_value, ~np.isin(self._statuses, [UNUSED, NOT_EVALUATED])
        )

    @property
    def panels(self) -> list[int]:
        """The panels that have results."""
        # A draw marks units that have left the frame as non-target, also in panels that are still to come.
        surveyed = self._has_result & (self._statuses != NON_TARGET)
        return sorted({int(label or 1) for label in self._order["panel"][surveyed]})

    def sites(self, variable: str, *, panel: int | None = None) -> pd.DataFrame:
        """One panel's rows: id, row, line, stratum, panel, replicate, order, role, status and value.

        `row` is the unit's place in the frame, `line` the place of its result in the list, and `stratum`
        the number of its cycle. A site that was measured, but not for this variable, is non-response and
        has `gap` set. One with neither status nor value is unused and has `blank` set. `extra` marks the
        reserves, or in a list without roles the rows after a stratum's first n.
        """
        column = self._variable(variable)
        table = self._distinct(self._one_panel(panel))
        lines = table["line"].to_numpy()
        table = table.assign(value=column.texts[lines])
        if not ((table["value"] != "") | column.errors[lines]).any():
            where = "" if panel is None else f" in panel {panel}"
            raise InputError(
                f"Column '{variable}' of the site list is empty{where}. Fill in the measured values."
            )
        statuses = self._statuses_for(column, table)
        gaps = (statuses == MEASURED) & (column.texts[lines] == "")
        statuses, blank = np.select([gaps, statuses == ""], [NON_RESPONSE, UNUSED], statuses), statuses == ""
        table = self._by_site(table.assign(status=statuses, gap=gaps, blank=blank, said=False), column)
        lines = table["line"].to_numpy()
        if len(unexplained := lines[table["gap"] & ~table.pop("said") & ~column.coded[lines]]):
            self.sheet.warn(
                "value-missing",
                f"Column '{column.heading}' has no value at sites that were measured: "
                f"{self.sheet.places(unexplained)}. For this column they count as {NON_RESPONSE}. If "
                "nothing was found there, write 0. If one is a reserve that was not needed, set its status "
                f"to {UNUSED}.",
                unexplained,
            )
        assumed = (self._statuses[lines] == "") & (table["status"] == MEASURED).to_numpy()
        if (assumed & table["extra"]).any():
            others = self.sheet.other_columns([self._status_column, column.heading])
            others = [heading for heading in others if not self.sheet.is_from_frame(heading)]
            warn_of_filled_down(self.sheet, column, table, assumed, others)
        return table

    def values(self, visited: pd.DataFrame, variable: str, category: object = None) -> Values:
        """A variable's numbers or classes, along some rows of `sites`."""
        measured = (visited["status"] == MEASURED).to_numpy()
        if not measured.any():
            raise InputError(f"No site has the status {MEASURED}, so there is nothing to estimate from.")
        return self._variable(variable).values(visited["line"].to_numpy(), measured, category)

    def numbers(self, visited: pd.DataFrame, column: str) -> Floats:
        """A column of the list, or else of the frame; NaN at a gap or a site that was not measured."""
        lines, measured = visited["line"].to_numpy(), (visited["status"] == MEASURED).to_numpy()
        if self.sheet.find(column) is None:
            theirs = self.sheet.population.column(self._frame_column(column, "column"))
            cells = pd.to_numeric(theirs.iloc[self.sheet.units[lines]], errors="coerce")
            return np.where(measured, cells.to_numpy(float, na_value=np.nan), np.nan)
        variable, numbers = self._variable(column), np.full(len(lines), np.nan)
        given = measured & (variable.texts[lines] != "")
        numbers[given] = variable.numbers(lines[given])
        return numbers

    def groups(self, visited: pd.DataFrame, column: str) -> Cells:
        """What a column of the list, or else of the frame, holds for some rows of `sites`."""
        return self._domain(column)[visited["line"].to_numpy()]

    def domains(self, visited: pd.DataFrame, column: str) -> list[str]:
        """The groups that have measured sites, of rows that have their `domain`."""
        measured = visited[visited["status"] == MEASURED]
        if (blank := measured["domain"] == "").any():
            raise InputError(f"Column '{column}' is empty in {self.places(measured[blank])}. Fill it in.")
        return classes.labels_of(measured["domain"], column)

    def written_at(self, visited: pd.DataFrame, heading: str) -> Ints:
        """For some rows of `sites`, the lines that hold this property of the site."""
        return visited["line"].to_numpy()

    def places(self, rows: pd.DataFrame) -> str:
        """Some rows of `sites`, for a message."""
        return self.sheet.places(rows["line"])

    def row_numbers(self, rows: pd.DataFrame) -> tuple[int, ...]:
        return self.sheet.row_numbers(rows["line"])

    def error(self, code: str, text: str, rows: pd.DataFrame) -> InputError:
        return self.sheet.error(code, text, rows["line"])

    def _by_site(self, table: pd.DataFrame, column: Variable) -> pd.DataFrame:
        """One row for each site. `said` marks the gaps that were warned of already."""
        return table

    def _variable(self, name: str) -> Variable:
        if (heading := self.sheet.require(name)) not in self._variables:
            self._variables[heading] = Variable(self.sheet, heading, self._statuses, self._vocabulary)
        return self._variables[heading]

    def _frame_column(self, name: str, kind: str) -> str:
        theirs = self.sheet.population.table.columns
        if (found := find_column(theirs, name)) is None:
            raise unknown(kind, name, [*self.columns, *theirs])
        return found

    def _domain(self, name: str) -> Cells:
        sheet = self.sheet
        if name not in self._domains:
            heading = sheet.find(name)
            theirs = heading or self._frame_column(name, "domain column")
            from_frame = heading is None or sheet.is_from_frame(heading)
            before = sheet.frame_text(theirs).tolist() if from_frame else []
            texts = self._vocabulary.respelt(sheet.text(heading) if heading else before)
            settled = {*self._vocabulary.spellings.values(), *map(classes.visible, before)}
            lines = np.flatnonzero(self._has_result & np.isin(self._statuses, ["", MEASURED]) & (texts != ""))
            if broken := [k for k in lines.tolist() if is_error(texts[k]) and texts[k] not in settled]:
                sheet.warn(
                    "error-cell",
                    f"Column '{theirs}' has a spreadsheet's error in {sheet.places(broken, texts)}, which "
                    "is counted as a group. Correct the formula.",
                    broken,
                )
            self._domains[name] = classes.one_spelling(sheet, theirs, texts, lines, settled)
        return self._domains[name]

    def _one_panel(self, panel: int | None) -> pd.DataFrame:
        table = self._order
        labels = list(table["panel"].unique())
        if labels == [""]:
            if panel not in (None, 1):
                raise InputError(
                    "The site list has no panel column. If it holds one panel alone, leave out `panel`."
                )
            return table
        if panel is None and len(self.panels) > 1:
            raise InputError(
                f"The site list holds results for panels {listing(self.panels)}. Choose one with `panel`."
            )
        chosen = str(next(iter(self.panels), labels[0]) if panel is None else panel)
        if chosen not in labels:
            raise unknown("panel", panel, labels)
        return table[table["panel"] == chosen]

    def _distinct(self, table: pd.DataFrame) -> pd.DataFrame:
        """A base site of several replicates is visited once, so its result need be written only once."""
        if not table["id"].duplicated().any():
            return table
        if (repeated := table.duplicated(["replicate", "id"], keep=False)).any():
            raise self.error(
                "ids-repeated",
                f"Ids are repeated in the site list: {self.places(table[repeated])}. If the rows are trees, "
                'subplots or photo points of one site, give `rows="sum"` or `rows="mean"`. '
                f"If a row was entered twice, keep one. {KEEP_COLUMNS}",
                table[repeated],
            )
        lines = table["line"].to_numpy()
        written = table[self._has_result[lines]].drop_duplicates("id").set_index("id")["line"]
        empty = ~self._has_result[lines] & (self._statuses[lines] == "") & (table["role"] != "reserve")
        return table.assign(
            line=np.where(empty, table["id"].map(written).fillna(table["line"]), lines).astype(int)
        )

    def _statuses_for(self, variable: Variable, table: pd.DataFrame) -> Cells:
        sheet, heading, lines = self.sheet, variable.heading, table["line"].to_numpy()
        statuses = self._statuses[lines]
        if (misplaced := np.isin(statuses, ["", MEASURED]) & (variable.outcomes[lines] != "")).any():
            statuses[misplaced] = variable.outcomes[lines[misplaced]]
            sheet.warn(
                "status-as-value",
                f"Column '{heading}' has a status in place of a number in "
                f"{sheet.places(lines[misplaced], variable.typed)}. It is taken as the site's status.",
                lines[misplaced],
            )
        statuses[(statuses == "") & self._has_value[lines]] = MEASURED
        coded, errors = variable.coded[lines], variable.errors[lines]
        if (marked := (statuses == "") & (coded | errors)).any():
            # A mark shows a visit, except in the reserves after the last one that has a result.
            spare = after_the_last(table, ~np.isin(statuses, ["", UNUSED, NOT_EVALUATED]))
            statuses[marked & ~spare] = MEASURED
            if (unused := marked & spare & errors).any():
                sheet.warn(
                    "error-cell",
                    f"Column '{heading}' has a spreadsheet's error in "
                    f"{sheet.places(lines[unused], variable.typed)}. Those reserves are taken to be unused; "
                    "if one was measured, correct its formula.",
                    lines[unused],
                )
        if len(broken := lines[(statuses == MEASURED) & errors]):
            if len(stale := broken[variable.typed[broken] == UNCALCULATED]):
                raise uncalculated(f"Column '{heading}'", sheet.row_numbers(stale))
            raise sheet.error(
                "error-cell",
                f"Column '{heading}' has a spreadsheet's error in {sheet.places(broken, variable.typed)}. "
                f"Correct the formula, or give {settings('missing', variable.typed[broken])} if there is no "
                "value.",
                broken,
            )
        return statuses
