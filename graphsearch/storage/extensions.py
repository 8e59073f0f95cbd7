"""An extended design in its file: the whole earlier design, and the sites that are added to its samples."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NotRequired, TypedDict

import numpy as np

from graphsearch.core.cycle import Addition, Cycle
from graphsearch.core.extensions import adopted_cycles, extended_cycle
from graphsearch.core.graph import Extension, Graph, history
from graphsearch.core.population import Population
from graphsearch.core.samples import Group
from graphsearch.storage.schema import Count, Number, check_type


class StoredAddition(TypedDict):
    """What is added to strata that share a start. The first three lists have an item for each stratum."""

    strata: list[Count]
    counts: list[Count]
    reserves: list[Count]
    parents: list[Count]
    chances: list[Number]
    added: list[list[Count]]


class StoredExtension(TypedDict):
    from_panel: Count
    lost: list[Count]
    additions: list[StoredAddition]
    new_strata: NotRequired[dict[str, Any]]
    earlier: dict[str, Any]


def extension_entries(graph: Graph, document_of: Callable[[Graph], dict[str, Any]]) -> dict[str, Any]:
    """The extension; and for other programs the table of whole samples, if all strata share one."""
    assert graph.extension is not None
    earlier, from_panel, lost, new_strata = graph.extension
    changed = [g for g in graph.possible_samples.groups if g[0].addition and g[0] not in earlier.cycles]
    entry = {
        "from_panel": from_panel,
        "lost": lost,
        "additions": [_addition_entry(graph, group) for group in changed],
        **({"new_strata": document_of(new_strata)} if new_strata else {}),
        "earlier": document_of(earlier),
    }
    return {**_whole_table(graph), "extension": entry}


def extended_graph(
    document: Mapping[str, Any],
    population: Population,
    graph_of: Callable[[Mapping[str, Any]], Graph],
    **settings: Any,
) -> Graph:
    """The graph of a document that has an extension. A fault in it is a ValueError."""
    check_type(entry := document["extension"], StoredExtension, "extension")
    earlier, lost = graph_of(entry["earlier"]), np.array(entry["lost"], dtype=np.int64)
    number, cycles, stored = len(history(earlier)), list(earlier.cycles), document["cycles"]
    if not np.array_equal(population.ids[: len(earlier.population)], earlier.population.ids):
        raise ValueError("its frame does not begin with the units of the design that it extends.")
    for addition in entry["additions"]:
        parents, chances = np.array(addition["parents"], dtype=np.int64), np.array(addition["chances"])
        parts = np.hsplit(np.array(addition["added"], dtype=np.int32), np.cumsum(addition["counts"])[:-1])
        for stratum, reserve, added in zip(addition["strata"], addition["reserves"], parts, strict=True):
            before = earlier.cycles[stratum]
            gained = population.rows(stored[stratum]["order"][len(before) :])
            probabilities = stored[stratum].get("probabilities")
            cycles[stratum] = extended_cycle(
                Addition(before, parents, reserve, number), gained, probabilities, chances, added
            )
            _check_table(cycles[stratum], len(population))
    new_strata = graph_of(entry["new_strata"]) if "new_strata" in entry else None
    cycles += adopted_cycles(new_strata, population, number) if new_strata else []
    extension = Extension(earlier, entry["from_panel"], lost, new_strata)
    graph = Graph(population, cycles, **settings, extension=extension)
    _check_summary(graph, stored, document.get("table", {}))
    return graph


def _addition_entry(graph: Graph, group: Group) -> dict[str, Any]:
    additions = [cycle.addition for cycle in group if cycle.addition]
    parts = [c.table.rows[:, a.earlier.n :] for c, a in zip(group, additions, strict=True) if c.table]
    return {
        "strata": [graph.cycles.index(cycle) for cycle in group],
        "counts": [part.shape[1] for part in parts],
        "reserves": [addition.reserve for addition in additions],
        "parents": additions[0].parents,
        "chances": group.chances,
        "added": np.hstack(parts),
    }


def _whole_table(graph: Graph) -> dict[str, Any]:
    first, *others = graph.possible_samples.groups
    if others or first.runs is not None:
        return {}
    samples = np.hstack([cycle.table.rows[:, : cycle.n] for cycle in first if cycle.table])
    return {"table": {"chances": first.chances, "samples": samples}}


def _check_table(cycle: Cycle, size: int) -> None:
    assert cycle.addition is not None and cycle.table is not None
    (earlier, parents, _, _), (chances, rows, panels) = cycle.addition, cycle.table
    blocks = chances.reshape(len(parents), panels)
    shares = np.bincount(parents, blocks[:, 0], len(earlier.chances) // panels)
    if (np.diff(parents) < 0).any() or np.ptp(blocks, axis=1).any() or not (chances > 0).all():
        raise ValueError("the extension's samples must follow the earlier ones, and have positive chances.")
    if not shares.all() or np.abs(shares - earlier.chances[::panels]).max() > 1e-9:
        raise ValueError("the extension changes the chances of the earlier samples.")
    if (np.diff(np.sort(rows, axis=1)) == 0).any():
        raise ValueError("a sample of the extension holds a unit twice.")
    found = np.bincount(rows.ravel(), np.repeat(chances, cycle.n), size)[cycle.order]
    if np.abs(found - cycle.inclusion_probabilities).max() > 1e-9:
        raise ValueError(f"the extension does not give the stated probabilities in {cycle.place}.")


def _check_summary(graph: Graph, stored: Sequence[Mapping[str, Any]], table: Mapping[str, Any]) -> None:
    """Other programs read `cycles` and `table`, so these must say what the extension does."""
    whole = _whole_table(graph).get("table", {})
    sizes = [(entry["n"], len(entry["order"])) for entry in stored]
    if sizes != [(cycle.n, len(cycle)) for cycle in graph.cycles] or any(
        not np.array_equal(table.get(key, ()), whole.get(key, ())) for key in ("chances", "samples")
    ):
        raise ValueError("its cycles or its table do not agree with its extension.")
