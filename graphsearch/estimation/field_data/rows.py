"""A list with several rows for a site, such as trees, subplots or photo points."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats, Ints
from graphsearch.estimation.field_data.lists import ReturnedList
from graphsearch.estimation.field_data.options import EMPTY, ListOptions
from graphsearch.estimation.field_data.sheet import Sheet
from graphsearch.estimation.field_data.statuses import MEASURED, NON_RESPONSE, StatusCodes, by_precedence
from graphsearch.estimation.field_data.variables import Values, Variable
from graphsearch.tables.columns import Cells

_SITE = ["panel", "replicate", "row"]


class ListOfRows(ReturnedList):
    """A site's value is the sum or the mean of its rows. In `sites`, one of its rows stands for it."""

    def __init__(
        self, sheet: Sheet, order: pd.DataFrame, variables: Iterable[str], options: ListOptions
    ) -> None:
        super().__init__(sheet, order, variables, options)
        self._summed = options.rows == "sum"
        self._site_of = order.groupby(_SITE).ngroup().to_numpy()
        typed = sheet.text(self._status_column) if self._status_column else np.full(len(sheet), "")
        self._marked_empty = np.isin(
            list(map(StatusCodes.key, typed)), list(map(StatusCodes.key, options.empty))
        )

    def values(self, visited: pd.DataFrame, variable: str, category: object = None) -> Values:
        """Under `sum` the classes' columns count rows, and under `mean` they hold the rows' shares."""
        column = self._variable(variable)
        measured = (visited["status"] == MEASURED).to_numpy()
        lines = self._rows_of(visited[measured], self._is_valued(column))
        found = column.values(lines, np.ones(len(lines), dtype=bool), category)
        counted = found.classes != [None]
        # An empty row is a zero among numbers, but it is of no class.
        zeros = self._marked_empty & ~self._is_valued(column) & (not counted)
        columns = self._combined(visited, lines, found.columns, zeros) * measured[:, None]
        return found._replace(
            columns=columns, binary=found.binary and not self._summed, counts=counted and self._summed
        )

    def numbers(self, visited: pd.DataFrame, column: str) -> Floats:
        """A column of the frame counts once for a site. So does a number in only one of its rows."""
        if (heading := self.sheet.find(column)) is None:
            return super().numbers(visited, column)
        variable, measured = self._variable(column), (visited["status"] == MEASURED).to_numpy()
        lines = self._rows_of(visited[measured], self._is_valued(variable))
        if self.sheet.is_from_frame(heading) and heading not in self._details:
            lines = lines[np.unique(self._site_of[lines], return_index=True)[1]]
        sites, count = self._site_of[visited["line"]], self._site_of.max() + 1
        given = np.bincount(self._site_of[lines], minlength=count)[sites]
        needed = np.bincount(self._site_of, self._has_value & np.isin(self._statuses, ["", MEASURED]))[sites]
        if self._summed and heading not in self._details and (given > 1).any():
            self.sheet.warn(
                "repeated-denominator",
                f"Column '{heading}' is the same in all the rows of each site, and it is added up over them. "
                "If it belongs to the site, as a plot's area does, write it in only one of the site's rows.",
            )
        none = np.zeros(len(self.sheet), dtype=bool)
        numbers = self._combined(visited, lines, variable.numbers(lines)[:, None], none)[:, 0]
        empty = (needed == 0) & (heading in self._details)
        return np.where(
            measured & (empty | (given == 1) | ((given > 0) & (given >= needed))), numbers, np.nan
        )

    def groups(self, visited: pd.DataFrame, column: str) -> Cells:
        """A domain holds whole sites, and need be written in only one of a site's rows."""
        texts = pd.Series(self._domain(column)).mask(lambda cells: cells == "")
        sites = texts.groupby(self._site_of)
        mixed = visited[(sites.nunique().to_numpy() > 1)[self._site_of[visited["line"]]]]
        if len(mixed):
            raise self.error(
                "domain-within-site",
                f"Column '{column}' differs between the rows of one site, as at {self.places(mixed)}, so it "
                "cannot divide the sites into groups. For the shares of its classes, give it as the "
                "`variable`. For a total in each class, make a column for each, with 0 in the rows of the "
                "others.",
                mixed,
            )
        return sites.first().fillna("").to_numpy(dtype=object)[self._site_of[visited["line"]]]

    def written_at(self, visited: pd.DataFrame, heading: str) -> Ints:
        """It need be written in only one of a site's rows, but they must not disagree."""
        texts, sites = self.sheet.text(heading), self._site_of[visited["line"]]
        lines = np.zeros(self._site_of.max() + 1, dtype=np.int64)
        lines[sites] = visited["line"]
        filled = self._rows_of(visited, texts != "")
        lines[self._site_of[filled[::-1]]] = filled[::-1]
        if len(odd := filled[texts[filled] != texts[lines[self._site_of[filled]]]]):
            text = (
                f"Column '{heading}' differs between the rows of one site: {self.sheet.places(odd, texts)}."
            )
            raise self.sheet.error("site-rows-differ", f"{text} Make them agree.", odd)
        return lines[sites]

    def _distinct(self, table: pd.DataFrame) -> pd.DataFrame:
        return table

    def _by_site(self, table: pd.DataFrame, column: Variable) -> pd.DataFrame:
        lines = table["line"].to_numpy()
        sites = self._site_of[lines]

        def at_site(marks: object) -> np.ndarray:
            return np.bincount(sites, np.asarray(marks, dtype=float))[sites]

        gap, blank = table["gap"].to_numpy() & ~self._marked_empty[lines], table["blank"].to_numpy()
        bare = self._is_bare[lines] & ~column.coded[lines]
        if self._summed and (alone := gap & bare & (at_site(~blank) == 1) & (at_site(~bare) == 0)).any():
            self.sheet.warn(
                "empty-sites",
                f"Sites that were measured, and have no row with a value of '{column.heading}', count as "
                f"zero: {self.sheet.places(lines[alone])}. Give each the status {EMPTY} to confirm that, or "
                f"{NON_RESPONSE} if its values are missing.",
                lines[alone],
            )
            gap = gap & ~alone
        # The row of the draw may stand above rows that hold only an id and their values.
        marked = (self._statuses[lines] != "") | table["drawn"].to_numpy()
        heading = bare & (gap | blank) & marked & (at_site(marked) == 1) & (at_site(~gap & ~blank) > 0)
        table = table.assign(status=table["status"].mask(table["gap"] & ~gap, MEASURED), gap=gap)
        measured = (table["status"] == MEASURED).to_numpy()
        partly = (
            ~heading & (gap | blank | (table["status"] == NON_RESPONSE).to_numpy()) & (at_site(measured) > 0)
        )
        if partly.any():
            outcome = f"The sums of these sites are not known, so the sites count as {NON_RESPONSE}"
            self.sheet.warn(
                "row-without-value",
                f"Column '{column.heading}' has no value in {self.sheet.places(lines[partly])}. "
                f"{outcome if self._summed else 'The other rows of their sites are averaged'}. If nothing "
                "was found there, write 0.",
                lines[partly],
            )
        found = by_precedence(table.assign(unknown=at_site(partly) > 0)[~heading], _SITE)
        unknown = found.pop("unknown") & self._summed
        found = found.assign(status=found["status"].mask(unknown, NON_RESPONSE), gap=found["gap"] | unknown)
        return self._shared(found.assign(said=unknown))

    def _shared(self, sites: pd.DataFrame) -> pd.DataFrame:
        """A base site of several replicates is visited once, so its rows need be written only once."""
        results = ["line", "status", "value", "gap", "blank"]
        written = sites[~sites["blank"]].drop_duplicates("id").set_index("id")[results]
        empty = sites["blank"] & (sites["role"] != "reserve") & sites["id"].isin(written.index)
        for name in results if empty.any() else ():
            sites.loc[empty, name] = written.loc[sites["id"][empty], name].to_numpy()
        return sites

    @cached_property
    def _details(self) -> list[str]:
        """The columns that differ between the rows of a site."""
        sheet, found = self.sheet, []
        for heading in set(sheet.table.distinct_names) - {self._status_column}:
            filled = pd.DataFrame({"site": self._site_of, "text": sheet.text(heading)}).query("text != ''")
            found += [heading] * bool(filled.drop_duplicates()["site"].duplicated().any())
        return found

    @cached_property
    def _is_bare(self) -> np.ndarray:
        """The rows that describe only their site, and no tree or subplot."""
        details = [self.sheet.text(heading) == "" for heading in self._details]
        return np.all([np.ones(len(self.sheet), dtype=bool), *details], axis=0)

    def _is_valued(self, column: Variable) -> np.ndarray:
        return (column.texts != "") & np.isin(self._statuses, ["", MEASURED])

    def _rows_of(self, visited: pd.DataFrame, among: np.ndarray) -> Ints:
        return np.flatnonzero(among & np.isin(self._site_of, self._site_of[visited["line"]]))

    def _combined(self, visited: pd.DataFrame, lines: Ints, values: Floats, zeros: np.ndarray) -> Floats:
        sums = np.zeros((self._site_of.max() + 1, values.shape[1]))
        np.add.at(sums, self._site_of[lines], values)
        if not self._summed:
            counts = np.bincount(np.r_[self._site_of[lines], self._site_of[zeros]], minlength=len(sums))
            sums /= np.maximum(counts, 1)[:, None]
        return sums[self._site_of[visited["line"]]]
