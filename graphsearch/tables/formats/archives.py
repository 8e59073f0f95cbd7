"""Zip archives: a shapefile's parts, a KMZ, or any other table."""

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from graphsearch.base.errors import InputError
from graphsearch.tables.names import choose

_MOST_BYTES = 4 * 2**30


@contextmanager
def unpacked(
    path: Path, layer: str | None, suffixes: Collection[str]
) -> Iterator[tuple[Path, str, str | None]]:
    """The chosen file in a scratch folder, its name for messages, and any layer still to choose."""
    with tempfile.TemporaryDirectory(prefix="graphsearch-") as folder:
        try:
            with zipfile.ZipFile(path) as archive:
                members = {
                    name: member
                    for member in archive.infolist()
                    if not member.is_dir() and not (name := _name(member)).name.startswith(".")
                }
                tables = [name for name in members if name.suffix.lower() in suffixes]
                chosen, layer = _choose(str(path), tables, layer)
                parts = {
                    name: members[name] for name in members if name.with_suffix("") == chosen.with_suffix("")
                }
                if sum(member.file_size for member in parts.values()) > _MOST_BYTES:
                    raise InputError(
                        f"{path} unpacks to more than {_MOST_BYTES >> 30} GB. Unzip it yourself."
                    )
                # Only the suffix comes from the archive, so nothing can land outside the folder.
                for name, member in parts.items():
                    target = Path(folder, "table" + name.suffix.lower())
                    with archive.open(member) as packed, target.open("wb") as copy:
                        shutil.copyfileobj(packed, copy)
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
            raise InputError(
                f"{path} cannot be unpacked ({error}). Unzip it yourself, or zip it again."
            ) from error
        yield Path(folder, "table" + chosen.suffix.lower()), f"{path}: {chosen}", layer


def _name(member: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))


def _choose(source: str, tables: list[PurePosixPath], layer: str | None) -> tuple[PurePosixPath, str | None]:
    if layer is None:
        # A text file beside a table is its read-me.
        tables = [name for name in tables if name.suffix.lower() != ".txt"] or tables
    if len(tables) == 1 and tables[0].suffix.lower() == ".gpkg":
        return tables[0], layer
    stems = [name.stem for name in tables]
    labels = {name.stem if stems.count(name.stem) == 1 else str(name): name for name in tables}
    layer = next((label for label, name in labels.items() if layer in (name.name, str(name))), layer)
    return labels[choose(source, "layer", layer, list(labels))], None
