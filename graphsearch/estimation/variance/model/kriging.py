"""What each of a grid of Gaussian fields says about one region's total, given the values at its sites.

A unit's value is a trend plus its scale times a field, which is Matérn with a nugget. The trend's
coefficients and the field's variance are integrated out, which gives the restricted likelihood.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # Its submodules load on first use.

from graphsearch.base.arrays import Floats, Ints
from graphsearch.estimation.variance.model.cells import summarised

NUGGETS = np.array([1e-4, 0.002, 0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0])
SCALE_POWERS = np.array([0.0, 0.5, 1.0])
# A few sites can hardly tell short ranges from noise, and to take noise for structure narrows the interval.
_RANGE_ODDS, _NOISE_ODDS = np.array([0.2, 0.5, 1, 1, 1, 1]), 5
_CELLS_A_SITE, _FEWEST_CELLS, _MOST_CELLS = 20, 200, 1600
_CELLS_AT_ONCE = 64
_NEGLIGIBLE = 1e-10


class Fits(NamedTuple):
    """For each model (first axis) and variable: its log likelihood, and the total's mean and variance."""

    likelihoods: Floats
    totals: Floats
    variances: Floats
    freedom: int


def prior_chances(models: int) -> Floats:
    """Each model's chance before any value is seen, as a column in the order of `Fits`."""
    odds = np.outer(_RANGE_ODDS.repeat(3), np.where(NUGGETS == 1, _NOISE_ODDS, 1)).ravel()
    odds = np.tile(odds, models // len(odds))
    return (odds / odds.sum())[:, None]


class Region:
    """Units that share one field.

    Args:
        spaces: Their positions, in each space in which the field may be smooth.
        probabilities: Their inclusion probabilities.
        extents: Their areas or lengths, or ones.
    """

    def __init__(self, spaces: list[Floats], probabilities: Floats, extents: Floats) -> None:
        self.spaces, self.n = spaces, float(probabilities.sum())
        sizes = probabilities / extents
        self.sized = bool(np.ptp(sizes) > 1e-9 * sizes.max())
        scales = extents[:, None] * sizes[:, None] ** (SCALE_POWERS if self.sized else np.zeros(1))
        self.scales = scales / scales.mean(axis=0)

    @cached_property
    def _grids(self) -> list["_Kernels"]:
        return [_Kernels(space, self.scales, self.n) for space in self.spaces]

    def fits(self, sites: Ints, values: Floats, *, points_only: bool = False) -> Fits:
        """`sites` are distinct places in the region, and `values` has a column for each variable.

        With `points_only`, the nugget is what a point differs by from its unit, and is no part of the total.
        """
        # The last scale is in proportion to the probabilities, and the first to the extents.
        sloped = self.sized and np.linalg.matrix_rank(self.scales[sites][:, [0, -1]], rtol=1e-6) == 2
        terms = self.scales[:, [0, -1] if sloped else [-1]]
        trend, sums = terms[sites], terms.sum(axis=0)
        coefficients = np.linalg.lstsq(trend, values, rcond=None)[0]
        residuals = values - trend @ coefficients
        residuals[:, np.abs(residuals).max(axis=0) <= _NEGLIGIBLE * np.abs(values).max(axis=0)] = 0
        each = []
        for grid in self._grids:
            roots, vectors, with_total, of_total = grid.at(sites)
            for kind, scale in enumerate(self.scales.T):
                at_sites, in_total = scale[sites, None], scale * (not points_only)
                turned = vectors @ np.hstack([trend / at_sites, residuals / at_sites, in_total[sites, None]])
                shared = (vectors @ with_total[..., kind, None])[..., 0]
                likelihoods, totals, variances = _kriged(
                    roots, turned, sums, shared, of_total[:, kind], in_total @ in_total
                )
                each.append((likelihoods - np.log(at_sites).sum(), totals, variances))
        likelihoods, totals, variances = (
            np.concatenate(part).reshape(-1, values.shape[1]) for part in zip(*each, strict=True)
        )
        flat = ~residuals.any(axis=0)
        likelihoods[:, flat] = variances[:, flat] = 0
        if not self.sized:
            # Every region has the same list of models, so that they can learn from each other.
            repeated = np.arange(len(totals)).reshape(len(self.spaces), 1, -1).repeat(len(SCALE_POWERS), 1)
            likelihoods, totals, variances = (a[repeated.ravel()] for a in (likelihoods, totals, variances))
        return Fits(likelihoods, totals + sums @ coefficients, variances, len(sites) - trend.shape[1])


class _Kernels:
    """The Matérn correlations in one space, summed over a region's units."""

    def __init__(self, points: Floats, scales: Floats, n: float) -> None:
        self.points = points
        count = int(np.clip(_CELLS_A_SITE * n, _FEWEST_CELLS, _MOST_CELLS))
        self.cells, self.masses = summarised(points, scales, count)
        radius = float(np.sqrt(self.cells.var(axis=0).sum())) or 1.0
        self.ranges = np.geomspace(radius / np.sqrt(n) / 2, 4 * radius, len(_RANGE_ODDS))
        self.of_total = np.zeros((3 * len(self.ranges), scales.shape[1]))
        for start in range(0, len(self.cells), _CELLS_AT_ONCE):
            stop = start + _CELLS_AT_ONCE
            # Pairs with later cells count twice, which halves the work.
            later = np.vstack([self.masses[start:stop], 2 * self.masses[stop:]])
            sums = self._summed(self.cells[start:stop], self.cells[start:], later)
            self.of_total += (sums * self.masses[start:stop]).sum(axis=1)

    def at(self, sites: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        """For each kernel: the eigenvalues and eigenvectors (as rows) of the sites' covariances, their
        covariances with the total, and its variance. The field varies by 1 among the region's units.
        """
        places = self.points[sites]
        distances = scipy.spatial.distance.cdist(places, places)
        among = np.concatenate([_matern(distances / reach) for reach in self.ranges])
        spread = np.maximum(1 - self.of_total[:, -1] / self.masses[:, -1].sum() ** 2, 1e-6)[:, None]
        roots, vectors = np.linalg.eigh(among)
        with_total = self._summed(places, self.cells, self.masses) / spread[..., None]
        return np.maximum(roots, 0) / spread, vectors.transpose(0, 2, 1), with_total, self.of_total / spread

    def _summed(self, places: Floats, cells: Floats, masses: Floats) -> Floats:
        distances = scipy.spatial.distance.cdist(places, cells)
        return np.concatenate([_matern(distances / reach) @ masses for reach in self.ranges])


def _matern(lags: Floats) -> Floats:
    """Correlations at smoothness 1/2, 3/2 and 5/2, along a new first axis."""
    rough = np.exp(-np.minimum(lags, 200))
    step = lags * rough
    return np.stack([rough, rough + step, rough + step * (1 + lags / 3)])


def _kriged(
    roots: Floats, turned: Floats, sums: Floats, shared: Floats, of_total: Floats, noise: float
) -> tuple[Floats, Floats, Floats]:
    """Universal kriging of the total, for each kernel, nugget and variable.

    `turned` holds the trend's terms, the values and the scales, in each kernel's eigenvectors. There the
    covariance is diagonal at every nugget.
    """
    terms, nugget = len(sums), NUGGETS[:, None]
    trend, values, scales = turned[..., :terms], turned[..., terms:-1], turned[..., -1]
    precisions = 1 / ((1 - nugget) * roots[:, None] + nugget)
    covariances = (1 - nugget) * shared[:, None] + nugget * scales[:, None]
    weights = precisions * covariances
    weighted = precisions[:, :, None] * trend.transpose(0, 2, 1)[:, None]
    information, scores = weighted @ trend[:, None], weighted @ values[:, None]
    inverse, shortfall = np.linalg.inv(information), (sums - weights @ trend)[:, :, None]
    coefficients = inverse @ scores
    squares = np.maximum(precisions @ values**2 - (scores * coefficients).sum(axis=2), np.finfo(float).tiny)
    freedom = turned.shape[1] - terms
    volume = np.log(precisions).sum(axis=2) - np.linalg.slogdet(information)[1]
    unknown = (1 - NUGGETS) * of_total[:, None] + NUGGETS * noise - (weights * covariances).sum(axis=2)
    unknown += ((shortfall @ inverse) * shortfall).sum(axis=(2, 3))
    return (
        (volume[..., None] - freedom * np.log(squares)) / 2,
        weights @ values + (shortfall @ coefficients)[:, :, 0],
        np.maximum(unknown, 0)[..., None] * squares / freedom,
    )
