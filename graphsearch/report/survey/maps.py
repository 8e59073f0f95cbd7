"""The map of the drawn sites, with labels that keep clear of each other."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from graphsearch.base.arrays import Floats
from graphsearch.design import Design
from graphsearch.estimation.field_data import MEASURED, NON_RESPONSE, NON_TARGET, NOT_EVALUATED, UNUSED
from graphsearch.report import site_map
from graphsearch.report.canvas import DESIGN, RANDOM, UNIT, fitted_text, map_axes
from graphsearch.report.plane import backdrop, flat_positions
from graphsearch.report.survey.sites import NO_RESULT

MOST_LABELS = 400
_MOST_IDS, _LONGEST_ID, _MOST_DOTS = 120, 7, 20_000
_WIDTH, _GREATEST_HEIGHT, _LABEL_POINTS = 7.0, 6.2, 6.5
#: Each kind's marker, colour and fill. The shapes differ too, for pages that are printed in grey.
_MARKS = {
    "base site": ("o", DESIGN, DESIGN),
    "reserve": ("o", DESIGN, "white"),
    MEASURED: ("o", DESIGN, DESIGN),
    NON_RESPONSE: ("^", "#d55e00", "#d55e00"),
    NON_TARGET: ("X", "#222222", "#222222"),
    NOT_EVALUATED: ("s", RANDOM, "white"),
    NO_RESULT: ("D", RANDOM, "white"),
    UNUSED: ("o", RANDOM, "white"),
}
_TINTS = ("#a6cee3", "#b2df8a", "#fdbf6f", "#cab2d6", "#fb9a99", "#e5d8bd", "#8dd3c7", "#f0e68c")
_DIRECTIONS = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])


def label_column(sites: pd.DataFrame) -> str:
    """Ids where they are short, few and far enough apart, and otherwise the sites' numbers in the list."""
    few = sites.groupby("panel").size().max() <= _MOST_IDS and not sites["cluster"].astype(bool).any()
    return "id" if few and sites["id"].str.len().max() <= _LONGEST_ID else "number"


def map_size(design: Design) -> tuple[float, float]:
    across, up = np.ptp(flat_positions(design.units), axis=0)
    return _WIDTH, float(np.clip(_WIDTH * up / across if across else np.inf, 1.2, _GREATEST_HEIGHT)) + 0.8


def plot_sites(design: Design, sites: pd.DataFrame, coords: Floats, labels: str, *, ax: Axes) -> None:
    """Sites are marked by their status once any has one, and until then by their role."""
    positions, ax = flat_positions(design.units, coords), map_axes(ax)
    roles = np.where(sites["role"] == "reserve", "reserve", "base site")
    kinds = np.where(sites["status"] == "", roles, sites["status"])
    ground = _draw_ground(ax, design)
    entries, size = [], float(np.clip(2400 / len(sites), 3, 36))
    for layer, (kind, (marker, edge, fill)) in enumerate(_MARKS.items()):
        if (chosen := kinds == kind).any():
            x, y = positions[chosen].T
            style: dict[str, Any] = {"marker": marker, "c": fill, "edgecolors": edge, "linewidths": size / 40}
            ax.scatter(x, y, s=size, zorder=20 - layer, rasterized=len(sites) > 2000, **style)
            entries.append(
                (Line2D([], [], ls="", marker=marker, color=edge, mfc=fill), f"{kind} ({len(x):,})")
            )
    entries += ground
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 4}
    legend = ax.legend(
        *zip(*entries, strict=True), frameon=False, fontsize="small", handletextpad=0.1, **place
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    site_map.draw_scale(ax, design.units)
    ax.margins(0.04)
    if len(sites) <= MOST_LABELS:
        distinct = ~sites.duplicated(["id", labels]).to_numpy()
        _draw_labels(ax, positions[distinct], [fitted_text(str(text)) for text in sites[labels][distinct]])


def _draw_ground(ax: Axes, design: Design) -> list[tuple[Line2D, str]]:
    """The frame, coloured by stratum if there are colours enough; and its entries in the legend."""
    site_map.draw_frame(ax, design.units)
    if not 1 < len(design.cycles) <= len(_TINTS):
        return [(Line2D([], [], ls="", marker=".", color=UNIT), "units of the frame")]
    rows, stage = backdrop(len(design.units), _MOST_DOTS), design.second_stage
    strata = design.stratum_numbers[stage.stratum_numbers[rows] if stage else rows]
    ax.collections[-1].set_facecolor(np.array(_TINTS)[strata].tolist())
    ax.collections[-1].set_sizes([float(np.clip(12_000 / len(rows), 6, 16))])  # type: ignore[attr-defined]
    return [
        (Line2D([], [], ls="", marker="s", color=tint), f"stratum {fitted_text(str(cycle.stratum), 22)}")
        for cycle, tint in zip(design.cycles, _TINTS, strict=False)
    ]


def _draw_labels(ax: Axes, positions: Floats, texts: Sequence[str]) -> None:
    ax.figure.draw_without_rendering()  # type: ignore[union-attr]
    points = ax.transData.transform(positions) * 72 / ax.figure.dpi
    halves = np.array([(0.34 * len(text), 0.5) for text in texts]) * _LABEL_POINTS
    for text, position, offset in zip(texts, positions, label_offsets(points, halves), strict=True):
        style: dict[str, Any] = {"size": _LABEL_POINTS, "ha": "center", "va": "center", "zorder": 30}
        ax.annotate(text, tuple(position), offset, textcoords="offset points", parse_math=False, **style)


def label_offsets(points: Floats, halves: Floats, gap: float = 3.0) -> Floats:
    """From each point to the middle of its label: the direction that covers least of the marks and labels."""
    middles, sizes = points.copy(), np.full(points.shape, gap)
    offsets = np.empty(points.shape)
    for number, (point, half) in enumerate(zip(points, halves, strict=True)):
        choices = _DIRECTIONS * (half + gap * np.where(_DIRECTIONS.all(axis=1), 0.8, 1.4)[:, None])
        overlaps = (half + sizes - np.abs((point + choices)[:, None] - middles)).clip(0).prod(axis=2)
        overlaps[:, number] = 0
        offsets[number] = choices[np.argmin(overlaps.sum(axis=1))]
        middles, sizes = np.vstack([middles, point + offsets[number]]), np.vstack([sizes, half])
    return offsets
