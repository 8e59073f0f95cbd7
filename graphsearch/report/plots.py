"""Pictures of a design. Each draws on `ax`, or on a new figure, and returns the axes."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, unknown, whole_number
from graphsearch.core.population import Population
from graphsearch.design import Design
from graphsearch.report.contenders import RIVALS, SRS
from graphsearch.report.plane import backdrop, flat_outlines, flat_positions
from graphsearch.report.scoring import Spread
from graphsearch.report.subjects import trace_of

DESIGN, RIVAL, RANDOM, UNIT = "#0b6e8a", "#b9722d", "#6b7280", "#c3c9d1"
_OUTLINE = "#8d97a5"
_MOST_DOTS = 20_000
_MOST_LABELLED = 40
_MOST_EDGES = 5_000


def colour_of(method: str) -> str:
    return RANDOM if method == SRS else RIVAL if method in RIVALS else DESIGN


def plot_sample(
    design: Design, sample: int | Iterable[object] = 0, *, color: str = DESIGN, ax: Axes | None = None
) -> Axes:
    """A map of the frame with one sample.

    Args:
        sample: The number of a possible sample, from 0; or any ids, such as a site list's id column.
    """
    rows = _sample_rows(design, sample)
    ax = _map(design.population, ax)
    size = float(np.clip(1500 / max(len(rows), 1), 1.5, 44))
    sites = flat_positions(design.population)[rows]
    ax.scatter(
        sites[:, 0],
        sites[:, 1],
        s=size,
        c=color,
        edgecolors="white",
        linewidths=size / 50,
        rasterized=len(rows) > 500,
    )
    return ax


def plot_graph(design: Design, sample: int | None = 0, *, ax: Axes | None = None) -> Axes:
    """The cycles on the map, with the sample of this number picked out. It is clear up to some 100 units."""
    population = design.population
    if design.is_rewired:
        raise InputError("A rewired design's samples follow no single cycle. Use plot_sample.")
    if len(population) > _MOST_EDGES:
        raise InputError(f"A graph of over {_MOST_EDGES:,} units is too dense to draw. Use plot_sample.")
    positions, held = flat_positions(population), np.zeros(len(population), dtype=bool)
    if sample is not None:
        held[_sample_rows(design, sample)] = True
    edges = np.vstack([np.column_stack([c.order, np.roll(c.order, -1)]) for c in design.cycles])
    arcs, walked = _arcs(positions[edges[:, 0]], positions[edges[:, 1]]), held[edges].all(axis=1)
    ax = _blank(ax)
    faint = float(np.clip(4 / np.sqrt(len(edges)), 0.1, 0.7))
    ax.add_collection(LineCollection(list(arcs[~walked]), colors=RANDOM, linewidths=0.8, alpha=faint))
    ax.add_collection(LineCollection(list(arcs[walked]), colors=DESIGN, linewidths=1.8))
    labelled = len(population) <= _MOST_LABELLED and max(map(len, population.ids)) <= 3
    faces = np.where(held, DESIGN, "white" if labelled else UNIT)
    sizes = 240 if labelled else np.where(held, 42, 16)
    ax.scatter(
        positions[:, 0],
        positions[:, 1],
        s=sizes,
        c=faces,
        edgecolors=np.where(held, DESIGN, RANDOM).tolist(),
        linewidths=0.6,
        zorder=3,
    )
    for unit, (x, y), chosen in zip(population.ids, positions, held, strict=True) if labelled else ():
        ink = "white" if chosen else "0.2"
        ax.text(x, y, _text(unit), color=ink, size=7, ha="center", va="center_baseline", parse_math=False)
    ax.margins(0.07)
    return ax


def plot_trace(design: Design, measure: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The best value against the moves tried, for one stage of the search; by default the last."""
    trace = trace_of(design)
    if trace.empty:
        raise InputError("This design does not record a search, so it has no progress to plot.")
    measure = trace["measure"].iloc[-1] if measure is None else measure
    if (stage := trace[trace["measure"] == measure]).empty:
        raise unknown("stage of the search", measure, trace["measure"].unique())
    ax = _chart(ax, measure)
    ax.plot(
        stage["moves"], stage["value"], color=DESIGN, drawstyle="steps-post", marker="o", markevery=[-1], ms=4
    )
    ax.xaxis.set(major_locator=MaxNLocator(5, integer=True), major_formatter=EngFormatter(sep=""))
    ax.set(xlabel="moves tried", ylabel="best so far" + (", relative to SRS" if " + " in measure else ""))
    if stage["value"].min() >= 0:
        ax.set_ylim(0, 1.08 * stage["value"].max() or 1)
    return ax


