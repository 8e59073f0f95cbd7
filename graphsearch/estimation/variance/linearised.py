"""An estimate in the form from which its error can be worked out."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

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
        textbook: The plain linearised residuals, where `residuals` are enlarged for a small sample.
        unseen: A variance that widens the intervals, for what a few sites may have missed.
        limits: What makes the intervals, where they are more than a margin about the estimate.
    """

    values: Floats
    residuals: Floats
    freedom: float = np.inf
    scattered: bool = False
    textbook: Floats | None = None
    unseen: Floats | float = 0.0
    limits: Limits | None = None

    def times(self, factor: float) -> "Linearised":
        return combined([self], [factor])


def combined(estimates: Sequence[Linearised], coefficients: ArrayLike, *, stack: bool = False) -> Linearised:
    """A weighted sum of estimates from one sample or, with `stack`, from one sample each."""
    factors = np.asarray(coefficients, dtype=float)

    def summed(arrays: list[Floats]) -> Floats:
        scaled = [factor * array for factor, array in zip(factors, arrays, strict=True)]
        return np.vstack(scaled) if stack else np.sum(scaled, axis=0)

    plain = [one.residuals if one.textbook is None else one.textbook for one in estimates]
    return Linearised(
        factors @ np.array([one.values for one in estimates]),
        summed([one.residuals for one in estimates]),
        min(one.freedom for one in estimates),
        any(one.scattered for one in estimates),
        summed(plain) if any(one.textbook is not None for one in estimates) else None,
        sum(factor**2 * one.unseen for factor, one in zip(factors, estimates, strict=True)),
    )
