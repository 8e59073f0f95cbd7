"""Cells as text, and text that a spreadsheet will not run as a formula."""

import datetime
import json
import re
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.tables.numerals import is_number

#: Floats hold every whole number below this.
EXACT_INTEGERS = 2**53
_FORMULA = re.compile(r"'*\s*[=+\-@].", re.DOTALL)


def as_text(value: Any) -> str:
    """A cell as its user would type it: 7 and not 7.0, dates in ISO form, and "" where it is empty."""
    if isinstance(value, str):
        return value
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < EXACT_INTEGERS:
        return str(int(value))
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    return value.hex() if isinstance(value, bytes) else str(value)


def guarded(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) and not is_number(text) else text


def unguarded(text: str) -> str:
    """The inverse of `guarded`."""
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text
