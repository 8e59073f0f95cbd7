"""Standard output and error that take any text, whatever their code page."""

import codecs
import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from graphsearch.base.errors import InputError

_HANDLER = "graphsearch"
_PLAIN_SIGNS = {
    **{"†": "*", "×": "x", "−": "-", "–": "-", "—": "-", "≈": "~", "·": ".", "²": "2"},
    **{"′": "'", "″": '"', "‘": "'", "’": "'", "“": '"', "”": '"'},
    **{"±": "+/-", "…": "...", "≤": "<=", "≥": ">=", "°": " deg"},
}
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def sturdy_streams() -> Iterator[None]:
    """Within the block no character stops the printing, and a closed pipe or full disk has no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)
    try:
        try:
            yield
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except OSError as error:
        # Windows reports a pipe whose reader has gone as an invalid argument.
        closed = error.errno == errno.EPIPE or (sys.platform == "win32" and error.errno == errno.EINVAL)
        if error.filename or not (closed or error.errno in _NO_ROOM):
            raise
        _drop_output()
        if closed:
            sys.exit(1)
        raise InputError(f"Cannot write the output: {error.strerror}.") from error


def printable(text: str) -> str:
    """The text as standard output will show it, for whatever must know its width."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _HANDLER).decode(encoding, "surrogateescape")


def print_data(text: str) -> None:
    """Print a file's content. In a pipe or file it is UTF-8, as with `-o`, so that no id changes."""
    stream = sys.stdout
    if text.isascii() or not isinstance(stream, io.TextIOWrapper) or stream.isatty():
        stream.write(text)
        return
    # Where UTF-8 is not the custom, the mark tells Excel and others.
    usual = codecs.lookup(stream.encoding).name == "utf-8"
    stream.flush()
    stream.buffer.write(text.encode("utf-8" if usual else "utf-8-sig"))


def _stand_in(error: UnicodeError) -> tuple[str | bytes, int]:
    """Our signs become plain ones. Users' letters become escapes, so that two labels never look alike."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letter = error.object[error.start]
    # A file name that the system could not decode goes back as it came.
    if "\udc80" <= letter <= "\udcff" and not error.encoding.startswith(("utf-16", "utf-32")):
        return bytes([ord(letter) - 0xDC00]), error.start + 1
    return _PLAIN_SIGNS.get(letter) or letter.encode("ascii", "backslashreplace").decode(), error.start + 1


def _drop_output() -> None:
    """Python would try the unwritten rest again as it exits, and complain."""
    with suppress(OSError, ValueError):
        descriptor = sys.stdout.fileno()
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


codecs.register_error(_HANDLER, _stand_in)
