"""The regression estimator: weights that reproduce what the frame knows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError
from graphsearch.estimation.weighting.sample import WeightedSample

FEWEST_FOR_A_LINE = 5  # Sites of a stratum, to fit both a level and a slope on size.


class Auxiliary(NamedTuple):
    """A column of the frame that assists the estimates, and whether its numbers are codes of classes."""

    name: str
    coded: bool = False


class Block(NamedTuple):
    """Columns known over the frame: each unit has its `value` in the column of its `code`, or none if -1."""

    codes: Ints
    values: Floats


class Regression:
    """A weighted least-squares fit at the sites. A total is the fit's sum plus the weighted residuals.

    Attributes:
        freedom: The sites that were fitted, less the coefficients.
    """

    def __init__(self, sample: WeightedSample, blocks: Sequence[Block]) -> None:
        self.sample, self._blocks = sample, [(block, int(block.codes.max()) + 1) for block in blocks]
        self._columns = x = np.hstack(
            [
                (codes[sample.rows, None] == np.arange(count)) * values[sample.rows, None]
                for (codes, values), count in self._blocks
            ]
        )
        weights = sample.weights * sample.free
        norms = np.sqrt(weights @ x**2)
        norms[norms == 0] = 1
        scaled = x / norms * np.sqrt(weights)[:, None]
        inverse = np.linalg.pinv(scaled, rcond=1e-7) / norms[:, None]
        self._coefficients = inverse * np.sqrt(weights)  # Times the values.
        leverages = (x * self._coefficients.T).sum(axis=1)
        self.freedom = int(sample.free.sum()) - round(leverages.sum())
        # A residual is smaller than its error by this share of the variance.
        kept = 1 - 2 * leverages + (x @ (self._coefficients @ self._coefficients.T) * x).sum(axis=1)
        self._alone = sample.free & (kept < 1e-9)
        counts = np.bincount(sample.strata, sample.free)[sample.strata] / sample.copies[sample.strata]
        allowed = np.where(counts > 1, 1 - 1 / np.maximum(counts, 1), 1)  # By the variance estimators.
        self._inflation = np.where(sample.free & ~self._alone, np.sqrt(allowed / np.maximum(kept, 1e-9)), 1)

    def weights(self, inside: np.ndarray, units: Ints) -> Floats:
        """The weights for a total over these units of the frame, among which the sites `inside` lie."""
        known = np.concatenate(
            [
                np.bincount(codes[units] + 1, values[units], count + 1)[1:]
                for (codes, values), count in self._blocks
            ]
        )
        weights = self.sample.weights * inside
        return weights + (known - weights @ self._columns) @ self._coefficients

    def residuals(self, values: Floats) -> Floats:
        """What the fit leaves. A site that it must pass through says nothing, and its value stands in."""
        left = values - self._columns @ (self._coefficients @ values)
        left[np.abs(left) < 1e-11 * np.abs(values).max(axis=0)] = 0
        return np.where(self._alone[:, None], values, left * self._inflation[:, None])


def on_number_and_size(sample: WeightedSample, extents: Floats, values: Floats | None) -> Regression:
    """In each stratum, a line in size: exact for a constant, and for a variable in proportion to size.

    Strata with too few sites for a line get the one of its two terms that suits their `values` better.
    """
    strata, sizes = sample.frame.strata, sample.frame.sizes
    few = np.bincount(sample.strata, sample.free, len(sample.copies)) < FEWEST_FOR_A_LINE
    by_size = False
    if values is not None and (chosen := sample.free & few[sample.strata]).any():
        misfits = [_misfit(sample, chosen, values, column[sample.rows]) for column in (extents, sizes)]
        by_size = misfits[1] < misfits[0] * (1 - 1e-9)
    ratios = (sizes / extents)[sample.rows]
    level = pd.Series(ratios[sample.free]).groupby(sample.strata[sample.free]).agg(["min", "max"])
    sloped = np.zeros(len(few), dtype=bool)
    sloped[level.index[level["max"] > level["min"] * (1 + 1e-6)]] = True
    first = np.where(few[strata] & by_size, sizes, extents)
    return Regression(
        sample, [Block(strata, first), Block(np.where((sloped & ~few)[strata], strata, -1), sizes)]
    )


def _misfit(sample: WeightedSample, chosen: np.ndarray, values: Floats, column: Floats) -> float:
    strata, y, x = sample.strata[chosen], (sample.weights * values)[chosen], (sample.weights * column)[chosen]
    rates = np.bincount(strata, y)[strata] / np.bincount(strata, x)[strata]
    return float(((y - rates * x) ** 2).sum()) if np.bincount(strata).max() > 1 else 0.0


def on_columns(sample: WeightedSample, extents: Floats, columns: Sequence[Auxiliary]) -> Regression:
    """A level for each stratum, and slopes on these columns of the frame that all strata share."""
    population, sizes = sample.frame.population, sample.frame.sizes
    counts = np.bincount(sample.strata, sample.free, len(sample.copies))
    # A single site cannot fix a level of its own.
    levels = np.where(counts == 1, np.argmax(counts == 1), np.arange(len(counts)))
    everywhere = np.zeros(len(population), dtype=np.int64)
    blocks = [Block(levels[sample.frame.strata], extents)]
    if population.extents is None or not np.array_equal(sizes, population.extents):
        blocks += [Block(everywhere, sizes)] if np.ptp(sizes) else []
    for name, coded in columns:
        block = population.standardised(name)
        if block.shape[1] == 1 and not coded:
            blocks.append(Block(everywhere, extents * block[:, 0]))
        else:
            # Classes that no site met count as the commonest.
            codes = (
                block.argmax(axis=1) if block.shape[1] > 1 else np.unique(block[:, 0], return_inverse=True)[1]
            )
            usual = np.bincount(codes[sample.rows], sample.free).argmax()
            blocks.append(Block(np.where(codes == usual, -1, codes), extents))
    fit = Regression(sample, blocks)
    if sample.free.any() and fit.freedom < 2:
        names = ", ".join(column.name for column in columns)
        raise InputError(
            f"{sample.free.sum()} random sites are too few for a regression on {names}, which has "
            f"{sample.free.sum() - fit.freedom} coefficients. Name fewer columns in `assist`."
        )
    return fit
