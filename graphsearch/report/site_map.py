"""The parts of a map of sites: the frame behind them, their marks, a scale and a legend."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, unknown
from graphsearch.core.population import Population
from graphsearch.fieldwork.columns import find_column, returned_names
from graphsearch.report.canvas import OUTLINE, UNIT, fitted_text
from graphsearch.report.plane import backdrop, flat_outlines, flat_positions, map_unit

_MOST_DOTS, _MOST_LABELS = 20_000, 400
#: For the panels after the first. They differ under the usual kinds of colour blindness too.
_PANEL_COLOURS = ("#d55e00", "#7b3294", "#e6ab02", "#1b9e77", "#cc79a7", "#222222", "#56b4e9")


class Marks(NamedTuple):
    """Sites that are drawn alike, under one entry of the legend."""

    name: str
    chosen: np.ndarray
    colour: str
    hollow: bool = False


def draw_frame(ax: Axes, population: Population) -> None:
    dots = flat_positions(population)[backdrop(len(population), _MOST_DOTS)]
    if outlines := flat_outlines(population):
        many = sum(map(len, outlines)) > 2000
        ax.add_collection(
            LineCollection(outlines, colors=OUTLINE, linewidths=0.7, zorder=0.5, rasterized=many)
        )
    size = float(np.clip(5000 / len(dots), 0.6, 14))
    ax.scatter(dots[:, 0], dots[:, 1], s=size, c=UNIT, linewidths=0, rasterized=len(dots) > 500)


def draw_sites(ax: Axes, positions: Floats, kinds: list[Marks]) -> None:
    size = float(np.clip(1500 / max(len(positions), 1), 1.5, 44))
    for kind in reversed(kinds):
        face, edge = ("white", kind.colour) if kind.hollow else (kind.colour, "white")
        x, y = positions[kind.chosen].T
        width = size / (35 if kind.hollow else 50)
        ax.scatter(x, y, s=size, c=face, edgecolors=edge, linewidths=width, rasterized=len(positions) > 500)


def draw_labels(ax: Axes, positions: Floats, sites: pd.DataFrame, name: str) -> None:
    if (column := find_column(sites.columns, name)) is None:
        raise unknown("column of the site list", name, sites.columns)
    if len(sites) > _MOST_LABELS:
        raise InputError(f"A map can hold {_MOST_LABELS} labels, not {len(sites):,}. Leave out `labels`.")
    for text, (x, y) in zip(sites[column], positions, strict=True):
        label = fitted_text(str(text), 14)
        ax.annotate(label, (x, y), xytext=(3, 3), textcoords="offset points", size=6.5, parse_math=False)


def draw_legend(ax: Axes, kinds: list[Marks]) -> None:
    handles = [
        Line2D([], [], ls="", marker="o", color=kind.colour, mfc="white" if kind.hollow else kind.colour)
        for kind in kinds
    ]
    names = [f"{kind.name} ({kind.chosen.sum():,})" for kind in kinds]
    ax.legend(
        [*handles, Line2D([], [], ls="", marker=".", color=UNIT)],
        [*names, "units of the frame"],
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3,
        frameon=False,
        fontsize="small",
        handletextpad=0.1,
    )


def draw_scale(ax: Axes, population: Population) -> None:
    """A bar of a round length, below the map."""
    if not (span := float(np.ptp(flat_positions(population), axis=0).max())):
        return
    power = 10.0 ** math.floor(math.log10(span / 4))
    length = max(step * power for step in (1, 2, 5) if step == 1 or step * power <= span / 4)
    unit = map_unit(population)
    if unit == "metre":
        text = f"{length / 1000:,g} km" if length >= 1000 else f"{length:g} m"
    else:
        text = f"{length:,.12g} ({unit or 'in the units of the coordinates'})"
    below = {"bbox_to_anchor": (0.5, 0), "bbox_transform": ax.transAxes, "fontproperties": {"size": "small"}}
    bar = AnchoredSizeBar(ax.transData, length, text, "upper center", frameon=False, sep=3, **below)
    ax.add_artist(bar).set_clip_on(False)


def listed_positions(population: Population, sites: pd.DataFrame) -> Floats:
    """The list's coordinates, as a site may lie anywhere in its unit; failing those, the units' positions."""
    if all(columns := [find_column(sites.columns, name) for name in population.coord_names]):
        coords = sites[columns].apply(pd.to_numeric, errors="coerce").to_numpy(float)
        low, high = population.coords.min(axis=0), population.coords.max(axis=0)
        # A list that was written in another coordinate system lies far outside.
        if (np.abs(coords - (low + high) / 2) <= (high - low).max()).all():
            return flat_positions(population, coords)
    if (ids := find_column(sites.columns, population.id_name)) is None:
        raise InputError(f"The site list needs the column '{population.id_name}', or positions in the frame.")
    return flat_positions(population)[population.rows(sites[ids])]


def listed_kinds(population: Population, sites: pd.DataFrame, colour: str) -> Iterator[Marks]:
    """Base sites and reserves, by panel or replicate if there are colours enough."""

    def column(name: str) -> pd.Series | None:
        found = filter(None, (find_column(sites.columns, each) for each in returned_names(population)[name]))
        return next((sites[each] for each in found), None)

    role, colours = column("role"), (colour, *_PANEL_COLOURS)
    reserve = (
        np.zeros(len(sites), dtype=bool)
        if role is None
        else (role.map(str).str.strip().str.lower() == "reserve").to_numpy()
    )
    kinds = [
        Marks("base sites" if reserve.any() else "sites", ~reserve, colour),
        Marks("reserves", reserve, colour, True),
    ]
    for name in ("panel", "replicate"):
        if (numbers := column(name)) is not None and 1 < numbers.nunique(dropna=False) <= len(colours):
            kinds, (codes, labels) = [], pd.factorize(numbers, sort=True, use_na_sentinel=False)
            for at, label in enumerate(labels):
                kinds.append(Marks(f"{name} {label}", (codes == at) & ~reserve, colours[at]))
                kinds.append(Marks(f"reserves of {name} {label}", (codes == at) & reserve, colours[at], True))
            break
    return (kind for kind in kinds if kind.chosen.any())
