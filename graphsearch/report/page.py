"""The report as one HTML page, and its verdict and tables as a piece of a notebook."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import matplotlib.style
import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from graphsearch.core.samples import simple_random_samples
from graphsearch.design import Design
from graphsearch.report import plots, prose
from graphsearch.report.contenders import RIVALS, SRS, stream, unspread
from graphsearch.report.methods import methods
from graphsearch.report.phrases import counted, joined
from graphsearch.report.plane import flat_positions
from graphsearch.report.section import Section, rivals_in
from graphsearch.report.slider import map_data
from graphsearch.report.subjects import trace_of
from graphsearch.version import __version__

MOST_GRAPH_UNITS = 200
_STYLE = {
    "svg.fonttype": "none",  # The browser sets the text, so every script has its letters.
    "svg.hashsalt": "graphsearch",
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.edgecolor": "#9aa3af",
    "axes.labelcolor": "#4b5563",
    "xtick.color": "#4b5563",
    "ytick.color": "#4b5563",
}

templates = Environment(
    loader=PackageLoader("graphsearch.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.globals.update(key=prose.KEY, rivals=RIVALS, joined=joined, counted=counted)


@dataclass(frozen=True)
class Picture:
    caption: str
    address: str


def fragment(sections: Sequence[Section]) -> str:
    return templates.get_template("notebook.html").render(sections=sections)


def page(sections: Sequence[Section]) -> str:
    designs = {name: design for section in sections for name, design in section.group.designs.items()}
    frame = sections[0].group.reference.population
    return templates.get_template("page.html").render(
        sections=sections,
        designs=designs,
        frame=frame,
        compared_with=rivals_in(sections),
        maps=map_data(list(designs.values())),
        rival_maps=[_rival_maps(section) for section in sections],
        graphs=[_graph(name, design) for name, design in designs.items() if _has_clear_graph(design)],
        spreads=[_spreads(section) for section in sections],
        traces=[trace for item in designs.items() for trace in _traces(*item)],
        methods={name: methods(design) for name, design in designs.items()},
        version=__version__,
    )


def _rival_maps(section: Section) -> list[Picture]:
    design = Design(section.group.reference.population, section.group.reference.cycles)
    samples = {
        **section.group.rivals,
        SRS: simple_random_samples(unspread(design).cycles, 1, stream(section.group.seed, SRS)),
    }
    return [
        picture(
            name,
            partial(
                plots.plot_sample,
                design,
                design.population.ids[rows[0]],
                color=plots.colour_of(name),
                legend=False,
            ),
            _map_size(design, 3.2 if len(samples) == 3 else 4.6),
        )
        for name, rows in samples.items()
    ]


def _has_clear_graph(design: Design) -> bool:
    """A rewired design's samples do not follow the cycle that it started from."""
    return len(design.population) <= MOST_GRAPH_UNITS and design.follows_cycles


def _graph(name: str, design: Design) -> Picture:
    return picture(name, partial(plots.plot_graph, design), _map_size(design, 4.8))


def _spreads(section: Section) -> list[Picture]:
    """A measure that is the same in every sample, or only ever 0 or 1, is told in full by its mean."""
    pictures = []
    for row in section.rows_of("measure"):
        if len(np.unique(np.concatenate([[], *(one.values for one in row.spreads.values())]).round(12))) > 2:
            every = [name for name, spread in row.spreads.items() if spread.chances is not None]
            caption = f"{row.name}: up to {row.draws:,} random samples of each method"
            caption += f", but all possible samples of {joined(every)}." if every else "."
            size = (4.4, 0.9 + 0.32 * len(row.spreads))
            pictures.append(picture(caption, partial(plots.plot_spreads, row.name, row.spreads), size))
    return pictures


def _traces(name: str, design: Design) -> list[Picture]:
    stages = trace_of(design).groupby("measure", sort=False)["seconds"]
    return [
        picture(
            f"{name}: the best {label} in the first {seconds.max():.3g} s of the search.",
            partial(plots.plot_trace, design, str(label)),
            (4.4, 2.3),
        )
        for label, seconds in stages
        if len(seconds) > 1
    ]


def _map_size(design: Design, width: float) -> tuple[float, float]:
    across, up = np.ptp(flat_positions(design.population), axis=0)
    return width, width * float(np.clip(up / across if across else 1, 0.3, 1.1))


def picture(caption: str, draw: Callable[..., object], size: tuple[float, float]) -> Picture:
    svg = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=size, layout="constrained")
        draw(ax=figure.add_subplot())
        figure.savefig(svg, format="svg", dpi=170, metadata={"Date": None})
    return Picture(caption, "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode())