def plot_spreads(title: str, spreads: Mapping[str, Spread], ax: Axes | None = None) -> Axes:
    """For each method: the range of its samples' values, their middle 90% and 50%, and their median."""
    ax = _chart(ax, title)
    for place, (method, spread) in enumerate(spreads.items()):
        levels = spread.quantiles([0, 0.05, 0.25, 0.5, 0.75, 0.95, 1])
        for inset, width in enumerate((0.8, 3, 9)):
            ends = levels[[inset, -1 - inset]]
            ax.plot(ends, [place, place], color=colour_of(method), linewidth=width, solid_capstyle="butt")
        ax.plot(levels[3], place, "o", color="white", markeredgecolor=colour_of(method), markersize=5)
    ax.set_yticks(range(len(spreads)), [_text(method, 18) for method in spreads], parse_math=False)
    ax.set(ylim=(len(spreads) - 0.4, -0.6), xlabel="value in one sample")
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.locator_params(axis="x", nbins=5)
    values = np.concatenate([spread.values for spread in spreads.values()])
    if values.min() > 0 and 10 < values.max() / values.min() < 1e6:
        ax.set(xscale="log", xlabel="value in one sample (log scale)")
        span = values.max() / values.min()
        steps = (1.0, 2.0, 5.0) if span < 40 else (1.0, 3.0) if span < 300 else (1.0,)
        ax.xaxis.set(
            major_locator=LogLocator(subs=steps),
            major_formatter=StrMethodFormatter("{x:g}"),
            minor_formatter=NullFormatter(),
        )
    return ax


def _sample_rows(design: Design, sample: Any) -> Ints:
    if isinstance(sample, Iterable):
        return design.population.rows([sample] if isinstance(sample, str) else sample)
    most = max(design.possible_samples.counts)
    if (which := whole_number("sample", sample)) >= most:
        raise InputError(f"The samples are numbered from 0 to {most - 1:,}, so there is no {which:,}.")
    return design.possible_samples.at(
        [np.array([which * count // most]) for count in design.possible_samples.counts]
    )[0]


def _arcs(starts: Floats, ends: Floats) -> Floats:
    """Slightly bowed, so that an edge does not seem to touch the units in line with it."""
    along = np.linspace(0, 1, 17)[:, None]
    gaps = (ends - starts)[:, None]
    return starts[:, None] + along * gaps + 0.3 * along * (1 - along) * gaps[..., ::-1] * (-1, 1)


def _map(population: Population, ax: Axes | None) -> Axes:
    ax, dots = _blank(ax), flat_positions(population)[backdrop(len(population), _MOST_DOTS)]
    if outlines := flat_outlines(population):
        many = sum(map(len, outlines)) > 2000
        ax.add_collection(
            LineCollection(outlines, colors=_OUTLINE, linewidths=0.7, zorder=0.5, rasterized=many)
        )
    size = float(np.clip(5000 / len(dots), 0.6, 14))
    ax.scatter(dots[:, 0], dots[:, 1], s=size, c=UNIT, linewidths=0, rasterized=len(dots) > 500)
    return ax


def _blank(ax: Axes | None) -> Axes:
    ax = _axes(ax)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    return ax


def _chart(ax: Axes | None, title: str) -> Axes:
    ax = _axes(ax)
    ax.set_title(_text(title, 40), loc="left", parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    # Only a pyplot figure shows by itself in a notebook; the page never needs one.
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _text(label: str, most: int = 40) -> str:
    """Short enough to fit, and without control characters, which SVG cannot hold."""
    shown = "".join(letter if letter.isprintable() else " " for letter in label)
    return shown if len(shown) <= most else f"{shown[: most // 2 - 1]}…{shown[-(most // 2) :]}"
