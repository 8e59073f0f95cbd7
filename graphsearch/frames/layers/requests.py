"""What `overlay` and `distance_to` ask for."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import pandas as pd

from graphsearch.base.errors import InputError
from graphsearch.tables.names import tidy

#: New columns' names, each with a file or a (Geo)DataFrame; or texts of the form NAME=FILE.
LayerSources = Mapping[str, Any] | Sequence[str] | str


class Request(NamedTuple):
    """A new column, and where it comes from."""

    keyword: str
    name: str
    #: The layer's column or band, if that has another name.
    field: str | None
    source: Path | pd.DataFrame
    layer: str | None

    @property
    def text(self) -> str:
        """The request for a file, as the user writes it."""
        return f"{self.name}:{self.field or ''}={self.source}" + (f"#{self.layer}" if self.layer else "")

    @property
    def label(self) -> str:
        """The source for a design's record: a name that leads to no file."""
        if not isinstance(self.source, Path):
            return "a table"
        return PureWindowsPath(self.source).name + (f", layer '{self.layer}'" if self.layer else "")


def requests(keyword: str, given: LayerSources | None, folder: Path = Path()) -> list[Request]:
    """Each NAME=FILE taken apart. NAME:FIELD names a column or a band, and FILE#LAYER a layer."""
    if isinstance(given, Mapping):
        pairs = list(given.items())
    elif isinstance(given, str | list | tuple | None):
        texts = [given] if isinstance(given, str) else given or ()
        pairs = [str(text).partition("=")[::2] for text in texts]
    else:
        raise InputError(f"`{keyword}` takes names with their files, such as {{'elevation': 'dem.tif'}}.")
    return [_request(keyword, str(name), source, folder) for name, source in pairs]


def _request(keyword: str, heading: str, source: Any, folder: Path) -> Request:
    name, _, field = map(tidy, heading.partition(":"))
    if isinstance(source, pd.DataFrame | pd.Series) and name:
        table = source.to_frame() if isinstance(source, pd.Series) else source
        return Request(keyword, name, field or None, table, None)
    if not (name and isinstance(source, str | os.PathLike) and str(source).strip()):
        raise InputError(
            f"`{keyword}` needs a name for the new column and a file, as in NAME=FILE, not '{heading}'.",
            code="invalid-layer",
        )
    text, layer = str(source).strip(), None
    if "#" in Path(text).name and not (folder / text).exists():
        text, _, layer = text.rpartition("#")
    # No shell expands a ~ that follows an equals sign.
    return Request(keyword, name, field or None, folder / os.path.expanduser(text), layer)  # noqa: PTH111
