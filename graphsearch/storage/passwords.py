"""Keeping a database's password out of everything that is printed."""

import re
from urllib.parse import unquote, unquote_plus

from graphsearch.base.atomic import FilePath

_URL = re.compile(r"://|^[\w+]{2,}:.*@|password=", re.IGNORECASE)
_USER_PASSWORD = re.compile(r"^(?:[\w+]+:/+)?[^:]*:(.*)@", re.DOTALL)
_QUERY_PASSWORD = re.compile(r"(?:password|pwd|passwd)=([^&]*)", re.IGNORECASE)
# A URL that was taken for a path has lost a slash, or had both turned round.
_WITHIN_TEXT = re.compile(
    r"[\w+]{2,}:[/\\]+[^\s:/\\]*:(\S*)@|(?:[\w+]{2,}:[/\\]\S*[?&;]|\b(?:host|dbname|user)=.*\s)"
    r"(?:password|pwd|passwd)=([^&\s]+)",
    re.IGNORECASE,
)
_WHOLE_WORD = re.compile(r"[\w+]{2,}:/+[^\s:/]*:.*@|^[\w.]{2,}:[^\s\\/=]+@[\w.:-]+/\w+$", re.DOTALL)


def is_url(storage: FilePath | None) -> bool:
    return isinstance(storage, str) and bool(_URL.search(storage))


def holds_password(word: str) -> bool:
    """Whether a word of a command line is surely a URL with a password, and no file or label."""
    return bool(_WHOLE_WORD.search(word) or _WITHIN_TEXT.search(word))


def shown(storage: FilePath) -> str:
    """The storage's name, fit for a log: without a password."""
    text = str(storage)
    if not is_url(storage):
        return text
    spans = [match.span(1) for rule in (_USER_PASSWORD, _QUERY_PASSWORD) for match in rule.finditer(text)]
    return _masked(text, spans)


def without_passwords(message: str, url: str = "") -> str:
    """A message without the password of any URL in it, nor of this URL, in any of its spellings."""
    for password in filter(None, [*_USER_PASSWORD.findall(url), *_QUERY_PASSWORD.findall(url)]):
        for form in (password, unquote(password), unquote_plus(password)):
            message = message.replace(form, "***")
    return _masked(message, [match.span(match.lastindex or 0) for match in _WITHIN_TEXT.finditer(message)])


def _masked(text: str, spans: list[tuple[int, int]]) -> str:
    marked = ("\0" if any(a <= place < b for a, b in spans) else letter for place, letter in enumerate(text))
    return re.sub("\0+", "***", "".join(marked)) if spans else text
