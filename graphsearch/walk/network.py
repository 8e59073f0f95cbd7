"""A simple undirected graph in which every node has two neighbours or more."""

from collections.abc import Iterable
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import warn
from graphsearch.core.graph import Graph

Labels = NDArray[np.object_]


class Network(NamedTuple):
    """Each edge is two arcs, sorted by tail and then head. Node h is the tail of first[h]:first[h + 1]."""

    first: Ints
    tail: Ints
    head: Ints
    reverse: Ints

    @property
    def size(self) -> int:
        return len(self.first) - 1

    @property
    def degrees(self) -> Ints:
        return np.diff(self.first)

    @property
    def adjacency(self) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(self.head)), self.head, self.first), (self.size, self.size))

    def sum_out(self, values: Floats) -> Floats:
        """For each node, the sum of a value over the arcs that leave it."""
        return np.add.reduceat(values, self.first[:-1])


def read_network(source: Any, ids: Iterable[object] | None = None) -> tuple[Labels, Network]:
    """The nodes' ids and the arcs of a design, a sparse adjacency matrix or pairs of ids."""
    labels = None if ids is None else _labels(ids)
    if isinstance(source, Graph):
        labels, source = source.population.ids if labels is None else labels, source.edges()
    labels, pairs = _from_matrix(source, labels) if sparse.issparse(source) else _from_pairs(source, labels)
    size = len(labels)
    if (loops := pairs[:, 0] == pairs[:, 1]).any():
        raise InputError(f"These nodes have a loop: {listing(labels[pairs[loops, 0]])}. Remove those edges.")
    # An edge that is listed twice, or in both directions, is one edge.
    tail, head = np.divmod(np.unique(np.r_[pairs @ [size, 1], pairs @ [1, size]]), size)
    network = Network(np.searchsorted(tail, np.arange(size + 1)), tail, head, np.lexsort((tail, head)))
    if len(ends := np.flatnonzero(network.degrees < 2)):
        named = listing(f"'{labels[node]}' has degree {network.degrees[node]}" for node in ends)
        raise InputError(f"A walk needs degree 2 or more at every node, but {named}. Add edges to them.")
    return labels, network


def check_connected(ids: Labels, network: Network) -> None:
    count, parts = connected_components(network.adjacency, directed=False)
    if count > 1:
        _, members, sizes = np.unique(parts, return_index=True, return_counts=True)
        named = listing(f"{size:,} nodes with '{ids[at]}'" for at, size in zip(members, sizes, strict=True))
        raise InputError(
            f"The graph is disconnected: it has {count:,} parts ({named}), and a walk without jumps never "
            "leaves the part where it starts. Join the parts, or set `jump` above 0."
        )


def _labels(ids: Iterable[object]) -> Labels:
    labels = pd.Index([str(node) for node in ids], dtype=object)
    if labels.has_duplicates:
        raise InputError(f"Node ids are repeated: {listing(labels[labels.duplicated()])}. List each once.")
    return labels.to_numpy()


def _from_pairs(edges: Any, labels: Labels | None) -> tuple[Labels, Ints]:
    if isinstance(edges, pd.DataFrame):
        edges = (edges[["from", "to"]] if {"from", "to"} <= set(edges.columns) else edges).astype(object)
    elif not isinstance(edges, np.ndarray) and isinstance(edges, Iterable):
        edges = list(edges)
    table = np.asarray(edges, dtype=object)
    if table.size == 0:
        raise InputError("The edge list is empty.")
    if table.ndim != 2 or table.shape[1] != 2:
        raise InputError("Give the graph as pairs of ids, a scipy sparse matrix or a design.")
    if (blank := (pd.isna(table) | (table.astype(str) == "")).any(axis=1)).any():
        raise InputError(f"An end is missing in edge {listing(np.flatnonzero(blank) + 1)}. Give both ids.")
    ends = pd.Index([str(node) for node in table.ravel()], dtype=object)
    labels = ends.unique().to_numpy() if labels is None else labels
    return labels, _rows(labels, ends).reshape(-1, 2)


def _rows(labels: Labels, ends: pd.Index) -> Ints:
    rows = pd.Index(labels, dtype=object).get_indexer(ends).astype(np.int64)
    if (lost := rows < 0).any():
        # Two programs may save one accented letter differently.
        composed = {normalize("NFC", label): row for row, label in enumerate(labels)}
        rows[lost] = [composed.get(normalize("NFC", end), -1) for end in ends[lost]]
    if (rows < 0).any():
        named = listing(ends[rows < 0].unique())
        raise InputError(f"The edges name ids that are not among the nodes: {named}. List every node.")
    return rows


def _from_matrix(matrix: Any, labels: Labels | None) -> tuple[Labels, Ints]:
    size = matrix.shape[0]
    labels = _labels(range(1, size + 1)) if labels is None else labels
    if matrix.shape != (len(labels), len(labels)) or not size:
        raise InputError(
            "An adjacency matrix must be square, with a row for each id; this one has the shape "
            f"{matrix.shape}."
        )
    matrix = sparse.csr_array(matrix, dtype=np.float64)
    joined = matrix != 0
    if one_way := list(zip(*(joined > joined.T).nonzero(), strict=True)):
        named = listing(f"'{labels[tail]}' to '{labels[head]}'" for tail, head in one_way)
        raise InputError(f"The matrix is not symmetric: {named} go one way only. Add its transpose to it.")
    if len(np.unique(matrix.data[matrix.data != 0])) > 1:
        warn("edge-weights-ignored", "Edge weights are ignored: any entry but 0 is an edge.")
    return labels, np.column_stack(joined.nonzero()).astype(np.int64)
