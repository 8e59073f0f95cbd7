"""Listed pairs of units, such as those that lie too close together."""

from typing import NamedTuple

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.measures.protocol import Terms


class Links(NamedTuple):
    """Listed pairs: unit u's partners are others[starts[u]:starts[u + 1]], each in some layer."""

    starts: Ints
    others: Ints
    layers: Ints
    factors: Floats  # for each layer
    counted: Ints  # for each layer: 1 if every pair costs, 0 if only a sample's first does


def make_links(size: int, terms: Terms) -> tuple[Links, list[Ints]]:
    listed = [*terms.close_pairs, *terms.conflicts]
    layers = [pairs for pairs, _ in listed]
    ends = np.vstack([np.empty((0, 2), dtype=np.int64), *layers])
    units, others = np.r_[ends, ends[:, ::-1]].T
    by_unit = np.argsort(units, kind="stable")
    links = Links(
        starts=np.searchsorted(units[by_unit], np.arange(size + 1)),
        others=others[by_unit].astype(np.int32),
        layers=np.tile(np.repeat(np.arange(len(layers), dtype=np.int32), list(map(len, layers))), 2)[by_unit],
        factors=np.array([factor for _, factor in listed], dtype=np.float64),
        counted=(np.arange(len(listed)) < len(terms.close_pairs)).astype(np.int64),
    )
    return links, layers
