"""The order in which sites along a line are listed."""

import numpy as np

from graphsearch.base.arrays import Ints


def spread_order(size: int) -> Ints:
    """0, ..., size - 1 by halves, quarters, eighths and so on, so that every prefix is spread evenly."""
    fractions = np.zeros(1, dtype=np.int64)
    while len(fractions) < size:
        fractions = np.r_[2 * fractions, 2 * fractions + 1]
    places = fractions * size // len(fractions)
    return places[np.sort(np.unique(places, return_index=True)[1])]
