"""Zip archives: a shapefile's parts, a raster with its side files, a KMZ, or any other table."""

import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from graphsearch.base.errors import InputError
from graphsearch.tables.names import choose

_MOST_BYTES = 4 * 2**30
#: Formats with layers of their own, and formats whose parts do not share one name.
_LAYERED, _SCATTERED = (".gpkg", ".gdb", ".sqlite", ".nc", ".gpx"), (".gdb", ".vrt", ".adf")


@contextmanager
def unpacked(
    path: Path, layer: str | None, suffixes: Sequence[Collection[str]]
) -> Iterator[tuple[Path, str, str | None]]:
    """The chosen file in a scratch folder, its name for messages, and any layer still to choose.

    Unless `layer` names a file, the first group of `suffixes` that the archive has is chosen from.
    """
    with tempfile.TemporaryDirectory(prefix="graphsearch-") as folder:
        try:
            with zipfile.ZipFile(path) as archive:
                members = _members(archive)
                chosen, layer = _choose(str(path), [_datasets(members, group) for group in suffixes], layer)
                parts = _parts(members, chosen)
                if sum(members[name].file_size for name in parts) > _MOST_BYTES:
                    raise InputError(
                        f"{path} unpacks to more than {_MOST_BYTES >> 30} GB. Unzip it yourself."
                    )
                for name, copy_name in parts.items():
                    target = _within(folder, copy_name)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    with archive.open(members[name]) as packed, target.open("wb") as copy:
                        shutil.copyfileobj(packed, copy)
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
            raise InputError(
                f"{path} cannot be unpacked ({error}). Unzip it yourself, or zip it again."
            ) from error
        yield _within(folder, parts.get(chosen, chosen)), f"{path}: {chosen}", layer


def holds(path: Path, layer: str | None, suffixes: Collection[str]) -> bool:
    """Whether an archive has a file with one of these suffixes, and it is the layer asked for if any is."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = _datasets(_members(archive), suffixes)
    except (zipfile.BadZipFile, OSError):
        return False  # The reader of tables says why.
    spellings = {text.casefold() for name in names for text in (name.stem, name.name, str(name))}
    return bool(names) if layer is None else layer.casefold() in spellings


def _members(archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    named = {PurePosixPath(member.filename.replace("\\", "/")): member for member in archive.infolist()}
    return {name: member for name, member in named.items() if not (member.is_dir() or name.name[:1] == ".")}


def _datasets(members: Iterable[PurePosixPath], suffixes: Collection[str]) -> list[PurePosixPath]:
    """A geodatabase is a folder, and so is an ArcInfo grid, for which its header stands."""
    names = dict.fromkeys(name.parent if name.parent.suffix.lower() == ".gdb" else name for name in members)
    found = [name for name in names if name.suffix.lower() in suffixes]
    return [name for name in found if name.suffix.lower() != ".adf" or name.stem.lower() == "hdr"]


def _parts(members: Collection[PurePosixPath], chosen: PurePosixPath) -> dict[PurePosixPath, PurePosixPath]:
    """The files that the chosen one needs, each with the name for its copy."""
    if chosen.suffix.lower() in _SCATTERED:
        return {name: name for name in members}
    return {
        name: PurePosixPath(chosen.stem + name.name[len(chosen.stem) :].lower())
        for name in members
        if name.parent == chosen.parent and name.name.lower().startswith(f"{chosen.stem.lower()}.")
    }


def _within(folder: str, name: PurePosixPath) -> Path:
    """No name from an archive can lead outside the folder."""
    return Path(folder, *(re.sub(r'[/:<>"|?*!]|^[. ]+$', "_", part) for part in name.parts))


def _choose(
    source: str, groups: list[list[PurePosixPath]], layer: str | None
) -> tuple[PurePosixPath, str | None]:
    likeliest = next(filter(None, groups), [])
    tables = likeliest if layer is None else list(dict.fromkeys(name for group in groups for name in group))
    stems = [name.stem for name in tables]
    labels = {name.stem if stems.count(name.stem) == 1 else str(name): name for name in tables}
    label = next((label for label, name in labels.items() if layer in (name.name, str(name))), layer)
    if (
        len(likeliest) == 1
        and likeliest[0].suffix.lower() in _LAYERED
        and labels.get(label or "") in (None, *likeliest)
    ):
        return likeliest[0], layer
    return labels[choose(source, "layer", label, list(labels))], None
