"""The fast way through a long, regular CSV file: block by block, with numbers never held as text.

It gives what `delimited` would, or gives up.
"""

import inspect
import io
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Ints
from graphsearch.tables import numerals
from graphsearch.tables.columns import Cells, Table, check_table_size
from graphsearch.tables.headers import NO_NAME
from graphsearch.tables.names import IDS, POSSIBLE_IDS, ROW_NAME, bare, folded, is_coordinate, tidy, unused
from graphsearch.tables.values import EXACT_INTEGERS, unguarded

_BLOCK = 2**22
_TENS = 10 ** np.arange(1, 16)
# Before pandas 3.1, floats are correctly rounded only on request.
_EXACT = (
    {"float_precision": "round_trip"}
    if "float_precision" in inspect.signature(pd.read_csv).parameters
    else {}
)


class _Kind(Enum):
    INTEGERS = auto()
    COORDINATES = auto()
    DECIMALS = auto()
    TEXT = auto()


@dataclass
class _Block:
    """Some whole lines, and where each cell lies in them."""

    data: bytes
    starts: Ints
    ends: Ints
    chars: np.ndarray

    def leading_zeros(self, column: int) -> bool:
        first = self.starts[:, column] + (self.chars[self.starts[:, column]] == ord("-"))
        following = self.chars.take(first[self.chars[first] == ord("0")] + 1, mode="clip")
        return bool(((following >= ord("0")) & (following <= ord("9"))).any())

    def has_ending(self, column: int, ending: bytes) -> bool:
        ends = self.ends[:, column]
        for back, char in enumerate(reversed(ending), 1):
            ends = ends[self.chars[ends - back] == char]
        return bool(len(ends))


@dataclass
class _Column:
    kind: _Kind
    parts: list[Cells] = field(default_factory=list)
    endings: set[bytes] = field(default_factory=set)

    def add(self, cells: Cells, block: _Block, position: int) -> bool:
        """Take a block's cells, or say that they are not of this column's kind."""
        if self.kind is _Kind.TEXT:
            if not block.data.isascii() or any(char in block.data for char in b" \t'\v\f\x1c\x1d\x1e\x1f"):
                codes, texts = pd.factorize(cells)
                cells = np.array([unguarded(text.strip()) for text in texts], dtype=object)[codes]
        elif self.kind is _Kind.INTEGERS:
            if cells.dtype != np.int64 or cells.min() <= -_TENS[-1] or cells.max() >= _TENS[-1]:
                return False
            # 007 and +7 are longer than their numbers.
            digits = np.searchsorted(_TENS, np.abs(cells), "right") + 1 + (cells < 0)
            if (digits != block.ends[:, position] - block.starts[:, position]).any():
                return False
        elif cells.dtype.kind not in "if" or np.isinf(cells).any():
            return False
        elif self.kind is _Kind.DECIMALS:
            # Section 1.1 beside section 1.10 makes a column of codes.
            self.endings |= {ending for ending in (b".1", b".10") if block.has_ending(position, ending)}
            if len(self.endings) == 2 or block.leading_zeros(position):
                return False
        elif np.isnan(cells).any():
            return False
        self.parts.append(cells.astype(float) if self.kind in (_Kind.COORDINATES, _Kind.DECIMALS) else cells)
        return True

    def joined(self) -> Cells:
        cells, self.parts = np.concatenate(self.parts), []
        if (
            self.kind is _Kind.DECIMALS
            and (cells == cells.round()).all()
            and np.abs(cells).max() < EXACT_INTEGERS
        ):
            return cells.astype(np.int64)
        return cells


def read(
    stream: BinaryIO,
    source: str,
    top: list[list[str]],
    delimiter: str,
    decimal: str | None,
    expect: Collection[str],
) -> Table | None:
    """The table in UTF-8 bytes whose first line is the header and whose first rows are `top`."""
    names = [tidy(name) for name in top[0]]
    irregular = len(top) < 2 or any(len(row) != len(names) for row in top[:-1])
    if irregular or len(names) < 2 or not NO_NAME.isdisjoint(names[1:]) or not delimiter.isascii():
        return None
    samples = [[row[position] for row in top[1:] if len(row) == len(names)] for position in range(len(names))]
    mark = decimal or next(
        (found for cells in samples if _are_numbers(cells) and (found := numerals.weigh(cells).mark)), "."
    )
    if mark == delimiter:
        return None
    usual = decimal is not None or delimiter == ","
    kinds = [
        _kind(name, cells, mark, usual=usual, may_be_id=position < 2 or folded(name) in map(folded, expect))
        for position, (name, cells) in enumerate(zip(names, samples, strict=True))
    ]
    if (cells := _columns(stream, source, kinds, delimiter, mark)) is None:
        return None
    columns, count = list(zip(names, cells, strict=True)), len(cells[0])
    if names[0] in NO_NAME:
        if cells[0].dtype != np.int64:
            return None
        counts_rows = cells[0][0] in (0, 1) and (np.diff(cells[0]) == 1).all()
        columns[:1] = [] if counts_rows else [(unused(ROW_NAME, names), cells[0])]
    rows = np.arange(2, count + 2)
    return Table(source, columns, rows, decimal=decimal, delimiter=delimiter, parsed_with=mark)


