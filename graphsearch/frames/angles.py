"""A column of longitudes or latitudes, however its hemisphere is shown."""

import re

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.notices import note
from graphsearch.frames.headings import Heading
from graphsearch.tables import numerals
from graphsearch.tables.columns import Cells, Table
from graphsearch.tables.names import bare

_HEMISPHERE_COLUMN = re.compile(r"(lat|lon|hemi).*|(ns|ew|we)(ind.*|hemi.*)?|gps.*ref")
_PACKED = re.compile(r"\d{4,5}[.,]\d+")


def packed_with_letters(table: Table, pair: list[Heading]) -> list[Cells | None]:
    """A GPS log's 00130.200 and 5115.600, joined to the hemispheres beside them. Empty for other columns."""
    joined: list[Cells | None] = []
    for column, axis in zip(pair, ("EW", "NS"), strict=True):
        packed = _PACKED.fullmatch(table.subset(slice(1)).text(column.name)[0])
        if not packed or (sides := _hemisphere_column(table, column.name, axis)) is None:
            return []
        joined.append(table.text(column.name) + table.text(sides))
    return joined


def written_angles(table: Table, name: str) -> Cells | None:
    """A column's cells, if some are written as angles and not as plain numbers."""
    odd = np.flatnonzero(np.isnan(table.parsed(name, np.arange(len(table)))))
    return table.text(name) if numerals.are_angles(table.subset(odd).text(name)) else None


def degrees(table: Table, column: Heading, axis: str, texts: Cells | None, ids: Cells | None) -> Floats:
    if texts is None:
        values = table.numbers(column.name, ids=ids)
    else:
        values = np.array([numerals.angle(cell, axis) for cell in texts])
        table.refuse(np.isnan(values), f"column '{column.name}' is empty or not an angle", texts, ids)
        if numerals.hemispheres(texts):
            _warn_of_missing_letters(table, column, axis, texts, values)
            return values
    values = np.degrees(values) if column.radians else values
    if (sides := _hemisphere_column(table, column.name, axis)) is not None:
        far = np.array([text[:1].upper() == axis[1] for text in table.text(sides)])
        table.refuse(
            ~far & (values < 0),
            f"'{column.name}' is negative, although '{sides}' says north or east,",
            ids=ids,
        )
        note("hemisphere-column", f"The hemispheres of {column.name} come from column '{sides}'.")
        return np.where(far, -np.abs(values), values)
    if not column.backward:
        return values
    side = "west" if axis == "EW" else "south"
    if (values <= 0).all():
        table.warn(
            "doubtful-hemisphere",
            f"the name '{column.name}' says {side}, and the numbers are negative too. The positions are "
            f"taken to be {side}. If that is wrong, remove the minus signs and call the column "
            f"{'longitude' if axis == 'EW' else 'latitude'}.",
        )
        return values
    note("signs-turned", f"Column '{column.name}' counts degrees {side}, so its signs are reversed.")
    if (values < 0).any():
        table.warn(
            "doubtful-hemisphere",
            f"column '{column.name}' counts degrees {side}, so its negative numbers are placed in the "
            "opposite hemisphere. Check their signs.",
        )
    return -values


def _warn_of_missing_letters(table: Table, column: Heading, axis: str, texts: Cells, values: Floats) -> None:
    unmarked = np.array([numerals.hemispheres([text]) is None for text in texts]) & (values > 0)
    if unmarked.any() and (values[~unmarked] <= 0).all():
        rows = table.places(np.flatnonzero(unmarked).tolist(), texts)
        table.warn(
            "missing-hemisphere",
            f"'{column.name}' has no hemisphere in {rows}, and {axis[0]} is assumed. Add the letter.",
            unmarked,
        )


def _hemisphere_column(table: Table, name: str, axis: str) -> str | None:
    """A column of N and S, or E and W, that is named as one or follows its coordinate."""
    words = {"NS": ("N", "S", "NORTH", "SOUTH"), "EW": ("E", "W", "EAST", "WEST")}[axis]
    following = table.names[table.names.index(name) + 1 :][:1]
    for other in table.distinct_names:
        named = _HEMISPHERE_COLUMN.fullmatch(bare(other))
        if (named or other in following) and table.subset(slice(1)).text(other)[0].upper() in words:
            if not all(text.upper() in words for text in table.text(other)):
                continue
            if named:
                return other
            table.warn(
                "unused-hemisphere-column",
                f"column '{other}' is not used as the hemisphere of '{name}'. If it gives the hemisphere, "
                f"rename it to {axis}.",
            )
    return None
