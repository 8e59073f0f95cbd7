"""The walk as users see it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from threadpoolctl import threadpool_limits

from graphsearch.base.arrays import Floats, Ints, Seed
from graphsearch.base.errors import InputError, listing, whole_number
from graphsearch.base.limits import MAX_TABLE_CELLS
from graphsearch.base.results import with_notices
from graphsearch.core.graph import Graph
from graphsearch.walk import exact
from graphsearch.walk.chain import Chain
from graphsearch.walk.estimators import WalkEstimate, estimate
from graphsearch.walk.network import check_connected, read_network
from graphsearch.walk.paths import run_walks
from graphsearch.walk.stationary import calibrate, normalised, stationary_law

NodeValues = ArrayLike | Mapping[Any, float]

_WIDEST_RATIO = 1e100


class Walk:
    """A lagged Metropolis-Hastings walk, with its true stationary distribution.

    Values for the nodes are given in the order of `ids`, or by id as a mapping or a pandas Series.

    Args:
        graph: Pairs of ids, a symmetric scipy sparse matrix, or a design.
        ids: The nodes, in the order wanted. The default is the order in which edges name them, "1", "2", ...
            for a matrix, and the frame's order for a design.
        jump: r. At a node of degree d the walk jumps with probability r / (d + r), landing by preference.
        backtrack: w, from 0 (never propose the previous node) to 1 (treat it as any other neighbour).
        preferences: u, used as it is. The default is the same for every node.
        sizes: In place of preferences: calibrate them so that the stationary distribution is proportional
            to these, to a relative 1e-8. For a design the default is its inclusion probabilities.

    Raises:
        InputError: A node has fewer than two neighbours, or the graph is disconnected and there are no jumps.

    Example:
        >>> import graphsearch as gs
        >>> walk = gs.Walk([("a", "b"), ("b", "c"), ("c", "a")], backtrack=1, sizes=[1, 1, 2])
        >>> walk.stationary.round(2).tolist()
        [0.25, 0.25, 0.5]
        >>> round(walk.estimate(walk.run(5, walks=3, rng=1), [10, 10, 20]).total)
        40
    """

    def __init__(
        self,
        graph: Any,
        *,
        ids: Iterable[object] | None = None,
        jump: float = 0.0,
        backtrack: float = 0.0,
        preferences: NodeValues | None = None,
        sizes: NodeValues | None = None,
    ) -> None:
        if not 0 <= jump < np.inf:
            raise InputError(f"The jump weight must be 0 or more, and finite, not {jump}.")
        if not 0 <= backtrack <= 1:
            raise InputError(f"The backtracking weight must be from 0 to 1, not {backtrack}.")
        if preferences is not None and sizes is not None:
            raise InputError("Give preferences or sizes, not both: sizes decide the preferences.")
        self.ids, network = read_network(graph, ids)
        if jump == 0:
            check_connected(self.ids, network)
        if isinstance(graph, Graph) and preferences is None and sizes is None:
            sizes = graph.inclusion_probabilities[graph.population.rows(self.ids)]
        weights = self._weights("preference", np.ones(len(self)) if preferences is None else preferences)
        chain = Chain(network, float(jump), float(backtrack), weights)
        # The solvers test their own results, and refuse any that overflowed. Their many short BLAS
        # calls are over ten times slower with threads, when numpy's and scipy's compete for the cores.
        with np.errstate(all="ignore"), threadpool_limits(1, "blas"):
            if sizes is None:
                self._chain, self._law = chain, stationary_law(chain)
            else:
                self._chain, self._law = calibrate(chain, self._weights("size", sizes))

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        edges = len(self._law.arcs) // 2
        return f"Walk({len(self):,} nodes, {edges:,} edges, jump={self.jump:g}, backtrack={self.backtrack:g})"

    @property
    def jump(self) -> float:
        return self._chain.jump

    @property
    def backtrack(self) -> float:
        return self._chain.backtrack

    @property
    def preferences(self) -> Floats:
        """u, as given or as calibrated, scaled to sum to 1."""
        return self._chain.preferences.copy()

    @property
    def stationary(self) -> Floats:
        """The true probability of being at each node, at any step."""
        return self._law.nodes.copy()

    def run(self, steps: int, *, walks: int = 1, rng: Seed = None) -> Ints:
        """Draw independent walks, each of which starts from the exact stationary distribution.

        Args:
            steps: The number of states in each walk.
            walks: The number of walks.
            rng: A seed or a generator.

        Returns:
            A row for each walk, with the positions in `ids` of the nodes that it visits.

        Raises:
            InputError: The walks have too many steps in all.

        Example:
            >>> import graphsearch as gs
            >>> walk = gs.Walk([("a", "b"), ("b", "c"), ("c", "a")])
            >>> walk.run(5, walks=3, rng=1).shape
            (3, 5)
        """
        steps, walks = whole_number("steps", steps, 1), whole_number("walks", walks, 1)
        if steps * walks > MAX_TABLE_CELLS:
            raise InputError(
                f"The walks would have {steps * walks:,} steps in all; the limit is {MAX_TABLE_CELLS:,}. "
                "Ask for fewer walks or steps."
            )
        return run_walks(self._chain, self._law, walks, steps, np.random.default_rng(rng))

    @with_notices
    def estimate(self, paths: ArrayLike, values: NodeValues, *, estimator: str = "sequence") -> WalkEstimate:
        """The total of a variable, from the walks that `run` gave. Only visited nodes need a value.

        Args:
            paths: What `run` returned.
            values: The variable's value at each node.
            estimator: "sequence" (the mean of y / p over the states) and "horvitz-thompson" (y over the
                chance of a visit, summed over distinct nodes) are unbiased. "tie" is biased beyond 3 steps,
                and undefined for a walk that is never seen to arrive at a node and leave it.

        Returns:
            The total and the mean, with a standard error if there are several walks.

        Raises:
            InputError: The paths are not as `run` gives them, or a visited node has no value.

        Example:
            >>> import graphsearch as gs
            >>> walk = gs.Walk([("a", "b"), ("b", "c"), ("c", "a")])
            >>> round(walk.estimate(walk.run(3, walks=2, rng=1), [1, 2, 3]).total)
            6
        """
        rows = np.atleast_2d(paths)
        if (
            rows.dtype.kind not in "iu"
            or rows.ndim != 2
            or not rows.size
            or not 0 <= rows.min() <= rows.max() < len(self)
        ):
            raise InputError(
                "Paths must be positions in `ids`, with one walk in each row, as `run` returns them."
            )
        rows, numbers = rows.astype(np.int64, copy=False), self._aligned("value", values)
        visited = np.bincount(rows.ravel(), minlength=len(self)) > 0
        self._refuse(visited & ~np.isfinite(numbers), "Every visited node needs a value")
        return estimate(self._chain, self._law, rows, numbers, estimator)

    def variance(self, values: NodeValues, steps: int) -> float:
        """The exact variance of the sequence estimator of the total, for one walk of `steps` states.

        Returns:
            The variance over all possible walks.

        Raises:
            InputError: A node has no value, or the computation would take too long.

        Example:
            >>> import graphsearch as gs
            >>> walk = gs.Walk([("a", "b"), ("b", "c"), ("c", "a")])
            >>> round(walk.variance([1, 2, 3], steps=1), 6)
            6.0
        """
        numbers = self._aligned("value", values)
        self._refuse(~np.isfinite(numbers), "The exact variance needs a value for every node")
        return exact.sequence_variance(self._chain, self._law, numbers, whole_number("steps", steps, 1))

    def single_node_probability(self, steps: int) -> float:
        """Pr(n = 1): the chance that all `steps` states are the same node.

        Returns:
            The exact probability.

        Raises:
            InputError: `steps` is not a whole number of at least 1.

        Example:
            >>> import graphsearch as gs
            >>> walk = gs.Walk([("a", "b"), ("b", "c"), ("c", "a")])
            >>> round(walk.single_node_probability(1), 6)
            1.0
        """
        return exact.single_node_probability(self._chain, self._law, whole_number("steps", steps, 1))

    def inclusion_probabilities(self, steps: int) -> Floats:
        """Each node's exact chance of being visited in `steps` states.

        Returns:
            The probabilities, in the order of `ids`.

        Raises:
            InputError: `steps` is not a whole number of at least 1, or the computation would take too long.

        Example:
            >>> import graphsearch as gs
            >>> walk = gs.Walk([("a", "b"), ("b", "c"), ("c", "a")])
            >>> walk.inclusion_probabilities(2).round(3).tolist()
            [0.667, 0.667, 0.667]
        """
        return exact.visit_probabilities(self._chain, self._law, whole_number("steps", steps, 1))

    def _aligned(self, kind: str, values: NodeValues) -> Floats:
        if isinstance(values, Mapping | pd.Series):
            by_id = {str(node): value for node, value in values.items()}
            values = [by_id.get(node, np.nan) for node in self.ids]
        try:
            numbers = np.asarray(values, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"Each {kind} must be a number: {error}") from error
        if numbers.shape != (len(self),):
            raise InputError(f"There are {numbers.size} {kind}s for {len(self)} nodes. Give one for each.")
        return numbers

    def _weights(self, kind: str, values: NodeValues) -> Floats:
        numbers = self._aligned(kind, values)
        self._refuse(~((numbers > 0) & (numbers < np.inf)), f"To be reached, a node needs a positive {kind}")
        least = numbers.max() / _WIDEST_RATIO
        self._refuse(numbers < least, f"Every {kind} must be within a factor {_WIDEST_RATIO} of the largest")
        return normalised(numbers)

    def _refuse(self, bad: NDArray[np.bool_], rule: str) -> None:
        if bad.any():
            raise InputError(f"{rule}. Mend node {listing(self.ids[bad])}.")
