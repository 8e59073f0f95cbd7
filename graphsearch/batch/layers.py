"""A job's `overlay` and `distance_to`, and the files that make up a map."""

import glob
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from graphsearch.frames.layers.requests import Request, requests
from graphsearch.tables.formats import links
from graphsearch.tables.text import read_bytes

LAYER_KEYS = ("overlay", "distance_to")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def layer_values(given: Any) -> list[Any]:
    """The values of such a key along its axis. A list of layers is one value, unless it repeats a name."""
    if isinstance(given, dict):
        return [tuple(f"{name}={file}" for name, file in given.items())]
    if not isinstance(given, list):
        return [given]
    names = {text.partition("=")[0] for text in given if isinstance(text, str)}
    return (
        [tuple(given)]
        if given and len(names) == len(given)
        else [layer_values(one)[0] for one in given if one]
    )


def layer_requests(options: Mapping[str, Any], folder: Path) -> list[Request]:
    """What a job's layers ask for. Paths that are written on Windows work elsewhere too."""
    found = []
    for key in filter(options.__contains__, LAYER_KEYS):
        texts = [options[key]] if isinstance(options[key], str) else options[key]
        found += requests(key, [str(text).replace("\\", "/") for text in texts], folder)
    return found


def layer_keywords(options: Mapping[str, Any], folder: Path) -> dict[str, tuple[str, ...]]:
    """The keywords for `read_population`, with the files as seen from the current folder."""
    wanted = layer_requests(options, folder)
    return {
        key: tuple(one.text for one in wanted if one.keyword == key) for key in LAYER_KEYS if key in options
    }


def parts_of(path: Path) -> list[Path]:
    """The files that hold a table or a map, in a fixed order. It is an error if there are none."""
    if path.is_dir() and (path.suffix.lower() == ".gdb" or (path / "hdr.adf").is_file()):
        return sorted(part for part in path.iterdir() if part.is_file() and part.suffix != ".lock")
    read_bytes(path, 1)
    if path.suffix.lower() == ".vrt":
        return [path, *(part for file in links.data_files(path, str(path)) for part in parts_of(file))]
    if path.suffix.lower() == ".shp":
        beside = path.parent.glob(f"{glob.escape(path.stem)}.*")
        return sorted(part for part in beside if part.suffix.lower() in _SHAPEFILE_PARTS)
    return [path]
