"""A rewired design's table, as a design file holds it: all strata together."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from graphsearch.base.arrays import Ints
from graphsearch.base.errors import InputError, listing, whole_number
from graphsearch.core.graph import Graph
from graphsearch.core.schemes import Table


def table_entry(graph: Graph) -> dict[str, Any]:
    parts = [(cycle.table, cycle.n) for cycle in graph.cycles if cycle.table is not None]
    chances, _, panels = parts[0][0]
    entry: dict[str, Any] = {"chances": chances, "samples": np.hstack([t.rows[:, :n] for t, n in parts])}
    if (reserves := np.hstack([table.rows[:, n:] for table, n in parts])).size:
        entry["reserves"] = reserves
    return entry if panels == 1 else {**entry, "panels": panels}


def with_table(graph: Graph, entry: Mapping[str, Any]) -> Graph:
    """The rewired graph, refused unless the table gives the cycles' sample sizes and probabilities."""
    size, chances = len(graph.population), np.array(entry["chances"], dtype=np.float64)
    panels = whole_number("panels", entry.get("panels", 1), 1)
    if chances.ndim != 1 or not (chances > 0).all() or abs(chances.sum() - 1) > 1e-9:
        raise InputError("the table's chances must be positive and sum to 1.")
    if len(chances) % panels or np.ptp(chances.reshape(-1, panels), axis=1).any():
        raise InputError(f"the table's samples must come in blocks of {panels} panels of equal chance.")
    samples = _samples(entry["samples"], len(chances), size)
    reserves = _samples(entry["reserves"], len(chances), size) if "reserves" in entry else samples[:, :0]
    rows = np.hstack([samples, reserves])
    if (np.diff(np.sort(rows, axis=1)) == 0).any():
        raise InputError("a sample of the table holds a unit twice.")
    found = np.bincount(samples.ravel(), np.repeat(chances, samples.shape[1]), size)
    if (wrong := np.abs(found - graph.inclusion_probabilities) > 1e-9).any():
        raise InputError(
            f"the table does not give the probabilities of id {listing(graph.population.ids[wrong])}."
        )
    strata = graph.stratum_numbers[rows]
    for part in np.hsplit(strata, [samples.shape[1]]):
        if np.ptp(np.sort(part, axis=1), axis=0).any():
            raise InputError("the table's samples must all have the same number of units from each stratum.")
    rows = np.take_along_axis(rows, np.argsort(strata, axis=1, kind="stable"), axis=1)
    parts = np.hsplit(rows, np.cumsum(np.bincount(strata[0], minlength=len(graph.cycles)))[:-1])
    return graph.with_cycles(
        [
            replace(cycle, scheme="rewired", table=Table(chances, part, panels))
            for cycle, part in zip(graph.cycles, parts, strict=True)
        ]
    )


def _samples(values: Any, count: int, size: int) -> Ints:
    lengths = list(map(len, values))
    if len(set(lengths)) > 1:
        usual = max(set(lengths), key=lengths.count)
        odd = listing(number for number, length in enumerate(lengths, 1) if length != usual)
        raise InputError(f"sample {odd} of the table does not list {usual} units, as the others do.")
    samples = np.array(values)
    if (
        samples.ndim != 2
        or len(samples) != count
        or samples.dtype.kind != "i"
        or samples.min() < 0
        or samples.max() >= size
    ):
        raise InputError(f"the table needs a list of positions from 0 to {size - 1} for each chance.")
    return samples.astype(np.int32)
