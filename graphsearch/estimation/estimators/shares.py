"""Proportions, and the counts and extents that follow from them, with intervals that stay possible."""

from typing import NamedTuple

import numpy as np
import scipy  # Its submodules load on first use.

from graphsearch.base.arrays import Floats
from graphsearch.estimation.estimators.linear import Estimator, effective_sites
from graphsearch.estimation.estimators.parts import Part
from graphsearch.estimation.variance.linearised import Figures, Linearised, Spread


class Share(NamedTuple):
    """The limits of V proportions, each of which is reported as a share of `whole`.

    Attributes:
        hits: For each site that is not certain, its part of the denominator if it is in the class.
        misses: The same for the sites that could have been in the class, and were not.
        least: With `most`, the bounds that the units already seen put on the share.
    """

    hits: Floats
    misses: Floats
    least: Floats | float = 0.0
    most: Floats | float = 1.0
    whole: float = 1.0

    def figures(self, values: Floats, spread: Spread, level: float) -> Figures:
        """Wilson's interval at the effective sample size, and at least as wide as the sites could miss."""
        values, margins = np.clip(values / self.whole, 0, 1), np.nan_to_num(spread.margins) / self.whole
        variety = values * (1 - values)
        ratio = np.where(variety > 1e-12, margins**2 / np.maximum(variety, 1e-12), 0)
        centre, half = values + ratio / 2, np.sqrt(ratio * variety + ratio**2 / 4)
        low = np.minimum((centre - half) / (1 + ratio), values - _hidden(self.hits, self.misses, level))
        high = np.maximum((centre + half) / (1 + ratio), values + _hidden(self.misses, self.hits, level))
        low = np.minimum(np.maximum(low, np.maximum(self.least, 0)), values)
        high = np.maximum(np.minimum(high, np.minimum(self.most, 1)), values)
        return Figures(self.whole * values, spread.errors, self.whole * low, self.whole * high)


def proportion(
    estimator: Estimator, hits: Floats, part: Part, among: Floats | None = None, *, plain: bool = False
) -> Linearised:
    """The share of the part's target units, or of those `among` some of them, that are `hits`."""
    per = estimator.sample.measured[:, None] * 1.0 if among is None else among
    counting = per * part.inside[:, None]
    share = _with_sites(estimator, hits, counting, counting)
    if among is None and (size := estimator.known_size(part)):
        share = _bounded(estimator, share, hits, part, size)
    return estimator.ratio(hits, per, part, plain=plain)._replace(limits=share)


def amount(estimator: Estimator, hits: Floats, part: Part) -> Linearised:
    """The number or extent of the part's units that are `hits`, as a share of a size that the frame gives."""
    scope = part if estimator.known_size(part) else part.within or part
    hits, size = hits * part.inside[:, None], estimator.frame_size(scope)
    evaluated = (~estimator.sample.missed)[:, None] * 1.0
    # Outside a domain that the frame marks out, nothing of it can hide.
    share = _with_sites(estimator, hits, evaluated * part.inside[:, None], evaluated * scope.inside[:, None])
    share = _bounded(estimator, share, hits, scope if part.units is None else part, size)
    per = estimator.sample.measured[:, None] * 1.0 if estimator.known_size(part) else evaluated
    return estimator.ratio(hits, per, scope).times(size)._replace(limits=share._replace(whole=size))


def _with_sites(estimator: Estimator, hits: Floats, candidates: Floats, counting: Floats) -> Share:
    weights = (estimator.sample.weights * estimator.extents)[:, None]
    below = (weights * counting).sum(axis=0)
    parts = weights * candidates * estimator.sample.varying[:, None] / np.where(below > 0, below, 1)
    return Share(parts * hits, parts * (1 - hits))


def _bounded(estimator: Estimator, share: Share, hits: Floats, part: Part, size: float) -> Share:
    sample = estimator.sample
    seen = np.zeros(len(sample.rows))
    if not sample.point:
        known = np.flatnonzero(part.inside & ~sample.missed)
        once = known[np.unique(sample.rows[known], return_index=True)[1]]
        seen[once] = estimator.extents[once]
    return share._replace(
        least=seen @ hits / size, most=(estimator.frame_size(part) - seen @ (1 - hits)) / size
    )


def _hidden(alike: Floats, unlike: Floats, level: float) -> Floats:
    """How much of what the `alike` sites stand for could be otherwise, with none of them showing it.

    The variance cannot see this: a heavy stratum in which every site agrees adds nothing to it.
    """
    mass, rest = alike.sum(axis=0), unlike.sum(axis=0)
    sites = effective_sites(alike) * (mass + rest) / np.where(mass > 0, mass, 1)
    freedom = np.where(rest > 0, np.inf, np.maximum(sites - 1, 1))
    square = scipy.special.stdtrit(np.minimum(freedom, 1e9), (1 + level) / 2) ** 2
    return mass * square / (sites + square)
