"""The plugin as a zip, or in a QGIS profile. It carries this package as a wheel."""

import base64
import hashlib
import importlib.metadata
import importlib.util
import io
import json
import shutil
import sys
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from graphsearch.base.atomic import FilePath, check_holds, make_folder, replacing
from graphsearch.base.errors import InputError
from graphsearch.base.notices import note
from graphsearch.base.results import Result, with_notices
from graphsearch.qgis.profiles import enable_plugin, profile_folders
from graphsearch.version import __version__

NAME = "graphsearch_qgis"
_PACKAGE = Path(__file__).parents[1]
_GEO_LIBRARIES = ("pyogrio", "rasterio", "shapely")


@dataclass(frozen=True)
class QgisPlugin(Result):
    """Where the QGIS plugin was put.

    Attributes:
        output: The zip file, if one was written.
        installed: The plugin's folder in each profile where it was installed.
    """

    output: Path | None
    installed: tuple[Path, ...]


@with_notices
def qgis_plugin(
    output: FilePath | None = None, *, install: bool = False, profile: FilePath | None = None
) -> QgisPlugin:
    """Write the QGIS plugin as a zip, or install it in your QGIS profile.

    An installed plugin runs this very environment. The zip is for someone who has only QGIS: on first use it
    asks, and then makes a private environment from the copy of graphsearch that it carries.

    Args:
        output: The zip file to write.
        install: Whether to install the plugin and switch it on.
        profile: The name or the folder of the QGIS profile; by default the one that QGIS starts with.

    Returns:
        The zip file and the folders that were written.

    Raises:
        InputError: Nothing was asked for, or a file cannot be written.

    Example:
        >>> import graphsearch as gs
        >>> gs.qgis_plugin("graphsearch-qgis.zip").output.name
        'graphsearch-qgis.zip'
    """
    if output is None and not install:
        raise InputError("Give `install` to put the plugin into QGIS, or `output=FILE.zip` to pass it on.")
    if profile is not None and not install:
        raise InputError("`profile` says where the plugin is installed. Add `install`.")
    if output is not None and Path(output).suffix.lower() != ".zip":
        raise InputError(f"Cannot write {output}: QGIS installs only files whose name ends in .zip.")
    files, profiles = _plugin_files(), profile_folders(profile) if install else []
    if output is not None:
        check_holds(output, "the QGIS plugin", _is_plugin)
        with replacing(output) as scratch:
            scratch.write_bytes(_zipped({f"{NAME}/{name}": data for name, data in files.items()}))
    if install and all(map(importlib.util.find_spec, _GEO_LIBRARIES)):
        files["python.json"] = json.dumps(sys.executable).encode()
    elif install:
        note(
            "no-geo-extra",
            "This Python environment lacks the libraries for GIS files, so the plugin will make an "
            "environment of its own.",
        )
    installed = tuple(_install(files, folder) for folder in profiles)
    return QgisPlugin(None if output is None else Path(output), installed)


def _install(files: Mapping[str, bytes], profile: Path) -> Path:
    target = profile / "python" / "plugins" / NAME
    # Beside the plugins, where QGIS would not take a half-written folder for one.
    fresh, former = (profile / "python" / f".{NAME}-{state}" for state in ("new", "old"))
    make_folder(target.parent)
    try:
        for folder in (fresh, former):
            shutil.rmtree(folder, ignore_errors=True)
        fresh.mkdir()
        for name, data in files.items():
            (fresh / name).write_bytes(data)
        if target.exists():
            target.rename(former)
        fresh.rename(target)
    except OSError as error:
        raise InputError(f"Cannot install the plugin in {target}: {error.strerror or error}.") from error
    shutil.rmtree(former, ignore_errors=True)
    enable_plugin(profile, NAME)
    return target


def _plugin_files() -> dict[str, bytes]:
    files = _files_in(Path(__file__).with_name("plugin"))
    files["metadata.txt"] = files["metadata.txt"].replace(b"{version}", __version__.encode())
    return files | {f"graphsearch-{__version__}-py3-none-any.whl": _wheel()}


def _wheel() -> bytes:
    """This package, as it is installed. Building it anew would need the checkout and a network."""
    try:
        needs = importlib.metadata.requires("graphsearch") or []
    except importlib.metadata.PackageNotFoundError:
        raise InputError("graphsearch must be installed with pip before it can make its plugin.") from None
    headers = ["Metadata-Version: 2.1", "Name: graphsearch", f"Version: {__version__}", "Provides-Extra: geo"]
    headers += [f"Requires-Dist: {need}" for need in needs if "extra" not in need or "geo" in need]
    info = f"graphsearch-{__version__}.dist-info"
    files = {f"graphsearch/{name}": data for name, data in _files_in(_PACKAGE).items()}
    files[f"{info}/METADATA"] = "\n".join([*headers, ""]).encode()
    files[f"{info}/WHEEL"] = b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    rows = [f"{name},sha256={_digest(data)},{len(data)}" for name, data in files.items()]
    return _zipped(files | {f"{info}/RECORD": "\n".join([*rows, f"{info}/RECORD,,"]).encode()})


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")


def _files_in(folder: Path) -> dict[str, bytes]:
    names = (path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file())
    return {
        name.as_posix(): (folder / name).read_bytes() for name in names if "__pycache__" not in name.parts
    }


def _zipped(files: Mapping[str, bytes]) -> bytes:
    """With no dates, so that the same files give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _is_plugin(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return f"{NAME}/metadata.txt" in archive.namelist()
