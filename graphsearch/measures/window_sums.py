"""The distances that a window cycle samples together, in one pass and with no array as long as the cycle."""

import numpy as np

from graphsearch._numba.compiled import in_threads, kernel
from graphsearch.base.arrays import Floats
from graphsearch.core.cycle import Cycle

_UNITS_PER_TASK = 50_000


def window_distance_sum(points: Floats, cycle: Cycle) -> float:
    """The sum of pi_ij * distance over ordered pairs. Units k steps apart share n - k of the N windows."""
    size, n = len(cycle), cycle.n

    def add_up(start: int) -> float:
        positions = np.arange(start, min(start + _UNITS_PER_TASK, size) + n - 1)
        axes = np.zeros((max(points.shape[1], 2), len(positions)))
        axes[: points.shape[1]] = points.take(cycle.order[positions % size], axis=0).T
        return float(_distances_by_lag(axes, n - 1) @ np.arange(n - 1, 0, -1))

    return 2 * sum(in_threads(add_up, range(0, size, _UNITS_PER_TASK))) / size


@kernel
def _distances_by_lag(axes: Floats, lags: int) -> Floats:
    """The total distance from each unit but the last `lags` to the one that is 1, 2, ... steps after it."""
    totals, squares = np.zeros(lags), np.zeros(lags)
    for position in range(axes.shape[1] - lags):
        # The first two axes wait for the root, so that a map takes one pass.
        for axis in range(2, len(axes)):
            origin, others = axes[axis, position], axes[axis, position + 1 :]
            for lag in range(lags):
                squares[lag] = (squares[lag] if axis > 2 else 0.0) + (origin - others[lag]) ** 2
        x, y, xs, ys = axes[0, position], axes[1, position], axes[0, position + 1 :], axes[1, position + 1 :]
        for lag in range(lags):
            totals[lag] += np.sqrt(squares[lag] + (x - xs[lag]) ** 2 + (y - ys[lag]) ** 2)
    return totals
