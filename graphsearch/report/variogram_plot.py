"""The picture of a fitted variogram."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from graphsearch.estimation.variogram import VariogramFit


def plot_variogram(fit: VariogramFit, *, ax: Axes | None = None) -> Axes:
    """Draw the pilot's semivariances, with areas that grow with their pairs, and the fitted curve."""
    ax = ax or Figure(figsize=(6.4, 4.8), layout="constrained").add_subplot()
    bins, distances = fit.bins, np.linspace(0, 1.05 * fit.bins["distance"].max(), 200)
    areas = 12 + 90 * bins["pairs"] / bins["pairs"].max()
    pairs = f"pilot: {bins['pairs'].min():,} to {bins['pairs'].max():,} pairs a point"
    ax.scatter(bins["distance"], bins["semivariance"], s=areas, color="0.35", label=pairs, zorder=3)
    numbers = ", ".join(f"{name} {value:g}" for name, value in fit.parameters.items())
    ax.plot(distances, fit.model(distances), linewidth=2, label=f"{fit.model.kernel}: {numbers}")
    ax.set_title(f"Variogram of {fit.variable}, from {fit.sites:,} pilot sites", parse_math=False)
    ax.set(
        xlabel="distance", ylabel="semivariance", xlim=(0, distances[-1]), ylim=(0, 1.05 * ax.get_ylim()[1])
    )
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), frameon=False)
    return ax
