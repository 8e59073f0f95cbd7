"""A column's cells, as they were typed."""

import unicodedata
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from graphsearch.tables import numerals
from graphsearch.tables.values import as_text

#: Numbers, booleans, or objects: text without outer spaces ("" if empty), perhaps mixed with numbers.
Cells = NDArray[Any]


def are_text(cells: Cells) -> NDArray[np.bool_]:
    if pd.api.types.infer_dtype(cells, skipna=False) == "string":
        return np.ones(len(cells), dtype=bool)
    return np.array([isinstance(cell, str) for cell in cells], dtype=bool)


def as_texts(cells: Cells) -> NDArray[np.object_]:
    if cells.dtype == object and are_text(cells).all():
        return cells.copy()
    if cells.dtype.kind in "iu":
        # In pieces, so that the numbers are never all Python objects at once.
        pieces = (cells[start : start + 2**16].tolist() for start in range(0, len(cells), 2**16))
        return np.fromiter(map(str, chain.from_iterable(pieces)), object, len(cells))
    return np.array([as_text(cell) for cell in cells.tolist()], dtype=object)


def as_label(text: str) -> str | None:
    """One spelling for labels that look alike, or a stratum could fall in two."""
    return (text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")) or None


def are_missing(texts: Cells) -> NDArray[np.bool_]:
    return np.array([text in numerals.MISSING for text in texts], dtype=bool)


def look_numeric(texts: list[str]) -> bool:
    return all(text in numerals.MISSING or numerals.is_number(text) for text in texts[:1000])
