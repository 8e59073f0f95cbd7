"""Guessing the Windows code page of text that is not Unicode."""

import re

from graphsearch.base.errors import InputError
from graphsearch.base.notices import warn

MEND = "Save the file as UTF-8, or name its encoding with `encoding`"

# A detector needs prose, and a table has only a few accents. So for the Latin script the test is whether each
# word's letters belong to one language: a string each. On a tie, the first page wins.
_ALPHABETS = {
    "cp1252": "àâæçéèêëîïôœùûüÿ äöüßé åäöæøéüàèòôó áéíñóúü áàâãçéêíóôõúü àèéìòù "
    "àçèéíïòóúü áðéíóúýþæöø äöõüšž",
    "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ",
    "cp1254": "çğıİöşüâîû",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp936", "cp949", "cp950"]
_FOREIGN_WORD = re.compile(rb"[@-~]{0,30}[\x80-\xff][@-~\x80-\xff]*")
_SIGNS = re.compile(r"[\xa0°²µ·–—‘’“”„…€©®™×«»ºª§•‰´]|[£¥±¼½¾³¿¡](?![^\W\d])|^[¿¡]|[\x00-\x7f]")
_ONLY_ACCENTS = re.compile(r"[^\W\x00-\x7f]{5}|^[^\W\x00-\x7f]{3,}$")


def guess(data: bytes, first_bad: int, source: str) -> str:
    """The likeliest code page, with a warning that shows a word in it; an error if none is likely."""
    nearby = data[max(0, first_bad - 200_000) : first_bad + 200_000]
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(nearby)))[:2000]
    line = data.count(b"\n", 0, first_bad) + 1
    if sum("\ufffd" not in word.decode(errors="replace") for word in words) >= len(words) / 2:
        raise InputError(f"{source}, line {line}: the file mixes UTF-8 with another encoding. {MEND}.")
    page = min(_ALPHABETS, key=lambda page: _misfits(words, page))
    example = max(words[:20], key=len)
    chosen = page if _misfits(words, page) <= len(words) / 4 else _other_script(words)
    if chosen is None:
        readings = (
            f"'{example.decode(name, 'replace')}' ({name})" for name in ("cp1252", "cp1250", "cp1251")
        )
        raise InputError(
            f"{source}, line {line}: the file is not UTF-8, and its encoding is unclear: one word could be "
            f"{', '.join(readings)} or another. {MEND}."
        )
    warn(
        "encoding-guessed",
        f"{source} does not state its encoding. It is read as {chosen}, which gives "
        f"'{example.decode(chosen, 'replace')}'. If that is wrong, name the right one with `encoding`.",
    )
    return chosen


def _misfits(words: list[bytes], page: str) -> int:
    """How many of the words, read in this page, could be in none of its languages."""
    alphabets = [set(letters + letters.upper()) for letters in _ALPHABETS[page].split()]

    def fits(word: str) -> bool:
        letters = set(_SIGNS.sub("", word))
        return not _ONLY_ACCENTS.search(word) and any(letters <= alphabet for alphabet in alphabets)

    return sum(not fits(word.decode(page, "replace")) for word in words)


def _other_script(words: list[bytes]) -> str | None:
    from charset_normalizer import from_bytes

    # The detector looks at letter frequencies only when it has enough letters.
    sample = b" ".join(words * (1 + 40 // len(words)))
    best = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
    foreign = sum(byte > 127 for word in words for byte in word) / sum(map(len, words))
    if best is None or foreign < 0.5 or not (best.coherence or best.multi_byte_usage):
        return None
    return best.encoding
