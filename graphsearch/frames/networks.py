"""Which units of a frame are the sites of an existing network: by their positions, or else by their ids."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, warn
from graphsearch.core.population import Population
from graphsearch.fieldwork.columns import returned_names
from graphsearch.frames import positions, shapes
from graphsearch.frames.placing import Placing
from graphsearch.space.crs import parse_crs, transform
from graphsearch.space.globe import geocentric
from graphsearch.tables import names
from graphsearch.tables.columns import Cells, Table
from graphsearch.tables.formats.dataframes import from_dataframe
from graphsearch.tables.reader import ReadOptions, read_table

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_FRAME_OPTIONS = re.compile(r"`(layer|sheet|encoding|delimiter|decimal|header_row)[`=]")


def site_rows(
    population: Population,
    sites: Any,
    *,
    crs: object = None,
    layer: str | None = None,
    options: ReadOptions | None = None,
    keyword: str = "sites",
) -> Ints:
    """The frame's rows for a file, a (Geo)DataFrame or a k x d array of sites, or for a list of ids.

    `crs` is that of coordinates that state none, `layer` a layer or sheet, and `keyword` names the list.
    """
    if are_ids(sites := list(sites) if isinstance(sites, Iterator) else sites):
        return population.rows(sites)
    table = site_table(population, sites, layer=layer, options=options, keyword=keyword)
    return placed_rows(population, table, crs=crs, keyword=keyword)


def are_ids(sites: Any) -> bool:
    if isinstance(sites, str | os.PathLike) or hasattr(sites, "crs"):
        return False
    return np.ndim(sites if hasattr(sites, "ndim") else list(sites)) <= 1


def site_table(
    population: Population,
    sites: Any,
    *,
    layer: str | None = None,
    options: ReadOptions | None = None,
    keyword: str = "sites",
) -> Table:
    """A file, a (Geo)DataFrame, a `Population` or an array of positions, as a table."""
    if isinstance(sites, str | os.PathLike):
        expect = [population.id_name, *population.coord_names]
        table = read_companion(Path(sites), expect, options, layer, f"{keyword}_layer" * (keyword != "pilot"))
    else:
        table = _as_table(population, sites)
    if not len(table):
        raise InputError(f"{table.source} lists no sites. It needs a row for each site.")
    return table


def site_positions(population: Population, table: Table, *, crs: object = None) -> Floats:
    """Each site as `Population.places` has it: by its coordinates, or else by the unit that its id names."""
    coords = _coordinates(population, table, _site_labels(table), crs, "CRS in the file")
    if coords is None:
        ids = table.text(population.id_name) if population.id_name in table else None
        return population.places[_by_ids(population, table, ids)]
    return geocentric(coords) if population.geographic else coords


def placed_rows(population: Population, table: Table, *, crs: object = None, keyword: str = "sites") -> Ints:
    """The units of a table's sites. Positions that share a unit give it once."""
    role = table.find(*returned_names(population)["role"])
    if role and (reserves := list(table.text(role)).count("reserve")):
        used = f"The list's {reserves} reserves are {'scored' if keyword == 'sites' else 'kept'} as sites."
        note("reserves-as-sites", f"{used} Remove those that are not used.")
    ids = table.text(population.id_name) if population.id_name in table else None
    labels = _site_labels(table) if ids is None else ids
    try:
        coords = _coordinates(population, table, labels, crs, f"`{keyword}_crs`")
    except InputError as error:
        if ids is None or (_rows_of(population, ids) < 0).any() or (_count_the_rows(ids) and not role):
            raise
        warn("positions-unusable", f"{error} Until then the sites are found by their ids.")
        return _rows_of(population, ids)
    if coords is None:
        return _by_ids(population, table, ids)
    placing = Placing(population, geocentric(coords) if population.geographic else coords)
    named = np.full(len(table), -1)
    if ids is not None:
        named = _named_rows(population, table, ids, placing, drawn=bool(role))
    tags = [""] * len(table) if labels is None else [label and f" (id {label})" for label in labels]
    in_words = np.array([f"row {row}{tag}" for row, tag in zip(table.rows, tags, strict=True)])
    return placing.rows(named, table.source, in_words, f"`{keyword}_crs`")


def read_companion(
    path: Path, expect: list[str], options: ReadOptions | None = None, layer: str | None = None, key: str = ""
) -> Table:
    """A table that is read beside the frame. `key` is the keyword with which users choose its `layer`."""
    chosen = options or ReadOptions()
    if layer is not None:
        workbook = path.suffix.lower() in _WORKBOOKS
        chosen = replace(chosen, sheet=layer if workbook else None, layer=None if workbook else layer)
    try:
        return read_table(path, chosen, expect=expect)
    except InputError as error:
        message = re.sub(r"(?<=`)(layer|sheet)(?=[`=])", key, str(error)) if key else str(error)
        if options is None and _FRAME_OPTIONS.search(message):
            message += (
                " That option applies only to the frame, so instead save this table as a plain CSV file in "
                "UTF-8."
            )
        raise InputError(message, code=error.notice.code, rows=error.notice.rows) from error


def _rows_of(population: Population, ids: Cells) -> Ints:
    """-1 for an id that is not in the frame."""
    index = pd.Index(population.ids, dtype=object)
    return index.get_indexer(pd.Index(ids, dtype=object)).astype(np.int64)


