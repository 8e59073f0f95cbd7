"""Classes as crews spell them, and numbers that are really classes."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from itertools import permutations

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.estimation.field_data.marks import whole
from graphsearch.estimation.field_data.sheet import Sheet, settings
from graphsearch.tables.columns import Cells

_MOST_LABELS = 100
_MOST_CODES, _FEW_CODES = 20, 10
_YES = ("yes", "y", "true", "present", "+", "t", "p", "1", "ja", "oui", "sí", "si", "sim", "tak", "x")
_NO = ("no", "n", "false", "absent", "-", "f", "a", "0", "nein", "nee", "nej", "non", "não", "nie")
_LEADING = (*_YES[:5], "presence", "ja", "oui", "sí", "sim", "tak")
_LIKE_CLASSES = re.compile(r"class|code|categor|type|land.?(use|cover)|lulc|^ref(erence)?$|^lc|habitat")


def visible(text: str) -> str:
    """One form for texts that look the same on a screen."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFC", text) if unicodedata.category(c) != "Cf")
        text = re.sub("[‐‑–−]", "-", text).replace("’", "'")
    return whole(" ".join(text.split()))


def key(label: str) -> str:
    """What is left of a label without letter case, spacing between words and leading zeros."""
    text = unicodedata.normalize("NFKC", visible(label)).casefold()
    text = re.sub(r"(?<=[^\W\d])[\s_-]+(?=[^\W_])|(?<=[^\W\d])\.$|(?<!\d) | (?!\d)", "", text)
    return re.sub(r"^0+(?=\d+$)", "", text)


def one_spelling(sheet: Sheet, column: str, texts: Cells, lines: Ints, settled: Collection[str]) -> Cells:
    """The texts, with each class under its commonest spelling among these lines.

    Labels that the frame or the user has `settled` are never changed or questioned.
    """
    counts = Counter(texts[lines])
    groups, keys = defaultdict(list), _keys(counts)
    for label in sorted(counts, key=lambda label: (label not in settled, -counts[label], -len(label), label)):
        groups[keys[label]].append(label)
    texts = texts.copy()
    for usual, *variants in groups.values():
        # Short codes such as Bt and BT, or Aa and AA, often differ on purpose.
        if len(usual) <= 2 and usual.isalpha() and keys[usual] not in ("yes", "no"):
            continue
        for variant in (label for label in variants if label not in settled):
            found = lines[texts[lines] == variant]
            sheet.warn(
                "spellings-merged",
                f"In column '{column}', '{variant}' is counted as '{usual}': {sheet.places(found)}. If it is "
                f"a class of its own, give {settings('classes', [variant], variant)}.",
                found,
            )
            texts[texts == variant] = usual
    _warn_of_near_spellings(sheet, column, texts, lines, settled)
    return texts


def labels_of(texts: Iterable[str], column: str) -> list[str]:
    labels = sorted(set(texts))
    if len(labels) > _MOST_LABELS:
        raise InputError(
            f"Column '{column}' has {len(labels)} classes; the limit is {_MOST_LABELS}. Merge some of the "
            "classes."
        )
    return labels


def find_label(labels: list[str], wanted: str) -> str | None:
    """The label that a user means by this spelling."""
    if (wanted := visible(wanted)) in labels:
        return wanted
    keys = _keys([*labels, wanted])
    matches = [label for label in labels if keys[label] == keys[wanted]]
    return matches[0] if len(matches) == 1 else None


def are_answers(labels: Iterable[str]) -> bool:
    """Whether every label is a way to say yes or no."""
    found = {key(label) for label in set(labels)}
    return found <= {*_YES, *_NO} and not found.isdisjoint([*_LEADING, "no", "false", "absent"])


def leading_class(labels: list[str]) -> str:
    """The class that means yes, or else the first."""
    return next((label for label in labels if key(label) in _LEADING), labels[0])


def names_classes(column: str) -> bool:
    return bool(_LIKE_CLASSES.search(column.casefold()))


