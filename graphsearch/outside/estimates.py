"""`estimate`: the estimators, for a sample that has no design file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from graphsearch.base.errors import InputError
from graphsearch.base.notices import note, setting, warn
from graphsearch.base.results import with_notices
from graphsearch.estimation.field_data import ListOptions, Sites, naming_the_file
from graphsearch.estimation.field_data.draw_order import listed_rows
from graphsearch.estimation.field_data.reading import list_of
from graphsearch.estimation.requests import Request, gathered
from graphsearch.estimation.results import Estimate
from graphsearch.estimation.surveys import FinishedSurvey
from graphsearch.estimation.variables import estimate_variables
from graphsearch.outside.rows import placed, sheet_of
from graphsearch.outside.sizes import Sizes, StratumSizes, read_sizes
from graphsearch.outside.weights import OutsideSample
from graphsearch.tables.columns import Table


@with_notices
def estimate(
    sites: Sites,
    variable: str | Sequence[str] = (),
    *,
    weight_column: str | None = None,
    stratum_sizes: "Sizes | None" = None,
    strata: str | None = None,
    clusters: str | None = None,
    panel_column: str | None = None,
    coords: str | Sequence[str] | None = None,
    crs: object = None,
    method: str | None = None,
    domain: str | Sequence[str] | None = None,
    category: str | None = None,
    panel: int | None = None,
    level: float = 0.95,
    quantiles: float | Sequence[float] = (),
    distribution: bool = False,
    per: str | None = None,
    change: Sequence[int | str] | None = None,
    trend: bool = False,
    times: Sequence[float] = (),
    paired: bool = False,
    difference: Sequence[object] = (),
    rows: str | None = None,
    mapped: str | None = None,
    id: str | None = None,
    status_column: str | None = None,
    status: Mapping[Any, str] | None = None,
    missing: object = (),
    classes: Mapping[Any, str] | None = None,
    layer: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
) -> Estimate:
    """Estimate from a sample that was drawn elsewhere, given its weights or the sizes of its strata.

    For a list that graphsearch drew, use `Design.estimate`. The keywords from `domain` on are the same.

    Args:
        sites: The sample as a table, or its file.
        variable: The measured column, or several.
        weight_column: The column of the weights: the number of units, or the area, that each site stands for.
        stratum_sizes: In place of weights, each stratum's number of units or its area: a mapping, or a table
            or file with a column of strata and a column of sizes. The sites of a stratum share its size.
        strata: The column of the strata.
        clusters: The column of the clusters, if those were drawn first.
        panel_column: The column of each row's panel or year, if it is not called `panel`.
        coords: The coordinate columns, or "none". By default the usual names are looked for.
        crs: The coordinates' system, such as "EPSG:4326".
        method: The variance estimator: "local-mean", "neighbours" or "srs". The default is "local-mean" if
            the sites have positions, which assumes that the sample was spread in space, and otherwise "srs".

    Returns:
        The figures for the whole, with a `table` of those for each stratum and domain.

    Raises:
        InputError: If a weight, a size, a cell or an option cannot be used. The message names the row.

    Example:
        >>> import graphsearch as gs
        >>> import pandas as pd
        >>> sample = pd.DataFrame({"zone": ["a", "a", "b", "b"], "depth": [2.5, 3.5, 7, 9]})
        >>> gs.estimate(sample, "depth", strata="zone", stratum_sizes={"a": 100, "b": 20}).total
        460.0
    """
    keywords = dict(locals())
    if (weight_column is None) == (stratum_sizes is None):
        _refuse_weights(sites, both=weight_column is not None)
    request, options = gathered(Request, keywords), gathered(ListOptions, keywords)
    named = [name for name in (id, weight_column, strata, clusters, panel_column) if name]
    table = options.table(sites, [*named, *request.columns])
    sizes = None if stratum_sizes is None else read_sizes(stratum_sizes, strata, options.decimal)
    with naming_the_file(sites, table):
        weight_column, clusters = (name and table.require(name) for name in (weight_column, clusters))
        strata = table.require(strata) if strata else _strata_column(table, sizes)
        panels = table.require(panel_column) if panel_column else _panel_column(table, request)
        cells = sheet_of(
            table, options, [name for name in (clusters, strata) if name], panels, request.columns
        )
        role = table.find("role", "siteuse")
        reserves = [text.casefold() in ("reserve", "over") for text in table.text(role)] if role else False
        order = listed_rows(cells, panels).assign(
            stratum=0, order=np.nan, role="", drawn=False, extra=reserves
        )
        returned = list_of(cells, order, request.columns, options)
        positions = placed(cells, "none" if method == "srs" else coords, crs)
        sample = OutsideSample(returned, *positions, weight_column, sizes, strata, clusters)
        return estimate_variables(FinishedSurvey(request, returned, sample.visits))


def _refuse_weights(sites: object, *, both: bool) -> None:
    if both:
        raise InputError("Give only one of `weight_column` and `stratum_sizes`.")
    if isinstance(sites, str | Path) and Path(sites).suffix.lower() == ".json":
        raise InputError(f"Give the site list after the design file {sites}.", code="no-site-list")
    raise InputError(
        "A sample without a design file needs its weights. Give `weight_column=COLUMN`, or "
        "`stratum_sizes=FILE` with `strata=COLUMN`. If graphsearch drew the list, give its design too.",
        code="no-weights",
    )


def _strata_column(table: Table, sizes: StratumSizes | None) -> str | None:
    if sizes is None:
        if found := table.find("stratum"):
            note(
                "strata-not-used",
                f"Column '{found}' is not used as the strata. To use it, give {setting('strata', found)}.",
            )
        return None
    if (found := table.find(sizes.column)) is None and len(sizes.sizes) > 1:
        raise InputError("`stratum_sizes` needs the list's column of strata. Name it with `strata`.")
    return found


def _panel_column(table: Table, request: Request) -> str | None:
    """A column `panel`; or `year`, if panels are asked for. Other programs name their panels in words."""
    compared = bool(request.change or request.trend)
    by_columns = len(request.variable) > 1 and set(request.change or ()) <= set(request.variable)
    for name in filter(None, (table.find("panel"), table.find("year"))):
        # Beside several variables, a year may well be that of the first visit.
        years_in_columns = by_columns and (bool(request.change) or name != table.find("panel"))
        for_panels = request.panel is not None or (compared and not years_in_columns)
        labels = set(table.text(name))
        if for_panels and all(label.isdecimal() for label in labels) and (len(labels) > 1 or request.panel):
            return name
        if len(labels) > 1 and not for_panels:
            warn(
                "panels-pooled",
                f"Column '{name}' has {len(labels)} values, but all the rows are taken as one sample. If "
                "each value marks a separate sample with its own weights, give "
                f"{setting('panel_column', name)} and `panel`.",
            )
    return None
