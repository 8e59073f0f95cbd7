"""From each region's part of an estimate's error to standard errors and intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import scipy  # Its submodules load on first use.
from numpy.typing import ArrayLike

from graphsearch.base.arrays import Floats, Ints

# A sample understates its population's skewness, most when it misses the largest values. A heavy tail counts
# as this much more skewness of a single value. Both are set by simulation: see studies/intervals.py.
_SKEW_FACTOR, _TAIL_SKEW = 1.4, 6.0
_LEAST_SIDE = 0.25  # Of the plain margin, so that the estimate stays inside its interval.


@dataclass(frozen=True)
class ModelErrors:
    """Independent parts (first axis) of the errors of V estimates (second axis).

    Attributes:
        strata: Each part's place in the design's cycles.
        shifts: The error that the model expects, given the sites and their values.
        variances: The variance about that.
        freedoms: The degrees of freedom of each variance.
        skews: The skewness of each part's estimate, as far as it comes from what the model cannot follow.
        tails: How heavy a tail each part's terms have.
    """

    strata: Ints
    shifts: Floats
    variances: Floats
    freedoms: Floats
    skews: Floats
    tails: Floats

    def of(self, strata: Sequence[int]) -> "ModelErrors":
        """The errors of these strata's share of the estimates."""
        kept = np.isin(self.strata, strata)
        return ModelErrors(*(getattr(self, entry.name)[kept] for entry in fields(self)))

    def plus(self, variances: Floats) -> "ModelErrors":
        """With a further, independent error of known variance."""
        zeros = np.zeros((1, self.shifts.shape[1]))
        further = ([-1], zeros, zeros + variances, zeros + np.inf, zeros, zeros)
        pairs = zip(fields(self), further, strict=True)
        return ModelErrors(*(np.concatenate([getattr(self, entry.name), more]) for entry, more in pairs))

    def standard_errors(self) -> Floats:
        """The root of each estimate's expected squared error."""
        return np.sqrt(self.variances.sum(axis=0) + self.shifts.sum(axis=0) ** 2)

    def symmetric_margins(self, level: float, most_freedom: ArrayLike = np.inf) -> Floats:
        """Half a t interval, with Satterthwaite's degrees of freedom."""
        return self._quantiles(level, most_freedom) * self.standard_errors()

    def margins(self, level: float, most_freedom: ArrayLike = np.inf) -> tuple[Floats, Floats]:
        """How far the intervals reach below and above the estimates."""
        quantiles, shift = self._quantiles(level, most_freedom), self.shifts.sum(axis=0)
        skew, tail = ((each * self._shares**1.5).sum(axis=0) for each in (self.skews, self.tails))
        # Cornish and Fisher's term for a studentised mean. Only the long side moves.
        further = (_SKEW_FACTOR * skew + _TAIL_SKEW * tail) * (
            (2 * scipy.special.ndtri((1 + level) / 2) ** 2 + 1) / 6
        )
        spread = np.sqrt(self.variances.sum(axis=0))
        least = _LEAST_SIDE * quantiles * spread
        return (
            np.maximum(spread * (quantiles + np.maximum(-further, 0)) + shift, least),
            np.maximum(spread * (quantiles + np.maximum(further, 0)) - shift, least),
        )

    @property
    def _shares(self) -> Floats:
        total = self.variances.sum(axis=0)
        return self.variances / np.where(total > 0, total, 1)

    def _quantiles(self, level: float, most_freedom: ArrayLike) -> Floats:
        inverse = np.maximum((self._shares**2 / self.freedoms).sum(axis=0), 1e-9)
        return scipy.special.stdtrit(np.maximum(np.minimum(1 / inverse, most_freedom), 1), (1 + level) / 2)
