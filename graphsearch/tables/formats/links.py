"""Keeping GDAL on this machine.

GDAL recognises a format by its content, and some of its formats are links to servers. So it gets only files
that are known to hold their own data, and virtual files (.vrt) whose sources are such files in turn.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from graphsearch.base.errors import InputError
from graphsearch.tables.text import read_bytes

#: Settings that close GDAL's own ways to the network, should a link get past the checks.
OFFLINE = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    "GML_USE_SCHEMA_IMPORT": "NO",
    "OGR_SQLITE_STATIC_VIRTUAL_OGR": "NO",
}
_HEAD = 2**16
_MOST_DEPTH = 8
_SOURCES = ("sourcefilename", "sourcedataset", "srcdatasource")
_ADDRESS = re.compile(r"://|^\s*([/\\]{2}|[/\\]vsi)", re.IGNORECASE)
# Parts of a virtual file that run code or queries, or that name files in ways of their own.
_ACTIVE = re.compile(
    r"srcsql|pixelfunctioncode|root_path|overview_file|arraysource|verticalshiftgrids|(rpc|geoloc)transformer"
    r"|vrt(processed|pansharpened)dataset|vrtrawrasterband"
)
_SERVICE = re.compile(rb"<(ogrvrt|vrtdataset|ogrwfs)|wfs_capabilities|gdal_streamed_alg", re.IGNORECASE)


def refusal(source: object, what: str) -> InputError:
    return InputError(
        f"{source} {what}. Only data in local files is read: export it as a GeoTIFF or a GeoPackage.",
        code="linked-data",
    )


def virtual_kind(path: Path) -> str | None:
    """What a virtual file holds: "raster" or "layer". None for any other file."""
    found = re.match(rb"\W*(?:\?xml.*?>\s*)?(?:<?!--.*?-->\s*)*<?(VRTDataset|OGRVRT)", _head(path), re.DOTALL)
    return found and ("raster" if found[1] == b"VRTDataset" else "layer")


def data_files(path: Path, source: str, depth: int = 0) -> Iterator[Path]:
    """The files that hold a virtual file's data, through any further virtual files."""
    if depth > _MOST_DEPTH:
        raise refusal(source, "refers to itself")
    # GDAL looks for a raster's sources beside the true file, if the path is a link to it.
    folder = (path.resolve() if virtual_kind(path) == "raster" else path).parent
    for name, relative in dict.fromkeys(_named_sources(path, source)):
        file = folder / name if relative else Path(name)
        # GDAL takes a colon for the end of a driver's name, and < or { for the start of a definition.
        if re.search(r"[:<{]", name[len(Path(name).drive) :]) or not file.exists():
            raise InputError(
                f"{source} takes its data from {name}, which is not a file here. Keep the files together.",
                code="linked-data",
            )
        if file.is_file() and virtual_kind(file):
            check_side_files(file)
            yield from data_files(file, source, depth + 1)
        else:
            yield file


def check_side_files(path: Path) -> None:
    """GDAL opens a raster's mask and overviews with any driver."""
    for name in os.listdir(path.parent):  # noqa: PTH208 (quicker, and a mosaic's folder is listed for each tile)
        lower = name.lower()
        if lower.startswith(f"{path.stem.lower()}.") and lower.endswith((".msk", ".ovr", ".aux")):
            check_is_no_definition(path.parent / name)


def check_is_no_definition(path: Path) -> None:
    """Refuse a file that GDAL might take for the definition of a service, whatever its name says."""
    text = _head(path).partition(b"\0")[0]
    if re.search(rb'<[A-Za-z_]{3}|\{\s*"', text) or re.search(r"\.gti\b|<", path.name.lower()):
        raise refusal(path, "is not a plain file of data, and may point to a server")


def check_is_no_service(path: Path, source: str) -> None:
    """The same for a format that is itself XML or free text."""
    if _SERVICE.search(_head(path)):
        raise refusal(source, "points to other data")


def _head(path: Path) -> bytes:
    return read_bytes(path, _HEAD)


def _named_sources(path: Path, source: str) -> Iterator[tuple[str, bool]]:
    """Each source's name, and whether it is relative to the virtual file. GDAL ignores letter case here."""
    data = read_bytes(path)
    try:
        if b"<!DOCTYPE" in data.upper():
            raise ElementTree.ParseError("it has a DOCTYPE")
        root = ElementTree.fromstring(data, ElementTree.XMLParser(target=_comments_kept()))
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{source} is not valid XML ({error}). Export it again.") from None
    if root.tag not in ("VRTDataset", "OGRVRTDataSource"):
        raise refusal(source, "is not a plain virtual file")
    # Free remarks may cite a web page, and are never opened.
    remarks = {item for block in root.iter("Metadata") if not block.attrib for item in block.findall("MDI")}
    for element in root.iter():
        if not isinstance(element.tag, str) or element in remarks:
            continue
        tag, text = element.tag.rpartition("}")[2].lower(), element.text or ""
        attributes = {name.lower(): value for name, value in element.attrib.items()}
        values = [text, *attributes.values(), *(child.tail or "" for child in element)]
        for value in values:
            if _ADDRESS.search(value) and not re.match(r"\s*[A-Z_]+\[", value):
                raise refusal(source, f"points to {value.strip()[:100]}")
        words = [tag, *attributes, *map(str.lower, attributes.values())]
        if any(map(_ACTIVE.fullmatch, words)) or attributes.keys() & _SOURCES:
            raise refusal(source, "computes its values from other data")
        if tag == "reprojectiontransformer" and _grids_are_fetched():
            raise refusal(source, "is reprojected as it is read, and PROJ_NETWORK lets that fetch grids")
        if tag in _SOURCES:
            relative = attributes.get("relativetovrt", "0")
            if len(element) or text != text.strip() or relative not in ("0", "1"):
                raise refusal(source, "names a source in an unusual way")
            yield text, relative == "1"


def _comments_kept() -> ElementTree.TreeBuilder:
    """Dropping a comment would join the text on both sides of it, which GDAL does not."""
    return ElementTree.TreeBuilder(insert_comments=True, insert_pis=True)


def _grids_are_fetched() -> bool:
    return os.environ.get("PROJ_NETWORK", "").upper() in ("ON", "YES", "TRUE")
