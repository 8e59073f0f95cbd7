"""From each region's part of an estimate's error to standard errors and intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import scipy  # Its submodules load on first use.
from numpy.typing import ArrayLike

from graphsearch.base.arrays import Floats, Ints

# The long side of a skewed estimate's interval grows by this share of Cornish and Fisher's term, in which a
# heavy tail counts as further skewness. The short side shrinks by a share of the skewness. All three are set
# by simulation: see studies/intervals.py.
_SKEW_FACTOR, _TAIL_SKEW, _SHORT_SIDE = 0.5, 2.0, 0.6


@dataclass(frozen=True)
class ModelErrors:
    """Independent parts (first axis) of the errors of V estimates (second axis).

    Attributes:
        strata: Each part's place in the design's cycles.
        shifts: The error that the model expects, given the sites and their values.
        variances: The variance about that.
        local: The variance about local planes.
        exceptions: The variance that allows for exceptions which no site met.
        neighbours: A share of the variance from neighbouring sites.
        freedoms: The degrees of freedom of each variance.
        skews: The skewness of each part's estimate, as far as it comes from what the model cannot follow.
        tails: How heavy a tail each part's terms have.
    """

    strata: Ints
    shifts: Floats
    variances: Floats
    local: Floats
    exceptions: Floats
    neighbours: Floats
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
        further = ([-1], zeros, *[zeros + variances] * 4, zeros + np.inf, zeros, zeros)
        pairs = zip(fields(self), further, strict=True)
        return ModelErrors(*(np.concatenate([getattr(self, entry.name), more]) for entry, more in pairs))

    def standard_errors(self) -> Floats:
        """The model's root mean squared error, or the largest of the errors that assume no field."""
        return np.maximum(self._seen, self._unseen)

    def symmetric_margins(self, level: float, most_freedom: ArrayLike = np.inf) -> Floats:
        """Half a t interval, with Satterthwaite's degrees of freedom."""
        return self._quantiles(level, most_freedom) * self.standard_errors()

    def margins(self, level: float, most_freedom: ArrayLike = np.inf) -> tuple[Floats, Floats]:
        """How far the intervals reach below and above the estimates."""
        quantiles, shift = self._quantiles(level, most_freedom), self.shifts.sum(axis=0)
        skew, tail = ((each * self._shares**1.5).sum(axis=0) for each in (self.skews, self.tails))
        further = (_SKEW_FACTOR * skew + _TAIL_SKEW * tail) * (
            (2 * scipy.special.ndtri((1 + level) / 2) ** 2 + 1) / 6
        )

        def margin(side: int) -> Floats:
            reach = quantiles * (1 - _SHORT_SIDE * np.maximum(-side * skew, 0)) + np.maximum(
                side * further, 0
            )
            # The model's error can be the same in every sample, so the least interval is about the estimate.
            return np.maximum(self._seen * reach - side * shift, quantiles * self._unseen)

        return margin(-1), margin(1)

    @property
    def _seen(self) -> Floats:
        by_model = self.variances.sum(axis=0) + self.shifts.sum(axis=0) ** 2
        return np.sqrt(np.maximum(by_model, self.local.sum(axis=0)))

    @property
    def _unseen(self) -> Floats:
        return np.sqrt(np.maximum(self.exceptions.sum(axis=0), self.neighbours.sum(axis=0)))

    @property
    def _shares(self) -> Floats:
        variances = np.maximum(self.variances, self.local)
        total = variances.sum(axis=0)
        return variances / np.where(total > 0, total, 1)

    def _quantiles(self, level: float, most_freedom: ArrayLike) -> Floats:
        inverse = np.maximum((self._shares**2 / self.freedoms).sum(axis=0), 1e-9)
        return scipy.special.stdtrit(np.maximum(np.minimum(1 / inverse, most_freedom), 1), (1 + level) / 2)
