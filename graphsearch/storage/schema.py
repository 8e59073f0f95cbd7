"""The type of every field of a design file, and the fields that were added after format 2."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, NamedTuple, NotRequired, TypedDict

import msgspec

Count = Annotated[int, msgspec.Meta(ge=0, le=2**63 - 1)]
Number = Annotated[float, msgspec.Meta(ge=-1.7976931348623157e308, le=1.7976931348623157e308)]


class Addition(NamedTuple):
    """An attribute of a graph or a population that is stored under its name, unless it is None or empty.

    When the file is opened, its type is checked and it goes back to the constructor as a keyword.
    """

    #: The type of what is stored, made of JSON's types and TypedDicts.
    type: Any
    #: Whether a release that ignored it would draw or estimate wrongly. The file then gets format 3.
    misread: bool
    write: Callable[[Any], Any] = lambda value: value
    read: Callable[[Any], Any] = lambda value: value


class DerivedColumn(TypedDict):
    column: str
    method: str
    #: For people to read. It is never opened.
    source: str


#: Attributes of `Population`, which are stored in `frame`.
FRAME_ADDITIONS: Mapping[str, Addition] = {
    "covariate_weights": Addition(dict[str, Number], misread=True),
    "weighed_by": Addition(str, misread=False),
    "derived_columns": Addition(list[DerivedColumn], misread=False, write=list),
}


class StoredSurvey(TypedDict, total=False):
    """Releases refuse any other key here, so later fields of `Survey` go in `survey_additions`."""

    n: Count | dict[str, Count]
    scheme: str | None
    size: str | None
    strata: str | list[str] | None
    include: list[str]
    keep_away: bool
    reserve: Count | dict[str, Count]
    panels: Count
    existing: list[Any]
    existing_crs: None
    existing_layer: None
    where: list[str]
    allocate: str | None
    min_n: Count
    frame_units: Count | None


class StoredCycle(TypedDict):
    stratum: NotRequired[str | None]
    n: Count
    scheme: str
    order: list[str]
    probabilities: NotRequired[list[Number] | None]


class StoredTable(TypedDict):
    chances: list[Number]
    samples: list[list[int]]
    reserves: NotRequired[list[list[int]]]
    panels: NotRequired[Count]


class StoredColumn(TypedDict):
    name: str
    type: Literal["boolean", "integer", "number", "text"]
    values: Any


#: JSON has no infinity, so such a number is written as text.
COLUMN_VALUES: Mapping[str, Any] = {
    "boolean": list[bool | None],
    "integer": list[int | None],
    "number": list[Number | Literal["inf", "-inf"] | None],
    "text": list[str | None],
}


class StoredExtents(TypedDict):
    unit: str
    by_extent: bool
    values: Number | list[Number]
    footprints: dict[str, Any] | None


class StoredFrame(TypedDict):
    checksum: str
    crs: str | None
    geographic: bool
    covariates: list[str]
    id_name: str
    coord_names: list[str]
    ids: list[str]
    coords: list[list[Number]]
    columns: list[StoredColumn]
    extents: NotRequired[StoredExtents | None]


class StoredGraph(TypedDict):
    reserve: NotRequired[Count | dict[str, Count]]
    survey: NotRequired[StoredSurvey | None]
    survey_additions: NotRequired[dict[str, Any]]
    cycles: list[StoredCycle]
    table: NotRequired[StoredTable]
    frame: StoredFrame


class StoredMeasure(TypedDict):
    spec: str
    built_in: NotRequired[bool]
    data: NotRequired[dict[str, Any]]


class StoredBudget(TypedDict, total=False):
    seconds: Number | None
    moves: int | None


class StoredTrace(TypedDict):
    seconds: list[Number]
    moves: list[Count]
    measure: list[str]
    value: list[Number | None]


class StoredRecord(TypedDict, total=False):
    seed: int
    budget: StoredBudget
    jobs: Count
    parameters: dict[str, str | Number | bool | None]
    seconds: Number
    moves: Count
    interrupted: bool
    trace: StoredTrace


class StoredOrigin(TypedDict, total=False):
    """What a file holds besides its graph."""

    graphsearch_version: str
    fingerprint: str
    checksum: str
    measures: list[StoredMeasure]
    record: StoredRecord


def check_type(value: Any, wanted: Any, where: str = "") -> None:
    """Raise a ValueError that names the first field, within `where`, whose type is wrong."""
    try:
        msgspec.convert(value, wanted)
    except msgspec.ValidationError as error:
        cause, _, path = str(error).partition(" - at `$")
        cause = re.sub(r"Object missing required field `(.*)`", r"'\1' is missing", cause).replace("`", "")
        place = f"{where}{path.rstrip('`')}".lstrip(".")
        raise ValueError(f"{f'in {place}, ' if place else ''}{cause[0].lower()}{cause[1:]}.") from None


def added_entries(additions: Mapping[str, Addition], owner: object) -> dict[str, Any]:
    values = {name: getattr(owner, name) for name in additions}
    return {
        name: additions[name].write(value)
        for name, value in values.items()
        if value is not None and (not hasattr(value, "__len__") or len(value))
    }


def added_keywords(additions: Mapping[str, Addition], entry: Mapping[str, Any]) -> dict[str, Any]:
    stored = {name: addition for name, addition in additions.items() if name in entry}
    for name, addition in stored.items():
        check_type(entry[name], addition.type, name)
    return {name: addition.read(entry[name]) for name, addition in stored.items()}


def would_be_misread(additions: Mapping[str, Addition], entry: Mapping[str, Any]) -> bool:
    return any(addition.misread and name in entry for name, addition in additions.items())
