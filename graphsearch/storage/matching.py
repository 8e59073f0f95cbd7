"""Which of the designs that have had one name a site list was drawn from."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import quietly, warn
from graphsearch.core.graph import Graph
from graphsearch.estimation.field_data import ListOptions, Sites
from graphsearch.estimation.field_data.sheet import Sheet
from graphsearch.estimation.requests import gathered
from graphsearch.storage.designs import read_design
from graphsearch.storage.earlier import earlier_designs
from graphsearch.tables.reader import Table


class _Fit(NamedTuple):
    """How a list suits a design, from the weightiest sign to the lightest."""

    in_one_sample: bool = False
    same_fingerprint: bool = False
    same_probabilities: bool = False
    whole_sample: bool = False


def find_design(
    design: FilePath,
    sites: Sites,
    *,
    id: str | None = None,
    layer: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
) -> Path:
    """Find the design file that a site list was drawn from, even if a later search has replaced it.

    A design that is replaced is kept in the folder `earlier-designs`. A warning says if one of those is used.

    Args:
        design: The name that the design file had when the list was drawn.
        sites: The list, or its file. It is read with the other keywords, as in `Design.estimate`.

    Returns:
        The earlier file that fits the list best, or `design` itself if none fits better.

    Raises:
        InputError: If a keyword has an impossible value. A list that cannot be read gives `design`.

    Example:
        >>> import graphsearch as gs
        >>> first = gs.search("examples/wetland.csv", 20, moves=0, rng=1, jobs=1, output="design.json")
        >>> sites = first.design.draw(rng=1)
        >>> second = gs.search("examples/wetland.csv", 9, moves=0, rng=2, jobs=1, output="design.json")
        >>> gs.find_design("design.json", sites).parent.name
        'earlier-designs'
    """
    options, design = gathered(ListOptions, locals()), Path(design)
    if not (earlier := earlier_designs(design)):
        return design
    best, chosen = _Fit(), design
    tables: dict[str, Table] = {}
    for candidate in (design, *earlier):
        # The caller reads the chosen design and the list again, and reports what is wrong with them.
        with suppress(InputError), quietly():
            graph, document = read_design(candidate)
            name = id or graph.units.id_name
            if name not in tables:
                tables[name] = options.table(sites, [name])
            if (fit := _fit(graph, document.get("fingerprint"), tables[name], id)) > best:
                best, chosen = fit, candidate
        if all(best):
            break
    name = "This list" if hasattr(sites, "columns") else str(sites)
    if chosen != design:
        text = f"{name} was drawn from an earlier design than {design}. The earlier design is used: {chosen}."
        warn("earlier-design", text)
    elif tables and not best.in_one_sample:
        text = (
            f"If the list was drawn from an earlier version of {design.name}, give that file instead: "
            f"{listing(earlier, 4)}."
        )
        warn("perhaps-earlier-design", text)
    return chosen


def _fit(graph: Graph, fingerprint: str | None, table: Table, id_name: str | None) -> _Fit:
    population = graph.units
    sheet = Sheet(population, table, id_name, drop_strangers=True)
    named = sheet.ours("fingerprint")
    same = named is None or fingerprint in sheet.text(named)
    if graph.second_stage or graph.extension:
        return _Fit(same, same, same, same)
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
    return _Fit(True, same, agree, bool((together == sizes).all()))
