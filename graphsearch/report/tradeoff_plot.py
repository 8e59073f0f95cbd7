"""The picture of a trade-off between two measures."""

import pandas as pd
from matplotlib.axes import Axes

from graphsearch.report.canvas import chart_axes


def plot_trade_off(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw a trade-off: the designs that no other beats, with their numbers, and the others in grey.

    Args:
        table: The `table` of a `TradeOff`.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Example:
        >>> import graphsearch as gs, pandas as pd
        >>> table = pd.DataFrame({"energy": [1, 2], "essb": [0.2, 0.1], "design": [1, 2]})
        >>> gs.plot_trade_off(table).get_xlabel()
        'energy (lower is better)'
    """
    ax = chart_axes(ax)
    one, other = table.columns[:2]
    front, beaten = table[table["design"].notna()], table[table["design"].isna()]
    ax.plot(
        front[one],
        front[other],
        "o-",
        drawstyle="steps-post",
        linewidth=1,
        label="not beaten on both measures",
    )
    if len(beaten):
        ax.scatter(beaten[one], beaten[other], marker="x", color="0.55", label="beaten on both")
    for number, x, y in zip(front["design"], front[one], front[other], strict=True):
        ax.annotate(str(number), (x, y), xytext=(5, 5), textcoords="offset points")
    ax.set_xlabel(f"{one} (lower is better)", parse_math=False)
    ax.set_ylabel(f"{other} (lower is better)", parse_math=False)
    ax.margins(0.08)
    ax.legend(frameon=False)
    return ax
