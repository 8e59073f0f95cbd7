"""Writing a file so that it is either whole or untouched."""

import hashlib
import os
import secrets
import shutil
import stat
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from graphsearch.base.errors import InputError

FilePath = str | os.PathLike[str]

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_PAUSES = (0.05, 0.2, 0.5)


def check_writable(path: FilePath, *, inputs: tuple[FilePath | None, ...] = ()) -> None:
    """Refuse an output that cannot be written, or that is one of the inputs, before any work is done."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is a folder or a device. Give a file name.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {Path(path).parent} does not exist.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: the folder is read-only. Choose another.")
    if any(source is not None and Path(source).resolve() == target for source in inputs):
        raise InputError(f"Cannot write {path}: it is an input of this command. Choose another name.")


def check_holds(path: FilePath, kind: str, recognise: Callable[[Path], bool]) -> None:
    """Refuse to replace a file unless it is empty, or is an earlier output of this kind."""
    file = Path(path)
    try:
        if not file.is_file() or not file.stat().st_size or recognise(file):
            return
    except (OSError, ValueError, RecursionError):
        pass
    raise InputError(
        f"{path} is not {kind}, and may hold field data. Choose another name, or move that file."
    )


def check_plot_output(path: FilePath, *, inputs: tuple[FilePath | None, ...] = ()) -> None:
    """A plot takes the place of another plot, but never of a photograph, a scan or a document."""
    check_writable(path, inputs=inputs)
    if Path(path).suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"Cannot write {path}: a plot's name must end in {', '.join(PLOT_SUFFIXES)}.")
    # Matplotlib signs PNG, SVG and PDF files with its address.
    check_holds(path, "a plot", lambda file: b"matplotlib.org" in file.read_bytes())


def check_report_output(path: FilePath, *, inputs: tuple[FilePath | None, ...] = ()) -> None:
    check_writable(path, inputs=inputs)
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"Cannot write {path}: the report's name must end in .html.")
    check_is_report(path)


def check_is_report(path: FilePath) -> None:
    """Refuse to replace a page that is not a report."""
    footer = b"<footer>Made by graphsearch"
    check_holds(Path(path), "a report of graphsearch", lambda file: footer in file.read_bytes())


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path; if the block succeeds, it takes the place of `path`."""
    check_writable(path)
    target = Path(path).resolve()
    try:
        with _scratch_folder(target) as folder:
            # The suffix hides a half-written file from anything that looks for finished ones.
            scratch = folder / f"{target.name}.part"
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            _move(scratch, target)
    except OSError as error:
        mend = " If another program has it open, close it." if isinstance(error, PermissionError) else ""
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. It is left as it was.{mend}"
        ) from error


def write_text(path: FilePath, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def discard_scratch(paths: Iterable[FilePath]) -> None:
    """Remove what killed runs left half-written for these files. The caller must be their only writer."""
    targets = [Path(path).resolve() for path in paths]
    prefixes = tuple(map(_scratch_prefix, targets))
    for folder in {target.parent for target in targets}:
        for scratch in folder.glob(".graphsearch-*"):
            if scratch.name.startswith(prefixes):
                shutil.rmtree(scratch, ignore_errors=True)


def make_folder(path: FilePath) -> Path:
    """The folder for a command's outputs, made if it is missing."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {path}: {error.strerror}. Choose another.") from error
    return Path(path)


@contextmanager
def _scratch_folder(target: Path) -> Iterator[Path]:
    # Not from tempfile: on Windows its folders are for their owner alone, and so is a file moved out of one.
    folder = target.with_name(_scratch_prefix(target) + secrets.token_hex(4))
    folder.mkdir()
    try:
        if target.exists() and not target.stat().st_mode & stat.S_IROTH:
            with suppress(OSError):
                folder.chmod(folder.stat().st_mode & ~0o077)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _move(scratch: Path, target: Path) -> None:
    """Windows refuses while any program has either file open, as virus scanners do for a moment."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            scratch.replace(target)
            return
        time.sleep(pause)
    scratch.replace(target)


def _scratch_prefix(target: Path) -> str:
    return f".graphsearch-{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:12]}-"
