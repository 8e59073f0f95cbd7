"""--resume where there is no checkpoint, because the search has finished."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from graphsearch.base.errors import InputError
from graphsearch.cli.console import log

if TYPE_CHECKING:
    from graphsearch.core.graph import Graph
    from graphsearch.core.population import Population
    from graphsearch.design import Design


def finished_design(
    path: Path, population: "Population", n: Any, settings: dict[str, Any]
) -> "Design | None":
    """The design in this file, if it comes from a whole search of this frame with these settings.

    A design for another survey or measure is not that search's. Another budget or seed only gets a warning.
    """
    from graphsearch.core.survey import Survey
    from graphsearch.design import Design
    from graphsearch.frames.measure_files import measure_list
    from graphsearch.frames.surveys import lay_out

    try:
        design = Design.load(path)
    except InputError:
        return None
    record, layout = design.record, {key: settings[key] for key in Survey.__annotations__ if key in settings}
    specs = {measure.spec for measure in measure_list(settings["measures"])}
    if record.get("interrupted", True) or specs != set(design.measures):
        return None
    if not _same_survey(lay_out(population, Survey(n, **layout)), design):
        return None
    if changed := _other_effort(record, settings):
        log.warning("Warning: %s was searched with another %s, and is left as it is.", path, changed)
    return design


def _same_survey(wanted: "Graph", design: "Design") -> bool:
    import numpy as np

    one, other = wanted.population, design.population
    if any(getattr(one, name) != getattr(other, name) for name in ("checksum", "crs", "covariates")):
        return False
    if list(one.table) != list(other.table) or not np.array_equal(one.points, other.points):
        return False
    if not (one.table.isna() | (one.table.astype(str) == other.table.astype(str))).all(axis=None):
        return False
    # An older file does not say what it was asked for, but its cycles do.
    if design.survey and design.survey != wanted.survey:
        return False
    layouts = [
        [(cycle.stratum, cycle.n, None if design.survey else cycle.scheme) for cycle in graph.cycles]
        for graph in (wanted, design)
    ]
    if layouts[0] != layouts[1] or wanted.reserve != design.reserve:
        return False
    return np.allclose(wanted.inclusion_probabilities, design.inclusion_probabilities, rtol=1e-9, atol=0)


def _other_effort(record: Any, settings: dict[str, Any]) -> str:
    from dataclasses import asdict

    budget, parameters = record.get("budget", {}), settings["parameters"]
    pairs = {
        "--time": (settings["time"], budget.get("seconds")),
        "--moves": (settings["moves"], budget.get("moves")),
        "--seed": (settings["rng"], record.get("seed")),
        "--params": (parameters and asdict(parameters), record.get("parameters")),
    }
    return " and ".join(flag for flag, (given, used) in pairs.items() if given not in (None, used))
