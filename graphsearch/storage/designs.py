"""The design file: UTF-8 JSON that holds the cycles and the frame, and so stands alone."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.storage.earlier import replacing_design
from graphsearch.storage.extensions import extended_graph, extension_entries
from graphsearch.storage.fingerprints import SEALS, seals
from graphsearch.storage.long_json import InBlocks, document_pieces
from graphsearch.storage.populations import frame_entry, stored_population
from graphsearch.storage.schema import (
    FRAME_ADDITIONS,
    Addition,
    StoredGraph,
    StoredOrigin,
    StoredTrace,
    added_entries,
    added_keywords,
    check_type,
    would_be_misread,
)
from graphsearch.storage.surveys import stored_survey, survey_entries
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
    content = document_of(graph)
    document = {"format_version": _format(content), "graphsearch_version": __version__}
    # Short entries come first, for people who open the file.
    short: dict[str, Any] = {
        key: content[key] for key in ("reserve", "survey", "survey_additions") if key in content
    }
    document |= {**seals({**extras, **content}), **short, **extras, **content}
    with replacing_design(path) as scratch, scratch.open("wb") as file:
        file.writelines(document_pieces(document))


def read_design(path: FilePath) -> tuple[Graph, dict[str, Any]]:
    """The graph, and the whole document, checked. Nothing in it is imported or run."""
    document = _parsed(path)
    try:
        _check_origin(document)
        graph = graph_of(document)
        if any(document.get(name, seal) != seal for name, seal in _seals_to_check(document).items()):
            raise ValueError("it was changed after it was written, as its checksum shows.")
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise invalid_design(path, error) from error
    return graph, document


def invalid_design(path: FilePath, cause: object, code: str = "damaged-design") -> InputError:
    text = str(cause).rstrip(".")
    return InputError(f"{path} is not a valid design file: {text}. Use an unchanged copy.", code=code)


def fingerprint(graph: Graph) -> str:
    return seals(document_of(graph))["fingerprint"]


def document_of(graph: Graph) -> dict[str, Any]:
    """What a file holds of a graph. Long lists in it are arrays or `InBlocks`."""
    return {
        "reserve": graph.reserves,
        **survey_entries(graph.survey),
        "cycles": [_cycle_entry(cycle, graph.population) for cycle in graph.cycles],
        **_table_entries(graph),
        "frame": frame_entry(graph.population),
        **added_entries(GRAPH_ADDITIONS, graph),
    }


def graph_of(document: Mapping[str, Any]) -> Graph:
    """The graph in a parsed document. A fault in it is a ValueError."""
    check_type(document, StoredGraph)
    population = stored_population(document["frame"])
    settings = {"reserve": document.get("reserve", 0), "survey": stored_survey(document)}
    settings |= added_keywords(GRAPH_ADDITIONS, document)
    if "extension" in document:
        return extended_graph(document, population, graph_of, **settings)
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
    graph = Graph(population, cycles, **settings)
    if any((entry["scheme"] == "rewired") != ("table" in document) for entry in document["cycles"]):
        raise ValueError("it must have a table of samples if its scheme is rewired, and none otherwise.")
    return with_table(graph, document["table"]) if "table" in document else graph


#: Attributes of `Graph`, which are stored at the top of the file.
GRAPH_ADDITIONS: Mapping[str, Addition] = {
    "second_stage": Addition(dict, misread=True, write=document_of, read=graph_of),
}


def _table_entries(graph: Graph) -> dict[str, Any]:
    if graph.extension:
        return extension_entries(graph, document_of)
    return {"table": table_entry(graph)} if graph.is_rewired else {}


def _format(content: Mapping[str, Any]) -> int:
    """The lowest format whose readers understand the design."""
    added = would_be_misread(GRAPH_ADDITIONS, content) or would_be_misread(FRAME_ADDITIONS, content["frame"])
    by_stratum = any(isinstance(part.get("reserve"), dict) for part in (content, content["survey"] or {}))
    # Releases would count a group's pixels by one area for the whole map.
    added = added or "pixel_areas" in ((content["frame"]["extents"] or {}).get("footprints") or {})
    return 3 if added or by_stratum or "extension" in content else 2 if "table" in content else 1


def _parsed(path: FilePath) -> dict[str, Any]:
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise invalid_design(path, f"it is cut off, or is not JSON ({error})", "not-a-design") from error
    if not isinstance(document, dict) or not {"format_version", "cycles"} & document.keys():
        raise InputError(
            f"{path} is not a design file: it has no format_version and cycles. `graphsearch search` writes "
            "one.",
            code="not-a-design",
        )
    if type(version := document.get("format_version")) is not int or version < 1:
        raise invalid_design(path, "its format_version must be a whole number of at least 1")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} is not a valid design file for this release: its format version, {version}, is newer "
            f"than {FORMAT_VERSION}. Upgrade graphsearch.",
            code="newer-format",
        )
    return document


def _check_origin(document: Mapping[str, Any]) -> None:
    check_type(document, StoredOrigin)
    trace = document.get("record", {}).get("trace", {})
    if len({len(trace[name]) for name in StoredTrace.__annotations__ if trace}) > 1:
        raise ValueError("the lists in record.trace differ in length.")


def _seals_to_check(document: Mapping[str, Any]) -> dict[str, str]:
    """Files of earlier releases have only the checksum of their frame."""
    return seals(document) if document.keys() & SEALS else {}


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
