import numpy as np
import pytest
from scipy.spatial.distance import cdist

from graphsearch.measures.table_sums import distance_sum


@pytest.mark.parametrize(("size", "axes"), [(1, 2), (9, 1), (256, 2), (257, 3), (1300, 6)])
def test_the_sum_of_distances_is_the_plain_one(size, axes):
    rng = np.random.default_rng(0)
    points, weights = rng.random((size, axes)) + 5e6, rng.random(size)
    assert distance_sum(points, weights) == pytest.approx(
        weights @ cdist(points, points) @ weights, rel=1e-12
    )
