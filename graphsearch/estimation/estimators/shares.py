"""Proportions, and the counts and extents that follow from them, with intervals that stay possible."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import scipy  # Its submodules load on first use.

from graphsearch.base.arrays import Floats
from graphsearch.estimation.estimators.linear import Estimator, Linearised, effective_sites
from graphsearch.estimation.estimators.parts import Part
from graphsearch.estimation.variance.uncertainty import Spread, Uncertainty


class Figures(NamedTuple):
    """Estimates, with their standard errors and the limits of their intervals."""

    values: Floats
    errors: Floats
    low: Floats
    high: Floats


class Share(NamedTuple):
    """V proportions, each of which is reported as a share of `whole`.

    Attributes:
        hits: For each site that is not certain, its part of the denominator if it is in the class.
        misses: The same for the sites that could have been in the class, and were not.
        least: With `most`, the bounds that the units already seen put on the share.
    """

    figure: Linearised
    hits: Floats
    misses: Floats
    least: Floats | float = 0.0
    most: Floats | float = 1.0
    whole: float = 1.0

    def scaled(self) -> Linearised:
        return self.figure.times(self.whole)


def proportion(
    estimator: Estimator, hits: Floats, part: Part, among: Floats | None = None, *, plain: bool = False
) -> Share:
    """The share of the part's target units, or of those `among` some of them, that are `hits`."""
    sample = estimator.sample
    counting = (sample.measured[:, None] if among is None else among) * part.inside[:, None] * 1.0
    figure = estimator.ratio(
        hits, sample.measured[:, None] * 1.0 if among is None else among, part, plain=plain
    )
    share = _with_sites(estimator, figure, hits, counting, counting)
    if among is None and (size := estimator.known_size(part)):
        return _bounded(estimator, share, hits, part, size)
    return share


def amount(estimator: Estimator, hits: Floats, part: Part) -> Share:
    """The number or extent of the part's units that are `hits`, as a share of a size that the frame gives."""
    if size := estimator.known_size(part):
        return proportion(estimator, hits, part)._replace(whole=size)
    scope, hits = part.within or part, hits * part.inside[:, None]
    evaluated, size = (~estimator.sample.missed)[:, None] * 1.0, estimator.frame_size(scope)
    figure, counting = estimator.ratio(hits, evaluated, scope), evaluated * scope.inside[:, None]
    # Outside a domain that the frame marks out, nothing of it can hide.
    candidates = evaluated * part.inside[:, None]
    share = _with_sites(estimator, figure, hits, candidates, counting)
    return _bounded(estimator, share, hits, scope if part.units is None else part, size)._replace(whole=size)


def share_figures(uncertainty: Uncertainty, shares: Iterable[Share]) -> Iterator[Figures]:
    shares = list(shares)
    for share, (values, spread) in zip(shares, uncertainty.spreads(s.figure for s in shares), strict=True):
        values = np.clip(values, 0, 1)
        low, high = _limits(share, values, spread, uncertainty.level)
        low, high = (
            np.minimum(np.maximum(low, share.least), values),
            np.maximum(np.minimum(high, share.most), values),
        )
        yield Figures(*(share.whole * figure for figure in (values, spread.errors, low, high)))


def _with_sites(
    estimator: Estimator, figure: Linearised, hits: Floats, candidates: Floats, counting: Floats
) -> Share:
    weights = (estimator.sample.weights * estimator.extents)[:, None]
    below = (weights * counting).sum(axis=0)
    parts = weights * candidates * estimator.sample.varying[:, None] / np.where(below > 0, below, 1)
    return Share(figure, parts * hits, parts * (1 - hits))


def _bounded(estimator: Estimator, share: Share, hits: Floats, part: Part, size: float) -> Share:
    sample = estimator.sample
    seen = np.zeros(len(sample.rows))
    if not sample.points_only:
        known = np.flatnonzero(part.inside & ~sample.missed)
        once = known[np.unique(sample.rows[known], return_index=True)[1]]
        seen[once] = estimator.extents[once]
    return share._replace(
        least=seen @ hits / size, most=(estimator.frame_size(part) - seen @ (1 - hits)) / size
    )


def _limits(share: Share, values: Floats, spread: Spread, level: float) -> tuple[Floats, Floats]:
    """Wilson's interval at the effective sample size, and at least as wide as what the sites could miss."""
    variety = values * (1 - values)
    ratio = np.where(variety > 1e-12, np.nan_to_num(spread.margins) ** 2 / np.maximum(variety, 1e-12), 0)
    centre, half = values + ratio / 2, np.sqrt(ratio * variety + ratio**2 / 4)
    low = np.minimum((centre - half) / (1 + ratio), values - _hidden(share.hits, share.misses, level))
    high = np.maximum((centre + half) / (1 + ratio), values + _hidden(share.misses, share.hits, level))
    return np.maximum(low, 0), np.minimum(high, 1)


def _hidden(alike: Floats, unlike: Floats, level: float) -> Floats:
    """How much of what the `alike` sites stand for could be otherwise, with none of them showing it.

    The variance cannot see this: a heavy stratum in which every site agrees adds nothing to it.
    """
    mass, rest = alike.sum(axis=0), unlike.sum(axis=0)
    sites = effective_sites(alike) * (mass + rest) / np.where(mass > 0, mass, 1)
    freedom = np.where(rest > 0, np.inf, np.maximum(sites - 1, 1))
    square = scipy.special.stdtrit(np.minimum(freedom, 1e9), (1 + level) / 2) ** 2
    return mass * square / (sites + square)
