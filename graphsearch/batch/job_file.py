"""Job files: TOML with the command line's option names, in which a list is an axis of the grid."""

import itertools
import math
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, get_args

from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError, in_digits, unknown, whole_number
from graphsearch.batch.layers import LAYER_KEYS, layer_requests, layer_values, parts_of
from graphsearch.core.covariate_weights import stated_weights
from graphsearch.core.survey import SCHEMES, Survey, counts_of
from graphsearch.engine.parameters import Budget
from graphsearch.frames.measure_files import measure_list
from graphsearch.frames.reader import POLYGONS
from graphsearch.measures.specs import split_spec
from graphsearch.parallel.named_modules import allow_imports
from graphsearch.parallel.workers import job_count
from graphsearch.space.crs import parse_crs
from graphsearch.storage.parameters import read_parameters
from graphsearch.tables.options import ReadOptions
from graphsearch.tables.text import read_text

MAX_GRID = 100_000
Options = Mapping[str, Any]

_TEXT, _WHOLE, _NUMBER = (str,), (int,), (float,)
_TYPE_NAMES = {str: "text in quotes", int: "a whole number", float: "a number", bool: "true or false"}
#: The keys of `read_population`, of `Survey`, and of a job as a whole, with the types that each takes.
READING: Mapping[str, tuple[type, ...]] = {
    **dict.fromkeys(("id", "coords", "covariates", "layer", "polygons", "zeros", "classes"), _TEXT),
    **dict.fromkeys(("encoding", "delimiter", "decimal"), _TEXT),
    **dict.fromkeys(("crs", "sheet"), (str, int)),
    "cell_size": _NUMBER,
    "header_row": _WHOLE,
    "nodata": (int, float, str),
    "drop_incomplete": (bool,),
    **dict.fromkeys(LAYER_KEYS, (str, tuple)),
}
SURVEY: Mapping[str, tuple[type, ...]] = {
    **{
        key.name: tuple(kind for kind in _TYPE_NAMES if kind in (key.type, *get_args(key.type))) or _TEXT
        for key in fields(Survey)
        if key.name != "frame_units"
    },
    **dict.fromkeys(("n", "reserve"), (int, str)),
    "cost": (str, float),
    **dict.fromkeys(("strata", "where", "existing"), (str, tuple)),
}
KEYS: Mapping[str, tuple[type, ...]] = {
    "frame": _TEXT,
    **READING,
    **SURVEY,
    "measure": (str, tuple),
    **dict.fromkeys(("pilot", "pilot_variable", "covariate_weights", "params"), _TEXT),
    "weigh_covariates": (bool,),
    "time": _NUMBER,
    **dict.fromkeys(("moves", "seed"), _WHOLE),
}
_BATCH_KEYS: Mapping[str, tuple[type, ...]] = {"output": _TEXT, "jobs": _WHOLE, "scheduler": _TEXT}
_COMMA_LISTS = ("coords", "covariates", "include", "classes", "nodata", "stratify")
_REPEATABLE = ("measure", "strata", "where", "existing")
_CHOICES = {"scheme": SCHEMES, "polygons": POLYGONS, "zeros": ("inside", "outside")}


@dataclass(frozen=True)
class JobFile:
    folder: Path
    output: Path
    jobs: int | None
    scheduler: str | None
    grid: list[Options]


def read_job_file(path: FilePath) -> JobFile:
    """Every job's options. All faults that show without reading a frame are reported together.

    The modules of the user's own measures are imported last, and only if nothing else is wrong.
    """
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in quotes, and a Windows path in single quotes."
        ) from error
    reader = _Reader(Path(path).parent)
    tables = document.pop("grid", [{}])
    if not (isinstance(tables, list) and tables and all(isinstance(table, dict) for table in tables)):
        raise InputError(f"{path}: begin each further grid with [[grid]], in double brackets.")
    settings = {key: _as_typed(key, document.pop(key)) for key in _BATCH_KEYS if key in document}
    for key, value in settings.items():
        reader.attempt(key, reader.check, key, value, _BATCH_KEYS[key])
    shared = reader.axes(document)
    grids = [_overridden(shared, reader.axes(table)) for table in tables]
    for axes in grids if not reader.faults else ():
        reader.attempt("", _check_together, axes)
    reader.refuse_faults(path)
    if (count := sum(math.prod(map(len, axes.values())) for axes in grids)) > MAX_GRID:
        raise InputError(f"{path} makes {count:,} jobs, above the limit of {MAX_GRID:,}. Split it.")
    reader.load_code()
    reader.refuse_faults(path)
    jobs = (tuple(zip(axes, job, strict=True)) for axes in grids for job in itertools.product(*axes.values()))
    return JobFile(
        reader.folder,
        reader.folder / _portable(settings.get("output", f"{Path(path).stem}-results")),
        settings.get("jobs"),
        settings.get("scheduler"),
        [dict(job) for job in dict.fromkeys(jobs)],
    )


def specs(measure: str | tuple[str, ...] | None) -> list[str]:
    return [measure] if isinstance(measure, str) else list(measure or ())


