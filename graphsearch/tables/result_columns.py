"""The empty columns of a site list in which a crew writes its results."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from graphsearch.base.errors import InputError
from graphsearch.tables.names import folded, tidy


class ResultColumn(NamedTuple):
    name: str
    is_number: bool
    #: The only values that it may take, if they are few.
    choices: tuple[str, ...] = ()


def parse_result_columns(given: str | Sequence[str] | None, taken: Iterable[str]) -> list[ResultColumn]:
    """From NAME for a number, NAME:text, or NAME:A/B/C for a choice. No name may be `taken`."""
    columns, names = [], set(map(folded, taken))
    for text in filter(str.strip, given.split(",") if isinstance(given, str) else map(str, given or ())):
        name, _, kind = map(tidy, text.partition(":"))
        choices = tuple(dict.fromkeys(filter(None, map(tidy, kind.split("/"))))) if "/" in kind else ()
        if not name or not (choices or kind.lower() in ("", "number", "text")):
            raise InputError(
                f"`result_columns` cannot take '{text}'. Write depth for a number, notes:text for text, or "
                "cover:forest/grass/bog for a choice."
            )
        if folded(name) in names:
            raise InputError(
                f"The site list has a column '{name}' already. Give another name in `result_columns`.",
                code="name-taken",
            )
        names.add(folded(name))
        columns.append(ResultColumn(name, kind.lower() in ("", "number"), choices))
    return columns
