"""An estimate in the form from which its error can be worked out."""

from typing import NamedTuple, Protocol

import numpy as np

from graphsearch.base.arrays import Floats


class Spread(NamedTuple):
    """Standard errors, half a symmetric interval, and how far the intervals reach either way."""

    errors: Floats
    margins: Floats
    below: Floats
    above: Floats


class Figures(NamedTuple):
    """Estimates, with their standard errors and the limits of their intervals."""

    values: Floats
    errors: Floats
    low: Floats
    high: Floats


class Limits(Protocol):
    def figures(self, values: Floats, spread: Spread, level: float) -> Figures: ...


class Linearised(NamedTuple):
    """V estimates for one part.

    Attributes:
        values: The estimates.
        residuals: For each site, what its weight multiplies in each estimate's error.
        freedom: The most degrees of freedom that the error can have; 0 if it cannot be estimated.
        scattered: Whether the sites that count are too few to credit their spread.
        limits: What makes the intervals, where they are more than a margin about the estimate.
    """

    values: Floats
    residuals: Floats
    freedom: float = np.inf
    scattered: bool = False
    limits: Limits | None = None

    def times(self, factor: float) -> "Linearised":
        return self._replace(values=self.values * factor, residuals=self.residuals * factor)