def _as_table(population: Population, sites: Any) -> Table:
    if isinstance(sites, Population):
        coords = sites.coords
        if sites.crs and population.crs and sites.crs != population.crs:
            coords = np.column_stack([transform(coords[:, :2], sites.crs, population.crs), coords[:, 2:]])
        sites = sites.table.assign(**dict(zip(population.coord_names, coords.T, strict=False)))
    if isinstance(sites, pd.Series):
        sites = sites.to_frame("geometry")
    if not isinstance(sites, pd.DataFrame):
        if np.shape(sites)[1:] != (len(population.coord_names),):
            raise InputError(
                f"An array of sites needs a column for each of {listing(population.coord_names)}."
            )
        sites = pd.DataFrame(np.asarray(sites), columns=list(population.coord_names))
    return from_dataframe(sites, "The list of sites")


def _site_labels(table: Table) -> Cells | None:
    usual = (
        name for key in (*names.IDS, *names.POSSIBLE_IDS) for name in table.names if names.bare(name) == key
    )
    return next(map(table.text, usual), None)


def _by_ids(population: Population, table: Table, ids: Cells | None) -> Ints:
    if ids is None and len(table.names) > 1:
        raise InputError(
            f"{table.source} has neither coordinates ({listing(population.coord_names)}) nor the frame's ids "
            f"('{population.id_name}') among its columns {listing(table.names, 30)}. Rename them to match."
        )
    ids = table.text(table.names[0]) if ids is None else ids
    rows = _rows_of(population, ids)
    table.refuse(rows < 0, "with no coordinates, sites are found by id, but the id is not in the frame", ids)
    taken = "its sites are matched to the frame's units by id"
    note("sites-by-id", f"{table.source} has no coordinates, so {taken}.")
    return rows


def _coordinates(
    population: Population, table: Table, labels: Cells | None, given: object, option: str
) -> Floats | None:
    """The sites' positions in the frame's coordinates, or None if the list has none."""
    target = parse_crs(population.crs) if population.crs else None
    stated = None if str(given).lower() == "none" else parse_crs(given)
    labels = np.array([str(k + 1) for k in range(len(table))], dtype=object) if labels is None else labels
    like_frame = all(name in table for name in population.coord_names)
    on_a_map = len(population.coord_names) == 2
    has_shapes = table.geometry is not None or any(names.bare(n) in ("wkt", "geometry") for n in table.names)
    if like_frame and not (table.geometry is not None and target and on_a_map):
        found = positions.from_columns(
            table, population.coord_names, stated or target, labels, planar=not (stated or target)
        )
    elif not on_a_map:
        if has_shapes or positions.usual_columns(table, None):
            raise InputError(
                f"{table.source} needs the frame's coordinates: {listing(population.coord_names)}."
            )
        return None
    elif table.geometry is None and (columns := positions.usual_columns(table, stated or target)):
        found = positions.from_columns(table, columns, stated, labels, planar=False)
    elif has_shapes:
        found = shapes.locate(table, stated, labels, as_units=True, planar=False)
    else:
        return None
    if found.crs is None and population.geographic and not positions.could_be_degrees(found.coords):
        raise InputError(
            f"{table.source}: the frame is in degrees, and these sites are not. Give their {option}."
        )
    if target is None and found.crs and found.crs.geographic:
        raise InputError(
            f"{table.source} is in degrees, but the frame has no CRS to convert them to. "
            "Give the frame's `crs`."
        )
    if target is None or found.crs is None or found.crs == target:
        return found.coords
    note("sites-converted", f"{table.source} is converted from {found.crs} to {target}.")
    coords = np.column_stack(
        [transform(found.coords[:, :2], found.crs.code, target.code), found.coords[:, 2:]]
    )
    table.refuse(~np.isfinite(coords).all(axis=1), f"the site lies outside {target}", ids=labels)
    return coords


def _named_rows(population: Population, table: Table, ids: Cells, placing: Placing, drawn: bool) -> Ints:
    """The unit that each site's id names; -1 where it names none, or is only the list's own number."""
    named = _rows_of(population, ids)
    known = named >= 0
    agree = known & placing.could_be(np.maximum(named, 0))
    if (agree == known).all():
        return named
    strangers = (~known & (ids != "")).any()
    if not drawn and 2 * agree.sum() < known.sum() and (strangers or _count_the_rows(ids)):
        note(
            "ids-are-list-numbers",
            f"{table.source}: column '{population.id_name}' is read as the list's own numbering, because "
            "the frame's units with those ids lie elsewhere. The sites are matched by position.",
        )
        return np.full(len(ids), -1)
    odd = (
        f"row {table.rows[k]} has id {ids[k]} but lies at unit {population.ids[placing.nearest[k]]}"
        for k in np.flatnonzero(known & ~agree)
    )
    raise InputError(
        f"{table.source}: ids and positions disagree: {listing(odd)}. Correct those rows. Or rename column "
        f"'{population.id_name}' to match the sites by position, or remove the coordinates to match them by "
        "id.",
        code="ids-and-positions-disagree",
        rows=np.asarray(table.rows)[known & ~agree],
    )


def _count_the_rows(ids: Cells) -> bool:
    """Whether the ids run on, as 1, 2, 3 do, with some gaps where sites were given up."""
    if not all(text.isdecimal() for text in ids):
        return False
    numbers = [int(text) for text in ids]
    first = min(numbers) if len(numbers) > 2 else 1
    return max(numbers) - first < 2 * len(numbers)
