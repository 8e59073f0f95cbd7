"""Where the units of a table lie, when its columns say so."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing
from graphsearch.base.limits import check_frame_size
from graphsearch.base.notices import note, setting, warn
from graphsearch.frames import angles, pairs
from graphsearch.frames.headings import Heading, heading
from graphsearch.frames.plausibility import (
    check_degrees,
    check_not_degrees,
    could_be_degrees,
    outside_area,
    warn_of_kilometres,
    warn_of_misfits,
)
from graphsearch.space.crs import WGS84, Crs
from graphsearch.tables import numerals
from graphsearch.tables.columns import Cells, Geometry, Table
from graphsearch.tables.names import LATITUDE, LONGITUDE, PLANAR_PAIRS, bare, unused
from graphsearch.tables.totals import warn_of_unlabelled_totals

_AXES = ("EW", "NS")


@dataclass(frozen=True)
class Positions:
    coords: Floats
    crs: Crs | None
    #: The columns that they came from; none if they came from shapes.
    columns: tuple[str, ...] = ()
    #: What to call them, where the columns' names would mislead now that the numbers are converted.
    names: tuple[str, ...] = ()
    #: The polygon of each unit that is one.
    shapes: Geometry | None = None


def usual_columns(table: Table, crs: Crs | None) -> tuple[str, ...] | None:
    """The likeliest pair of coordinate columns. Planar ones come first, unless the CRS is geographic."""
    return _usual(table, crs, bare) or _usual(table, crs, lambda name: heading(name).key)


def located(table: Table, named: Sequence[str], crs: Crs | None) -> tuple[Table, Sequence[str] | None]:
    """The coordinate columns, as named or as found. Where one holds both, the table gains one for each."""
    if len(named) > 1 or (not named and (table.geometry or (named := usual_columns(table, crs) or ()))):
        return table, named or None
    if not named and pairs.text_column(table):
        return table, None
    candidates = [table.require(name) for name in named] or table.distinct_names
    paired = [name for name in candidates if pairs.holds_pairs(table, name, named=bool(named))]
    if len(paired) > 1:
        raise InputError(
            f"{table.source}: any of {listing(paired)} could be positions. Choose with `coords`."
        )
    return (
        pairs.split(table, paired[0], degrees=crs.geographic if crs else None)
        if paired
        else (table, named or None)
    )


def from_columns(
    table: Table, names: Sequence[str], crs: Crs | None, ids: Cells | None, *, planar: bool
) -> Positions:
    columns = [table.require(name) for name in names]
    if len(set(columns)) < len(columns):
        raise InputError(f"`coords` names a column twice: {listing(names)}.")
    check_frame_size(len(table), len(columns))
    if not planar and len(columns) > 1:
        return _on_a_map(table, [heading(name) for name in columns], crs, ids)
    coords = np.column_stack([table.numbers(name, ids=ids) for name in columns])
    warn_of_unlabelled_totals(table, coords)
    if crs and crs.geographic:
        check_degrees(table, coords, ids)
    return Positions(coords, crs, tuple(columns))


def _on_a_map(table: Table, headings: list[Heading], crs: Crs | None, ids: Cells | None) -> Positions:
    """Whatever the first two headings or their cells say about axis, hemisphere or unit is used."""
    written = [angles.written_angles(table, one.name) for one in headings[:2]]
    lettered = [None if texts is None else numerals.hemispheres(texts) for texts in written]
    in_degrees = all(lettered) or all(one.degrees for one in headings[:2])
    in_degrees |= all(texts is not None and "°" in texts[0] for texts in written)
    if (crs or in_degrees) and _are_reversed(table, headings, lettered):
        headings[:2], written = headings[1::-1], written[::-1]
    angular = in_degrees or bool(crs and crs.geographic)
    if angular:
        written = angles.packed_with_letters(table, headings[:2]) or written
    axes = [
        angles.degrees(table, one, _AXES[place], written[place], ids)
        if angular and place < 2
        else table.numbers(one.name, ids=ids)
        for place, one in enumerate(headings)
    ]
    coords, columns = np.column_stack(axes), tuple(one.name for one in headings)
    del axes
    warn_of_unlabelled_totals(table, coords)
    if in_degrees:
        crs = _crs_of_named_degrees(table, columns, coords, crs)
    names = [_name_in_degrees(one, place) if angular else one.name for place, one in enumerate(headings)]
    if crs and crs.geographic:
        _warn_of_lengths(table, headings, crs)
        check_degrees(table, coords, ids)
    elif crs:
        names[:2] = _convert_lengths(table, headings[:2], coords, crs)
        if not any(one.metres for one in headings[:2]):
            check_not_degrees(table, coords[:, :2], crs, f"{columns[0]} and {columns[1]}")
            warn_of_kilometres(table, coords[:, :2], crs, columns)
    else:
        _warn_of_unused_headings(table, *headings[:2])
    if crs:
        warn_of_misfits(table, coords[:, :2], crs, ids)
    if crs and not any(lettered):
        _warn_of_doubtful_order(table, headings, coords[:, :2], crs)
    names = [new if new == old else unused(new, table.names) for new, old in zip(names, columns, strict=True)]
    return Positions(coords, crs, columns, tuple(names))


def _are_reversed(table: Table, headings: list[Heading], lettered: list[str | None]) -> bool:
    first, second = headings[:2]
    if None not in lettered and lettered[0] != lettered[1]:
        if first.axis not in (None, lettered[0]):
            table.warn(
                "axes-contradicted",
                f"the letters N, S, E and W in {first.name} and {second.name} contradict the columns' "
                "names. The letters are followed. Check whether the names are swapped.",
            )
        reverse = lettered[0] == "NS"
    else:
        reverse = first.axis != second.axis and (first.axis == "NS" or second.axis == "EW")
    if reverse:
        note(
            "axes-reordered",
            f"{second.name} runs east and {first.name} runs north, so they are taken in that order.",
        )
    return reverse


def _name_in_degrees(column: Heading, place: int) -> str:
    return (
        ("longitude", "latitude")[place] if place < 2 and (column.backward or column.radians) else column.name
    )


def _warn_of_lengths(table: Table, headings: list[Heading], crs: Crs) -> None:
    if lengths := [one.name for one in headings if one.metres and not one.degrees]:
        table.warn(
            "unit-contradicted",
            f"the name '{lengths[0]}' suggests a length, but `crs` {crs} is in degrees, so the numbers are "
            "read as degrees. Check `crs`.",
        )


def _warn_of_unused_headings(table: Table, first: Heading, second: Heading) -> None:
    """Without a CRS, coordinates are used as they are."""
    if first.metres and second.metres and first.metres != second.metres:
        table.warn(
            "mixed-units",
            f"the names {first.name} and {second.name} suggest different units of length, but the numbers "
            "are used as they are. Convert both columns to the same unit.",
        )
    if (first.axis, second.axis) == ("NS", "EW"):
        table.warn(
            "doubtful-axes",
            f"{first.name} is used as the x axis, although its name says that it runs north. To swap the "
            f"axes, give {setting('coords', (second.name, first.name))}.",
        )


def _convert_lengths(table: Table, headings: list[Heading], coords: Floats, crs: Crs) -> list[str]:
    """Bring columns in another unit of length to that of the CRS, in place. Returns their names."""
    factors = np.array([(one.metres or crs.metres) / crs.metres for one in headings])
    factors[np.abs(factors - 1) < 1e-5] = 1  # A heading does not say which foot.
    names = [one.name for one in headings]
    if (factors == 1).all():
        return names
    clash = f"the names {' and '.join(names)} suggest a unit other than the {crs.unit}, which {crs} uses."
    if outside_area(coords[:, :2] * factors, crs).sum() > outside_area(coords[:, :2], crs).sum():
        table.warn(
            "unit-contradicted",
            f"{clash} The numbers are not converted, as that would put them outside the CRS's area of use. "
            "Check `crs`.",
        )
        return names
    table.warn(
        "unit-converted",
        f"{clash} The numbers are converted to the CRS's unit. If the names are wrong, rename the columns.",
    )
    coords[:, :2] *= factors
    return [
        one.name if factor == 1 else one.without_unit for one, factor in zip(headings, factors, strict=True)
    ]


def _warn_of_doubtful_order(table: Table, headings: list[Heading], coords: Floats, crs: Crs) -> None:
    """x usually runs east, but in some national grids it runs north."""
    first, second = (
        one.key.replace("coord", "").replace("utm", "").replace("point", "") for one in headings[:2]
    )
    if (first, second) != (("x", "y") if crs.x_runs_north else ("y", "x")) or headings[0].axis:
        return
    if outside_area(coords[:, ::-1], crs).sum() <= outside_area(coords, crs).sum() < len(coords):
        east, north = (one.name for one in headings[:2])
        custom = f"in {crs} x runs north" if crs.x_runs_north else "y usually runs north"
        table.warn(
            "doubtful-axes",
            f"{east} is taken to run east, though {custom}. If the axes should be swapped, give "
            f"{setting('coords', (north, east))}.",
        )


def _crs_of_named_degrees(
    table: Table, columns: Sequence[str], coords: Floats, crs: Crs | None
) -> Crs | None:
    if crs is None and len(columns) > 2:
        warn(
            "degrees-as-plain-numbers",
            f"The {len(columns)} coordinates are used as they are, so {columns[0]} and {columns[1]} do not "
            "give true distances. For true distances, give the other columns as `covariates`.",
        )
        return None
    if crs and not crs.geographic:
        if could_be_degrees(coords[:, :2]):
            raise InputError(
                f"{table.source}: {columns[0]} and {columns[1]} look like degrees, but `crs` {crs} is "
                "projected. `crs` must be the system that the columns are in: leave it out, or choose other "
                "columns with `coords`."
            )
        note(
            "too-large-for-degrees",
            f"{columns[0]} and {columns[1]} are too large for degrees, so they are read in {crs}.",
        )
    return crs or WGS84


def _usual(table: Table, crs: Crs | None, key: Callable[[str], str]) -> tuple[str, ...] | None:
    keys = {name: key(name) for name in table.names}

    def called(pattern: str | re.Pattern[str]) -> list[str]:
        return [name for name in table.names if re.fullmatch(pattern, keys[name])]

    planar = [pair for x, y in PLANAR_PAIRS if (pair := _pair(table, called(x), called(y)))]
    degrees = [pair] if (pair := _pair(table, called(LONGITUDE), called(LATITUDE))) else []
    found = degrees + planar if crs and crs.geographic else planar + degrees
    if len(found) > 1:
        note(
            "other-coordinates",
            f"{table.source} also has the columns {','.join(found[1])}; `coords` chooses them.",
        )
    return found[0] if found else None


def _pair(table: Table, firsts: list[str], seconds: list[str]) -> tuple[str, str] | None:
    found = [(first, second) for first in firsts for second in seconds]
    if len(found) > 1:
        # R calls its row names X when it reads them back, beside the user's x and y.
        found = [pair for pair in found if pair[0].islower() == pair[1].islower()] or found
    if len(found) > 1:
        raise InputError(
            f"{table.source}: any of {listing(firsts + seconds)} could be coordinates. Choose with `coords`."
        )
    return found[0] if found else None
