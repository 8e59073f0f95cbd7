"""From NAME[:key=value,...] or a function to a measure."""

import importlib
import inspect
import sys
from collections.abc import Callable, Mapping
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from graphsearch._numba.callbacks import is_compiled
from graphsearch.base.errors import InputError, unknown
from graphsearch.measures.compiled_functions import CompiledFunction
from graphsearch.measures.custom import Custom, DesignFunction, SampleFunction
from graphsearch.measures.energy import Energy
from graphsearch.measures.essb import Essb
from graphsearch.measures.moran import Moran
from graphsearch.measures.on_the_map import LeastDistance, MeanDistance, TourLength
from graphsearch.measures.pair_measures import CostMatrix, DistanceFunction
from graphsearch.measures.protocol import Measure
from graphsearch.measures.variance import Variance
from graphsearch.measures.xi import Xi

BUILT_IN: Mapping[str, type[Measure]] = {
    "energy": Energy,
    "essb": Essb,
    "pair-cost": CostMatrix,
    "least-distance": LeastDistance,
    "mean-distance": MeanDistance,
    "moran": Moran,
    "tour-length": TourLength,
    "variance": Variance,
    "xi": Xi,
}
ENTRY_POINTS = "graphsearch.measures"
#: What a user's function gets, by the name of its first parameter; with any other name, each sample.
_FUNCTIONS: Mapping[str, Callable[..., Custom]] = {
    "design": DesignFunction,
    "graph": DesignFunction,
    "distance": DistanceFunction,
}

MeasureLike = str | Measure | Callable[..., Any]


def split_spec(spec: str) -> tuple[str, dict[str, str]]:
    """The name, which is module:function for a user's measure, and the options."""
    name, _, rest = (part.strip() for part in spec.partition(":"))
    if name.lower() in BUILT_IN:
        name = name.lower()
    elif rest and "=" not in (function := rest.replace(",", ":").partition(":")[0]):
        name, rest = f"{name}:{function.strip()}", rest[len(function) + 1 :]
    options: dict[str, str] = {}
    for option in rest.split(",") if rest else []:
        key, equals, value = (part.strip() for part in option.partition("="))
        if not (key and equals and value) or key in options:
            raise InputError(
                f"In measure '{spec}', write each option once, as key=value; not '{option}'.",
                code="measure-option",
            )
        options[key] = value
    return name, options


def is_built_in(spec: str) -> bool:
    """Whether the spec can be had without importing anything."""
    return split_spec(spec)[0] in BUILT_IN


def title_of(spec: str) -> str:
    """What a sentence calls the measure."""
    return BUILT_IN.get(spec, Measure).title or f"the measure {spec}"


def make_measure(what: MeasureLike, **options: Any) -> Measure:
    """The measure for a spec, a function or a matrix of costs. Options add to those in the spec."""
    if isinstance(what, Measure):
        return what
    if is_matrix(what):
        return make_measure("pair-cost", matrix=what, **options)
    if callable(what):
        return from_function(
            _labelled(getattr(what, "__name__", type(what).__name__), options), options, what
        )
    if not isinstance(what, str):
        raise InputError(f"A measure is a name such as 'energy', or a function; not {what!r}.")
    name, written = split_spec(what)
    # A matrix's ids are part of it, so a stored one keeps the spec that it was given.
    unnamed = [*written, "ids"] if name == "pair-cost" else written
    spec = _labelled(what, {key: value for key, value in options.items() if key not in unnamed})
    if name in BUILT_IN:
        return BUILT_IN[name](spec, {**written, **options})
    return from_function(spec, {**written, **options}, _imported(name))


def is_matrix(what: object) -> bool:
    return isinstance(what, np.ndarray | pd.DataFrame) and what.ndim == 2


def from_function(spec: str, options: Mapping[str, Any], function: Callable[..., Any]) -> Custom:
    first = next(iter(inspect.signature(function).parameters), "")
    kind = _FUNCTIONS.get(first, CompiledFunction if is_compiled(function) else SampleFunction)
    return kind(spec, options, function)


def _labelled(spec: str, options: Mapping[str, Any]) -> str:
    if not options:
        return spec
    texts = (f"{key}={_shown(key, value)}" for key, value in options.items())
    return spec + ("," if "=" in spec else ":") + ",".join(texts)


def _shown(key: str, value: Any) -> str:
    if key in ("trend", "values") and isinstance(value, list | tuple):
        return "+".join(map(str, value))
    return "given" if hasattr(value, "__len__") and not isinstance(value, str) else str(value)


def _imported(name: str) -> Callable[..., float]:
    plugins = metadata.entry_points(group=ENTRY_POINTS)
    if ":" not in name and name not in plugins.names:
        raise unknown("measure", name, [*BUILT_IN, *plugins.names, "module:function"])
    module, _, attribute = name.partition(":")
    package = module.partition(".")[0]
    try:
        # A console script, unlike `python`, does not look in the working folder by itself.
        if attribute and package not in sys.modules and not find_spec(package):
            sys.path += [] if str(Path.cwd()) in sys.path else [str(Path.cwd())]
        found = (
            getattr(importlib.import_module(module.removesuffix(".py")), attribute)
            if attribute
            else plugins[name].load()
        )
    except Exception as error:
        raise InputError(
            f"Cannot load measure '{name}': {type(error).__name__}: {error}", code="measure-not-loaded"
        ) from error
    if not callable(found):
        raise InputError(f"Measure '{name}' is not a function.")
    return found
