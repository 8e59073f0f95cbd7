"""Sample sizes as users write them, crossed strata, and Neyman's allocation."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from graphsearch import DesignWarning, InputError, Population
from graphsearch.allocation import allocate, leads_to, neyman_counts, sample_size_range
from graphsearch.core.survey import Survey
from graphsearch.frames.surveys import lay_out

pytestmark = pytest.mark.filterwarnings("ignore:Only one unit")


def frame(**columns):
    table = pd.DataFrame(columns)
    return Population(np.random.default_rng(0).random((len(table), 2)), table=table)


def counts(graph):
    return {cycle.stratum: cycle.n for cycle in graph.cycles}


SOILS = frame(soil=["clay", "sand"] * 20, side=["east"] * 20 + ["west"] * 20, code=[1, 2] * 20)
ZONES = frame(zone=["a"] * 40 + ["b"] * 40 + ["c"] * 20, proxy=[9, 11] * 20 + [6, 14] * 20 + [5] * 20)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("Forest, wet=4,Open=6", {"Forest, wet": 4, "Open": 6}),
        ("Open = 6, Forest, wet, old = 4", {"Open": 6, "Forest, wet, old": 4}),
        (">=10=4,<10=6", {">=10": 4, "<10": 6}),
        ("0,5 to 1,5=2,1.5=3", {"0,5 to 1,5": 2, "1.5": 3}),
        (["a=1", "b=2,c=0"], {"a": 1, "b": 2, "c": 0}),
        (["7"], 7),
        ({("clay", "east"): 2}, {"clay/east": 2}),
        (pd.Series({"a": 1, 7: 2}), {"a": 1, "7": 2}),
    ],
)
def test_sample_sizes_are_read_as_meant(typed, meant):
    assert Survey(typed).n == meant


@pytest.mark.parametrize(("typed", "meant"), [(["5", "6"], 6), (["a=1,b=2", "a=3"], {"a": 3, "b": 2})])
def test_the_last_of_clashing_sizes_wins_aloud(typed, meant):
    with pytest.warns(DesignWarning, match="the last value is used"):
        assert Survey(typed).n == meant


@pytest.mark.parametrize("strata", [["soil", "side"], "soil,side", ("SOIL", "side", "soil")])
def test_strata_are_crossed(strata):
    graph = allocate(SOILS, Survey(8, strata=strata))
    assert counts(graph) == {"clay/east": 2, "clay/west": 2, "sand/east": 2, "sand/west": 2}
    assert graph.cycles[1].order.tolist() == list(range(20, 40, 2))


def test_crossing_never_merges_two_groups():
    with pytest.raises(InputError, match="label a/b/c to different groups"):
        allocate(frame(one=["a/b", "a"], two=["c", "b/c"]), Survey(2, strata=["one", "two"]))


@given(
    st.lists(st.tuples(st.floats(0, 9), st.integers(1, 3), st.integers(0, 4)), min_size=1, max_size=4),
    st.data(),
)
def test_neyman_counts_are_the_best_whole_numbers(strata, data):
    weights, least, room = map(np.array, zip(*strata, strict=True))
    n = data.draw(st.integers(least.sum(), (least + room).sum()))
    every = np.array(list(itertools.product(*map(range, least, least + room + 1))))
    every = every[every.sum(axis=1) == n]
    found = neyman_counts(n, weights, least, least + room)
    assert found.tolist() in every.tolist()
    assert (weights**2 / found).sum() == pytest.approx((weights**2 / every).sum(axis=1).min())


@pytest.mark.parametrize(
    ("n", "options", "expected"),
    [
        (22, {}, [4, 16, 2]),
        (21, {"min_n": 1}, [4, 16, 1]),
        (22, {"min_n": 5}, [5, 12, 5]),
        (4, {}, [1, 2, 1]),
        (72, {}, [30, 40, 2]),
        (95, {}, [40, 40, 15]),
        (42, {"scheme": "rewired", "panels": 2}, [20, 20, 2]),
    ],
)
def test_neyman_follows_the_spread_within_its_limits(n, options, expected):
    survey = Survey(n, strata="zone", allocate="proxy", **options)
    graph = allocate(ZONES, survey)
    assert list(counts(graph).values()) == expected
    assert leads_to(survey, graph)


def test_neyman_counts_only_the_variance_of_units_that_are_drawn():
    population = frame(zone=["a"] * 21 + ["b"] * 20, proxy=[1000] + [1, 3] * 20)
    assert counts(allocate(population, Survey(11, strata="zone", allocate="proxy"))) == {"a": 9, "b": 2}
    kept = Survey(11, strata="zone", allocate="proxy", include="1")
    assert counts(allocate(population, kept)) == {"a": 6, "b": 5}


def test_neyman_under_size_looks_at_what_the_size_does_not_explain():
    size = np.tile([1.0, 4.0], 20)
    proxy = np.r_[100 * size[:20], size[20:] + np.tile([0, 0, 1, -1], 5)]
    population = frame(zone=["a"] * 20 + ["b"] * 20, size=size, proxy=proxy)
    assert counts(allocate(population, Survey(10, strata="zone", allocate="proxy"))) == {"a": 8, "b": 2}
    sized = Survey(10, strata="zone", allocate="proxy", size="size")
    assert counts(allocate(population, sized)) == {"a": 2, "b": 8}


def test_a_least_n_holds_for_proportional_allocation_and_stops_at_a_census():
    population = frame(zone=["big"] * 90 + ["mid"] * 7 + ["tiny"] * 3)
    survey = Survey(20, strata="zone", min_n=5)
    assert counts(allocate(population, survey)) == {"big": 12, "mid": 5, "tiny": 3}
    assert sample_size_range(population, survey) == (13, 100)


@pytest.mark.parametrize(
    ("n", "options", "cause"),
    [
        (9, {"allocate": "proxy"}, "Add `strata"),
        ("a=1,b=1,c=1", {"strata": "zone", "min_n": 2}, "already gives a size for each stratum"),
        (9, {"strata": "zone", "min_n": 4}, "`min_n`.*from 12 to 100"),
        (9, {"strata": "zone", "allocate": "zone"}, "not a number"),
        (9, {"strata": "zone", "allocate": "proxy", "size": "proxy"}, "favours no allocation"),
        ("a=0,b=0,c=0", {"strata": "zone"}, "0 in every stratum"),
        ("a=1,b=-1,c=1", {"strata": "zone"}, "stratum 'b' must be a whole number"),
        ("a=1,b=2.5", {"strata": "zone"}, "Cannot read `n="),
        ("a=1,b=1,C=0", {"strata": "zone"}, "not in the frame: C.*not in `n`: c"),
    ],
)
def test_impossible_allocations_name_the_cause(n, options, cause):
    with pytest.raises(InputError, match=cause):
        allocate(ZONES, Survey(n, **options))


@pytest.mark.parametrize(
    ("text", "strata", "expected"),
    [
        ("soil,n\nclay,3\nsand,5\n", "soil", {"clay": 3, "sand": 5}),
        ("Stratum;Area;Sample size\nClay;20;3\nsand;20;0\n", "soil", {"clay": 3}),
        ("soil,N,n\nclay,20,3\nsand,20,5\n", "soil", {"clay": 3, "sand": 5}),
        ("kind,plots\n1.0,3\n2.0,5\n", "code", {"1": 3, "2": 5}),
        (
            "side,soil,n\neast,clay,2\nwest,clay,3\neast,sand,0\nwest,sand,0\n",
            "soil,side",
            {"clay/east": 2, "clay/west": 3},
        ),
    ],
)
def test_sizes_come_from_a_table(tmp_path, text, strata, expected):
    (tmp_path / "sizes.csv").write_text(text)
    graph = lay_out(SOILS, Survey("sizes.csv", strata=strata), tmp_path)
    assert counts(graph) == expected
    assert graph.survey.sizes_table is None


def test_a_table_can_name_any_label():
    labels = ["a=1,b", 'say "no"']
    sizes = pd.DataFrame({"zone": labels, "n": [2, 3]})
    assert counts(lay_out(frame(zone=labels * 5), Survey(sizes, strata="zone"))) == dict(sizes.to_numpy())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("soil,n\nclay,3\nsand,2.5\n", "sizes.csv: 'n' is not a whole number.*row 3"),
        ("soil,n\nclay,3\nsand,\n", "sizes.csv.*row 3"),
        ("soil,n\nclay,3\nsand,2\nclay,1\n", "named twice in row 2.*row 4"),
        ("soil,a,b\nclay,3,4\nsand,2,4\n", "has the columns soil, n"),
        ("soil,n\nclay,3\nloam,2\n", "not in the frame: loam.*: sand"),
    ],
)
def test_a_bad_table_of_sizes_is_named(tmp_path, text, cause):
    (tmp_path / "sizes.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        lay_out(SOILS, Survey(tmp_path / "sizes.csv", strata="soil"))
