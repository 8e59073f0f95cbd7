"""The picture of an estimated distribution function."""

from matplotlib.axes import Axes

from graphsearch.base.errors import InputError
from graphsearch.estimation.results import Estimate
from graphsearch.report.canvas import chart_axes

_MOST_CURVES = 8


def plot_distribution(result: Estimate, *, ax: Axes | None = None) -> Axes:
    """Draw the estimated share that is at most each value, with its intervals.

    Args:
        result: An estimate that was made with `distribution=True`. Each domain gets a curve.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If the estimate has no distribution function.

    Example:
        >>> import graphsearch as gs
        >>> design = gs.search("examples/wetland.csv", 10, moves=2000, rng=1, jobs=1).design
        >>> sites = design.draw(rng=1).assign(depth=range(10))
        >>> gs.plot_distribution(design.estimate(sites, "depth", distribution=True)).get_xlabel()
        'depth'
    """
    result = next((each for each in result.variables.values() if each.distribution is not None), result)
    if (table := result.distribution) is None:
        raise InputError("This estimate has no distribution function. Ask for it with `distribution=True`.")
    ax = chart_axes(ax)
    shown = table[table["part"] == ("domain" if (table["part"] == "domain").any() else "whole")]
    names = shown["label"].fillna("the whole")
    if "column" in shown:
        names = shown["column"] + "=" + names
    if result.domain is not None:
        shown = shown[[f"={result.domain}".endswith(f"={name}") for name in names]]
    curves = sorted(shown.groupby(names, sort=False), key=lambda pair: -len(pair[1]))
    lines, margin = [], 0.03 * (shown["value"].max() - shown["value"].min()) or 0.5
    left, right = shown["value"].min() - margin, shown["value"].max() + margin
    for _, curve in curves[:_MOST_CURVES]:
        steps = [curve["value"].iloc[0], *curve["value"], right]
        lines += ax.step(steps, [0, *curve["share"], 1], where="post", linewidth=1.8)
        low, high = ([*curve[limit], curve[limit].iloc[-1]] for limit in ("share_low", "share_high"))
        ax.fill_between(
            steps[1:], low, high, step="post", color=lines[-1].get_color(), alpha=0.15, linewidth=0
        )
    if len(curves) > 1 or result.domain is not None:
        title = f"{_MOST_CURVES} of {len(curves)} domains" if len(curves) > _MOST_CURVES else None
        labels = [str(name) for name, _ in curves[:_MOST_CURVES]]
        for text in ax.legend(lines, labels, title=title, loc="lower right", frameon=False).get_texts():
            text.set_parse_math(False)
    ax.set_title(
        f"Distribution of {result.variable}, with {100 * result.level:g}% intervals", parse_math=False
    )
    ax.set_xlabel(result.variable, parse_math=False)
    ax.set_ylabel(f"share of the {'units' if result.extent is None else 'extent'} at or below")
    ax.set(xlim=(left, right), ylim=(0, 1.01))
    return ax
