"""Estimates from a returned site list: for the whole, by stratum and by domain."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from graphsearch.base.errors import InputError, whole_number
from graphsearch.base.notices import DesignWarning
from graphsearch.core.graph import Graph
from graphsearch.estimation.analysis import Analysis
from graphsearch.estimation.estimators.weights import joined_weights
from graphsearch.estimation.field_data import MEASURED, Sites, returned_list
from graphsearch.estimation.field_data.classes import find_label
from graphsearch.estimation.requests import Request, split_domain
from graphsearch.estimation.results import Estimate
from graphsearch.estimation.variance.design_based import REPLICATES, check_interval_options

__all__ = ["Estimate", "estimate"]

_MOST_CODES = 30


def estimate(
    graph: Graph,
    sites: Sites,
    variable: str | Sequence[str],
    *,
    domain: str | Sequence[str] | None = None,
    category: str | None = None,
    panel: int | None = None,
    method: str | None = None,
    level: float = 0.95,
    quantiles: float | Sequence[float] = (),
    distribution: bool = False,
    per: str | None = None,
    assist: str | Sequence[str] = (),
    change: Sequence[int] | None = None,
    trend: bool = False,
    times: Sequence[float] = (),
    mapped: str | None = None,
    density: bool = False,
    stopping: str | None = None,
    id: str | None = None,
    status_column: str | None = None,
    status: Mapping[Any, str] | None = None,
    missing: object = (),
    classes: Mapping[Any, str] | None = None,
) -> Estimate:
    """Estimate from a site list, joined to the design by id. Probabilities come from the design.

    Args:
        graph: The design that the list was drawn from.
        sites: The list, or its file, with the measured column added; for one sample, ids and values suffice.
        variable: The measured column, or several. Numbers give totals and means; text gives counts and
            proportions.
        domain: A column of the list or the frame, to estimate each of its groups; or COLUMN=VALUE for one.
            There may be several.
        category: The class of `variable` to lead with. Giving it also makes numeric codes count as classes.
        panel: The panel to use, if several have results.
        method: "neighbours", "local-mean", "srs", "model" or "replicates". The default is "replicates" if
            the list has them, "model" for a rewired design, and otherwise "neighbours".
        level: The intervals' nominal coverage.
        quantiles: Shares between 0 and 1, such as 0.5 for the median.
        distribution: Estimate the distribution function too.
        per: A column of the list or the frame, for the ratio of the two totals.
        assist: Columns of the frame, for the regression estimator.
        change: Two panels. The figures are then the second's less the first's.
        trend: The figures are slopes over all panels with results.
        times: Each of those panels' time, for a trend. The default is its number.
        mapped: The column of a map's classes, to validate against those in `variable`.
        density: The variable is measured per hectare or kilometre, so its total is over the area or length.
        stopping: "quota" if reserves were used until enough sites were measured, "fixed" if their number was
            set beforehand. By default the list shows which.
        id: The list's id column, if it is not named as in the frame.
        status_column: The list's status column, if it was renamed.
        status: The list's own status codes, each with its meaning.
        missing: Codes that stand for no value, such as -9999.
        classes: Spellings of classes, each with the class that it counts as.
    """
    check_interval_options(method, level, REPLICATES)
    if not (names := _names(variable)):
        raise InputError("Name the measured column.")
    shares = list(dict.fromkeys(np.atleast_1d(np.asarray(quantiles, dtype=float)).tolist()))
    if odd := [share for share in shares if not 0 < share < 1]:
        raise InputError(f"A quantile lies between 0 and 1, such as 0.5 for the median, not {odd[0]:g}.")
    options: dict[str, Any] = {"id": id, "status_column": status_column, "status": status}
    returned = returned_list(graph, sites, names + _names(per), missing=missing, classes=classes, **options)
    columns = [*returned.columns, *graph.population.table.columns]
    domains = [split_domain(text, columns) for text in _names(domain)]
    request = Request(graph, returned, domains, _names(assist), density, stopping)
    panels = (
        None
        if change is None
        else [whole_number("A panel", own, 1) for own in np.atleast_1d(change).tolist()]
    )
    request.choose_panels(panel, panels, trend, list(times))
    if request.contrast and (shares or distribution or mapped):
        raise InputError("Quantiles, distributions and accuracies are for one panel. Choose it with --panel.")
    analyses = [
        Analysis(request, name, own, mapped if name == names[0] else None, method, level)
        for name, own in zip(names, _categories(request, names, category), strict=True)
    ]
    numeric = [analysis for analysis in analyses if not analysis.readings[0].counted]
    if (shares or distribution or per or density) and not numeric:
        raise InputError(
            f"Column '{names[0]}' holds classes, but --quantile, --distribution, --per and --density need "
            "numbers."
        )
    for analysis in numeric:
        analysis.add(shares, distribution, per)
    results = [analysis.result() for analysis in analyses]
    for caution in dict.fromkeys(
        text
        if len(names) == 1 or all(text in other.cautions for other in analyses)
        else f"{own.variable}: {text}"
        for own in analyses
        for text in own.cautions
    ):
        warnings.warn(caution, DesignWarning, stacklevel=2)
    return results[0] if len(names) == 1 else _together(results)


def _names(given: str | Sequence[str] | None) -> list[str]:
    return (
        [] if given is None else [given] if isinstance(given, str) else list(dict.fromkeys(map(str, given)))
    )


def _categories(request: Request, names: list[str], category: str | None) -> list[str | None]:
    """Of several variables, the class belongs to those that have it, or else to those that hold text."""
    if category is None or len(names) == 1:
        return [category] * len(names)
    has_it, is_text = [], []
    for name in names:
        sites = request.returned.sites(name, panel=request.panels[-1])
        labels = sorted(set(sites["value"][sites["status"] == MEASURED]))
        is_text.append(
            bool(pd.to_numeric(pd.Series(labels).str.replace(",", "."), errors="coerce").isna().all())
        )
        like_codes = len(labels) <= _MOST_CODES and all(label.isdecimal() for label in labels)
        has_it.append((is_text[-1] or like_codes) and find_label(labels, str(category)) is not None)
    chosen = has_it if any(has_it) else is_text if any(is_text) else [True] + [False] * (len(names) - 1)
    return [category if own else None for own in chosen]


def _together(results: list[Estimate]) -> Estimate:
    variables = {result.variable: result for result in results}

    def stacked(name: str) -> Any:
        tables = {key: table for key, own in variables.items() if (table := getattr(own, name)) is not None}
        return (
            pd.concat(tables, names=["variable", None]).reset_index(0).reset_index(drop=True)
            if tables
            else None
        )

    return replace(
        results[0],
        variables=variables,
        _weights=lambda: joined_weights({name: own.weights for name, own in variables.items()}),
        **{name: stacked(name) for name in ("table", "distribution")},
    )
