"""How lopsided a sample's terms are. Each function gives a figure for each column."""

import numpy as np

from graphsearch.base.arrays import Floats

# The L-skewness of lognormal variables whose logarithms have standard deviations of 1 and 1.4.
_HEAVY_FROM, _HEAVY_AT = 0.45, 0.6


def skewness_of_sum(terms: Floats) -> Floats:
    """The skewness of the terms' sum, were they independent."""
    centred = terms - terms.mean(axis=0)
    centred /= np.where(centred.any(axis=0), np.abs(centred).max(axis=0), 1)
    return (centred**3).sum(axis=0) / np.maximum((centred**2).sum(axis=0), 1) ** 1.5


def heavy_tail(terms: Floats) -> Floats:
    """From 0 for an ordinary tail to 1 / sqrt(sites) for a heavy one; negative if it is the lower tail.

    A sample that misses the largest values has a modest third moment, but its L-skewness still shows the
    tail. A value that many sites share, such as 0 outside a domain, is no tail and is left out.
    """
    return np.array([_heavy_tail(column) for column in terms.T])


def l_skewness(ordered: Floats) -> float:
    """Hosking's third L-moment over the second, for at least three sorted values that are not all equal."""
    count, centred = len(ordered), ordered - ordered.mean()
    ranks = np.arange(count)
    first = ranks / (count - 1)
    return float(3 * (first * (ranks - 1) / (count - 2) - first) @ centred / (first @ centred))


def _heavy_tail(column: Floats) -> float:
    ordered = np.sort(column)
    kinds = np.cumsum(np.diff(ordered, prepend=ordered[0]) > 1e-9 * np.abs(ordered).max())
    counts = np.bincount(kinds)
    if counts.max() > 1:
        ordered = ordered[kinds != counts.argmax()]
    if len(counts) < 4:
        return 0.0
    ratio = l_skewness(ordered)
    share = min(max((abs(ratio) - _HEAVY_FROM) / (_HEAVY_AT - _HEAVY_FROM), 0), 1)
    return float(np.sign(ratio) * share / np.sqrt(len(ordered)))
