"""Surveys as they are run: quotas, sizes, non-response, small domains, rare classes, early ends."""

import itertools
from collections import Counter
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from graphsearch.core.graph import Graph
from graphsearch.estimation.estimates import estimate
from graphsearch.fieldwork import draws
from graphsearch.fieldwork.draws import draw_sites
from studies import fieldwork
from studies.field_surveys import design, frame, rows_of, worked
from tests.estimation.test_estimates import truth
from tests.fieldwork.designs import every_draw, midpoints, plain, small, two_strata

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
SCHEMES = ["cycle", "rewired"]


def left(sites, unseen):
    return sites.assign(biomass=sites["biomass"].mask(unseen), status=np.where(unseen, "not-evaluated", ""))


def test_replacing_non_target_sites_in_small_strata_does_not_inflate_the_total():
    figures = fieldwork.replacement("cycle", 60)
    assert abs(figures["bias, %"]) < 3 and figures["coverage, %"] >= 90


@pytest.mark.parametrize(("n", "share"), [(1, 0.5), (2, 0.6), (3, 0.8)])
def test_a_quota_is_unbiased_over_every_run_of_failures(n, share):
    graph, expected, covered = plain(60, n, reserve=40), 0, 0
    sites = draw_sites(graph, rng=0)
    # The estimate depends only on the failures in all, and on those among the first n sites.
    chances, lists = Counter(), {}
    for length in range(n, n + 14):
        for earlier in itertools.combinations(range(length - 1), n - 1):
            key = length, sum(place < n for place in earlier)
            chances[key] += share**n * (1 - share) ** (length - n)
            lists[key] = [*earlier, length - 1]
    for key, chance in chances.items():
        status = np.where(np.arange(len(sites)) < key[0], "non-target", "unused")
        status[lists[key]] = "measured"
        returned = sites.assign(status=status, one=np.where(status == "measured", 1, np.nan))
        expected, covered = expected + chance * estimate(graph, returned, "one").total, covered + chance
    assert covered > 0.999 and expected == pytest.approx(60 * share, rel=1e-3)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("loss", [0, 0.25])
def test_under_sizes_a_constant_is_its_own_mean_and_a_multiple_of_size_is_exact(scheme, loss):
    population, rng = frame(200, 2), np.random.default_rng(0)
    drawn = design(population, 30, scheme, size="size", strata="zone", include=["3"], reserve=3)
    everywhere, sizes = np.ones(200, dtype=bool), population.numbers("size")
    for seed in range(2):
        sites = worked(drawn.draw(rng=seed), everywhere, rng.random(200) >= loss, crop=3 * sizes)
        crop = drawn.estimate(sites, "crop", method="neighbours")
        assert crop.mean == pytest.approx(3 * sizes.mean())
        # The reserves' probabilities need not follow the sizes exactly, but the sample's do.
        crop = drawn.estimate(sites[sites["role"] == "base"], "crop", method="neighbours")
        assert crop.total == pytest.approx(3 * sizes.sum())
        sites = worked(drawn.draw(rng=seed), rng.random(200) >= loss, everywhere, pH=7.0 * everywhere)
        for assist in ((), "height"):
            table = drawn.estimate(sites, "pH", domain="soil", assist=assist, method="neighbours").table
            assert table["mean"].tolist() == pytest.approx([7] * 5)


def test_non_response_under_sizes_keeps_the_totals_precision():
    figures = fieldwork.by_size("cycle", 40, "yield", missing=0.2)["total"]
    assert figures["spread, %"] < 1.5 and abs(figures["bias, %"]) < 0.5


def test_the_means_of_small_domains_are_covered():
    domains = pd.concat(fieldwork.small_domains("cycle", 25, size) for size in (None, "size"))
    assert len(domains) > 500 and domains["covered"].mean() >= 0.93


def test_an_unseen_class_is_limited_by_the_sites_that_carry_the_weight():
    population = frame(400, 10)
    population.table["zone"] = np.where(population.table["zone"] == "s00", "small", "large")
    drawn = design(population, {"large": 5, "small": 30}, "cycle", strata="zone")
    result = drawn.estimate(drawn.draw(rng=0).assign(damaged="no"), "damaged", category="yes")
    # Five sites all miss a class of 45% once in twenty times.
    assert 0.9 * 0.45 < result.mean_interval[1] < 0.6
    assert result.interval == pytest.approx((0, 400 * result.mean_interval[1]))
    table = result.table
    assert (table["low"] >= 0).all() and (table["high"] <= table["size"] + 1e-9).all()


@pytest.mark.parametrize("kind", ["window", "window above half"])
def test_a_window_cut_short_is_unbiased(kind, monkeypatch):
    graph = small(kind)
    totals = [
        chance * estimate(graph, left(sites, sites["order"] > 2), "biomass").total
        for chance, sites in every_draw(graph, monkeypatch)
    ]
    assert sum(totals) == pytest.approx(truth(graph), rel=1e-12)


