"""The one decoder of users' text files: byte-order marks, UTF-16 and Windows code pages."""

import codecs
import re
from pathlib import Path

from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError
from graphsearch.tables.code_pages import MEND, guess

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """A file's text, with every line end as "\\n". A code page that has to be guessed gives a warning."""
    return decode(read_bytes(path), str(path), encoding)


def read_bytes(path: FilePath, most: int = -1) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(most)
    except (FileNotFoundError, NotADirectoryError):
        hint = "Download it first." if re.match(r"\w{2,}:/", str(path)) else "Check its name and folder."
        raise InputError(
            f"Cannot read {path}: the file does not exist. {hint}", code="no-such-file"
        ) from None
    except IsADirectoryError:
        raise InputError(f"Cannot read {path}: it is a folder. Give a file.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    chosen = marked or encoding or choose_encoding(data, source)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(f"Unknown encoding '{chosen}'. Examples: utf-8, cp1252, shift_jis.") from None
    except UnicodeError as error:
        if not (marked or encoding) and chosen.startswith("utf-16"):
            raise _not_text(source) from None
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{source}, line {line}: this is not {chosen} text. {MEND}.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text or _is_binary(text[:4096].encode(errors="replace")):
        raise _not_text(source)
    return re.sub(r"\r\r\n|\r\n?", "\n", text) if "\r" in text else text


def choose_encoding(data: bytes, source: str) -> str:
    """The encoding of bytes that carry no mark."""
    head = data[:4096].rstrip(b"\0")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 20 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii():
        return "utf-8"
    if _is_binary(head):
        raise _not_text(source)
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return guess(data, error.start, source)
    return "utf-8"


def _is_binary(head: bytes) -> bool:
    return b"\0" in head or len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > max(2, len(head) / 50)


def _not_text(source: str) -> InputError:
    return InputError(
        f"{source} is not a text file, nor in another format that can be read here, or it is damaged. Export "
        "it from its own program as CSV, GeoPackage or GeoTIFF.",
        code="unknown-format",
    )
