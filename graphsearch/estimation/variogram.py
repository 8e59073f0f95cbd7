"""Fitting a variogram to pilot data, as the model for the variance measure."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar, nnls
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from graphsearch.base.arrays import Floats
from graphsearch.base.errors import InputError, listing, whole_number
from graphsearch.base.notices import note, warn
from graphsearch.base.results import Result, with_notices
from graphsearch.core.population import Population
from graphsearch.measures.variograms import Variogram

LEAST_SITES = 10
_ENOUGH_SITES = 50
_MOST_SITES = 3_000
_USUAL_KERNELS = ("exponential", "spherical", "gaussian")
_SMOOTHNESSES = (0.5, 1.0, 1.5, 2.5, 5.0)
_LONGEST_RANGE = 5  # In cutoffs. Beyond it, all ranges draw the same curve.
_NEIGHBOURS, _SHUFFLES, _SIGNIFICANCE = 8, 999, 0.05


@dataclass(frozen=True, eq=False)
class VariogramFit(Result):
    """A variogram fitted to pilot data.

    Attributes:
        variable: The pilot's measured column.
        model: The fitted curve; call it with distances.
        bins: The empirical variogram: mean distance, semivariance and number of pairs.
        sites: How many pilot sites were used.
    """

    variable: str
    model: Variogram
    bins: pd.DataFrame = field(repr=False)
    sites: int

    @property
    def parameters(self) -> dict[str, float]:
        """The numbers that this kernel takes."""
        shape = {"matern": ["smoothness"], "power": ["exponent"]}.get(self.model.kernel, [])
        return {name: getattr(self.model, name) for name in ["range", "nugget", "sill", *shape]}

    @property
    def spec(self) -> str:
        """The measure to search with."""
        options = ",".join(f"{name}={value:g}" for name, value in self.parameters.items())
        return f"variance:kernel={self.model.kernel},{options}"

    def _contents(self) -> dict[str, Any]:
        bins = self.bins.assign(fitted=self.model(self.bins["distance"].to_numpy()))
        model = {"measure": self.spec, "kernel": self.model.kernel, **self.parameters}
        return {"variable": self.variable, **model, "sites": self.sites, "bins": bins}


@with_notices
def fit_variogram(
    pilot: Population,
    variable: str,
    *,
    kernel: str | None = None,
    bins: int = 15,
    cutoff: float | None = None,
) -> VariogramFit:
    """Fit a variogram to a pilot by least squares, weighting each bin by its pairs over its squared distance.

    Args:
        pilot: The pilot sites, in the frame's unit of distance. Those without a value are left out.
        variable: The measured column.
        kernel: The model; by default the best of exponential, spherical and gaussian.
        bins: The number of distance classes, of equal width.
        cutoff: The greatest distance used; by default a third of the diagonal of the pilot's extent.

    Returns:
        The fit. Its `spec` is a measure that `search` takes.

    Raises:
        InputError: If fewer than ten sites have a value, or a value is not a number.

    Example:
        >>> import graphsearch as gs
        >>> pilot = gs.read_population("examples/wetland.csv")
        >>> gs.fit_variogram(pilot, "biomass", kernel="exponential").model.kernel
        'exponential'
    """
    if not isinstance(pilot, Population):
        raise InputError("The pilot must be a Population, as `read_population` gives.")
    if cutoff is not None and not 0 < cutoff < np.inf:
        raise InputError(f"`cutoff` must be a distance above 0, not {cutoff}.")
    shapes = [Variogram(name.lower()) for name in ([kernel] if kernel else _USUAL_KERNELS)]
    if shapes[0].kernel == "matern":
        shapes = [replace(shapes[0], smoothness=smoothness) for smoothness in _SMOOTHNESSES]
    places, values = _measured(pilot, variable)
    cutoff = cutoff or float(np.linalg.norm(np.ptp(places, axis=0))) / 3
    count = whole_number("bins", bins, 3)
    table = _empirical(places, values, count, cutoff)
    # Coincident sites would otherwise get all the weight.
    weights = table["pairs"].to_numpy() / np.maximum(table["distance"].to_numpy(), cutoff / count / 2) ** 2
    _, model = min((_best(shape, table, weights, cutoff) for shape in shapes), key=lambda fitted: fitted[0])
    fit = VariogramFit(variable, model, table, len(values))
    # Four digits are more than the data hold, and make the spec and the curve the same model.
    rounded = {name: float(f"{value:.4g}") for name, value in fit.parameters.items()}
    fit = replace(fit, model=replace(model, **rounded))  # type: ignore[arg-type]
    _warn_of_doubts(fit, cutoff, _chance_of_noise(places, values))
    return fit


def _measured(pilot: Population, variable: str) -> tuple[Floats, Floats]:
    column = pilot.column(variable)
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    empty = (column.isna() | (column.astype(str).str.strip() == "")).to_numpy()
    if (bad := ~np.isfinite(values) & ~empty).any():
        raise InputError(
            f"The pilot's '{variable}' is not a number for id {listing(pilot.ids[bad])}. Correct those "
            "values."
        )
    if empty.any():
        ids = listing(pilot.ids[empty])
        note("pilot-values-missing", f"Left out {empty.sum()} pilot sites with no {variable}: id {ids}.")
    rows = np.flatnonzero(~empty)
    if len(rows) < LEAST_SITES:
        raise InputError(
            f"A variogram needs at least {LEAST_SITES} measured sites; the pilot has {len(rows)}."
        )
    if np.ptp(values[rows]) == 0:
        raise InputError(f"The pilot's '{variable}' is the same at every site, so it has no variogram.")
    if len(rows) > _MOST_SITES:
        note("pilot-thinned", f"Using {_MOST_SITES} of the {len(rows)} pilot sites, chosen at random.")
        rows = np.random.default_rng(0).choice(rows, _MOST_SITES, replace=False)
    return pilot.places[rows], values[rows]


def _empirical(places: Floats, values: Floats, bins: int, cutoff: float) -> pd.DataFrame:
    distances = pdist(places)
    near = distances < cutoff
    halves = pdist(values[:, None], "sqeuclidean")[near] / 2
    classes = pd.DataFrame({"distance": distances[near], "semivariance": halves}).groupby(
        (distances[near] * bins / cutoff).astype(int)
    )
    if classes.ngroups < 3 or not halves.any():
        raise InputError(
            "No variogram can be fitted, because too few pairs of pilot sites with different values lie "
            f"within {cutoff:.4g} of each other. Give a larger `cutoff`, or more sites."
        )
    return classes.mean().assign(pairs=classes.size()).reset_index(drop=True)


def _best(shape: Variogram, table: pd.DataFrame, weights: Floats, cutoff: float) -> tuple[float, Variogram]:
    """The misfit and the model. Nugget and sill are linear, which leaves one parameter to search for."""
    distances, observed = table["distance"].to_numpy(), table["semivariance"].to_numpy()
    roots, scale = np.sqrt(weights / weights.sum()), observed.max()

    def fitted(value: float) -> tuple[float, Variogram]:
        power = shape.kernel == "power"
        model = (
            replace(shape, range=cutoff, exponent=value) if power else replace(shape, range=value * cutoff)
        )
        terms = np.column_stack([roots, roots * model.structured(distances)])
        (nugget, sill), misfit = nnls(terms, roots * observed / scale)
        return misfit, replace(model, nugget=float(nugget * scale), sill=float(sill * scale))

    shortest = distances[distances > 0].min() / cutoff / 2
    grid = np.linspace(0.1, 2, 39) if shape.kernel == "power" else np.geomspace(shortest, _LONGEST_RANGE, 80)
    best = int(np.argmin([fitted(value)[0] for value in grid]))
    around = (grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])
    refined = minimize_scalar(lambda value: fitted(value)[0], bounds=around, options={"xatol": 1e-7})
    return fitted(float(refined.x))


def _chance_of_noise(places: Floats, values: Floats) -> float:
    """A permutation test: how often shuffled values are as alike at neighbouring sites as these are.

    A fitted curve cannot tell, as it bends to whatever its first few bins happen to hold. The statistic is
    Moran's, on ranks, so that a few large values do not decide it.
    """
    near = KDTree(places).query(places, k=_NEIGHBOURS + 1)[1]
    # Among coincident sites, a site need not come first in its own list.
    others = near != np.arange(len(near))[:, None]
    weights = others / np.maximum(others.cumsum(axis=1), 1)
    ranks = pd.Series(values).rank().to_numpy() - (len(values) + 1) / 2
    shuffled = np.random.default_rng(0).permuted(np.tile(ranks, (_SHUFFLES, 1)), axis=1)
    likeness = np.array([each @ (weights * each[near]).sum(axis=1) for each in (ranks, *shuffled)])
    return float(np.mean(likeness >= likeness[0]))


def _warn_of_doubts(fit: VariogramFit, cutoff: float, chance: float) -> None:
    if fit.sites < _ENOUGH_SITES:
        usual = f"{_ENOUGH_SITES} or more are usual"
        warn("small-pilot", f"A variogram from only {fit.sites} sites is rough; {usual}.")
    near, far = fit.model(fit.bins["distance"].to_numpy()[[0, -1]])
    if chance > _SIGNIFICANCE:
        warn(
            "pilot-without-structure",
            f"'{fit.variable}' shows little spatial structure in the pilot: neighbouring sites are no more "
            f"alike than pure noise could make them (p = {chance:.2f}), so the fitted curve may be due to "
            "chance. The default measure is safer.",
        )
    elif near > 0.8 * far:
        warn(
            "pilot-without-structure",
            f"'{fit.variable}' shows little spatial structure in the pilot, so this model gives a search "
            "little to work on. The default measure is safer.",
        )
    elif fit.model.kernel != "power" and fit.model.range > 2 * cutoff:
        warn(
            "pilot-trend",
            "The variogram does not level off within the cutoff, which suggests a trend. Its range and sill "
            "mean little by themselves; the curve is still usable, or try the kernel 'power'.",
        )
