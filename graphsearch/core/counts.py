"""Numbers of sites as users write them: one number, one for each stratum, or the name of a table."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from graphsearch.base.errors import InputError, in_digits, unknown, whole_number
from graphsearch.base.notices import setting, warn

#: Joins the labels of crossed strata.
CROSS = "/"

_FILE_NAME = re.compile(r".+\.[A-Za-z]\w*")
_ENTRY = re.compile(r"(.*?)=\s*([-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)\s*(?:,|$)", re.DOTALL)


def counts_of(option: str, given: Any) -> int | dict[str, int]:
    """One whole number of 0 or more, or one for each of some strata."""
    counts = _parsed(given, option) if isinstance(given, str) else given
    if not hasattr(counts, "items"):
        return whole_number(f"`{option}`", counts)
    labelled = [(CROSS.join(map(str, k)) if isinstance(k, tuple) else str(k), v) for k, v in counts.items()]
    return {label: whole_number(f"`{option}` for stratum '{label}'", count) for label, count in labelled}


def counts_for(option: str, given: Any, strata: Iterable[str | None]) -> int | dict[str, int]:
    """As `counts_of`, for a design that has these strata and no others."""
    counts, labels = counts_of(option, given), [label for label in strata if label is not None]
    for label in set(counts).difference(labels) if isinstance(counts, dict) else ():
        if not labels:
            raise InputError(f"`{option}` names strata, but the design has none. Give one number.")
        raise unknown("stratum", label, labels)
    return counts


def count_in(counts: int | Mapping[str, int], stratum: str | None, otherwise: int = 0) -> int:
    """The one number that holds for every stratum, or else this stratum's own."""
    return counts if isinstance(counts, int) else counts.get(str(stratum), otherwise)


def names_a_file(n: object) -> bool:
    return isinstance(n, str) and bool(_FILE_NAME.fullmatch(n.strip()))


def sample_size(n: Any) -> Any:
    if isinstance(n, list | tuple) and n and all(isinstance(text, str) for text in n):
        n = _gathered(n)
    n = os.fspath(n) if isinstance(n, os.PathLike) else _parsed(n) if isinstance(n, str) else n
    if isinstance(n, str) or hasattr(n, "columns"):
        return n
    if not hasattr(n, "items"):
        return whole_number("n", n, 1)
    counts = counts_of("n", n)
    assert isinstance(counts, dict)
    if not any(counts.values()):
        raise InputError("n is 0 in every stratum. At least one needs a size of at least 1.")
    return counts


def _gathered(texts: Sequence[str]) -> Any:
    """Repeated flags add strata. Where they clash, the last one wins."""
    whole, clashes = _parsed(texts[0]), False
    for later in map(_parsed, texts[1:]):
        if isinstance(whole, dict) and isinstance(later, dict):
            clashes |= any(whole.get(label, n) != n for label, n in later.items())
            whole |= later
        else:
            whole, clashes = later, clashes or later != whole
    if clashes:
        shown = ",".join(f"{label}={n}" for label, n in whole.items()) if isinstance(whole, dict) else whole
        warn("repeated-option", f"`n` is given more than once; the last value is used: {shown}.")
    return whole


def _parsed(text: str, option: str = "n") -> int | dict[str, int] | str:
    """Read "30" or "north=10,south=20". A comma ends an entry only after its number."""
    if option == "n" and names_a_file(text):
        return text.strip()
    try:
        return int(in_digits(text))
    except ValueError:
        found = list(_ENTRY.finditer(text))
    whole = all(in_digits(entry[2]).lstrip("-").isdecimal() for entry in found)
    if not found or not whole or text[found[-1].end() :].strip():
        forms = (
            ", north=10,south=20, or a table such as sizes.csv" if option == "n" else ", or north=3,south=2"
        )
        raise InputError(f"Cannot read {setting(option, text)}. Write a whole number{forms}.")
    entries = {entry[1].strip(): int(in_digits(entry[2])) for entry in found}
    if len(entries) < len(found):
        raise InputError(f"{setting(option, text)} names a stratum twice.")
    return entries