def _are_numbers(cells: list[str]) -> bool:
    return all(cell in numerals.MISSING or numerals.is_number(cell) for cell in cells)


def _kind(name: str, cells: list[str], mark: str, *, usual: bool, may_be_id: bool) -> _Kind:
    """What a column's first cells suggest. With a `usual` decimal mark, 1.234 needs no further proof."""
    if not _are_numbers(cells) or numerals.are_codes(cells):
        return _Kind.TEXT
    has_mark, evidence = any(mark in cell for cell in cells), numerals.weigh(cells)
    settled = usual or evidence.mark == mark
    if is_coordinate(name) and settled:
        return _Kind.COORDINATES
    if all(cell.lstrip("-").isdecimal() for cell in cells):
        return _Kind.INTEGERS
    # An id such as 1.50 must stay as it was typed.
    is_quantity = has_mark and settled and not may_be_id and bare(name) not in (*IDS, *POSSIBLE_IDS)
    return _Kind.DECIMALS if is_quantity else _Kind.TEXT


def _columns(
    stream: BinaryIO, source: str, kinds: list[_Kind], delimiter: str, mark: str
) -> list[Cells] | None:
    """The cells of each column. One that turns out not to be of its kind is read again as text."""
    # Without a column that is never empty, empty rows would go unnoticed.
    while not {_Kind.INTEGERS, _Kind.COORDINATES}.isdisjoint(kinds):
        columns, count = [_Column(kind) for kind in kinds], 0
        for data in _lines_in_blocks(stream):
            if (block := _split(data, delimiter, len(kinds))) is None:
                return None
            if (parsed := _parse(block, kinds, delimiter, mark)) is None:
                return None
            check_table_size(source, count := count + len(parsed), len(kinds))
            fitting = [column.add(parsed[k].to_numpy(), block, k) for k, column in enumerate(columns)]
            if not all(fitting):
                kinds = [kind if fits else _Kind.TEXT for kind, fits in zip(kinds, fitting, strict=True)]
                break
        else:
            return [column.joined() for column in columns] if count else None
    return None


def _lines_in_blocks(stream: BinaryIO) -> Iterator[bytes]:
    stream.seek(0)
    stream.readline()
    data = stream.read(_BLOCK) + stream.readline()
    while data:
        following = stream.read(_BLOCK) + stream.readline()
        if data := data if following else data.rstrip(b"\r\n"):
            yield data if following else data + b"\n"
        data = following


def _split(data: bytes, delimiter: str, width: int) -> _Block | None:
    """The cells' places, if each line has `width` of them, and quotes stand only round whole cells."""
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n")
    if b"\r" in data or b"\0" in data or b"\x1a" in data or data.startswith(b"\xef\xbb\xbf"):
        return None
    chars = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero((chars == ord(delimiter)) | (chars == ord("\n")))
    breaks = chars[ends] == ord("\n")
    if len(ends) != width * breaks.sum() or not breaks[width - 1 :: width].all():
        return None
    starts = np.r_[0, ends[:-1] + 1]
    if b'"' in data:
        quoted = (chars[starts] == ord('"')) & (chars[ends - 1] == ord('"')) & (ends - starts > 1)
        if data.count(b'"') != 2 * quoted.sum():
            return None
        starts, ends = starts + quoted, ends - quoted
    return _Block(data, starts.reshape(-1, width), ends.reshape(-1, width), chars)


def _parse(block: _Block, kinds: list[_Kind], delimiter: str, mark: str) -> pd.DataFrame | None:
    options: dict[str, Any] = {
        "dtype": {k: object for k, kind in enumerate(kinds) if kind is _Kind.TEXT},
        "na_values": {k: list(numerals.MISSING) for k, kind in enumerate(kinds) if kind is _Kind.DECIMALS},
        **_EXACT,
    }
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*float_precision")
            parsed = pd.read_csv(
                io.BytesIO(block.data),
                sep=delimiter,
                decimal=mark,
                header=None,
                keep_default_na=False,
                low_memory=False,
                **options,
            )
    except (ValueError, OverflowError):
        return None
    return parsed if parsed.shape == block.starts.shape else None
