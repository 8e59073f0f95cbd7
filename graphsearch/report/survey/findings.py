"""One variable's estimates, as a headline, tables and plots."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from graphsearch.base.results import figure
from graphsearch.estimation.estimators.quantiles import quantile_name
from graphsearch.estimation.estimators.statistics import column_names
from graphsearch.estimation.results import Estimate
from graphsearch.report.canvas import DESIGN, RANDOM, chart_axes, fitted_text
from graphsearch.report.distribution_plot import plot_distribution
from graphsearch.report.estimate_phrases import contrast_suffix, interval_title, part_name
from graphsearch.report.page import Picture, picture
from graphsearch.report.survey.tables import Table

_MOST_PLOTTED = 30


@dataclass(frozen=True)
class Findings:
    variable: str
    headline: str
    tables: list[Table]
    pictures: list[Picture]


def findings(result: Estimate) -> Findings:
    titles, level = _titles(result), interval_title(result)
    tables = [_table(result, name, title, level) for name, title in titles.items()]
    pictures = []
    rows = _defined(result.table, "mean")
    if len(rows) > _MOST_PLOTTED:
        rows = rows[rows["part"] == "whole"][:_MOST_PLOTTED]
    if len(rows):
        title = titles["mean"] + contrast_suffix(result)
        caption = f"{title.capitalize()}, with {level}s."
        size = (4.4, max(0.9 + 0.24 * len(rows), 2.8 if result.distribution is not None else 0))
        pictures.append(picture(caption, partial(_plot_intervals, rows, title), size))
    if result.distribution is not None:
        caption = "The estimated distribution."
        pictures.append(picture(caption, partial(plot_distribution, result), (4.4, 2.8)))
    return Findings(
        result.variable, _headline(result, titles, level), [*tables, *_confusion(result)], pictures
    )


def _titles(result: Estimate) -> dict[str, str]:
    """The figures that the estimate has, each with its name in words."""
    classes = result.category is not None
    titles = {"mean": "proportion" if classes else "mean", "total": "number of units" if classes else "total"}
    if "extent" in result.table:
        titles["extent"] = f"{'' if classes else 'population'} extent in {result.extent_unit}".strip()
        if classes:
            del titles["total"]
    titles |= {"ratio": f"ratio to {result.per}"} if result.per else {}
    titles |= {quantile_name(share): f"quantile {share:g}" for share in result.quantiles}
    if result.confusion is not None:
        titles |= {"overall_accuracy": "overall accuracy"}
        titles |= {"users_accuracy": "user's accuracy", "producers_accuracy": "producer's accuracy"}
    return titles


def _headline(result: Estimate, titles: Mapping[str, str], level: str) -> str:
    def stated(value: Any, interval: Any) -> str:
        return f"{figure(float(value))} ({level} {_interval(*interval)})"

    if result.accuracy:
        overall = result.accuracy["overall"]
        return f"The map's overall accuracy is {stated(overall['value'], overall['interval'])}."
    subject = result.variable if result.category is None else f"'{result.category}' in {result.variable}"
    subject += f", for {result.domain.replace('=', ' ', 1)}," if result.domain else ""
    second = "total" if "total" in titles else "extent"
    pair = (result.total, result.interval) if second == "total" else (result.extent, result.extent_interval)
    mean, total = stated(result.mean, result.mean_interval), stated(*pair)
    if result.contrast:
        step = f" per {result.slope_per}" if result.slope_per else ""
        lead = f"For {subject.rstrip(',')}, the {titles['mean']} changes by {mean}{step}"
        return f"{lead}, and the {titles[second]} by {total}. These figures are {result.contrast}."
    return f"The {titles['mean']} of {subject} is {mean}, and the {titles[second]} is {total}."


def _table(result: Estimate, name: str, title: str, level: str) -> Table:
    rows = _defined(result.table, name)
    if name == "overall_accuracy":
        rows = rows[rows["category"] == result.category].assign(category=None)
    elif name.endswith("accuracy"):
        # Strata are usually the map's classes, within which these figures say nothing.
        rows = rows[rows["part"] != "stratum"]
    classes = ["category"] if rows["category"].notna().any() else []
    cells = []
    for row in rows.to_dict("records"):
        value, error, low, high = map(row.get, column_names(name))
        sites = row.get("sites", row["measured"])
        labels = [part_name(row), *(str(row[column]) for column in classes), f"{sites:,.0f}"]
        cells.append([*labels, figure(value), figure(error), _interval(low, high)])
    title += contrast_suffix(result)
    header = ["", *["class"] * len(classes), "sites", title, "standard error", level]
    return Table("", header, cells, range(1 + len(classes)))


def _confusion(result: Estimate) -> Iterator[Table]:
    if result.confusion is not None:
        whole = result.confusion[result.confusion["part"] == "whole"]
        rows = [
            [str(mapped), *(f"{cell.share:.3f} ({cell.measured})" for cell in part.itertuples())]
            for mapped, part in whole.groupby("mapped", sort=False)
        ]
        caption = (
            "Each cell gives the estimated share of the population and, in brackets, the number of sites. "
            "Columns are the classes that were found."
        )
        yield Table(caption, ["class on the map", *map(str, whole["category"].unique())], rows)


def _plot_intervals(rows: pd.DataFrame, title: str, *, ax: Axes) -> None:
    ax, places = chart_axes(ax), np.arange(len(rows))
    value, _, low, high = (rows[column].to_numpy(float) for column in column_names("mean"))
    colours = np.where(rows["part"] == "whole", DESIGN, RANDOM).tolist()
    ax.hlines(places, low, high, colors=colours, linewidth=1.6)
    ax.scatter(value, places, c=colours, s=22, zorder=3)
    names = [
        part_name(row) if pd.isna(row["category"]) else f"{part_name(row)}: {row['category']}"
        for row in rows.to_dict("records")
    ]
    ax.set_yticks(places, [fitted_text(name, 30) for name in names], parse_math=False)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.set_xlabel(title)
    ax.grid(axis="x", alpha=0.3)


def _defined(table: pd.DataFrame, name: str) -> pd.DataFrame:
    return table[table[name].notna()]


def _interval(low: object, high: object) -> str:
    return "unknown" if figure(low) == "-" else f"{figure(low)} to {figure(high)}"
