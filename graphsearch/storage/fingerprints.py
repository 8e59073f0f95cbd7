"""Digests of a design's content. Site lists and reports quote them, so the recipe must never change.

A digest depends on values alone: not on spacing, the order of keys, 1 or 1.0, or keys that hold nothing.
"""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from types import NoneType
from typing import Any

import numpy as np

from graphsearch.storage.long_json import InBlocks

#: Bytes, or a function that gives them in parts.
Piece = bytes | Callable[[], Iterator[bytes]]
_BLOCK, _MOST_LETTERS = 50_000, 10_000_000
_NUMBERS = (int, float, np.number, np.bool_, NoneType)
_SURVEY = ("survey", "survey_additions")
#: How the design was made or written down. Everything else decides its lists and estimates.
_ORIGIN = ("format_version", "graphsearch_version", "measures", "record", "figures")
SEALS = ("fingerprint", "checksum")


def seals(document: Mapping[str, Any]) -> dict[str, str]:
    """The fingerprint, which equal designs share, and a checksum that also covers the options asked for."""
    content = {key: value for key, value in document.items() if key not in (*_ORIGIN, *SEALS, *_SURVEY)}
    existing = sorted((document.get("survey") or {}).get("include", ()))
    digest = _digest({**content, "existing sites": existing})
    checksum = _digest({"content": digest, **{key: document.get(key) for key in _SURVEY}})
    # The prefix keeps spreadsheets from taking it for a number.
    return {"fingerprint": f"gs-{digest[:20]}", "checksum": checksum}


def _digest(value: Any) -> str:
    digest = hashlib.sha256()
    for piece in _pieces(value):
        length = sum(map(len, piece())) if callable(piece) else len(piece)
        digest.update(length.to_bytes(8, "little"))
        for part in piece() if callable(piece) else [piece]:
            digest.update(part)
    return digest.hexdigest()


def _pieces(value: Any) -> Iterator[Piece]:
    if isinstance(value, Mapping):
        yield b"{"
        for key in sorted(key for key, item in value.items() if item is not None and _length(item) != 0):
            yield json.dumps(key).encode()
            yield from _pieces(value[key])
        yield b"}"
    elif (length := _length(value)) is not None:
        yield b"[%d" % length
        for start in range(0, length, _BLOCK):
            yield from _block_pieces(_block(value, slice(start, start + _BLOCK)))
    else:
        yield json.dumps(value).encode() if isinstance(value, str) else _numbers(value)


def _length(value: Any) -> int | None:
    if isinstance(value, InBlocks):
        return value.length
    return len(value) if isinstance(value, list | tuple | np.ndarray) else None


def _block(values: Any, part: slice) -> Any:
    if not isinstance(values, InBlocks):
        return values[part]
    return list(map(str, values.block(part).tolist())) if values.as_text else values.block(part)


def _block_pieces(block: Any) -> Iterator[Piece]:
    """A list and an array of the same values give the same bytes."""
    is_vector = isinstance(block, np.ndarray) and block.ndim == 1 and block.dtype != object
    kinds = {block.dtype.type} if is_vector else set(map(type, block))
    if all(issubclass(kind, _NUMBERS) for kind in kinds):
        yield _numbers(block)
    elif all(issubclass(kind, str | NoneType) for kind in kinds):
        is_long = sum(map(len, filter(None, block))) > _MOST_LETTERS
        yield partial(_text_by_text, block) if is_long else json.dumps(list(block)).encode()
    else:
        for item in block:
            yield from _pieces(item)


def _text_by_text(texts: Any) -> Iterator[bytes]:
    """The bytes of the list in JSON. A large map's tiles are too long to copy all at once."""
    for number, text in enumerate(texts):
        yield (b", " if number else b"[") + json.dumps(text).encode()
    yield b"]"


def _numbers(values: Any) -> bytes:
    numbers = np.array(values, dtype=np.float64, ndmin=1) + 0.0  # Adding zero turns -0 into 0.
    return b"#" + np.where(np.isnan(numbers), -np.inf, numbers).astype("<f8").tobytes()
