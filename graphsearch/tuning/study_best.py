"""A study's best design, as the text that is kept with its trials."""

import base64
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from graphsearch.core.graph import Graph
from graphsearch.core.schemes import Table
from graphsearch.optimise.tasks import Found


def as_entry(found: Found) -> dict[str, Any]:
    orders = [_text(cycle.order, "<i4") for cycle in found.cycles]
    entry = {"value": found.figures, "record": found.record, "orders": orders}
    if tables := [cycle.table for cycle in found.cycles if cycle.table is not None]:
        rows = [_text(table.rows, "<i4") for table in tables]
        entry["table"] = {
            "chances": _text(tables[0].chances, "<f8"),
            "rows": rows,
            "panels": tables[0].panels,
        }
    return entry


def from_entry(entry: Mapping[str, Any], graph: Graph) -> Found:
    """`graph` is as laid out, with each cycle in the frame's order."""
    cycles = [
        cycle.reordered(np.searchsorted(cycle.order, _array(order, "<i4")))
        for cycle, order in zip(graph.cycles, entry["orders"], strict=True)
    ]
    if table := entry.get("table"):
        chances = _array(table["chances"], "<f8")
        parts = [_array(rows, "<i4").reshape(len(chances), -1) for rows in table["rows"]]
        cycles = [
            replace(cycle, scheme="rewired", table=Table(chances, rows, table["panels"]))
            for cycle, rows in zip(cycles, parts, strict=True)
        ]
    return Found(cycles, entry["record"], entry["value"])


def _text(values: np.ndarray, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()


def _array(text: str, kind: str) -> np.ndarray:
    return np.frombuffer(base64.b64decode(text), kind).copy()
