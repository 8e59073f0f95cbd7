"""What people and programs write where there is no value."""

import re

import numpy as np

from graphsearch.base.arrays import Floats

# A spreadsheet's #N/A, as it is written in several languages.
_NOT_AVAILABLE = ("#n/a", "#nv", "#n/d", "#n/b", "#i/t", "#н/д")
_BLANKS = frozenset({"", "na", "n/a", "<na>", "nan", "null", "<null>", ".", "-", "–", "—", *_NOT_AVAILABLE})
_ERROR = re.compile(r"#[^\W\d][\w/ .]*[!?]|#[¡¿].*[!?]|#{3,}|Err:\d{3}|#ERROR|#NAME")
_NO_DATA = re.compile(r"\?+|n\.? ?[ad]\.?|no ?data|missing|not (recorded|measured|determined)|-9{2,}|9{4,}")
_UNLABELLED = re.compile(
    r"-[1-9]\d*|255|9{2,}|65535|(un|not |no )label(l?ed)?|(un|not )(classified|assigned|interpreted)|unknown"
    r"|unsure|uncertain|unclear|undetermined|skip(ped)?|tbd"
)
_CODE = re.compile(r"-?(9{2,}|9{2,}[78]|8{3,}|7{3,})(\.9+)?|-9|-1|-32768|-?32767|65535|-?214748364[78]")


def is_blank(text: str) -> bool:
    return text.casefold() in _BLANKS


def is_error(text: str) -> bool:
    """Whether this is a spreadsheet's #DIV/0! or the like, in any language."""
    return bool(_ERROR.fullmatch(text))


def says_no_data(text: str) -> bool:
    return bool(_NO_DATA.fullmatch(text.casefold()))


def says_unlabelled(label: str) -> bool:
    """Whether a class is what interpreters and their programs write for a site that got no label."""
    return says_no_data(label) or bool(_UNLABELLED.fullmatch(re.sub(r"(?<=\w)[_-]", " ", label.casefold())))


def whole(text: str) -> str:
    """A whole number without the decimals that a program gave it; any other text as it is."""
    return re.sub(r"^(-?\d+)[.,]0{1,2}$|^(-?\d+)\.0{4,}$", r"\1\2", text) if text.endswith("0") else text


def as_code(number: float) -> str:
    """A number as codes are compared, so that -999.9 is the same after a stay in a 32-bit field."""
    return f"{number:.{6 if abs(number) >= 1e20 else 15 if float(number).is_integer() else 7}g}"


def missing_value_codes(values: Floats) -> Floats:
    """The values that are customary codes for a gap, such as -9999, and lie apart from the others."""
    distinct = np.unique(values)
    like_codes = np.array([abs(v) >= 1e20 or bool(_CODE.fullmatch(as_code(v))) for v in distinct], bool)
    codes, others = distinct[like_codes], distinct[~like_codes]
    if not len(others):
        return codes[np.abs(codes) >= 999]
    low, high = others[0], others[-1]
    reach = 2 * max(high - low, abs(low), abs(high))
    lone_negative = (codes < 0) & (low >= 0) & ((codes < -1) | (np.isin(values, others).sum() >= 5))
    return codes[lone_negative | ((np.abs(codes) > 1) & ((codes < low - reach) | (codes > high + reach)))]
