"""The digest of a problem. Checkpoints and studies store it, so its recipe must never change."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from graphsearch.core.graph import Graph
from graphsearch.measures.protocol import Measure


def problem_digests(graph: Graph, measures: Sequence[Measure]) -> dict[str, Any]:
    """What makes two searches the same problem, in a form fit for JSON."""
    population = graph.population
    names = [*population.covariates, *(name for measure in measures for name in measure.columns(graph))]
    frame = [population.checksum, population.geographic, [population.column(name).tolist() for name in names]]
    frame += [population.covariate_weights] if population.covariate_weights else []
    strata = [
        (
            cycle.stratum,
            cycle.n,
            cycle.scheme,
            _digest(cycle.order.tobytes(), cycle.inclusion_probabilities.round(12).tobytes()),
        )
        for cycle in graph.cycles
    ]
    if graph.survey and graph.survey.scheme == "rewired":
        strata.append((None, graph.survey.panels, "rewired", ""))
    data = json.dumps([measure.data for measure in measures], default=np.ndarray.tolist).encode()
    code = [measure.source_digest.encode() for measure in measures]
    return {
        "frame": _digest(json.dumps(frame, default=str).encode()),
        "sample size, scheme, strata or probabilities": _digest(json.dumps(strata).encode()),
        "reserve": graph.reserve,
        "measures": [*(measure.spec for measure in measures), _digest(data, *code)],
    }


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()
