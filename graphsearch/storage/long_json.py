"""JSON with lists of millions of values, written a block at a time."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

_BLOCK_VALUES = 50_000
_BLOCK_TEXTS = 100
_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=np.ndarray.tolist).encode


@dataclass(frozen=True)
class InBlocks:
    """A list that is never whole in memory: its length, and what gives a slice of it."""

    length: int
    block: Callable[[slice], Any]
    #: Whether whole numbers are written as text.
    as_text: bool = False


def document_pieces(document: Mapping[str, Any]) -> Iterator[bytes]:
    """The document in UTF-8, with one line for each of its keys. In an array of numbers, NaN becomes null."""
    for place, (key, value) in enumerate(document.items()):
        yield f"{',' if place else '{'}\n {_encode(key)}: ".encode()
        yield from _pieces(value)
    yield b"\n}\n"


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, dict) and value and all(isinstance(key, str) for key in value):
        for place, (key, item) in enumerate(value.items()):
            yield f"{', ' if place else '{'}{_encode(key)}: ".encode()
            yield from _pieces(item)
        yield b"}"
    elif isinstance(value, list) and value and isinstance(value[0], dict | np.ndarray):
        for place, item in enumerate(value):
            yield b", " if place else b"["
            yield from _pieces(item)
        yield b"]"
    elif isinstance(value, InBlocks):
        yield from _list_pieces(value.length, value.block, _BLOCK_VALUES, value.as_text)
    elif isinstance(value, np.ndarray) and value.size:
        yield from _list_pieces(len(value), value.__getitem__, max(1, _BLOCK_VALUES // np.size(value[0])))
    elif isinstance(value, tuple) and value:
        # Tuples hold few values, or long ones such as a map's tiles.
        yield from _list_pieces(len(value), value.__getitem__, _BLOCK_TEXTS)
    else:
        yield _encode(value).encode()


def _list_pieces(
    length: int, block: Callable[[slice], Any], step: int, as_text: bool = False
) -> Iterator[bytes]:
    for start in range(0, length, step):
        values = block(slice(start, start + step))
        listed = _quoted(values) if as_text and values.dtype != object else _block(values)[1:-1]
        yield (b"," if start else b"[") + listed
    yield b"]"


def _quoted(whole_numbers: Any) -> bytes:
    return b'"%b"' % _block(whole_numbers)[1:-1].replace(b" ", b"").replace(b",", b'","')


def _block(values: Any) -> bytes:
    if isinstance(values, np.ndarray) and values.dtype in (np.float64, np.int64, np.int32):
        # Ten times as fast as the standard library, with the same digits.
        return orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    return _encode(values).encode()
