import numpy as np
import pandas as pd
import pytest

from graphsearch.base.errors import InputError
from graphsearch.base.notices import DesignWarning
from graphsearch.core.cycle import Cycle
from graphsearch.core.graph import Graph
from graphsearch.core.population import Population
from graphsearch.fieldwork.draws import draw_sites, panel_overlap
from tests.fieldwork.designs import KINDS, every_draw, plain, small, two_strata


def on_a_line(size, n, scheme, probabilities=None, stratum=None):
    return Graph(Population(np.arange(size)), [Cycle(np.arange(size), n, scheme, probabilities, stratum)])


@pytest.mark.parametrize("scheme", ["window", "systematic"])
@pytest.mark.parametrize(("size", "n"), [(77, 10), (154, 10), (9, 1), (9, 9), (9, 7), (1, 1)])
def test_a_plain_draw_has_exactly_n_distinct_units(size, n, scheme):
    for seed in range(5):
        sites = draw_sites(on_a_line(size, n, scheme), rng=seed)
        assert len(sites) == sites["id"].nunique() == n
        assert sites["weight"].sum() == pytest.approx(size)
        assert (set(sites["role"]), set(sites["status"])) == ({"base"}, {""})


@pytest.mark.parametrize(
    ("graph", "options", "ids"),
    [
        (on_a_line(1000, 3, "window"), {}, "454 455 456"),
        (on_a_line(1000, 3, "window", stratum="Café"), {"replicates": 2}, "350 351 352 253 254 255"),
        (on_a_line(1000, 3, "window"), {"panels": 2, "reserve": 1}, "454 455 456 457 458 459 460 461"),
        (on_a_line(1000, 5, "systematic"), {"reserve": 7}, "91 291 491 691 891 391 791 591 991 191 341 841"),
        (on_a_line(1000, 3, "systematic"), {"panels": 2, "reserve": 1}, "152 485 818 652 235 568 902 402"),
        (
            on_a_line(100, 3, "systematic", np.arange(1, 101) * 3 / 5050),
            {"reserve": 5},
            "39 70 91 81 100 57 64 95",
        ),
        (
            on_a_line(100, 3, "systematic", np.arange(1, 101) * 3 / 5050),
            {"panels": 3, "overlap": 0.5},
            "39 70 91 40 70 91 41 71 92",
        ),
    ],
)
def test_a_seed_draws_the_same_sites_in_every_version(graph, options, ids):
    """Users' records depend on these. If this fails, mend the code and leave the ids alone."""
    assert " ".join(draw_sites(graph, rng=2024, **options)["id"]) == ids


@pytest.mark.parametrize("rng", [None, np.random.default_rng(1)])
def test_the_recorded_seed_repeats_the_draw(rng):
    sites = draw_sites(plain(reserve=2), rng=rng)
    pd.testing.assert_frame_equal(draw_sites(plain(reserve=2), rng=sites["seed"][0]), sites)


def test_starts_are_uniform_and_independent_of_numpy_and_of_each_other():
    graph, seeds = on_a_line(4, 1, "window"), range(160)
    ours = np.array([draw_sites(graph, rng=seed, replicates=2)["x"] for seed in seeds])
    theirs = np.array([np.random.default_rng(seed).random() for seed in seeds])
    assert np.bincount(ours.ravel().astype(int)).min() > 55
    assert np.abs(np.corrcoef([*ours.T, theirs]) - np.eye(3)).max() < 0.25


def test_the_users_columns_and_ids_survive():
    table = pd.DataFrame({"weight": [1.5, 2.5, 3.5], "Status": list("abc"), "design_status": 0, "role": "r"})
    population = Population(np.arange(3), ids=["007", "1e5", "NA"], table=table, id_name="plot")
    sites = draw_sites(Graph(population, [Cycle(np.arange(3), 3)]), rng=1).sort_values("x", ignore_index=True)
    assert sites["plot"].tolist() == ["007", "1e5", "NA"]
    pd.testing.assert_frame_equal(sites[table.columns], population.table)
    assert {"design_weight", "design_design_status", "design_role", "inclusion_probability"} < set(sites)


def test_window_reserves_continue_the_walk():
    sites = draw_sites(on_a_line(20, 4, "window"), rng=3, reserve=2)
    assert (np.diff(sites["x"]) % 20 == 1).all()
    assert sites["role"].tolist() == ["base"] * 4 + ["reserve"] * 2
    assert sites["inclusion_probability"].tolist() == [0.2, 0.2, 0.2, 0.2, 0.25, 0.3]


def test_each_stratum_has_its_own_reserves_as_far_as_units_last():
    with pytest.warns(DesignWarning, match="2 in stratum 'north'"):
        sites = draw_sites(two_strata((28, 8)), rng=0, reserve=3)
    assert sites[sites["role"] == "reserve"]["stratum"].value_counts().to_dict() == {"south": 3, "north": 2}


def test_existing_sites_are_listed_once_with_probability_one():
    graph = small("certain")
    existing = graph.population.ids[graph.inclusion_probabilities == 1]
    for seed in range(10):
        sites = draw_sites(graph, rng=seed, reserve=3).set_index("id")
        assert sites.index.is_unique
        assert sites.loc[existing, "weight"].tolist() == [1, 1]


@pytest.mark.filterwarnings("ignore:The panels are not disjoint")
@pytest.mark.parametrize("overlap", [0, 0.5])
@pytest.mark.parametrize("kind", KINDS)
def test_each_panel_has_the_designs_probabilities(kind, overlap, monkeypatch):
    graph = small(kind)
    counted = np.zeros((3, len(graph.population)))
    for chance, sites in every_draw(graph, monkeypatch, panels=3, overlap=overlap):
        counted[sites["panel"] - 1, graph.population.rows(sites["id"])] += chance
    assert np.abs(counted - graph.inclusion_probabilities).max() < 1e-12


@pytest.mark.parametrize("scheme", ["window", "systematic"])
def test_disjoint_panels_share_neither_sites_nor_reserves(scheme):
    for seed in range(5):
        sites = draw_sites(plain(83, 10, scheme), rng=seed, panels=4, reserve=3)
        assert len(sites) == sites["id"].nunique() == 52


@pytest.mark.parametrize("scheme", ["window", "systematic"])
def test_rotating_panels_keep_the_share_asked_for(scheme, monkeypatch):
    graph = plain(13, 4, scheme)
    outcomes = every_draw(graph, monkeypatch, fineness=2, panels=3, overlap=0.5)
    shared = sum(chance * panel_overlap(graph.population, sites) for chance, sites in outcomes)
    assert shared.to_numpy() == pytest.approx(np.array([[4, 2, 0], [2, 4, 2], [0, 2, 4]]))


def test_panels_that_cannot_be_disjoint_say_so():
    with pytest.warns(DesignWarning, match="not disjoint"):
        draw_sites(plain(25, 10), rng=0, panels=3)


def test_replicates_share_the_weight():
    sites = draw_sites(plain(), rng=0, replicates=3)
    assert sites["replicate"].tolist() == [1] * 10 + [2] * 10 + [3] * 10
    assert sites["weight"].sum() == pytest.approx(60)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rng": -1}, "seed"),
        ({"reserve": -1}, "reserve"),
        ({"panels": 0}, "panels"),
        ({"panels": 2, "overlap": 50}, "share between 0 and 1"),
        ({"overlap": 0.5}, "2 or more `panels`"),
        ({"replicates": 10**9}, "limit"),
    ],
)
def test_impossible_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        draw_sites(plain(), **options)
