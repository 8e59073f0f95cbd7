"""Column names: how they are compared, and the ones that people usually choose."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from graphsearch.base.errors import InputError, listing, unknown

ROW_NAME = "row_name"
_SHAPEFILE_BYTES = 10

# All in the form that `bare` gives, the likeliest first.
IDS = ("id", "siteid", "unitid", "plotid", "pointid", "sampleid", "cellid", "stationid", "locationid")
# These may be ids, or may name the group that a unit belongs to.
POSSIBLE_IDS = ("site", "unit", "plot", "point", "station", "code", "name", "objectid", "fid", "rowname")
PLANAR_PAIRS = (
    ("x", "y"),
    ("easting", "northing"),
    ("eastings", "northings"),
    ("east", "north"),
    ("xcoord", "ycoord"),
    ("xcoordinate", "ycoordinate"),
    ("coordx", "coordy"),
    ("coordsx1", "coordsx2"),
    ("pointx", "pointy"),
    ("utmx", "utmy"),
    ("xutm", "yutm"),
    ("utme", "utmn"),
    ("utmeasting", "utmnorthing"),
    ("xm", "ym"),
    ("eastingm", "northingm"),
)
LONGITUDE = re.compile(r"(decimal|wgs84|gps|dd|site|plot)?(longitude|long|lon|lng)(dd|deg|wgs84|dd83|e)?")
LATITUDE = re.compile(r"(decimal|wgs84|gps|dd|site|plot)?(latitude|lat)(dd|deg|wgs84|dd83|n)?")
_OTHER_HEADINGS = ("from", "to", "inclusionprobability", "weight", "role", "status")
_PLANAR = frozenset(name for pair in PLANAR_PAIRS for name in pair)


def tidy(name: object) -> str:
    """A heading without stray spaces, line breaks and invisible characters."""
    return " ".join(re.sub("[\ufeff\u200b\u200e\u200f]", "", str(name)).split())


@lru_cache(maxsize=1024, typed=True)
def folded(name: object) -> str:
    """A name as it is compared."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


def bare(name: object) -> str:
    """A name without punctuation or a unit in brackets: 'X_Coord (m)' is 'xcoord'."""
    return re.sub(r"\(.*\)$|\[.*\]$|[\W_]", "", folded(name))


def is_coordinate(name: object) -> bool:
    key = bare(name)
    return key in _PLANAR or bool(LONGITUDE.fullmatch(key) or LATITUDE.fullmatch(key))


def is_usual(name: object) -> bool:
    """Whether this is a usual heading in a frame, a site list or an edge list."""
    return bare(name) in (*IDS, *_OTHER_HEADINGS) or is_coordinate(name)


def exported_name(headings: Sequence[str], name: str) -> str | None:
    """The heading that a column got in an export, which may replace punctuation or keep only ten bytes."""
    if name in headings:
        return name
    forms = [_plain(name)]
    if len(cut := cut_alike(headings, name)) == 1 and _plain(cut[0]) == _cut(name):
        forms.append(_cut(name))
    for form in forms:
        if len(matches := [heading for heading in headings if _plain(heading) == form]) == 1:
            return matches[0]
    return None


def cut_alike(headings: Sequence[str], name: str) -> list[str]:
    """The headings that a shapefile may have made of a name. Of two that begin alike, it numbers one."""
    if any(len(heading.encode()) > _SHAPEFILE_BYTES for heading in headings):
        return []
    forms = re.compile(rf"{re.escape(_cut(name))}|{re.escape(_cut(name)[:-2])}_\d")
    return [heading for heading in headings if forms.fullmatch(_plain(heading))]


def shapefile_names(names: Sequence[str]) -> list[str]:
    """Names of ten bytes at most. Of those that then begin alike, the later ones are numbered."""
    cuts = [name.encode()[:_SHAPEFILE_BYTES].decode(errors="ignore").strip() for name in names]
    whole = {folded(name) for name, cut in zip(names, cuts, strict=True) if name == cut}
    chosen: dict[str, str] = {}
    for name, cut in zip(names, cuts, strict=True):
        choice, number = cut, 0
        while folded(choice) in chosen or (choice != name and folded(choice) in whole):
            number += 1
            choice = (
                f"{cut.encode()[: _SHAPEFILE_BYTES - len(f'_{number}')].decode(errors='ignore')}_{number}"
            )
        chosen[folded(choice)] = choice
    return list(chosen.values())


def _cut(name: str) -> str:
    return _plain(name.encode()[:_SHAPEFILE_BYTES].decode(errors="ignore"))


@lru_cache(maxsize=1024)
def _plain(name: str) -> str:
    return re.sub(r"\W", "_", folded(name))


def unused(name: str, taken: Iterable[object]) -> str:
    """The name, or else the first of name_2, name_3... that is not taken in any letter case."""
    keys = {folded(other) for other in taken}
    choice, number = name, 1
    while folded(choice) in keys:
        number += 1
        choice = f"{name}_{number}"
    return choice


def choose(source: str, kind: str, wanted: str | None, choices: Sequence[str]) -> str:
    """The sheet or layer that was asked for, or the only one."""
    if wanted is None:
        if len(choices) == 1:
            return choices[0]
        found = (
            f"several {kind}s: {listing(choices, 30)}. Choose one with `{kind}`" if choices else "no table"
        )
        raise InputError(f"{source} has {found}.")
    matches = [wanted] if wanted in choices else [name for name in choices if folded(name) == folded(wanted)]
    if len(matches) != 1:
        raise InputError(f"{source}: {unknown(kind, wanted, choices)}")
    return matches[0]


def distinct(names: Iterable[object], reserved: Iterable[str] = ()) -> list[str]:
    """Names for a format in which letter case does not tell columns apart."""
    given = [str(name) for name in names]
    chosen = list(reserved)
    for name in given:
        chosen.append(name if unused(name, chosen) == name else unused(name, chosen + given))
    return chosen[len(chosen) - len(given) :]
