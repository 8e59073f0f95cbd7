"""Matching a returned list's rows to the frame's ids, whatever a spreadsheet did to them."""

import calendar
import re
import warnings
from collections import defaultdict
from contextlib import suppress
from decimal import Decimal

import numpy as np

from graphsearch.base.errors import InputError, listing, unknown
from graphsearch.base.notices import note, warn
from graphsearch.core.population import Population
from graphsearch.fieldwork.columns import design_column
from graphsearch.tables.columns import Cells, Table
from graphsearch.tables.names import IDS, POSSIBLE_IDS, bare, exported_name, folded

_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[,.'’ ]\d{3})+")
_NUMBER = re.compile(r"[+-]?\d+(?:[.,]\d+)?(?:e[+-]?\d{1,3})?", re.ASCII)
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?e\+\d+|\d{15}0+(?:\.0)?")
_MONTH = f"(?:{'|'.join(calendar.month_abbr[1:]).casefold()})"
_DATE = re.compile(rf"\d+[-/.]\d\d?[-/.]\d+|\d\d?[- ]{_MONTH}|{_MONTH}[- ]\d+")
# Programs number rows under these names, and the numbers can pass for ids.
_ROW_NUMBERS = ("fid", "objectid", "rowname")
_RESTORE = "Copy the ids from the list as it was drawn; a list drawn as .xlsx keeps them as text."


def identified(
    population: Population, table: Table, given: str | None, drop_strangers: bool
) -> tuple[Table, str, Cells]:
    """The rows that are sites, the id column's heading, and the ids as the frame spells them.

    With `drop_strangers`, a few rows whose ids the frame lacks are left out, and not refused.
    """
    if not len(table):
        raise InputError("The site list has no rows.")
    heading = _id_column(population, table, given)
    typed = table.text(heading)
    with suppress(InputError):
        population.rows(typed)
        return table, heading, typed
    ids = _restored(population, table, typed)
    notes = _notes(population, table, typed, ids)
    if drop_strangers and (ids != "").mean() > 0.5:
        notes = ids == ""
    _refuse_strangers(population, table, typed, (ids == "") & ~notes, any(ids))
    if (altered := (ids != "") & (ids != typed)).any():
        changes = (f"'{typed[k]}' in row {table.rows[k]} as {ids[k]}" for k in np.flatnonzero(altered))
        message = f"Some ids were altered, in their letter case or by a spreadsheet. Read {listing(changes)}."
        warn("ids-altered", f"{message} If that is wrong, correct them.", rows=table.rows[altered])
    return table.subset(np.flatnonzero(~notes)), heading, ids[~notes]


def _id_column(population: Population, table: Table, given: str | None) -> str:
    if given is not None:
        if found := table.find(given) or exported_name(table.names, given):
            return found
        raise unknown("id column of the site list", given, table.names)
    usual = table.find(population.id_name) or exported_name(table.names, population.id_name)
    if usual and _share_known(population, table.text(usual)) > 0:
        return usual
    # A map program may move the ids to a name, and put its own numbers in their place.
    theirs = {folded(name) for name in population.table.columns}
    others = [
        name
        for name in table.distinct_names
        if name != usual
        and folded(name) not in theirs
        and bare(name) not in (*_ROW_NUMBERS, "order", "designorder")
        and len(set(texts := table.text(name))) > len(table) / 4
        and _share_known(population, texts) > 0.8
    ]
    named = [name for name in others if bare(name) in (*IDS, *POSSIBLE_IDS) or bare(name).endswith("id")]
    # A waypoint's name repeats its id, and then either column will do.
    if len({tuple(table.text(name)) for name in named}) == 1 and not (
        usual and any(_restored(population, table, table.text(usual)))
    ):
        note(
            "id-column",
            f"The design's ids are read from column '{named[0]}'. To use another column, give `id`.",
        )
        return named[0]
    if usual:
        return usual
    hint = f"They may be in {listing(others)}" if others else f"Its columns are {listing(table.names, 30)}"
    raise InputError(
        f"The site list has no column '{population.id_name}', which holds the design's ids. {hint}. "
        "Name their column with `id`.",
        code="no-id-column",
    )


def _share_known(population: Population, texts: Cells) -> float:
    filled = texts[texts != ""]
    try:
        population.rows(filled)
    except InputError:
        return float(np.mean([text in known for known in [set(population.ids)] for text in filled]))
    return float(len(filled) > 0)


def _key(text: str) -> object:
    """What is left of an id after a change of case, of spacing or of number format."""
    text = folded(text).lstrip("'").replace("–", "-")
    return Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else text.replace(" ", "")


def _restored(population: Population, table: Table, typed: Cells) -> Cells:
    """The frame's id for each cell, or "" unless exactly one fits."""
    known = set(population.ids)
    ids = np.array([text if text in known else "" for text in typed], dtype=object)
    keys = {k: _readings(typed[k]) for k in np.flatnonzero((ids == "") & (typed != "")).tolist()}
    wanted, fitting = set().union(*keys.values()), defaultdict(set)
    for unit in known if wanted else ():
        if (key := _key(unit)) in wanted:
            fitting[key].add(unit)
    for line, readings in keys.items():
        candidates = set().union(*(fitting[key] for key in readings))
        text = folded(typed[line])
        if len(candidates) > 1 or _ROUNDED.fullmatch(text) or _DATE.fullmatch(text):
            # Rounding can turn one id into another, so only the position can tell.
            here = _units_at(population, table, line)
            rounded = _ROUNDED.fullmatch(text) and float(text.replace(",", ".")) >= 1e11
            candidates = (here & candidates or here) if here or rounded else candidates
        if len(candidates) == 1:
            (ids[line],) = candidates
    return ids


def _readings(text: str) -> set[object]:
    plain = folded(text)
    return {_key(text), *([_key(re.sub(r"\D", "", plain))] if _GROUPED.fullmatch(plain) else [])}


def _units_at(population: Population, table: Table, line: int) -> set[str]:
    """The ids of the units at the coordinates that a row gives."""
    try:
        with warnings.catch_warnings(action="ignore"):
            place = [table.numbers(name, allow_empty=True)[line] for name in population.coord_names]
    except InputError:
        return set()
    return set(population.ids[np.isclose(population.coords, place, rtol=1e-9, atol=0).all(axis=1)])


def _notes(population: Population, table: Table, typed: Cells, ids: Cells) -> np.ndarray:
    """Empty rows, repeated headings, and rows with nothing but a remark."""
    notes, remarks = np.zeros(len(table), dtype=bool), {}
    has_order = design_column(population, "order") in table
    for line in np.flatnonzero(ids == "").tolist():
        cells = [cell for cell in table.row(line) if cell]
        # In a list of ids and values alone, a lone word may be a site that lost its id or its value.
        remark = len(cells) == 1 and re.search(r"[^\W\d]{2}", cells[0]) and (has_order or " " in typed[line])
        # Lists of several crews are often pasted together with their headings.
        headings = len(cells) > 1 and {*map(folded, cells)} <= {*map(folded, table.names)}
        notes[line] = not cells or bool(remark) or headings
        if remark and any(ids):
            remarks[table.rows[line]] = f"row {table.rows[line]} ('{cells[0][:40]}')"
    if remarks:
        message = f"There is a note and no site in {listing(remarks.values())}, so it is left out."
        warn("remark-left-out", f"{message} If it is a site, give it its id.", rows=remarks)
    if notes.all():
        raise InputError("The site list has no rows with ids of this design.")
    return notes


def _refuse_strangers(
    population: Population, table: Table, typed: Cells, strange: np.ndarray, some_known: bool
) -> None:
    def refuse(which: np.ndarray, cause: str, mend: str) -> None:
        if len(lines := np.flatnonzero(strange & which)):
            text = f"{cause} in {table.places(lines, typed)}. {mend}"
            raise InputError(text, code="unknown-id", rows=table.rows[lines])

    def matching(pattern: re.Pattern[str]) -> np.ndarray:
        return np.array([bool(pattern.fullmatch(folded(text))) for text in typed])

    refuse(matching(_ROUNDED), "A spreadsheet has rounded the id as a number", _RESTORE)
    refuse(matching(_DATE), "A spreadsheet has turned the id into a date", _RESTORE)
    remove = "remove rows that are not sites, such as notes, totals and formulas that were filled too far."
    if (named := strange & (typed != "")).sum() > len(typed) / 2 or (named.any() and not some_known):
        raise InputError(
            f"The site list does not belong to this design, whose frame has no id {listing(typed[named])} "
            f"({table.places(np.flatnonzero(named))}). Check the design file, or name the id column with "
            "`id`.",
            code="not-this-design",
        )
    if order := table.find(design_column(population, "order")):
        refuse(
            named & (table.text(order) == ""), "There is no site of the draw", f"Restore its id, or {remove}"
        )
    if named.any():
        first = int(np.flatnonzero(named)[0])
        here = _units_at(population, table, first)
        hint = f" The coordinates in row {table.rows[first]} are those of {listing(sorted(here))}." * bool(
            here
        )
        raise InputError(
            f"An id does not belong to this design, whose frame has no id {listing(typed[named])}: see "
            f"{table.places(np.flatnonzero(named))}.{hint} Correct the id, or {remove}",
            code="unknown-id",
            rows=table.rows[named],
        )
    refuse(typed == "", "The id is empty", f"Fill it in, or {remove}")
