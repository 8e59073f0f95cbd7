"""Proportions, and the counts and extents that follow from them, with intervals that stay possible."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy  # Its submodules load on first use.

from graphsearch.base.arrays import Floats
from graphsearch.estimation.estimators.linear import Estimator, effective_sites
from graphsearch.estimation.estimators.parts import Part
from graphsearch.estimation.variance.linearised import Figures, Linearised, Spread, combined


class Share(NamedTuple):
    """The limits of V proportions, each of which is reported as a share of `whole`.

    Attributes:
        hits: For each site that is not certain, its part of the denominator if it is in the class.
        misses: The same for the sites that could have been in the class, and were not.
        strays: The same for sites outside the denominator that could have been misses.
        least: With `most`, the bounds that the units already seen put on the share.
        estimated: Whether `whole` is itself estimated, so that it is no bound.
    """

    hits: Floats
    misses: Floats
    strays: Floats | None = None
    least: Floats | float = 0.0
    most: Floats | float = 1.0
    whole: float = 1.0
    estimated: bool = False

    def figures(self, values: Floats, spread: Spread, level: float) -> Figures:
        """Wilson's interval at the effective sample size, and at least as wide as the sites could miss."""
        values, margins = np.clip(values / self.whole, 0, 1), np.nan_to_num(spread.margins) / self.whole
        variety = values * (1 - values)
        ratio = np.where(variety > 1e-12, margins**2 / np.maximum(variety, 1e-12), 0)
        centre, half = values + ratio / 2, np.sqrt(ratio * variety + ratio**2 / 4)
        low = np.minimum((centre - half) / (1 + ratio), values - _hidden(self.hits, self.misses, level))
        high = np.maximum((centre + half) / (1 + ratio), values + _hidden(self.misses, self.hits, level))
        if self.strays is not None:
            low = np.minimum(low, values / (1 + _hidden(self.strays, self.misses, level)))
        low = np.minimum(np.maximum(low, np.maximum(self.least, 0)), values)
        high = np.maximum(np.minimum(high, np.minimum(self.most, 1)), values)
        if self.estimated:
            low = np.minimum(low, values * np.maximum(1 - margins, 0))
            high = np.maximum(high, values + margins)
        return Figures(self.whole * values, spread.errors, self.whole * low, self.whole * high)


class Change(NamedTuple):
    """The limits of a weighted sum of proportions, such as their change between two panels."""

    shares: Sequence[Share]
    coefficients: Floats

    def figures(self, values: Floats, spread: Spread, level: float) -> Figures:
        """A score interval. For simple random pairs it is close to Tango's.

        It reaches at least as far as the units that could have changed with no site showing it, and further
        on the side to which the few changes that were seen point.
        """
        spans = np.abs(self.coefficients) * [share.whole for share in self.shares]
        unseen = [_hidden(share.hits + share.misses, 0 * share.hits, level) for share in self.shares]
        hidden, margins = spans @ np.array(unseen) / 2, spread.margins
        lean = np.clip(values * hidden / np.where(margins > 0, margins, np.inf) ** 2, -1, 1)
        shrunk = margins * (1 - np.mean(unseen, axis=0))
        outward = np.abs(lean) * hidden / 2
        outward += np.hypot(shrunk, hidden - outward)
        inward = np.hypot(shrunk, hidden - np.abs(lean) * np.minimum(np.abs(values), hidden))
        below, above = np.maximum(np.where(values < 0, [outward, inward], [inward, outward]), margins)
        least, most = -spans[self.coefficients < 0].sum(), spans[self.coefficients > 0].sum()
        low, high = values - below, values + above
        if not any(share.estimated for share in self.shares):
            low, high = np.maximum(low, least), np.minimum(high, most)
        return Figures(values, spread.errors, np.minimum(low, values), np.maximum(high, values))


def contrast(estimates: Sequence[Linearised], coefficients: Floats, *, stack: bool = False) -> Linearised:
    """A change, a slope or a difference. That of proportions gets a score interval."""
    shares = [estimate.limits for estimate in estimates if isinstance(estimate.limits, Share)]
    limits = Change(shares, coefficients) if len(shares) == len(estimates) else None
    return combined(estimates, coefficients, stack=stack)._replace(limits=limits)


def proportion(
    estimator: Estimator,
    hits: Floats,
    part: Part,
    among: Floats | None = None,
    *,
    strays: Floats | None = None,
    plain: bool = False,
) -> Linearised:
    """The share of the part's target units, or of those `among` some of them, that are `hits`.

    `strays` marks the sites that stand for units which may be among them unseen, and are no hits.
    """
    per = estimator.sample.measured[:, None] * 1.0 if among is None else among
    counting = per * part.inside[:, None]
    share = _with_sites(estimator, hits, counting)
    if strays is not None:
        share = share._replace(strays=_parts(estimator, strays * part.inside[:, None], counting))
    if among is None and (size := estimator.known_size(part)):
        share = _bounded(estimator, share, hits, part, size)
    return estimator.ratio(hits, per, part, plain=plain)._replace(limits=share)


def amount(estimator: Estimator, hits: Floats, part: Part) -> Linearised:
    """The number or extent of the part's units that are `hits`, as a share of a size that the frame gives."""
    scope = (part.within or part) if part.units is None else part
    sample, known = estimator.sample, estimator.known_size(part)
    hits = hits * part.inside[:, None] if part.units is None else hits
    size = known or estimator.frame_size(scope)
    per = (sample.measured if known else ~sample.missed)[:, None] * 1.0
    # A domain that the frame does not mark out may reach wherever no site lies.
    share = _bounded(estimator, _with_sites(estimator, hits, per * scope.inside[:, None]), hits, scope, size)
    estimate = (
        estimator.ratio(hits, per, scope).times(size) if sample.frame.known else estimator.total(hits, scope)
    )
    return estimate._replace(limits=share._replace(whole=size, estimated=not sample.frame.known))


def _with_sites(estimator: Estimator, hits: Floats, counting: Floats) -> Share:
    hits = hits * (counting > 0)
    return Share(_parts(estimator, hits, counting), _parts(estimator, counting - hits, counting))


def _parts(estimator: Estimator, marks: Floats, counting: Floats) -> Floats:
    """What each marked site that is not certain stands for, as a share of those that are `counting`."""
    weights = (estimator.sample.weights * estimator.extents)[:, None]
    below = (weights * counting).sum(axis=0)
    parts = weights * marks * estimator.sample.varying[:, None] / np.where(below > 0, below, 1)
    return estimator.sample.pooled(parts)


def _bounded(estimator: Estimator, share: Share, hits: Floats, part: Part, size: float) -> Share:
    sample = estimator.sample
    seen = np.zeros(len(sample.rows))
    if not sample.point and sample.frame.stands_for is None:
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
