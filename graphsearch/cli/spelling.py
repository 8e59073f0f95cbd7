"""The library's messages name Python keywords. On the command line they name flags."""

import ast
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from graphsearch.base.errors import command_line
from graphsearch.base.notices import OPTION, Notice
from graphsearch.storage.passwords import without_passwords

#: Keywords whose flag is not the keyword with hyphens.
_RENAMED = {
    "n": "-n",
    "rng": "--seed",
    "measures": "--measure",
    "parameters": "--params",
    "quantiles": "--quantile",
    "shares": "--share",
    "classes": "--class",
}
_known: set[str] = set()
_running: set[str] = set()


def learn_flags(every: Iterable[str], running: Iterable[str]) -> None:
    """Take note of all commands' flags, and of those of the command that runs."""
    for flags, given in ((_known, every), (_running, running)):
        flags.clear()
        flags.update(given)


def with_flags(text: str) -> str:
    return without_passwords(OPTION.sub(_spelled, text))


def as_typed(notice: Notice) -> Notice:
    """The notice with flags for keywords, in its text and its option."""
    return replace(notice, text=with_flags(notice.text), option=notice.option and _flag(notice.option))


def _flag(keyword: str, value: Any = None) -> str | None:
    usual = "--" + keyword.replace("_", "-")
    renamed = _RENAMED.get(keyword, usual)
    if keyword == "classes" and value is not None:
        return renamed if isinstance(value, dict) else usual
    choices = [flag for flags in (_running, _known) for flag in (renamed, usual) if flag in flags]
    return choices[0] if choices else None


def _spelled(named: re.Match[str]) -> str:
    keyword, written = named.groups()
    try:
        value = ast.literal_eval(written or "None")
    except (SyntaxError, ValueError):
        flag = _flag(keyword, written)
        return f"{flag} {written}" if flag else named[0]
    if not (flag := _flag(keyword, value)):
        return named[0]
    if value is None or value is True:
        return flag
    if isinstance(value, dict):
        value = [f"{key}={item}" for key, item in value.items()]
    if isinstance(value, tuple):
        value = ",".join(map(str, value))
    return " ".join(command_line(flag, item) for item in (value if isinstance(value, list) else [value]))
