"""Frames and sample sizes at which float32 prices lose the distances that matter."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import graphsearch as gs
from graphsearch.core.survey import SCHEMES
from graphsearch.engine.pricing.gaps import closed_up, magnified
from tests import brute

SQUARE = np.random.default_rng(0).random((120, 2))
HALF = np.repeat([0, 1], 60)[:, None]
FRAMES = {
    "clusters": SQUARE + 1e7 * HALF,
    "outlier": np.vstack([SQUARE[1:], [1e8, -1e8]]),
    "knot": SQUARE * 1e-7**HALF,
}
ORDINARY = [SQUARE, SQUARE[:, :1], SQUARE * (1e4, 1), SQUARE + 5 * HALF, brute.lattice(12) * 0.1 + 5e6]


def balance(points, **options):
    return gs.search(points, 12, jobs=1, rng=0, **options).design.score("essb")


@pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("frame", "measure", "moves"),
    [("clusters", "energy", 200_000), ("outlier", "energy", 200_000), ("knot", "essb", 20_000)],
)
def test_a_hard_frame_is_spread_about_as_well_as_a_plain_one(scheme, frame, measure, moves):
    options = {"scheme": scheme, "measures": measure, "moves": moves}
    assert balance(FRAMES[frame], **options) < 1.6 * balance(SQUARE, **options)


def test_closing_up_keeps_distances_within_clusters():
    closed = closed_up(FRAMES["clusters"], 12)
    assert 3 < np.ptp(closed) < 30
    for rows in (slice(60), slice(60, None)):
        np.testing.assert_allclose(pdist(closed[rows]), pdist(SQUARE[rows]), atol=1e-7)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("points", ORDINARY)
def test_an_ordinary_frame_is_left_as_it_is(points):
    assert closed_up(points, 12) is points
    assert magnified(points) is points
    gs.search(points, 12, moves=0, jobs=1)


@pytest.mark.parametrize(
    ("frame", "words"), [("clusters", "empty space"), ("outlier", "Id 120"), ("knot", "times closer")]
)
def test_a_shape_that_defeats_energy_gets_one_warning(frame, words):
    with pytest.warns(gs.DesignWarning, match=words) as caught:
        gs.search(FRAMES[frame], 12, moves=0, jobs=1)
    assert len(caught) == 1


@pytest.mark.parametrize("frame", ["clusters", "knot"])
@pytest.mark.parametrize("advice", [{"strata": "part"}, {"measures": "essb"}])
def test_the_advice_ends_the_warning(frame, advice):
    population = gs.Population(FRAMES[frame], table=pd.DataFrame({"part": HALF[:, 0]}))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        gs.search(population, 12, moves=0, jobs=1, **advice)
    assert caught == []


@pytest.mark.parametrize(("scheme", "size"), [("window", 2400), ("systematic", 2400), ("rewired", 200)])
def test_a_short_search_for_half_of_the_frame_leaves_its_start(scheme, size):
    points = np.random.default_rng(0).random((size, 2))
    start, end = (
        gs.search(points, size // 2 - 1, scheme=scheme, moves=moves, jobs=1, rng=0)
        for moves in (0, 20 * size)
    )
    assert end.design.score("energy") < 0.8 * start.design.score("energy")
    assert end.trace["value"].iloc[-1] == pytest.approx(end.design.score("energy"), rel=0.02)
