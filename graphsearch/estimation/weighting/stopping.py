"""Weights for lists that were followed until enough sites were measured.

Such a list ends on a target site, so it overstates their share. Murthy's estimate of the share leaves that
site out. It is unbiased if non-target units lie at random, and can be low by up to 1/n if they lie in
patches. The base sample's own share is unbiased whatever the pattern, but less precise. Biases add up over
strata while chance errors cancel, so the base sample's share takes over where strata are many and small.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from graphsearch.base.arrays import Floats, Ints
from graphsearch.core.graph import Graph
from graphsearch.estimation.field_data import MEASURED, NON_TARGET
from graphsearch.estimation.weighting.frame import CERTAIN

RULES = ("quota", "fixed")
_ENOUGH_SITES = 20  # From this n on, Murthy's bias is at most a twentieth of the non-target share.
# A stratum whose base sites all failed has a total of 0. With this share in place of 0, it keeps its mean.
_VANISHING, _NOTHING = 1e-100, 1e-70


class Stop(NamedTuple):
    """One list's random sites, with the estimated share of targets among their like, and its variance."""

    targets: Ints
    others: Ints
    share: float
    variance: float

    def factors(self) -> tuple[float, float]:
        """What the weights of the targets and of the others are multiplied by."""
        seen = len(self.targets) / (len(self.targets) + len(self.others))
        return self.share / seen, (1 - self.share) / (1 - seen)

    def rescale(self, terms: Floats, present: np.ndarray) -> None:
        """Make the terms of a list of fixed length vary as this list's estimate does."""
        groups = [units[present[units]] for units in (self.targets, self.others)]
        length = sum(map(len, groups))
        if not all(map(len, groups)):
            return
        between = np.sqrt(self.variance * (length - 1) * length**2 / (len(groups[0]) * len(groups[1])))
        for units, factor in zip(groups, self.factors(), strict=True):
            mean = terms[units].mean(axis=0)
            within = factor * np.sqrt(len(units) / max(len(units) - 1, 1) * (length - 1) / length)
            terms[units] = between * mean + within * (terms[units] - mean)


def without_vanishing(figures: Floats) -> Floats:
    """The figures, with 0 for those that come only from targets whose share is estimated as 0."""
    return np.where(np.abs(figures) < _NOTHING, 0.0, figures)


def stops(graph: Graph, sites: pd.DataFrame, lists: Sequence[Ints], rule: str | None) -> list[Stop]:
    """The lists whose weights change. Without a `rule`, the lists show whether there was a quota."""
    strata, orders = sites["stratum"].to_numpy(), sites["order"].to_numpy()
    target = (sites["status"] != NON_TARGET).to_numpy()
    done = ((sites["status"] == MEASURED) | sites["gap"]).to_numpy()
    extended = [(members, n) for members in lists if len(members) > (n := graph.cycles[strata[members[0]]].n)]
    if not extended or rule == "fixed":
        return []
    # In a single list, n targets of which some gave no response may as well be chance.
    counted = [done, target] if len(extended) > 1 or rule == "quota" else [done]
    filled = [
        any(kind[members].sum() == n for kind in counted)
        and (np.isnan(orders[members]).any() or target[members[orders[members].argmax()]])
        for members, n in extended
    ]
    beyond = sum(done[members].sum() > n for members, n in extended)
    all_used = not sites["spare"].any()
    if rule is None and (sum(filled) <= beyond or (beyond and all_used)):
        return []
    random, found = sites["probability"].to_numpy() < CERTAIN, []
    for (members, n), is_filled in zip(extended, filled, strict=True):
        members = members[random[members]]
        if target[members].all() or not target[members].any():
            continue
        length = len(members) - is_filled
        share = (target[members].sum() - is_filled) / length
        variance = share * (1 - share) / max(length - 1, 1)
        if len(base := target[members[orders[members] <= n]]):
            part = 1 - min(max(len(base) / _ENOUGH_SITES, 1 / len(lists)), 1)
            share += part * (base.mean() - share)
            variance += part**2 * ((base.var(ddof=1) / len(base) if len(base) > 1 else 0.25) - variance)
        if share < 1e-9:
            # The targets that were met show that the share is not 0.
            share, variance = _VANISHING, max(variance, target[members].mean() ** 2)
        found.append(Stop(members[target[members]], members[~target[members]], share, variance))
    return found
