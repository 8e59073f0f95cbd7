"""The report's tables of strata, sites, outcomes and expected precision."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graphsearch.base.results import figure
from graphsearch.core.graph import at_panel
from graphsearch.design import Design
from graphsearch.estimation.precision import Precision
from graphsearch.report.phrases import number
from graphsearch.report.survey.sites import SiteList

MOST_SITES = 5000
_HEADINGS = {"number": "no.", "cluster_order": "cluster's order", "inclusion_probability": "probability"}


@dataclass(frozen=True)
class Table:
    """Cells are text. The columns numbered in `words` are set to the left, and the others to the right."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[int] = (0,)


def strata_table(design: Design, sites: SiteList) -> Table:
    """The first panel that the list holds, and its first replicate."""
    table = sites.table
    graph = at_panel(design, panel := int(table["panel"].min()))
    first = table[(table["panel"] == panel) & (table["replicate"] == table["replicate"].min())]
    frame, staged, rows = graph.population, bool(graph.second_stage), []
    extents = None if staged else frame.extents
    for cycle in graph.cycles:
        roles = first["role"][first["stratum"] == (cycle.stratum or "")]
        ends = cycle.inclusion_probabilities.min(), cycle.inclusion_probabilities.max()
        extent = [] if extents is None else [figure(float(extents[cycle.order].sum()))]
        counts = [cycle.n, *([(roles != "reserve").sum()] if staged else []), (roles == "reserve").sum()]
        chances = " to ".join(dict.fromkeys(f"{end:.3g}" for end in ends))
        rows.append([cycle.stratum or "whole frame", f"{len(cycle):,}", *extent, *map(str, counts), chances])
    header = ["stratum", "clusters" if staged else "units", *([] if extents is None else [frame.extent_unit])]
    header += ["clusters drawn"] * staged + ["base sites", "reserves"]
    header += [f"inclusion probability of a {'cluster' if staged else 'unit'}"]
    each = [f"{name} {first[name].iloc[0]}" for name in ("panel", "replicate") if sites.has(name)]
    return Table(f"The sites of {', '.join(each)}." if each else "", list(map(str, header)), rows)


def sites_table(design: Design, sites: SiteList, labels: str) -> Table:
    table, units = sites.table[:MOST_SITES], design.units
    span = float(np.ptp(units.coords, axis=0).max())
    decimals = 6 if units.geographic else 1 if units.crs else max(1, 4 - math.floor(math.log10(span or 1)))
    columns = {"no.": table["number"].map(str)} if labels == "number" else {}
    columns["id"] = table["id"]
    for name in filter(
        sites.has, ("panel", "replicate", "stratum", "cluster", "cluster_order", "order", "role")
    ):
        whole = table[name].dtype.kind in "if"
        columns[_HEADINGS.get(name, name)] = table[name].map(lambda cell, whole=whole: _cell(cell, whole))
    pairs = [(name, axis, decimals) for name, axis in zip(units.coord_names, sites.coords.T, strict=True)]
    if sites.degrees is not None:
        pairs += [("longitude", sites.degrees[:, 0], 6), ("latitude", sites.degrees[:, 1], 6)]
    cells = list(columns.items()) + [
        (name, [f"{v:.{k}f}" for v in axis[:MOST_SITES]]) for name, axis, k in pairs
    ]
    if sites.has("inclusion_probability"):
        cells.append(("probability", table["inclusion_probability"].map(figure)))
    cells.append(("status", table["status"]))
    header = [name for name, _ in cells]
    words = [k for k, name in enumerate(header) if name in ("id", "stratum", "cluster", "role", "status")]
    rest = len(sites.table) - len(table)
    caption = f"The first {MOST_SITES:,} sites. The file of the list has {rest:,} more." if rest else ""
    return Table(caption, header, list(zip(*(column for _, column in cells), strict=True)), words)


def outcomes_table(sites: SiteList) -> Table:
    counts, rows = sites.outcomes(), []
    for panel, part in counts.groupby("panel"):
        name = f"panel {panel}, " if sites.has("panel") else ""
        if len(part) > 1:
            rows += [[f"{name}stratum {stratum}", *map(str, row)] for (_, stratum), *row in part.itertuples()]
        rows.append([f"{name}all sites", *map(str, part.sum())])
    return Table("", ["", *counts.columns], rows)


def precision_table(precisions: Sequence[Precision]) -> Table:
    def share(value: float, total: float) -> str:
        return f"{number(value)} ({abs(value / total):.1%})" if total else number(value)

    level = f"{100 * precisions[0].level:g}%"
    header = ["proxy", "total", "true standard error", "that of simple random sampling"]
    header += [f"expected {level} margin", f"coverage of {level} intervals"]
    rows = [
        [
            found.variable + " †" * found.in_sample,
            number(found.total, 4),
            *(share(v, found.total) for v in (found.standard_error, found.srs_standard_error, found.margin)),
            f"{found.coverage:.0%}",
        ]
        for found in precisions
    ]
    flattered = "† The design was made with this variable, so expect less precision for any other."
    return Table(flattered if any(found.in_sample for found in precisions) else "", header, rows)


def _cell(value: object, whole: bool) -> str:
    return "" if value != value else f"{value:.0f}" if whole else str(value)
