"""Notes and warnings as values, which results carry and each front end shows in its own way.

A notice's text names an option as Python does, in backticks: `cell_size`, `crs="EPSG:4326"` or, with a
placeholder in capitals, `strata=COLUMN`. The command line respells these as flags.
"""

import logging
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal

#: An option in a text: its keyword, and perhaps a value.
OPTION = re.compile(r"`([a-z][a-z0-9_]*)(?:=([^`]+))?`")

log = logging.getLogger("graphsearch")
_collections: ContextVar[tuple[list["Notice"], ...]] = ContextVar("notices", default=())


class DesignWarning(UserWarning):
    """The work goes on, but the result has a limit that its user should know."""


@dataclass(frozen=True)
class Notice:
    """A note, a warning or an error.

    Attributes:
        code: A short name for its kind, which stays the same when the wording changes.
        level: "note", "warning" or "error".
        text: What happened, and what to do about it.
        option: The keyword that it concerns; by default the first that the text names.
        rows: The rows of the user's file that it concerns, numbered as in the text.
    """

    code: str
    level: Literal["note", "warning", "error"]
    text: str
    option: str | None = None
    rows: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", tuple(map(int, self.rows)))
        if self.option is None and (named := OPTION.search(self.text)):
            object.__setattr__(self, "option", named[1])

    def as_dict(self) -> dict[str, Any]:
        """The code, level and text, with the option and the rows where there are any."""
        where = {"option": self.option, "rows": list(self.rows)}
        found = {"code": self.code, "level": self.level, "text": self.text}
        return found | {name: value for name, value in where.items() if value}


def note(code: str, text: str, *, option: str | None = None, rows: Iterable[Any] = ()) -> None:
    """Say what was chosen or assumed."""
    announce(Notice(code, "note", text, option, tuple(rows)))


def warn(code: str, text: str, *, option: str | None = None, rows: Iterable[Any] = ()) -> None:
    """Say that the result may mislead."""
    announce(Notice(code, "warning", text, option, tuple(rows)))


def announce(notice: Notice) -> None:
    """Record a notice, and pass it on: a note to the logger, and a warning as a `DesignWarning`."""
    record(notice)
    if notice.level == "note":
        log.info("%s", notice.text)
    else:
        warnings.warn(notice.text, DesignWarning, stacklevel=_frames_to_caller())


def record(notice: Notice) -> None:
    """Add a notice to the results in the making, without showing it."""
    for collection in _collections.get():
        if notice not in collection:
            collection.append(notice)


@contextmanager
def collecting() -> Iterator[list[Notice]]:
    """A list that gains every notice given within the block."""
    collection: list[Notice] = []
    before = _collections.set((*_collections.get(), collection))
    try:
        yield collection
    finally:
        _collections.reset(before)


@contextmanager
def quietly() -> Iterator[None]:
    """Drop the notices of trial runs, which would repeat those of the real one."""
    level, before = log.level, _collections.set(())
    log.setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore", category=DesignWarning):
            yield
    finally:
        log.setLevel(level)
        _collections.reset(before)


def collected() -> tuple[Notice, ...]:
    """The notices of the innermost `collecting` block so far."""
    return tuple(_collections.get()[-1]) if _collections.get() else ()


def setting(keyword: str, value: object) -> str:
    """An option with a value from the user's data, for a text. Lists and dicts become repeated flags."""
    return "`" + f"{keyword}={value!r}".replace("`", r"\x60") + "`"


def _frames_to_caller() -> int:
    """The stack level, seen from `announce`, of the first frame outside the package."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("graphsearch.", "functools")):
        frame, level = frame.f_back, level + 1
    return level
