"""The design file: UTF-8 JSON that holds the cycles and the frame, and so stands alone."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.core.survey import Survey
from graphsearch.storage.earlier import replacing_design
from graphsearch.storage.long_json import InBlocks, document_pieces
from graphsearch.storage.populations import frame_entry, stored_population
from graphsearch.storage.tables import table_entry, with_table
from graphsearch.tables.text import read_text
from graphsearch.version import __version__

#: A design is written in the lowest version that holds it.
FORMAT_VERSION = 3


def is_design_file(path: FilePath) -> bool:
    """Whether a file holds a JSON object, and so is no table. GeoJSON is known by its suffix."""
    file = Path(path)
    if file.suffix.lower() == ".geojson" or not file.is_file():
        return False
    try:
        with file.open("rb") as opened:
            return opened.read(256).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
    except OSError:
        return False  # the table reader says what is wrong


def write_design(path: FilePath, graph: Graph, extras: Mapping[str, Any]) -> None:
    document = {
        "format_version": 3 if isinstance(graph.reserves, dict) else 2 if graph.is_rewired else 1,
        "graphsearch_version": __version__,
        "reserve": graph.reserves,
        "survey": graph.survey and asdict(graph.survey),
        **extras,
        "cycles": [_cycle_entry(cycle, graph.population) for cycle in graph.cycles],
        **({"table": table_entry(graph)} if graph.is_rewired else {}),
        "frame": frame_entry(graph.population),
    }
    with replacing_design(path) as scratch, scratch.open("wb") as file:
        file.writelines(document_pieces(document))


def read_design(path: FilePath) -> tuple[Graph, dict[str, Any]]:
    """The graph, and the whole document. Nothing in it is imported or run."""
    try:
        document = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is cut off, or is not a design file ({error}). Use a whole copy, or search again."
        ) from error
    version = document.get("format_version") if isinstance(document, dict) else None
    if not isinstance(version, int) or version < 1 or "cycles" not in document:
        raise InputError(
            f"{path} is not a design file: it has no format_version and cycles. `graphsearch search` writes "
            "one."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than this graphsearch reads ({FORMAT_VERSION}). "
            "Upgrade graphsearch."
        )
    try:
        population = stored_population(document["frame"])
        cycles = [
            Cycle(
                population.rows(entry["order"]),
                entry["n"],
                _plain_scheme(entry),
                entry.get("probabilities"),
                entry.get("stratum"),
            )
            for entry in document["cycles"]
        ]
        survey = Survey(**document["survey"]) if document.get("survey") else None
        graph = Graph(population, cycles, reserve=document.get("reserve", 0), survey=survey)
        if any(entry["scheme"] == "rewired" for entry in document["cycles"]):
            graph = with_table(graph, document["table"])
        return graph, document
    except KeyError as error:
        raise InputError(f"{path} is not a whole design file: {error} is missing.") from error
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a valid design file: {error}") from error


def _plain_scheme(entry: Mapping[str, Any]) -> str:
    if entry["scheme"] != "rewired":
        return str(entry["scheme"])
    return "window" if entry.get("probabilities") is None else "systematic"


def _cycle_entry(cycle: Cycle, population: Population) -> dict[str, Any]:
    entry = {
        "stratum": cycle.stratum,
        "n": cycle.n,
        "scheme": cycle.scheme,
        "order": InBlocks(len(cycle), lambda part: population.held_ids(cycle.order[part]), as_text=True),
    }
    return entry if cycle.probabilities is None else {**entry, "probabilities": cycle.probabilities}