def warn_of_class_codes(sheet: Sheet, column: str, lines: Ints, numbers: Floats) -> None:
    """The mean of land-cover codes means nothing, but nothing in the numbers themselves rules it out."""
    codes, texts = np.unique(numbers), sheet.text(column)[lines]
    few = 2 <= len(codes) <= min(_MOST_CODES, len(numbers) / 2)
    if not few or (codes != codes.round()).any() or codes[0] < 0 or list(codes) == [0, 1]:
        return
    fact = (
        f"Column '{column}' is averaged as a quantity, but it holds only {len(codes)} different whole numbers"
    )
    mend = f"If they are classes, name one with `category`, as in `category={codes[0]:.0f}`."
    padded = sum(bool(re.match(r"0\d", text)) for text in texts) > 1
    if padded or names_classes(column) or _are_spaced_like_codes(codes, len(numbers)):
        reason = "they look like codes"
    elif twin := _agreeing_column(sheet, column, lines):
        reason = f"they mostly agree with the frame's '{twin}'"
    else:
        # Counts and scores look the same, so this is no warning.
        if len(codes) <= min(_FEW_CODES, len(numbers) / 3):
            sheet.warn("class-codes", f"{fact}. {mend}", level="note")
        return
    sheet.warn("class-codes", f"{fact}, and {reason}. {mend}")


def _are_spaced_like_codes(codes: Floats, sites: int) -> bool:
    """Such as 11, 21 and 41, or 311. Counts lie near zero, and rounded measurements are multiples of 5."""
    sparse = codes[0] >= 100 or (codes[0] >= 10 and np.ptp(codes) > 5 * len(codes))
    return bool(sparse and len(codes) <= sites / 3 and (codes % 5).any())


def _agreeing_column(sheet: Sheet, column: str, lines: Ints) -> str | None:
    """A column of the frame with the same few codes, as a map has in its validation."""
    found = [key(text) for text in sheet.text(column)[lines]]
    for name in sheet.population.table.columns:
        if sheet.find(name) != column:
            mapped = [key(text) for text in sheet.frame_text(name)[lines]]
            agreement = np.mean(np.array(mapped) == np.array(found))
            if 2 <= len(set(mapped)) <= _MOST_CODES and agreement >= 0.5 and set(mapped) != {"0", "1"}:
                return str(name)
    return None


def _keys(labels: Iterable[str]) -> dict[str, str]:
    """Each label's key. In a column of answers, every way to say yes has one key, and so has no."""
    keys = {label: key(label) for label in labels}
    found = set(keys.values())
    answers = are_answers(found)
    for words in (_YES, _NO):
        same = words if answers else words[:3] if words[0] in found else ()
        keys |= {label: words[0] for label, text in keys.items() if text in same}
    return keys


def _warn_of_near_spellings(
    sheet: Sheet, column: str, texts: Cells, lines: Ints, settled: Collection[str]
) -> None:
    counts = Counter(texts[lines])
    for usual, odd in permutations(counts if len(counts) <= _MOST_LABELS else (), 2):
        rarer = odd not in settled and (usual in settled or (counts[odd], odd) < (counts[usual], usual))
        if rarer and _may_be_the_same(usual, odd, rare=counts[odd] <= max(1, counts[usual] / 2)):
            found = lines[texts[lines] == odd]
            sheet.warn(
                "near-spellings",
                f"In column '{column}', '{odd}' is counted separately from '{usual}': "
                f"{sheet.places(found)}. If they are one class, give {settings('classes', [odd], usual)}.",
                found,
            )


def _may_be_the_same(usual: str, odd: str, *, rare: bool) -> bool:
    one, other = (
        "".join(c for c in unicodedata.normalize("NFKD", key(label)) if not unicodedata.combining(c))
        for label in (usual, odd)
    )
    if one == other or (re.fullmatch(r"\d+\.\d+", one) and one.rstrip("0") == other.rstrip("0")):
        return True
    if rare and re.match(rf"{re.escape(usual)} ?[(\[,;?*]", odd, re.IGNORECASE):
        return True
    # Classes such as "zone a" and "zone b", or 2a and 2b, are meant to differ in one place.
    if any(re.search(r"\d|[\s_-]\w{1,3}$", label) for label in (usual, odd)):
        return False
    if rare and len(one) > 3 and (len(other) <= 3 or odd.endswith(".")) and one.startswith(other):
        return True
    look_alike = one.isascii() != other.isascii() and len(one) > 1
    return (look_alike or (rare and len(one) > 2 and len(other) > 2)) and _one_slip_apart(one, other)


def _one_slip_apart(one: str, other: str) -> bool:
    """Whether one letter was added, dropped or changed, or two were swapped."""
    while one and other and one[0] == other[0]:
        one, other = one[1:], other[1:]
    while one and other and one[-1] == other[-1]:
        one, other = one[:-1], other[:-1]
    return max(len(one), len(other)) == 1 or (len(one) == 2 and one == other[::-1])
