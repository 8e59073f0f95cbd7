"""What all pictures share: their colours, their axes, and how they are saved."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from graphsearch.base.atomic import replacing

DESIGN, RIVAL, RANDOM, UNIT, OUTLINE = "#0b6e8a", "#b9722d", "#6b7280", "#c3c9d1", "#8d97a5"


def chart_axes(ax: Axes | None) -> Axes:
    """These axes, or those of a new pyplot figure, which a notebook shows by itself."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def map_axes(ax: Axes | None) -> Axes:
    ax = chart_axes(ax)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    return ax


def save_plot(plot: Callable[..., object], subject: object, path: Path) -> None:
    """Write `plot(subject)` in the format that the file's name gives. This needs no screen."""
    figure = Figure(figsize=(6.4, 4.8), layout="constrained")
    plot(subject, ax=figure.add_subplot())
    with replacing(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=150)


def fitted_text(label: str, most: int = 40) -> str:
    """Short enough to fit, and without control characters, which SVG cannot hold."""
    shown = "".join(letter if letter.isprintable() else " " for letter in label)
    return shown if len(shown) <= most else f"{shown[: most // 2 - 1]}…{shown[-(most // 2) :]}"
