"""Telling a user's table from a raster."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from graphsearch.base.errors import InputError
from graphsearch.core.population import Population
from graphsearch.frames import positions
from graphsearch.space.crs import Crs
from graphsearch.tables.formats import raster_files
from graphsearch.tables.formats.dataframes import from_dataframe
from graphsearch.tables.reader import TABLE_SUFFIXES, ReadOptions, Table, read_table


def table_of(source: Any, options: ReadOptions, crs: Crs | None, expect: list[str]) -> Table | None:
    """The table in a file, a DataFrame or an array; None if the file is a raster."""
    if isinstance(source, pd.DataFrame | pd.Series):
        frame = source.to_frame() if isinstance(source, pd.Series) else source
        return from_dataframe(frame, "The table", options.decimal)
    if not isinstance(source, str | os.PathLike):
        units = Population(source, geographic=bool(crs and crs.geographic))
        return from_dataframe(pd.DataFrame(units.coords, columns=list(units.coord_names)), "The array")
    if not raster_files.is_raster(Path(source), options.layer, TABLE_SUFFIXES):
        return read_table(source, options, expect=expect)
    if Path(source).suffix.lower() != ".zip":
        return None
    # A table beside a map is its legend or its read-me, unless it has positions of its own.
    try:
        table = read_table(source, options, expect=expect)
    except InputError:
        return None
    return table if expect or table.geometry or positions.usual_columns(table, crs) else None
