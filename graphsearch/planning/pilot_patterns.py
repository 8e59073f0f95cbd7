"""A variable that is known only at a pilot's sites, as patterns simulated from the fitted field."""

import math

import numpy as np
import scipy  # Its submodules load on first use.

from graphsearch.base.arrays import Floats
from graphsearch.core.population import Population
from graphsearch.frames.pilots import PilotFit
from graphsearch.planning.variables import Variable

_PATTERNS, _WAVES, _MOST_SITES, _UNITS_AT_ONCE = 8, 256, 600, 5000
#: The chance with which the true variance should be at most the planned one.
ASSURANCE = 0.8
#: The standard error of the logarithm of a variance that comes from the fitted field and one design's luck.
_MODEL_ERROR = 0.2


def from_pilot(population: Population, name: str, fit: PilotFit, sizes: Floats) -> Variable:
    """The fit is of the variable over `sizes`. Each pattern agrees with the pilot, up to its noise."""
    rng, field = np.random.default_rng(0), fit.field
    some = rng.permutation(len(fit.rows))[:_MOST_SITES]
    rows, points = fit.rows[some], fit.points - fit.points.mean(axis=0)
    free = math.sqrt(field.sill) * exponential_fields(points, _PATTERNS, rng)
    seen = free[rows] + math.sqrt(field.nugget) * rng.standard_normal((len(rows), _PATTERNS))

    def covariances(places: Floats) -> Floats:
        return field.sill * np.exp(-scipy.spatial.distance.cdist(places, points[rows]))

    # Kriging gives the expected values, and turns free fields into fields that pass through the pilot.
    residuals = (fit.values[some] - field.mean)[:, None] - np.column_stack([np.zeros(len(rows)), seen])
    weights = np.linalg.solve(covariances(points[rows]) + field.nugget * np.eye(len(rows)), residuals)
    kriged = field.mean + np.vstack([covariances(part) @ weights for part in _pieces(points)])
    return Variable(
        name,
        "pilot",
        expected=kriged[:, 0] * sizes,
        patterns=(kriged[:, 1:] + free).T * sizes,
        noise=field.nugget * sizes**2,
        within_units=population.by_extent,
        allowance=allowance(fit.values),
    )


def exponential_fields(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Columns with the covariance exp(-distance), as sums of waves whose frequencies are Cauchy.

    The rare short waves make most of a spread sample's variance, so their share is fixed and not drawn.
    """
    widths = scipy.special.ndtri(0.5 + (np.arange(_WAVES) + 0.5) / (2 * _WAVES))
    frequencies = rng.standard_normal((points.shape[1], _WAVES)) / widths
    phases, signs = rng.uniform(0, 2 * np.pi, _WAVES), rng.choice([-1.0, 1.0], (_WAVES, count))
    waves = (np.cos(part @ frequencies + phases) @ signs for part in _pieces(points))
    return math.sqrt(2 / _WAVES) * np.vstack(list(waves))


def allowance(values: Floats) -> float:
    """The factor on a variance that allows for a pilot's luck, by the delta method for its squared CV."""
    deviations, mean = values - values.mean(), values.mean()
    influence = deviations**2 / values.var() - (2 * deviations / mean if mean else 0)
    error = math.sqrt(min(influence.var() / len(values), 1) + _MODEL_ERROR**2)
    return math.exp(scipy.special.ndtri(ASSURANCE) * error)


def _pieces(points: Floats) -> list[Floats]:
    return np.array_split(points, math.ceil(len(points) / _UNITS_AT_ONCE))
