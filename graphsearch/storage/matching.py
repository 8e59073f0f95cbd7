"""Which of the designs that have had one name a site list was drawn from."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import DesignWarning
from graphsearch.core.graph import Graph
from graphsearch.estimation.field_data.sheet import Sheet
from graphsearch.storage.designs import read_design
from graphsearch.storage.earlier import earlier_designs
from graphsearch.tables.reader import ReadOptions, Table, read_table


class _Fit(NamedTuple):
    """How a list suits a design, from the weightiest sign to the lightest."""

    in_one_sample: bool = False
    same_probabilities: bool = False
    whole_sample: bool = False


def drawn_from(design: Path, sites: Path, options: ReadOptions, id: str | None = None) -> Path:
    """The design to estimate with: this one, unless the list was drawn from one that it replaced."""
    if not (earlier := earlier_designs(design)):
        return design
    best, chosen = _Fit(), design
    tables: dict[str, Table] = {}
    for candidate in (design, *earlier):
        # The caller reads the chosen design and the list again, and reports what is wrong with them.
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            graph = read_design(candidate)[0]
            name = id or graph.population.id_name
            if name not in tables:
                tables[name] = read_table(sites, options, expect=[name])
            if (fit := _fit(graph, tables[name], id)) > best:
                best, chosen = fit, candidate
        if all(best):
            break
    if chosen != design:
        message = f"{sites} was drawn from an earlier design than {design}. That one is used: {chosen}."
        warnings.warn(message, DesignWarning, stacklevel=2)
    elif tables and not best.in_one_sample:
        message = f"If {sites} was drawn from an earlier {design.name}, give that one: {listing(earlier, 4)}."
        warnings.warn(message, DesignWarning, stacklevel=2)
    return chosen


def _fit(graph: Graph, table: Table, id_name: str | None) -> _Fit:
    population = graph.population
    sheet = Sheet(population, table, id_name, drop_strangers=True)
    table, rows, used = sheet.table, sheet.units, np.ones(len(sheet), dtype=bool)
    role, panel, replicate, probability = map(
        sheet.ours, ("role", "panel", "replicate", "inclusion_probability")
    )
    for label in filter(None, (panel, replicate)):
        used &= table.text(label) == table.text(label)[0]
    if role:
        used &= np.array([cell.casefold() != "reserve" for cell in table.text(role)])
    listed = np.zeros(len(population), dtype=np.int64)
    listed[rows[used]] = 1
    sizes = np.array([cycle.n for cycle in graph.cycles])
    counts = np.array([listed[cycle.order].sum() for cycle in graph.cycles])
    together = np.array([cycle.support.totals(listed[cycle.order]).max() for cycle in graph.cycles])
    # Without roles, any sites beyond a whole sample may be its reserves.
    if not used.any() or (together < (counts if role else np.minimum(counts, sizes))).any():
        return _Fit()
    agree = True
    with suppress(InputError):
        # The list of a map in groups of pixels states each pixel's probability, not its group's.
        if probability and not (population.footprints and population.footprints.always_within):
            stated = table.numbers(probability, allow_empty=True)[used]
            agree = not (np.abs(stated / graph.inclusion_probabilities[rows[used]] - 1) > 1e-3).any()
    return _Fit(True, agree, bool((together == sizes).all()))
