import logging

import numpy as np
import pandas as pd
import pytest

from graphsearch import DesignWarning, InputError, Population
from graphsearch.allocation import allocate, capped_probabilities
from graphsearch.core.survey import Survey
from tests import brute


def frame(**columns):
    table = pd.DataFrame(columns)
    return Population(np.random.default_rng(0).random((len(table), 2)), table=table)


ZONES = frame(zone=["north"] * 30 + ["south"] * 60 + ["isle"] * 10)


@pytest.mark.filterwarnings("ignore:Only one unit")
def test_the_largest_is_certain_and_listed(caplog):
    with caplog.at_level(logging.INFO, "graphsearch"):
        graph = allocate(frame(area=[10, 20, 100]), Survey(2, size="area"))
    assert graph.inclusion_probabilities == pytest.approx([1 / 3, 2 / 3, 1])
    assert "Certain to be drawn (1): 3" in caplog.text


def test_capping_is_repeated_until_nothing_exceeds_one():
    assert capped_probabilities(np.array([1.0, 1, 2, 10, 100]), 3) == pytest.approx([0.25, 0.25, 0.5, 1, 1])


def test_a_single_n_is_allocated_in_proportion(caplog):
    with caplog.at_level(logging.INFO, "graphsearch"):
        graph = allocate(ZONES, Survey(21, strata="zone"))
    assert {cycle.stratum: cycle.n for cycle in graph.cycles} == {"isle": 2, "north": 6, "south": 13}
    assert "isle=2, north=6, south=13" in caplog.text


def test_a_small_stratum_gets_one_unit_and_a_warning():
    with pytest.warns(DesignWarning, match="stratum isle, north"):
        assert [cycle.n for cycle in allocate(ZONES, Survey(4, strata="zone")).cycles] == [1, 1, 2]


def test_existing_sites_are_certain_and_others_keep_away():
    population = Population(brute.lattice(20))
    near = np.linalg.norm(population.coords - population.coords[210], axis=1).argsort()[1:9]
    chances = allocate(population, Survey(10, include=["211", "211"], keep_away=True)).inclusion_probabilities
    assert (chances[210], chances.sum()) == pytest.approx((1, 10))
    assert 0 < chances[near].max() < 0.4 * chances[0]
    level = allocate(population, Survey(10, include=["211"])).inclusion_probabilities
    assert np.delete(level, 210) == pytest.approx(9 / 399)


@pytest.mark.parametrize(
    ("n", "options", "cause"),
    [
        (0, {}, "at least 1"),
        (101, {}, "more than the 100 units"),
        (2.5, {}, "whole number"),
        ("ten", {}, "Cannot read `n="),
        ("north=2", {}, "needs `strata"),
        ("north=2,east=3,isle=2", {"strata": "zone"}, "not in the frame: east.*not in `n`: south"),
        ("north=2,south=3,isle=11", {"strata": "zone"}, "10 units in stratum 'isle'"),
        (2, {"strata": "zone"}, "from 3 to 100"),
        (5, {"strata": "zones"}, "Did you mean 'zone'"),
        (5, {"size": "zone"}, "not a number"),
        (2, {"include": ["1", "2"]}, "at least 3"),
        (5, {"include": ["x"]}, "not in the frame: x"),
        (5, {"size": "x", "scheme": "window"}, "need the systematic scheme"),
        (95, {"reserve": 6}, "smaller `reserve`"),
        (5, {"scheme": "rewire"}, "Did you mean 'rewired'"),
        (5, {"panels": 2}, "`panels` when you draw"),
        (
            "north=2,south=3,isle=3",
            {"strata": "zone", "scheme": "rewired", "panels": 4},
            "'isle' has 10.*`panels` to at most 3",
        ),
        (30, {"strata": "zone", "scheme": "rewired", "panels": 4}, "4 panels. Choose n from 3 to 24"),
    ],
)
def test_impossible_layouts_name_the_cause(n, options, cause):
    with pytest.raises(InputError, match=cause):
        allocate(ZONES, Survey(n, **options))


def test_a_size_of_zero_is_refused():
    with pytest.raises(InputError, match="id 2, 3, so they could never be drawn"):
        allocate(frame(area=[1, 0, -1, 4]), Survey(2, size="area"))


@pytest.mark.parametrize("options", [{}, {"size": "x"}, {"strata": "zone", "include": ["1"]}])
def test_a_rewired_design_starts_from_the_default_cycles(options):
    plain = allocate(ZONES, Survey(20, **options))
    rewired = allocate(ZONES, Survey(20, "rewired", panels=2, **options))
    assert [cycle.scheme for cycle in rewired.cycles] == [cycle.scheme for cycle in plain.cycles]
    assert (rewired.inclusion_probabilities == plain.inclusion_probabilities).all()
    assert (rewired.survey.scheme, rewired.survey.panels) == ("rewired", 2)


def pieces(extents, by_extent=True, **columns):
    coords = np.arange(len(extents))
    return Population(
        coords, table=pd.DataFrame(columns) if columns else None, extents=extents, by_extent=by_extent
    )


def enumerated(graph):
    starts, chances = graph.possible_samples.every()
    samples = graph.possible_samples.at(starts)
    return np.bincount(samples.ravel(), np.repeat(chances, graph.n), len(graph.population))


@pytest.mark.parametrize("size", [None, "flow"])
@pytest.mark.parametrize("options", [{}, {"strata": "reach"}, {"where": "reach=upper"}])
def test_pieces_are_drawn_in_proportion_to_their_length(size, options):
    lengths, flow = np.random.default_rng(0).uniform(1, 3, (2, 40))
    lengths[:10] *= 3
    graph = allocate(
        pieces(lengths, flow=flow, reach=["lower"] * 10 + ["upper"] * 30), Survey(4, size=size, **options)
    )
    rows = graph.population.ids.astype(int) - 1
    wanted, chances = (lengths * (flow if size else 1))[rows], enumerated(graph)
    for cycle in graph.cycles:
        own = wanted[cycle.order]
        assert chances[cycle.order] == pytest.approx(cycle.n * own / own.sum(), abs=1e-12)
    assert [cycle.n for cycle in graph.cycles] == ([2, 2] if "strata" in options else [4])


def test_whole_cells_and_equal_pieces_keep_equal_probabilities():
    for population in (pieces(np.arange(1, 9), by_extent=False), pieces(np.diff(1e3 + np.arange(9) / 10))):
        (cycle,) = allocate(population, Survey(2)).cycles
        assert (cycle.scheme, cycle.probabilities) == ("window", None)


def test_a_sliver_can_be_drawn():
    assert enumerated(allocate(pieces([1, 1, 1e-15, 1, 1]), Survey(2))).min() > 0


def test_neyman_weighs_strata_by_their_length():
    population = pieces([1] * 20 + [3] * 20, reach=["a"] * 20 + ["b"] * 20, fish=[1, 2] * 20)
    assert [
        cycle.n for cycle in allocate(population, Survey(12, strata="reach", allocate="fish")).cycles
    ] == [3, 9]
