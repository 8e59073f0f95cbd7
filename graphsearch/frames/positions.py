"""Where the units of a table lie, when its columns say so."""

import logging
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graphsearch.arrays import Floats
from graphsearch.crs import WGS84, Crs
from graphsearch.errors import DesignWarning, InputError, listing
from graphsearch.limits import check_frame_size
from graphsearch.tables.columns import Cells, Table
from graphsearch.tables.names import LATITUDE, LONGITUDE, PLANAR_PAIRS, bare
from graphsearch.tables.numerals import angle
from graphsearch.tables.totals import warn_of_unlabelled_totals

log = logging.getLogger("graphsearch")


@dataclass(frozen=True)
class Positions:
    coords: Floats
    crs: Crs | None
    #: The columns that they came from; none if they came from shapes.
    columns: tuple[str, ...] = ()


def could_be_degrees(coords: Floats) -> bool:
    return coords.shape[1] == 2 and not (np.abs(coords) > (360, 90)).any()


def usual_columns(table: Table, crs: Crs | None) -> tuple[str, ...] | None:
    """The likeliest pair of coordinate columns. Planar ones come first, unless the CRS is geographic."""
    planar = [pair for x, y in PLANAR_PAIRS if (pair := _pair(table, _called(table, x), _called(table, y)))]
    longitudes = [name for name in table.names if LONGITUDE.fullmatch(bare(name))]
    latitudes = [name for name in table.names if LATITUDE.fullmatch(bare(name))]
    degrees = [pair] if (pair := _pair(table, longitudes, latitudes)) else []
    pairs = degrees + planar if crs and crs.geographic else planar + degrees
    if len(pairs) > 1:
        log.info("%s also has the columns %s; --coords chooses them.", table.source, ",".join(pairs[1]))
    return pairs[0] if pairs else None


def from_columns(
    table: Table, names: Sequence[str], crs: Crs | None, ids: Cells, *, planar: bool
) -> Positions:
    columns = [table.require(name) for name in names]
    if len(set(columns)) < len(columns):
        raise InputError(f"--coords names a column twice: {listing(names)}.")
    check_frame_size(len(table), len(columns))
    if not planar and _are_degrees(columns[1::-1]):
        columns[:2] = columns[1::-1]
    named = not planar and _are_degrees(columns[:2])
    sides = dict(zip(columns, ("EW", "NS"), strict=False)) if (crs.geographic if crs else named) else {}
    coords = np.column_stack([_axis(table, name, sides.get(name), ids) for name in columns])
    warn_of_unlabelled_totals(table, coords)
    if named:
        crs = _crs_of_named_degrees(table, columns, coords, crs)
    if crs and crs.geographic:
        check_degrees(table, coords, ids)
    return Positions(coords, crs, tuple(columns))


def check_degrees(table: Table, coords: Floats, ids: Cells | None) -> None:
    if coords.shape[1] != 2:
        raise InputError(
            "Degrees are two coordinates: longitude, then latitude. Give others as --covariates."
        )
    cause = (
        "longitude is beyond 360 degrees or latitude beyond 90 (if they are swapped, or not degrees, "
        "give --coords, or --crs with a code or 'none')"
    )
    table.refuse((np.abs(coords) > (360, 90)).any(axis=1), cause, ids=ids)


def _axis(table: Table, name: str, hemispheres: str | None, ids: Cells) -> Floats:
    try:
        return table.numbers(name, ids=ids)
    except InputError:
        texts = table.text(name)
        if hemispheres is None or not re.search(r"[°º]|\d *[NSEW]$|^[NSEW] *\d", "\n".join(texts), re.M):
            raise
    values = np.array([angle(cell, hemispheres) for cell in texts])
    table.refuse(np.isnan(values), f"column '{name}' is empty or not an angle", texts, ids)
    return values


def _crs_of_named_degrees(table: Table, columns: list[str], coords: Floats, crs: Crs | None) -> Crs | None:
    if crs is None and len(columns) > 2:
        warnings.warn(
            f"The {len(columns)} coordinates are used as they are, so {columns[0]} and {columns[1]} do "
            "not give true distances. For those, give the other columns as --covariates.",
            DesignWarning,
            stacklevel=2,
        )
        return None
    if crs and not crs.geographic and could_be_degrees(coords[:, :2]):
        raise InputError(
            f"{table.source}: {columns[0]} and {columns[1]} look like degrees, but --crs {crs} is projected. "
            "--crs says what the columns hold: leave it out, or choose others with --coords."
        )
    return crs or WGS84


def _are_degrees(pair: Sequence[str]) -> bool:
    return len(pair) == 2 and bool(LONGITUDE.fullmatch(bare(pair[0])) and LATITUDE.fullmatch(bare(pair[1])))


def _called(table: Table, key: str) -> list[str]:
    return [name for name in table.names if bare(name) == key]


def _pair(table: Table, firsts: list[str], seconds: list[str]) -> tuple[str, str] | None:
    pairs = [(first, second) for first in firsts for second in seconds]
    if len(pairs) > 1:
        # R calls its row names X when it reads them back, beside the user's x and y.
        pairs = [pair for pair in pairs if pair[0].islower() == pair[1].islower()] or pairs
    if len(pairs) > 1:
        raise InputError(
            f"{table.source}: any of {listing(firsts + seconds)} could be coordinates. Choose with --coords."
        )
    return pairs[0] if pairs else None
