import numpy as np
import pytest
from scipy.spatial.distance import cdist

from graphsearch.core.cycle import Cycle
from graphsearch.measures import window_sums


@pytest.mark.parametrize(("n", "dimensions"), [(1, 2), (5, 1), (9, 2), (20, 3), (7, 5), (23, 2)])
def test_against_every_window(n, dimensions, monkeypatch):
    monkeypatch.setattr(window_sums, "_UNITS_PER_TASK", 7)
    rng = np.random.default_rng(n)
    points, order = rng.random((30, dimensions)), rng.permutation(30)[:23]
    windows = (points[np.roll(order, -start)[:n]] for start in range(23))
    expected = np.mean([cdist(window, window).sum() for window in windows])
    assert window_sums.window_distance_sum(points, Cycle(order, n)) == pytest.approx(expected, rel=1e-12)
