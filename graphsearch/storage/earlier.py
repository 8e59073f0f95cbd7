"""A site list needs the design that it was drawn from, so a design that is replaced moves to a folder."""

import hashlib
import json
import os
import re
import shutil
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from graphsearch.base.atomic import FilePath, check_holds, check_writable, replacing
from graphsearch.base.errors import InputError
from graphsearch.base.notices import note

FOLDER = "earlier-designs"
_OUR_START = re.compile(rb'\{\s*"format_version": \d+,\s*"graphsearch_version"')
_NOT_COMPARED = tuple(
    b' "%b": ' % key for key in (b"graphsearch_version", b"fingerprint", b"checksum", b"record")
)


def check_design_output(path: FilePath, *, inputs: tuple[FilePath | None, ...] = ()) -> None:
    """A design takes the place of another design, but never of a file of another kind."""
    check_writable(path, inputs=inputs)
    check_holds(path, "a design", _is_design)
    folder = _folder(path)
    if _has_content(path) and folder.exists() and not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(
            f"Cannot keep a copy of the design that is now in {path}: {folder} is not a writable folder. "
            f"Move {folder} away, or choose another output."
        )


@contextmanager
def replacing_design(path: FilePath) -> Iterator[Path]:
    """As `replacing`, but the design that was there is kept, unless the new one is the same."""
    check_design_output(path)
    kept = None
    try:
        with replacing(path) as scratch:
            yield scratch
            if _has_content(path) and not _same_design(scratch, Path(path)):
                kept = _kept(path)
    except InputError:
        if kept:
            with suppress(OSError):
                kept.unlink()  # The design is still in its place.
        raise
    if kept:
        note("design-kept", f"The design that was in {path} is kept as {kept}, for any sites drawn from it.")


def retire(path: FilePath) -> None:
    """Move a design to the earlier ones, with nothing in its place. Any other file stays."""
    try:
        if _is_design(Path(path)):
            kept = _kept(path)
            Path(path).unlink()
            note("design-kept", f"The design that was in {path} is kept as {kept}.")
    except OSError as error:
        raise InputError(f"Cannot move {path} to {_folder(path)}: {error.strerror or error}.") from error


def earlier_designs(path: FilePath) -> list[Path]:
    """The designs that once had this name, the latest first."""
    return [file for _, file in sorted(_numbered(path).items(), reverse=True)]


def _real(path: FilePath) -> Path:
    return Path(path).resolve() if Path(path).is_symlink() else Path(path)


def _folder(path: FilePath) -> Path:
    return _real(path).parent / FOLDER


def _numbered(path: FilePath) -> dict[int, Path]:
    real = _real(path)
    name = re.compile(rf"{re.escape(_folded(real.stem))}\.(\d+){re.escape(_folded(real.suffix))}")
    try:
        files = list(_folder(path).iterdir())
    except OSError:
        return {}
    return {int(found[1]): file for file in files if (found := name.fullmatch(_folded(file.name)))}


def _folded(name: str) -> str:
    """Windows and macOS take Design.json and design.json for one file, and macOS both spellings of é."""
    return unicodedata.normalize("NFD", name).casefold()


def _kept(path: FilePath) -> Path:
    """A second name for the file, or a copy where the file system has no links."""
    real, folder = _real(path), _folder(path)
    folder.mkdir(exist_ok=True)
    kept = folder / f"{real.stem}.{max(_numbered(path), default=0) + 1}{real.suffix}"
    try:
        os.link(real, kept)
    except FileExistsError:
        return _kept(path)
    except OSError:
        with replacing(kept) as scratch:
            shutil.copyfile(real, scratch)
            with suppress(OSError):
                shutil.copystat(real, scratch)
    return kept


def _has_content(path: FilePath) -> bool:
    return Path(path).is_file() and Path(path).stat().st_size > 0


def _is_design(file: Path) -> bool:
    with file.open("rb") as opened:
        start = opened.read(256)
    if _OUR_START.match(start):
        return True
    # Another program may have written it out again, in any order and encoding.
    if not start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        return False
    try:
        return {"format_version", "cycles"} <= json.loads(file.read_bytes()).keys()
    except (ValueError, RecursionError):
        return False


def _same_design(one: Path, other: Path) -> bool:
    """Whether two files differ at most in their record of the search, and so draw the same lists."""
    return _digest(one) == _digest(other)


def _digest(file: Path) -> bytes:
    digest = hashlib.sha256()
    with file.open("rb") as lines:
        for line in lines:
            if not line.startswith(_NOT_COMPARED):
                digest.update(line)
    return digest.digest()
