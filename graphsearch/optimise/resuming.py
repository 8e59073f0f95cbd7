"""Resuming where there is no checkpoint, because the search has finished."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError
from graphsearch.base.notices import warn
from graphsearch.core.graph import Graph
from graphsearch.design import Design
from graphsearch.measures import Measure


def finished_design(
    path: FilePath, wanted: Graph, measures: list[Measure], effort: Mapping[str, Any]
) -> Design | None:
    """The design in this file, if it comes from a whole search of this frame, survey and measures.

    `effort` holds the keywords time, moves, rng and parameters. If they differ, that only gets a warning.
    """
    try:
        design = Design.load(path)
    except InputError:
        return None
    record, specs = design.record, {measure.spec for measure in measures}
    if record.get("interrupted", True) or specs != set(design.measures) or not _same_survey(wanted, design):
        return None
    budget, parameters = record.get("budget", {}), effort["parameters"]
    pairs = {
        "`time`": (effort["time"], budget.get("seconds")),
        "`moves`": (effort["moves"], budget.get("moves")),
        "`rng`": (effort["rng"], record.get("seed")),
        "`parameters`": (parameters and asdict(parameters), record.get("parameters")),
    }
    if changed := " and ".join(name for name, (given, used) in pairs.items() if given not in (None, used)):
        warn(
            "other-effort",
            f"{path} was searched with another {changed}, and is left as it is. To search again, leave out "
            "`resume`.",
        )
    return design


def _same_survey(wanted: Graph, design: Design) -> bool:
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
    strata = [
        [(cycle.stratum, cycle.n, None if design.survey else cycle.scheme) for cycle in graph.cycles]
        for graph in (wanted, design)
    ]
    if strata[0] != strata[1] or wanted.reserves != design.reserves:
        return False
    return np.allclose(wanted.inclusion_probabilities, design.inclusion_probabilities, rtol=1e-9, atol=0)
