"""Pictures of a design. Each draws on `ax`, or on a new figure, and returns the axes."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import InputError, unknown, whole_number
from graphsearch.design import Design
from graphsearch.report import site_map
from graphsearch.report.canvas import DESIGN, RANDOM, RIVAL, UNIT, chart_axes, fitted_text, map_axes
from graphsearch.report.contenders import RIVALS, SRS
from graphsearch.report.plane import flat_positions
from graphsearch.report.scoring import Spread
from graphsearch.report.subjects import trace_of
from graphsearch.tables.reader import read_table

_MOST_LABELLED = 40
_MOST_EDGES = 5_000


def colour_of(method: str) -> str:
    return RANDOM if method == SRS else RIVAL if method in RIVALS else DESIGN


def plot_sample(
    design: Design,
    sample: int | pd.DataFrame | FilePath | Iterable[object] = 0,
    *,
    labels: str | None = None,
    legend: bool = True,
    color: str = DESIGN,
    ax: Axes | None = None,
) -> Axes:
    """Draw a map of the frame with one sample, a scale and a legend.

    Args:
        design: The design.
        sample: A site list, as a table or a file; a list of ids; or the number of a possible sample,
            from 0. A site list's reserves are hollow, and its panels or replicates differ in colour.
        labels: A column of the site list to write beside each site, such as "order" or the id column.
        legend: Whether to draw the legend.
        color: The colour of the sites.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If the design has no such sample, or the frame has no such ids.

    Example:
        >>> import graphsearch as gs
        >>> design = gs.search("examples/wetland.csv", 10, moves=2000, rng=1, jobs=1).design
        >>> ax = gs.plot_sample(design, design.draw(rng=1, reserve=3), labels="order")
        >>> [text.get_text() for text in ax.get_legend().get_texts()]
        ['base sites (10)', 'reserves (3)', 'units of the frame']
    """
    # In two stages, a numbered sample is one of clusters, and a list names the units within them.
    population = design.units if isinstance(sample, Iterable | os.PathLike) else design.population
    if isinstance(sample, os.PathLike) or (isinstance(sample, str) and sample not in population.ids):
        sample = _site_file(sample, population.id_name)
    if isinstance(sample, pd.DataFrame):
        sites, positions = sample, site_map.listed_positions(population, sample)
        kinds = list(site_map.listed_kinds(population, sites, color))
    else:
        rows = _sample_rows(design, sample)
        sites = pd.DataFrame({population.id_name: population.ids[rows]})
        name = "sites" if isinstance(sample, Iterable) else "one possible sample"
        positions, kinds = flat_positions(population)[rows], [site_map.Marks(name, rows >= 0, color)]
    ax = map_axes(ax)
    site_map.draw_frame(ax, population)
    site_map.draw_sites(ax, positions, kinds)
    site_map.draw_scale(ax, population)
    if labels is not None:
        site_map.draw_labels(ax, positions, sites, labels)
    if legend:
        site_map.draw_legend(ax, kinds)
    return ax


def plot_graph(design: Design, sample: int | None = 0, *, ax: Axes | None = None) -> Axes:
    """Draw the design's cycles on the map. The picture is clear for up to about 100 units.

    Args:
        design: A design of the window or the systematic scheme.
        sample: The number of the possible sample to pick out, from 0; or None.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If the design is rewired, or has over 5,000 units.

    Example:
        >>> import graphsearch as gs
        >>> grid = gs.Population([(x, y) for x in range(4) for y in range(4)])
        >>> ax = gs.plot_graph(gs.search(grid, 4, moves=2000, rng=1, jobs=1).design)
    """
    population = design.population
    if not design.follows_cycles:
        raise InputError("A rewired design's samples follow no single cycle. Use plot_sample.")
    if len(population) > _MOST_EDGES:
        raise InputError(f"A graph of over {_MOST_EDGES:,} units is too dense to draw. Use plot_sample.")
    positions, held = flat_positions(population), np.zeros(len(population), dtype=bool)
    if sample is not None:
        held[_sample_rows(design, sample)] = True
    edges = np.vstack([np.column_stack([c.order, np.roll(c.order, -1)]) for c in design.cycles])
    arcs, walked = _arcs(positions[edges[:, 0]], positions[edges[:, 1]]), held[edges].all(axis=1)
    ax = map_axes(ax)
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
        ax.text(
            x, y, fitted_text(unit), color=ink, size=7, ha="center", va="center_baseline", parse_math=False
        )
    ax.margins(0.07)
    return ax


def plot_trace(design: Design, measure: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the best value so far against the moves that the search had tried.

    Args:
        design: A design that a search made.
        measure: The stage of the search, named by its measures; by default the last.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If the design records no search, or no such stage.

    Example:
        >>> import graphsearch as gs
        >>> design = gs.search("examples/wetland.csv", 10, moves=2000, rng=1, jobs=1).design
        >>> gs.plot_trace(design).get_xlabel()
        'moves tried'
    """
    trace = trace_of(design)
    if trace.empty:
        raise InputError("This design does not record a search, so it has no progress to plot.")
    measure = trace["measure"].iloc[-1] if measure is None else measure
    if (stage := trace[trace["measure"] == measure]).empty:
        raise unknown("stage of the search", measure, trace["measure"].unique())
    ax = _titled(ax, measure)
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
    ax = _titled(ax, title)
    for place, (method, spread) in enumerate(spreads.items()):
        levels = spread.quantiles([0, 0.05, 0.25, 0.5, 0.75, 0.95, 1])
        for inset, width in enumerate((0.8, 3, 9)):
            ends = levels[[inset, -1 - inset]]
            ax.plot(ends, [place, place], color=colour_of(method), linewidth=width, solid_capstyle="butt")
        ax.plot(levels[3], place, "o", color="white", markeredgecolor=colour_of(method), markersize=5)
    ax.set_yticks(range(len(spreads)), [fitted_text(method, 18) for method in spreads], parse_math=False)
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


def _site_file(path: FilePath, id_name: str) -> pd.DataFrame:
    if not Path(path).exists():
        raise InputError(f"'{path}' is neither an id of the frame nor a file.")
    table = read_table(Path(path), expect=[id_name])
    return table.frame().assign(**{id_name: table.text(id_name)} if id_name in table else {})


def _sample_rows(design: Design, sample: Any) -> Ints:
    if isinstance(sample, Iterable):
        return design.units.rows([sample] if isinstance(sample, str) else sample)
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


def _titled(ax: Axes | None, title: str) -> Axes:
    ax = chart_axes(ax)
    ax.set_title(fitted_text(title), loc="left", parse_math=False)
    return ax
