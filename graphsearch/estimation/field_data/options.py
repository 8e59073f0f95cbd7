"""What a user can say about a returned list, and reading its file."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError, unknown
from graphsearch.estimation.field_data.statuses import MEASURED
from graphsearch.tables.formats.dataframes import from_dataframe
from graphsearch.tables.reader import ReadOptions, Table, read_table
from graphsearch.tables.values import as_text

EMPTY = "empty"
Sites: TypeAlias = "pd.DataFrame | FilePath"


@dataclass(frozen=True, kw_only=True)
class ListOptions(ReadOptions):
    """The keywords of `Design.estimate` that say how to read the list."""

    id: str | None = None
    status_column: str | None = None
    status: Mapping[Any, str] | None = None
    missing: object = ()
    classes: Mapping[Any, Any] | None = None
    rows: str | None = None
    #: With `rows`, the status codes of a site that was measured and holds nothing.
    empty: tuple[str, ...] = ()
    error_cells: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rows not in (None, "sum", "mean"):
            raise unknown("`rows`", self.rows, ["sum", "mean"])
        if self.rows and isinstance(self.status, Mapping | None):
            codes = {EMPTY: EMPTY} | {as_text(code): meaning for code, meaning in (self.status or {}).items()}
            empty = tuple(code for code, meaning in codes.items() if str(meaning).casefold() == EMPTY)
            object.__setattr__(self, "empty", empty)
            object.__setattr__(self, "status", codes | dict.fromkeys(empty, MEASURED))

    def table(self, sites: object, expect: list[str]) -> Table:
        if isinstance(sites, str | os.PathLike):
            return read_table(sites, self, expect=expect)
        if not isinstance(sites, pd.DataFrame | Table):
            kind = type(sites).__name__
            raise InputError(f"The site list must be a DataFrame or a file's name, not {kind}.")
        return sites if isinstance(sites, Table) else from_dataframe(sites, "The site list", self.decimal)


@contextmanager
def naming_the_file(sites: object, table: Table) -> Iterator[None]:
    """Errors raised inside the block are made to name the list's file, if it has one."""
    try:
        yield
    except InputError as error:
        if isinstance(sites, pd.DataFrame) or str(error).startswith(table.source):
            raise
        code, option, rows = error.notice.code, error.notice.option, error.notice.rows
        raise InputError(f"{table.source}: {error}", code=code, option=option, rows=rows) from error
