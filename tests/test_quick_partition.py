import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from graphsearch.space.partition import QUICK_FROM, partition
from graphsearch.space.quick_partition import quick_partition
from tests import brute


def as_sets(order, bounds):
    return [set(part) for part in np.split(order, bounds[1:-1])]


@given(st.integers(20, 400), st.integers(1, 20), st.integers(1, 4), st.booleans())
def test_selection_gives_the_parts_that_sorting_gives(size, parts, dimensions, weighted):
    rng = np.random.default_rng(size)
    points, weights = rng.random((size, dimensions)), rng.lognormal(0, 2, size) if weighted else None
    assert as_sets(*quick_partition(points, parts, weights)) == as_sets(*partition(points, parts, weights))


@given(st.integers(1, 200), st.integers(1, 300), st.sampled_from(["coincident", "lattice"]))
def test_tied_units_are_all_held_in_equal_parts(size, parts, layout):
    order, bounds = quick_partition(brute.make_population(size, layout=layout).points, parts, None)
    assert sorted(order) == list(range(size))
    assert np.ptp(np.diff(bounds)) <= 1


def test_a_cut_through_a_lattice_s_column_leaves_both_pieces_whole():
    points = np.random.default_rng(0).permutation(brute.lattice(9)) * (1.1, 1)
    order, (_, middle, _) = quick_partition(points, 2, None)
    first = points[order[:middle]]
    shared = np.sort(first[first[:, 0] == first[:, 0].max(), 1])
    assert np.diff(shared) == pytest.approx([np.diff(np.unique(points[:, 1]))[0]] * 3)


def test_many_units_in_one_place_are_cut_evenly():
    order, bounds = partition(np.zeros((QUICK_FROM, 2)), 3)
    assert (np.sort(order) == np.arange(QUICK_FROM)).all()
    assert (np.diff(bounds) == QUICK_FROM // 3).all()
