"""Which rows of a sample that was drawn elsewhere are one site, and where the sites lie."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError
from graphsearch.base.notices import note, warn
from graphsearch.core.population import Population
from graphsearch.estimation.field_data import ListOptions
from graphsearch.estimation.field_data.marks import is_blank, whole
from graphsearch.estimation.field_data.sheet import Sheet
from graphsearch.frames import positions, shapes
from graphsearch.space.crs import parse_crs
from graphsearch.tables.columns import Cells, Geometry, Table
from graphsearch.tables.names import IDS, POSSIBLE_IDS, bare, unused


def sheet_of(
    table: Table, options: ListOptions, nesting: list[str], panel: str | None, used: list[str]
) -> Sheet:
    """The rows with their ids. Ids that start again in each of the `nesting` groups are told apart."""
    if not len(table):
        raise InputError("The site list has no rows.")
    needed = bool(options.rows or panel)
    heading = _id_column(table, options.id, [*nesting, *used], needed=needed)
    if heading is None:
        if options.rows:
            raise InputError(
                "`rows` needs the column that says which site each row belongs to. Name it with `id`."
            )
        if panel:
            note(
                "no-ids",
                "The list has no ids, so no site counts as revisited. If it has a column of ids, name it "
                "with `id`.",
            )
        ids = np.array(list(map(str, table.rows)), dtype=object)
    else:
        ids = np.array(list(map(whole, table.text(heading))), dtype=object)
        table.refuse(ids == "", f"the id (column '{heading}') is empty")
        note(
            "id-column", f"The sites' ids are read from column '{heading}'. To use another column, give `id`."
        )
        for column in nesting:
            groups = pd.Series(table.text(column)).mask(lambda cells: cells == "")
            if groups.groupby([ids, table.text(panel) if panel else np.zeros(len(ids))]).nunique().max() > 1:
                ids = (groups.fillna("") + "/" + ids).to_numpy(dtype=object)
                note(
                    "nested-ids",
                    f"The same id occurs under several values of '{column}', and is taken as a different "
                    "site in each.",
                )
    distinct = pd.unique(ids)
    name = heading or unused("row", table.names)
    population = Population(
        np.zeros((len(distinct), 1)), ids=distinct, id_name=name, coord_names=["unplaced"]
    )
    return Sheet(population, table, heading, ids=ids)


def placed(sheet: Sheet, coords: str | Sequence[str] | None, crs: object) -> tuple[Population, np.ndarray]:
    """The sites at the mean positions of their rows, and which sites have one."""
    population, names = sheet.population, coords.split(",") if isinstance(coords, str) else list(coords or ())
    planar = crs is not None and str(crs).lower() == "none"
    system, nowhere = None if crs is None or planar else parse_crs(crs), np.zeros(len(population), dtype=bool)
    if names == ["none"]:
        return population, nowhere
    try:
        table, columns = positions.located(sheet.table, [name.strip() for name in names], system)
        if not len(lines := _placed_lines(table, columns)):
            return population, nowhere
        some = table.subset(lines)
        if columns:
            found = positions.from_columns(some, columns, system, sheet.ids[lines], planar=planar)
        else:
            assert table.geometry is not None
            some.geometry = Geometry(table.geometry.shapes[lines], table.geometry.crs)
            found = shapes.locate(some, system, sheet.ids[lines], as_units=True, planar=planar)
    except InputError as error:
        if names:
            raise
        warn(
            "positions-unread",
            f"{error} The positions are not used until this is corrected.",
            rows=error.notice.rows,
        )
        return population, nowhere
    geographic = bool(found.crs and found.crs.geographic)
    # A mean of longitudes would fail across the 180th meridian, so the first row serves there.
    means = pd.DataFrame(found.coords).groupby(sheet.units[lines]).agg("first" if geographic else "mean")
    places: Floats = means.reindex(range(len(population))).to_numpy()
    located = Population(
        np.nan_to_num(places), ids=population.ids, id_name=population.id_name, geographic=geographic
    )
    return located, np.asarray(np.isfinite(places).all(axis=1))


def _placed_lines(table: Table, columns: Sequence[str] | None) -> np.ndarray:
    if columns:
        return np.flatnonzero(np.all([_filled(table.text(name)) for name in columns], axis=0))
    if table.geometry is None:
        return np.zeros(0, dtype=np.int64)
    if (found := table.geometry.shapes).dtype == object:
        return np.flatnonzero([shape is not None and not shape.is_empty for shape in found])
    return np.flatnonzero(np.isfinite(found).all(axis=1))


def _filled(texts: Cells) -> list[bool]:
    return [not is_blank(text) for text in texts]


def _id_column(table: Table, given: str | None, taken: list[str], *, needed: bool) -> str | None:
    if given is not None:
        return None if given.lower() == "none" and given not in table else table.require(given)
    free = [name for name in table.distinct_names if name not in [table.find(other) for other in taken]]
    keys = (*IDS, *POSSIBLE_IDS[:5]) if needed else IDS
    return next((name for key in keys for name in free if bare(name) == key), None)
