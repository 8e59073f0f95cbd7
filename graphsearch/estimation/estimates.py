"""Totals, means and proportions from a returned site list: for the whole, by stratum and by domain."""

import warnings
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy  # Its submodules load on first use.

from graphsearch.arrays import Floats
from graphsearch.errors import DesignWarning, InputError, listing, unknown
from graphsearch.estimation import caveats
from graphsearch.estimation.prefixes import visited_sites
from graphsearch.estimation.returns import MEASURED, NON_RESPONSE, NON_TARGET
from graphsearch.estimation.totals import stratum_totals
from graphsearch.estimation.variances import CERTAIN, DEFAULT_METHOD, check_interval_options, margin_of_error
from graphsearch.fieldwork.columns import find_column
from graphsearch.graph import Graph

_MOST_LABELS = 100
_AFFIRMATIVE = ("yes", "y", "true", "present")


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a survey says about one variable.

    Attributes:
        variable: The measured column.
        category: For a column of classes, the one that `total` counts and whose proportion `mean` is.
        domain: The part of the population that the figures describe, as COLUMN=VALUE; None for the whole.
        total: The estimated total, with its `standard_error` and `interval`.
        mean: The total over `size`, with its `mean_standard_error` and `mean_interval`.
        size: The number of units in the target population or domain, known or estimated.
        level: The intervals' nominal coverage.
        method: The variance estimator.
        sites: How many sites were measured, non-target and non-response.
        notes: The estimator's limits and the assumptions made.
        table: The same figures for the whole, each stratum and each domain, and for every class.
    """

    variable: str
    category: str | None
    domain: str | None
    total: float
    standard_error: float
    interval: tuple[float, float]
    mean: float
    mean_standard_error: float
    mean_interval: tuple[float, float]
    size: float
    level: float
    method: str
    sites: dict[str, int]
    notes: tuple[str, ...] = field(repr=False)
    table: pd.DataFrame = field(repr=False)

    def as_dict(self) -> dict[str, Any]:
        """The fields, with the table as a list of rows."""
        plain = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return plain | {"table": self.table.to_dict("records")}


class _Part(NamedTuple):
    """Which sites belong to a part of the population, and its number of units if that is known."""

    kind: str
    label: str | None
    members: np.ndarray
    cycles: list[int]
    size: int | None


def estimate(
    graph: Graph,
    sites: pd.DataFrame,
    variable: str,
    *,
    domain: str | None = None,
    category: str | None = None,
    panel: int | None = None,
    method: str | None = None,
    level: float = 0.95,
) -> Estimate:
    """Estimate from a site list, joined to the design by id. Probabilities come from the design.

    Args:
        graph: The design that the list was drawn from.
        sites: The list with the measured column added; for one sample, ids and values are enough.
        variable: The measured column. Numbers give totals and means; text gives counts and proportions.
        domain: A column of the list or the frame, to estimate each of its groups; or COLUMN=VALUE for one.
        category: The class of `variable` to lead with. Giving it also makes numeric codes count as classes.
        panel: The panel to use, if several have results.
        method: "neighbours", "local-mean", "srs" or "replicates". The default is "replicates" if the list
            has them, and otherwise "neighbours".
        level: The intervals' nominal coverage.
    """
    check_interval_options(method, level, "replicates")
    column, wanted = _split_domain(domain, [*sites.columns, *graph.population.table.columns])
    visited = visited_sites(graph, sites, variable, domain=column, panel=panel)
    method = _chosen_method(method, visited["replicate"].nunique())
    classes, values = _values(visited, variable, category)
    category = _leading_class(classes, category)
    parts = _parts(graph, visited, column, wanted)
    table = pd.concat(
        [_part_table(graph, visited, part, classes, values, method, level) for part in parts],
        ignore_index=True,
    )
    leading = next(k for k, part in enumerate(parts) if wanted is None or part[:2] == ("domain", wanted))
    line = table.iloc[leading * len(classes) + classes.index(category)]
    cautions = caveats.cautions(graph, visited, method, table.iloc[classes.index(category) :: len(classes)])
    for caution in cautions:
        warnings.warn(caution, DesignWarning, stacklevel=2)
    return Estimate(
        variable=variable,
        category=category,
        domain=None if wanted is None else f"{column}={wanted}",
        total=float(line["total"]),
        standard_error=float(line["standard_error"]),
        interval=(float(line["low"]), float(line["high"])),
        mean=float(line["mean"]),
        mean_standard_error=float(line["mean_standard_error"]),
        mean_interval=(float(line["mean_low"]), float(line["mean_high"])),
        size=float(line["size"]),
        level=level,
        method=method,
        sites={name: int((visited["status"] == name).sum()) for name in (MEASURED, NON_TARGET, NON_RESPONSE)},
        notes=(*caveats.assumptions(graph, visited, method), *cautions),
        table=table,
    )


def _split_domain(domain: str | None, columns: list[str]) -> tuple[str | None, str | None]:
    if domain is None or "=" not in domain or find_column(columns, domain) is not None:
        return domain, None
    column, _, value = domain.partition("=")
    return column.strip(), value.strip()


def _chosen_method(method: str | None, replicates: int) -> str:
    if method == "replicates" and replicates < 2:
        raise InputError("The method 'replicates' needs a site list drawn with --replicates 2 or more.")
    return method or ("replicates" if replicates > 1 else DEFAULT_METHOD)


def _values(visited: pd.DataFrame, variable: str, category: str | None) -> tuple[list[Any], Floats]:
    """The classes ([None] for numbers) and a column of values for each, zero where nothing was measured."""
    measured, texts = (visited["status"] == MEASURED).to_numpy(), visited["value"]
    if not measured.any():
        raise InputError(f"No site has the status {MEASURED}, so there is nothing to estimate from.")
    # Text such as <0.5 or 12 kg is a number that needs mending, not a class.
    if category is None and texts[measured].str.match(r"[^\w]*\d").any():
        numbers = pd.to_numeric(texts, errors="coerce").to_numpy(float)
        if (bad := measured & ~np.isfinite(numbers)).any():
            cells = (
                f"'{text}' for id {unit}" for text, unit in zip(texts[bad], visited["id"][bad], strict=True)
            )
            raise InputError(
                f"Column '{variable}' is not a number: {listing(cells)}. Mend those cells, or name a class "
                "with --category if the column holds classes."
            )
        return [None], np.where(measured, numbers, 0)[:, None]
    classes = _labels(texts[measured], variable)
    if category is not None and str(category) not in classes:
        message = f"No measured site has {variable} = '{category}'; they have {listing(classes)}."
        warnings.warn(message, DesignWarning, stacklevel=3)
        classes.append(str(category))
    return classes, np.column_stack([measured & (texts == label) for label in classes]).astype(float)


def _labels(texts: pd.Series, column: str) -> list[str]:
    labels = sorted(texts.unique())
    if len(labels) > _MOST_LABELS:
        raise InputError(
            f"Column '{column}' has {len(labels)} classes; the limit is {_MOST_LABELS}. Group them."
        )
    if len({label.casefold() for label in labels}) < len(labels):
        message = (
            f"Classes of '{column}' that differ only in letter case are kept apart: {listing(labels, 30)}."
        )
        warnings.warn(message, DesignWarning, stacklevel=4)
    return labels


def _leading_class(classes: list[Any], category: str | None) -> str | None:
    if category is not None:
        return str(category)
    return next((label for label in classes if str(label).casefold() in _AFFIRMATIVE), classes[0])


def _parts(graph: Graph, visited: pd.DataFrame, column: str | None, wanted: str | None) -> list[_Part]:
    measured, every = (visited["status"] == MEASURED).to_numpy(), list(range(len(graph.cycles)))
    all_target = not (visited["status"] == NON_TARGET).any()
    parts = [_Part("whole", None, measured, every, len(graph.population) if all_target else None)]
    if len(graph.cycles) > 1:
        for number, cycle in enumerate(graph.cycles):
            members = measured & (visited["cycle"] == number).to_numpy()
            parts.append(
                _Part("stratum", cycle.stratum, members, [number], len(cycle) if all_target else None)
            )
    if column is not None:
        if (blank := measured & (visited["domain"] == "")).any():
            raise InputError(
                f"Column '{column}' is empty for id {listing(visited['id'][blank])}. Fill it in."
            )
        labels = _labels(visited["domain"][measured], column)
        if wanted is not None and wanted not in labels:
            raise unknown(f"'{column}' among the measured sites:", wanted, labels)
        for label in labels:
            parts.append(
                _Part("domain", label, measured & (visited["domain"] == label).to_numpy(), every, None)
            )
    return parts


def _part_table(
    graph: Graph,
    visited: pd.DataFrame,
    part: _Part,
    classes: list[Any],
    values: Floats,
    method: str,
    level: float,
) -> pd.DataFrame:
    """One line for each class. Sites outside the part stay in the sample, as zeros."""
    lines = [np.flatnonzero(visited["cycle"] == number) for number in part.cycles]

    def by_stratum(columns: Floats, how: str | None) -> list[np.ndarray]:
        points = graph.population.points
        strata = [stratum_totals(visited.iloc[line], columns[line], points, how) for line in lines]
        return [np.array(figures) for figures in zip(*strata, strict=True)]

    inside = part.members[:, None].astype(float)
    values, counted = values * inside, classes != [None]
    *totals, weight = by_stratum(np.hstack([values, inside]), None)[0].sum(axis=0)
    # Proportions are always ratios, so that they sum to 1 under unequal probabilities too.
    known = part.size is not None and not counted
    size = float(part.size or 0) if known else float(weight)
    total = np.array(totals)
    mean = total / size if size else np.full(len(total), np.nan)
    residuals = values if known else values - inside * np.nan_to_num(mean)
    _, variances, behind = by_stratum(np.hstack([values, residuals]), method)
    errors, margins = np.sqrt(variances.sum(axis=0)), margin_of_error(variances, behind - 1, level)
    (error, mean_error), (margin, mean_margin) = (
        figures.reshape(2, -1) / [[1], [size or np.nan]] for figures in (errors, margins)
    )
    low, high = mean - mean_margin, mean + mean_margin
    census = (visited["probability"].to_numpy()[np.concatenate(lines)] >= CERTAIN).all()
    if counted and not census:
        low, high = _wilson(mean, mean_error, mean_margin, int(part.members.sum()), level)
    least = np.maximum(total - margin, 0) if counted else total - margin
    return pd.DataFrame(
        {
            **{"part": part.kind, "label": part.label, "category": classes},
            **{"measured": int(part.members.sum()), "size": size},
            **{"total": total, "standard_error": error, "low": least, "high": total + margin},
            **{"mean": mean, "mean_standard_error": mean_error, "mean_low": low, "mean_high": high},
        }
    )


def _wilson(share: Floats, error: Floats, margin: Floats, sites: int, level: float) -> tuple[Floats, Floats]:
    """Wilson's interval at the effective sample size: inside [0, 1], and not empty for a class never seen."""
    varies = (error > 1e-12) & (share > 0) & (share < 1)
    plain = scipy.stats.t.ppf((1 + level) / 2, max(sites - 1, 1)) ** 2 / max(sites, 1)
    ratio = np.where(varies, margin**2 / np.where(varies, share * (1 - share), 1), plain)
    centre, half = share + ratio / 2, np.sqrt(np.maximum(ratio * share * (1 - share), 0) + ratio**2 / 4)
    return np.maximum((centre - half) / (1 + ratio), 0), np.minimum((centre + half) / (1 + ratio), 1)
