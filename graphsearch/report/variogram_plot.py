"""The picture of a fitted variogram."""

import numpy as np
from matplotlib.axes import Axes

from graphsearch.estimation.variogram import VariogramFit
from graphsearch.report.canvas import chart_axes


def plot_variogram(fit: VariogramFit, *, ax: Axes | None = None) -> Axes:
    """Draw the pilot's semivariances, with areas that grow with their pairs, and the fitted curve.

    Args:
        fit: The result of `fit_variogram`.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Example:
        >>> import graphsearch as gs, pandas as pd
        >>> pilot = gs.read_population(pd.read_csv("examples/wetland.csv").sample(100, random_state=1))
        >>> gs.plot_variogram(gs.fit_variogram(pilot, "biomass")).get_ylabel()
        'semivariance'
    """
    ax = chart_axes(ax)
    bins, distances = fit.bins, np.linspace(0, 1.05 * fit.bins["distance"].max(), 200)
    areas = 12 + 90 * bins["pairs"] / bins["pairs"].max()
    pairs = f"pilot: {bins['pairs'].min():,} to {bins['pairs'].max():,} pairs per point"
    ax.scatter(bins["distance"], bins["semivariance"], s=areas, color="0.35", label=pairs, zorder=3)
    numbers = ", ".join(f"{name} {value:g}" for name, value in fit.parameters.items())
    ax.plot(distances, fit.model(distances), linewidth=2, label=f"{fit.model.kernel}: {numbers}")
    ax.set_title(f"Variogram of {fit.variable}, from {fit.sites:,} pilot sites", parse_math=False)
    ax.set(
        xlabel="distance", ylabel="semivariance", xlim=(0, distances[-1]), ylim=(0, 1.05 * ax.get_ylim()[1])
    )
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), frameon=False)
    return ax