@pytest.mark.parametrize("kind", ["systematic", "unequal", "certain"])
def test_a_systematic_list_cut_short_is_unbiased_for_the_units_that_it_could_reach(kind, monkeypatch):
    graph, expected, reached = small(kind), 0, set()
    for chance, sites in every_draw(graph, monkeypatch):
        result = estimate(graph, left(sites, sites["order"] > 1), "biomass")
        expected, reached = expected + chance * result.total, reached | set(rows_of(sites[:1]))
    assert expected == pytest.approx(graph.population.numbers("biomass")[list(reached)].sum(), rel=1e-12)
    assert f"the {len(reached)} units on the stretch" in result.population


@pytest.mark.parametrize("used", [2, 4])
def test_every_prefix_of_a_rewired_design_is_unbiased(used, monkeypatch):
    population = frame(12, 2)
    population.table["biomass"] = 10 + population.table["height"]
    population.table["size"] = [1, 2] * 6
    drawn = design(population, {"s00": 3, "s01": 3}, "rewired", strata="zone", size="size", reserve=1)
    chances, expected = drawn.cycles[0].chances, 0
    outcomes = []
    for chance, middle in zip(chances, np.cumsum(chances) - chances / 2, strict=True):
        for turn in midpoints(3):
            numbers = {"start": Fraction(middle), "turn": turn}
            monkeypatch.setattr(draws, "_uniform", lambda seed, *key, numbers=numbers: numbers[key[-1]])
            sites = drawn.draw(rng=0)
            outcomes.append((chance / 3, sites))
    for chance, sites in merged(outcomes, used):
        expected += chance * drawn.estimate(left(sites, sites["order"] > used), "biomass", method="srs").total
    assert expected == pytest.approx(truth(drawn), rel=1e-10)


def merged(outcomes, used):
    chances, lists = Counter(), {}
    for chance, sites in outcomes:
        key = frozenset(sites["id"][sites["order"] <= used])
        chances[key], lists[key] = chances[key] + chance, sites
    return [(chances[key], lists[key]) for key in lists]


def test_the_model_allows_for_existing_sites_that_a_short_survey_may_not_reach():
    population, found = frame(300), []
    population.table["biomass"] = 50 + population.table["height"]
    drawn = design(population, 24, "rewired", include=["1", "2", "3", "4"])
    for seed in range(20):
        sites = drawn.draw(rng=seed)
        result = drawn.estimate(left(sites, sites["order"] > 12), "biomass", method="model")
        found.append((result.total - truth(drawn), result.standard_error))
    errors, reported = np.sqrt(np.mean(np.square(found), axis=0))
    assert 0.8 < reported / errors < 2


def test_a_prefix_is_called_clumped_only_if_it_is():
    line = gs.Population(np.arange(64.0)[:, None], table=pd.DataFrame({"biomass": np.arange(64.0)}))
    halving = [int(f"{k:06b}"[::-1], 2) for k in range(64)]
    for order, clumped in ((np.arange(64), True), (np.array(halving), False)):
        graph = Graph(line, [gs.Cycle(order, 16)])
        sites = draw_sites(graph, rng=0)
        notes = " ".join(estimate(graph, left(sites, sites["order"] > 8), "biomass").notes)
        assert "cut short" in notes and ("not spread" in notes) == clumped


def test_an_unvisited_stratum_is_left_out_and_said_to_be():
    graph = two_strata()
    sites = draw_sites(graph, rng=0)
    with pytest.warns(gs.DesignWarning, match="only the 30 units outside stratum south"):
        result = estimate(graph, left(sites, sites["stratum"] == "south"), "biomass")
    north = estimate(graph, sites, "biomass").table.iloc[1]
    assert (result.total, result.mean, result.size) == pytest.approx((north["total"], north["mean"], 30))


def test_sites_passed_over_in_the_middle_of_a_list_are_named():
    sites = draw_sites(graph := plain(), rng=0)
    with pytest.warns(gs.DesignWarning, match="did not simply stop before them: row 3"):
        result = estimate(graph, left(sites, sites["order"] == 3), "biomass")
    assert result.total == pytest.approx(60 * sites["biomass"].drop(2).mean())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"n": 8, "where": "soil=clay"}, "where soil=clay"),
        ({"n": {"s00": 8, "s01": 0}}, "outside stratum s01"),
    ],
)
def test_estimates_say_which_part_of_the_frame_they_describe(options, words):
    drawn = design(frame(100, 2), scheme="cycle", strata="zone", **options)
    result = drawn.estimate(drawn.draw(rng=0), "height")
    assert words in result.population and "frame's 100 units" in result.population
    assert any(result.population in note for note in result.notes)
