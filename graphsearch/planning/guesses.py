"""Guessed proportions, for the whole frame or for each stratum."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from graphsearch.allocation.strata import label_among
from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing, unknown
from graphsearch.base.notices import setting

#: Stands for every stratum that is not named.
OTHERS = "*"
#: A number, a number for each stratum, or texts such as "forest=0.9,water=70%".
Shares = float | Mapping[Any, float] | str | Sequence[str]

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(%?)\s*(?:,|$)"
_ENTRY = re.compile(rf"{_NUMBER}|(.+?)={_NUMBER}", re.DOTALL)


def labelled_shares(given: Shares, keyword: str, example: str) -> dict[Any, Any]:
    """Each label's number. In a text, a comma ends an entry only after its number."""
    if not isinstance(given, str | list | tuple):
        return dict(given.items()) if hasattr(given, "items") else {OTHERS: given}
    shares = {}
    for text in [given] if isinstance(given, str) else map(str, given):
        entries = list(_ENTRY.finditer(text))
        labels = [(entry[3] or OTHERS).strip() for entry in entries]
        if not entries or "".join(entry[0] for entry in entries) != text or len(set(labels)) < len(labels):
            raise InputError(
                f"Cannot read {setting(keyword, text)}. Write {example}, with a point for decimals and each "
                "name once."
            )
        for label, entry in zip(labels, entries, strict=True):
            shares[label] = float(entry[1] or entry[4]) / (100 if entry[2] or entry[5] else 1)
    return shares


def guessed_shares(shares: Shares, labels: list[str | None]) -> Floats:
    given = labelled_shares(shares, "shares", "0.3, or forest=0.9,water=0.7")
    known, found = [label for label in labels if label is not None], {}
    for text, share in given.items():
        if not isinstance(share, int | float | np.number) or not 0 <= share <= 1:
            raise InputError(f"A guessed share lies between 0 and 1, such as 0.8 for 80%, not {share}.")
        if text != OTHERS and not known:
            raise InputError("A guess for each stratum needs `strata=COLUMN`. Otherwise give one number.")
        if (label := OTHERS if text == OTHERS else label_among(str(text), known)) is None:
            raise unknown("stratum", text, known)
        found[label] = float(share)
    if OTHERS not in found and (missing := [label for label in labels if label not in found]):
        raise InputError(
            f"There is no guess for stratum {listing(missing)}. Name each, or add a number by itself for all "
            "the others; 0.5 is the cautious one."
        )
    guesses = np.array([found.get(str(label), found.get(OTHERS)) for label in labels], dtype=float)
    if not (guesses * (1 - guesses)).any():
        raise InputError("Guesses of only 0 and 1 leave nothing to estimate. Guess nearer to 0.5.")
    return guesses