class _Reader:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.faults: list[str] = []
        #: The measures that are the user's own code, by the module that holds each.
        self.code: dict[str, str] = {}

    def load_code(self) -> None:
        allow_imports(self.folder, self.code.values())
        for spec in self.code:
            self.attempt("measure", measure_list, spec, self.folder)

    def refuse_faults(self, path: FilePath) -> None:
        if self.faults:
            text = "\n".join(f"{path}: {fault}" for fault in dict.fromkeys(self.faults))
            raise InputError(text, code="invalid-job-file")

    def attempt(self, key: str, check: Callable[..., object], *arguments: object) -> None:
        try:
            check(*arguments)
        except InputError as error:
            self.faults.append(f"{key}: {error}" if key else str(error))

    def axes(self, table: Options) -> dict[str, list[Any]]:
        axes: dict[str, list[Any]] = {}
        for written, given in table.items():
            key = written.replace("-", "_")
            if key in _BATCH_KEYS:
                self.faults.append(f"{key} is for the whole batch. Move it above the first [[grid]].")
            elif key not in KEYS:
                known = [name.replace("_", "-") for name in (*KEYS, *_BATCH_KEYS, "grid")]
                self.faults.append(str(unknown("key", written, known)))
            elif key in axes:
                self.faults.append(f"{written} is given twice. Remove one.")
            else:
                axes[key] = _values(key, given)
                if not axes[key]:
                    self.faults.append(f"{written} is an empty list. Give a value, or leave it out.")
                for value in axes[key]:
                    self.attempt(written, self.check, key, value, KEYS[key])
        return axes

    def check(self, key: str, value: Any, types: tuple[type, ...]) -> None:
        if type(value) not in types and not (type(value) is int and float in types):
            wanted = " or ".join(_TYPE_NAMES[kind] for kind in types if kind in _TYPE_NAMES)
            raise InputError(f"{value!r} is not {wanted}.")
        if key in ("frame", "pilot"):
            parts_of(self.folder / value)
        elif key in LAYER_KEYS:
            for request in layer_requests({key: value}, self.folder):
                parts_of(Path(request.source))
        elif key == "params":
            read_parameters(self.folder / value)
        elif key == "measure":
            for spec in specs(value):
                if isinstance(spec, str) and ":" in (name := split_spec(spec)[0]):
                    self.code[spec] = name.partition(":")[0]
                else:
                    measure_list([spec], self.folder)
        elif key in _CHOICES and value not in _CHOICES[key]:
            raise unknown(key, value, _CHOICES[key])
        elif key in (field.name for field in fields(ReadOptions)):
            ReadOptions(**{key: value})
        elif key in _RULES:
            _RULES[key](value)


_RULES: Mapping[str, Callable[[Any], object]] = {
    "n": Survey,
    "crs": lambda value: str(value).lower() == "none" or parse_crs(value),
    "time": lambda value: Budget(seconds=value),
    "where": lambda value: Survey(1, where=value),
    "reserve": lambda value: counts_of("reserve", value),
    **{key: lambda value: whole_number("It", value) for key, types in KEYS.items() if types == _WHOLE},
    "jobs": job_count,
    "covariate_weights": stated_weights,
}


def _values(key: str, given: Any) -> list[Any]:
    """A key's values along its axis, each as the command line would take it."""
    if key in LAYER_KEYS:
        return layer_values(given)
    flat = isinstance(given, list) and given and not any(isinstance(item, list) for item in given)
    items = given if isinstance(given, list) and not (flat and key in _COMMA_LISTS) else [given]
    return [_as_typed(key, item) for item in items]


def _as_typed(key: str, value: Any) -> Any:
    if key in _COMMA_LISTS and isinstance(value, list):
        return ",".join(map(str, value))
    types = {**KEYS, **_BATCH_KEYS}[key]
    if types == _WHOLE and isinstance(value, str) and in_digits(value).isdecimal():
        return int(in_digits(value))
    if int in types and float not in types and isinstance(value, float) and value.is_integer():
        return int(value)
    if key in ("n", "reserve", "covariate_weights") and isinstance(value, dict):
        return ",".join(f"{stratum}={n}" for stratum, n in value.items())
    if key in _REPEATABLE and isinstance(value, list) and value:
        return tuple(value)
    return _portable(value) if key in ("frame", "pilot", "params") and isinstance(value, str) else value


def _portable(path: str) -> str:
    """Job files that are written on Windows work elsewhere too."""
    return path.replace("\\", "/")


def _overridden(shared: Options, grid: Options) -> dict[str, list[Any]]:
    """A grid's axes, the frame's first so that it is read once. Either of two rival keys replaces both."""
    replaced = [key for pair in (("time", "moves"), ("n", "budget")) if grid.keys() & pair for key in pair]
    axes = {**{key: values for key, values in shared.items() if key not in replaced}, **grid}
    return {key: axes[key] for key in KEYS if key in axes}


def _check_together(axes: Options) -> None:
    if missing := [key for key in ("frame", "budget" if "budget" in axes else "n") if key not in axes]:
        raise InputError(f"Every job needs {' and '.join(missing)}, as in frame = 'plots.csv' and n = 30.")
    if "n" in axes and "budget" in axes:
        raise InputError("Give n or budget, not both: the budget decides n.")
    if "time" in axes and "moves" in axes:
        raise InputError("Give the search's effort as time or as moves, not both.")
    if ("pilot" in axes) != ("pilot_variable" in axes):
        raise InputError("Give pilot and pilot-variable together.")
    if any(axes.get("weigh_covariates", ())) and not {"pilot", "covariates"} <= axes.keys():
        raise InputError("weigh-covariates needs covariates, a pilot and a pilot-variable.")
