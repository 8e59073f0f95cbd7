"""The error that users see, and the phrases that messages share."""

import difflib
import math
import numbers
import os
import re
import shlex
import sys
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from graphsearch.base.notices import Notice


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy.

    Attributes:
        notice: The same as a value, with a code, and the option and the rows where there are any.
    """

    def __init__(
        self, *args: object, code: str = "invalid-input", option: str | None = None, rows: Iterable[Any] = ()
    ) -> None:
        super().__init__(*args)
        self.notice = Notice(code, "error", str(self), option, tuple(rows))


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """An error for a name that is not among the known ones, with the nearest that is."""
    names = {str(option).casefold(): str(option) for option in known}
    nearest = difflib.get_close_matches(str(name).casefold(), names, n=1)
    hint = f" Did you mean '{names[nearest[0]]}'?" if nearest else ""
    choices = f" Choose from: {listing(names.values(), 30)}." if names else " There are none."
    return InputError(f"Unknown {kind} '{name}'.{hint}{choices}", code="unknown-name")


def whole_number(name: str, value: object, least: int = 0) -> int:
    """The value as an int, refused unless it is whole and at least `least`."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or (number := int(value)) < least:  # type: ignore[call-overload]
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return number


def real_number(name: str, value: Any, low: float, high: float = math.inf, *, closed: bool = False) -> float:
    """The value as a float, refused unless it lies between the limits, or on them if they are `closed`."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
    if not real or not (low <= value <= high if closed else low < value < high):
        span = (
            f"from {low:g} to {high:g}"
            if closed
            else f"above {low:g}" + f" and below {high:g}" * (high < math.inf)
        )
        raise InputError(f"{name} must be a number {span}, not {value!r}.")
    return float(value)


def in_digits(text: str) -> str:
    """A whole number as R writes it, such as 2e+05, in plain digits. Any other text stays as it is."""
    if not re.fullmatch(r"\s*[-+]?\d+(\.\d*)?([eE][-+]?\d{1,2})?\s*", text):
        return text
    number = Decimal(text.strip())
    return str(int(number)) if number == int(number) else text


def command_line(*words: object) -> str:
    """A command, or a part of one, quoted so that it can be pasted into the user's shell."""
    shell = _windows_shell() if sys.platform == "win32" else "sh"
    return " ".join(_quoted(word, shell) for word in words)


def _windows_shell() -> str:
    import shellingham

    try:
        name = shellingham.detect_shell()[0]
    except (OSError, RuntimeError):
        return "cmd"
    return {"cmd": "cmd", "powershell": "powershell", "pwsh": "powershell"}.get(name, "sh")


def _quoted(word: object, shell: str) -> str:
    text = str(word)
    if isinstance(word, os.PathLike) and text.startswith("-"):
        text = f"./{text}"
    if shell == "sh":
        return shlex.quote(text)
    if re.fullmatch(r"[\w.:/\\+=-]+", text):
        return text
    # Double quotes serve in cmd and in PowerShell, unless the text holds what one of them expands there.
    if shell == "powershell" and re.search('[$`"“”„]', text):
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", text) + "'"
    parts = text.split("%") if shell == "cmd" and text.count("%") > 1 else [text]
    escaped = (re.sub(r'(\\+)(?="|$)', r"\1\1", part).replace('"', '""') for part in parts)
    return "^%".join(f'"{part}"' for part in escaped)
