"""Positions in one cell: a pair such as "51.26, -1.50", which map pages give, or a shape as text."""

import re

import numpy as np

from graphsearch.base.notices import note
from graphsearch.tables import numerals
from graphsearch.tables.columns import Table
from graphsearch.tables.names import bare, unused

_SEPARATORS = (
    r"\s*;\s*",
    r"\s*,\s+",
    r"\s*[,/]\s*",
    r"(?<=[\d°'\"″ ][NSEW])\s*(?=\d)",
    r"\s+(?=[NSEW]\s*\d)",
    r"\s+",
)
_LONGITUDE_FIRST = re.compile(r"(lon|lng).*lat")
_WELL_KNOWN_TEXT = re.compile(
    r"(?:SRID=\d+; ?)?(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION) ?[ZM]* ?\(", re.IGNORECASE
)
_GLIMPSE = 20


def text_column(table: Table) -> str | None:
    """The column that holds shapes as well-known text, in a table that has no others."""
    if table.geometry is not None or not len(table):
        return None
    return next(
        (name for name, cell in zip(table.names, table.row(0), strict=True) if _WELL_KNOWN_TEXT.match(cell)),
        None,
    )


def holds_pairs(table: Table, name: str, *, named: bool) -> bool:
    """Whether a column's first cells are mostly positions. Unless the user has `named` it, in degrees."""
    pairs = [_halves(text) for text in table.subset(slice(_GLIMPSE)).text(name) if text]
    found = [pair for pair in pairs if pair and (named or all(abs(_number(half)) <= 180 for half in pair))]
    return len(found) > len(pairs) / 2


def split(table: Table, name: str, *, degrees: bool | None) -> tuple[Table, tuple[str, ...]]:
    """The table with a column for each coordinate, and their names. `degrees` is None without a CRS."""
    texts = table.text(name)
    pairs = [_halves(text) for text in texts]
    table.refuse(
        np.array([not pair for pair in pairs]), f"column '{name}' is not a pair of coordinates", texts
    )
    first, second = np.array(pairs, dtype=object).T
    largest = [max(abs(_number(text)) for text in half) for half in (first, second)]
    if degrees is None:
        degrees = min(largest) <= 90 and max(largest) <= 360 and bare(name) != "xy"
    names = ["x", "y"]
    if degrees:
        lettered = numerals.hemispheres(first)
        east_first = (
            lettered == "EW"
            if lettered
            else largest[0] > 90 or bare(name) == "xy" or _LONGITUDE_FIRST.search(bare(name))
        )
        names = ["longitude", "latitude"] if east_first else ["latitude", "longitude"]
    order = " and then ".join(names)
    mend = " If it is the other way round, call the column lon_lat." if names[0] == "latitude" else ""
    note("coordinates-in-one-cell", f"{table.source}: column '{name}' is read as {order}.{mend}")
    columns = {unused(axis, table.names): half for axis, half in zip(names, (first, second), strict=True)}
    return table.with_columns(columns), tuple(columns)[:: -1 if names[0] == "latitude" else 1]


def _halves(text: str) -> list[str]:
    text = text.removeprefix("geo:").strip("()[] ")
    if numerals.is_number(text):
        return []
    for separator in _SEPARATORS:
        halves = re.split(separator, text)
        # Whole numbers, such as "12, 15" or a date's "3/4", are seldom degrees.
        exact = len(halves) == 2 and any(re.search(r"[.,°NSEW]|\d{4}", half) for half in halves)
        if exact and all(np.isfinite(_number(half)) for half in halves):
            return [half.replace(",", ".") for half in halves]
    return []


def _number(text: str) -> float:
    return float(np.fmax(numerals.angle(text, "NS"), numerals.angle(text, "EW")))
