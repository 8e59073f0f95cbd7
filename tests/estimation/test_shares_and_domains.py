"""Proportions whose intervals stay possible, the textbook's standard errors, and domains."""

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from graphsearch.core.schemes import Table
from graphsearch.estimation.estimates import estimate
from graphsearch.fieldwork.draws import draw_sites
from studies import shares_and_domains as study
from studies.field_surveys import design, frame
from tests.fieldwork.designs import plain, two_strata

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")


def codes(result):
    return {notice.code for notice in result.notices if notice.level == "warning"}


def test_rare_classes_and_small_changes_are_covered():
    assert study.producers_accuracy("cycle", 25, 38) >= 0.92
    assert study.change_in_a_share("cycle", 25, 0.04, 0) >= 0.92
    assert min(study.rare_marks("cycle", 25).values()) >= 0.92


@pytest.mark.parametrize("assist", [False, True])
def test_the_means_of_districts_are_covered(assist):
    assert study.districts("cycle", 15, 60, assist)["covered"].mean() >= 0.93


@pytest.mark.parametrize(("lost", "gained"), [(0, 0), (1, 0), (4, 0), (8, 3), (6, 6)])
def test_a_change_in_a_share_is_near_tangos_interval(lost, gained):
    sites = draw_sites(graph := plain(4000, 40), rng=1, panels=2, overlap=1)
    place = sites["order"] - 1
    sites["good"] = np.where(sites["panel"] == 1, place < 20, (place >= lost) & (place < 20 + gained))
    changes = np.linspace(-0.9, 0.9, 3600)
    b = -lost - gained + (80 - gained + lost) * changes
    losses = (np.sqrt(b**2 + 320 * lost * changes * (1 - changes)) - b) / 160
    scores = (gained - lost - 40 * changes) / np.sqrt(40 * (2 * losses + changes * (1 - changes)))
    tango = changes[np.abs(scores) < 1.96][[0, -1]]
    found = estimate(graph, sites, "good", change=(1, 2), method="srs")
    assert found.mean_interval == pytest.approx(tango, abs=0.025)


@pytest.mark.parametrize("form", [int, float, bool])
@pytest.mark.parametrize("ones", [0, 1, 10])
def test_a_column_of_zeros_and_ones_has_the_interval_of_a_class(form, ones):
    sites = draw_sites(graph := plain(), rng=1)
    marks = (sites["order"] <= ones) * 1
    found = estimate(graph, sites.assign(v=marks.astype(form)), "v")
    expected = estimate(graph, sites.assign(v=marks), "v", category=1)
    assert (found.total, *found.interval) == pytest.approx((6 * ones, *expected.interval))
    assert found.mean_interval == pytest.approx(expected.mean_interval)
    assert ones <= found.interval[0] < found.interval[1] <= 50 + ones


def test_a_class_unseen_in_a_small_domain_has_the_limit_of_one_unseen_anywhere():
    sites = draw_sites(graph := plain(200, 20), rng=1)
    sites = sites.assign(habitat=["bog"] + ["dry"] * 19, occupied=["no", "yes"] * 10, in_bog="no")
    found = estimate(graph, sites, "occupied", category="yes", domain="habitat=bog")
    assert found.interval == pytest.approx(estimate(graph, sites, "in_bog", category="yes").interval)


def test_under_srs_a_small_domains_error_is_the_stratified_ratio_formula():
    sites = draw_sites(graph := two_strata((6, 20)), rng=1)
    inside = np.arange(26) % 5 == 0
    found = estimate(graph, sites.assign(d=inside), "biomass", domain="d=True", method="srs")
    terms = (sites["biomass"] - found.mean) * sites["weight"] * inside / sites["weight"][inside].sum()
    variances = terms.groupby(sites["stratum"]).var() * [6 * (1 - 6 / 30), 20 * (1 - 20 / 40)]
    assert found.mean_standard_error == pytest.approx(variances.sum() ** 0.5)
    assert found.mean_interval[1] - found.mean > 2.5 * found.mean_standard_error


def test_under_srs_non_response_leaves_a_smaller_simple_random_sample():
    sites = draw_sites(graph := plain(), rng=1)
    sites.loc[:2, "status"] = "non-response"
    expected = np.sqrt((1 - 7 / 60) * sites["biomass"][3:].var() / 7)
    assert estimate(graph, sites, "biomass", method="srs").mean_standard_error == pytest.approx(expected)


@pytest.mark.parametrize("assist", [(), "height"])
@pytest.mark.parametrize("options", [{}, {"size": "size"}, {"strata": "zone"}], ids=str)
@pytest.mark.parametrize("domain", ["soil", "zone"])
def test_a_domain_of_known_size_has_one_error_for_its_total_and_its_mean(domain, options, assist):
    population = frame(300, 5)
    drawn = design(population, 40, "cycle", **options)
    sites = drawn.draw(rng=1)
    sites["v"] = sites["size"] * (9 + sites["height"])
    table = drawn.estimate(sites, "v", domain=domain, assist=assist).table.query("part == 'domain'")
    assert table["size"].tolist() == population.table[domain].value_counts().sort_index().tolist()
    for total, mean in [("total", "mean"), ("standard_error", "mean_standard_error"), ("low", "mean_low")]:
        assert table[total].tolist() == pytest.approx((table[mean] * table["size"]).tolist())


def test_a_domain_keeps_the_precision_that_sizes_or_strata_give():
    population = frame(300, 5)
    drawn = design(population, 40, "cycle", size="size")
    sites = drawn.draw(rng=1)
    totals = drawn.estimate(sites, "size", domain="soil").table["total"][1:]
    assert totals.tolist() == pytest.approx(population.table.groupby("soil")["size"].sum().tolist())
    drawn = design(population, 40, "cycle", strata="zone")
    errors = drawn.estimate(drawn.draw(rng=1), "height", domain="zone").table["mean_standard_error"]
    assert errors[1:6].tolist() == pytest.approx(errors[6:].tolist())


def test_domains_with_few_sites_or_none_are_named():
    graph = plain(60, 12, side=["rare"] + ["common"] * 59)
    sites = next(s for seed in range(9) if "1" not in set((s := draw_sites(graph, rng=seed))["id"]))
    result = estimate(graph, sites.assign(d=["a"] * 3 + ["b"] * 9), "biomass", domain=["d", "side"])
    assert codes(result) == {"few-sites", "domain-without-sites"}
    assert "interval: 'a' (3)." in " ".join(result.notes) and "'side' is rare" in " ".join(result.notes)


def test_codes_that_assist_get_a_level_each():
    band = np.arange(300) % 3 * 5 + 1
    sites = draw_sites(graph := plain(300, 40, band=band, name=[f"c{k}" for k in band]), rng=1)
    sites["found"] = sites["band"].mask(sites["order"] % 7 == 0, 6)
    coded = estimate(graph, sites, "found", mapped="band", assist="band")
    named = estimate(graph, sites, "found", mapped="band", assist="name")
    pd.testing.assert_frame_equal(coded.table, named.table)
    assert "assist-codes" in codes(estimate(graph, sites, "biomass", assist="band"))


@pytest.mark.parametrize("method", ["neighbours", "srs", "model"])
def test_a_stratum_whose_base_site_is_non_target_has_an_interval_that_reaches_its_reserve(method):
    sites = draw_sites(graph := plain(4, 1, reserve=2), rng=1)
    result = estimate(
        graph, sites.assign(status=["non-target", "", ""], v=[None, 1.5, None]), "v", method=method
    )
    assert (result.total, result.size, result.mean) == (0, 0, pytest.approx(1.5))
    assert result.interval[1] > 3 * 1.5 and "no-base-site-in-target" in codes(result)
    assert result.weights.dropna()["adjusted_weight"].tolist() == [0]


def test_uneven_reserves_of_a_small_table_leave_a_constants_total_exact():
    population, rng = frame(700), np.random.default_rng(0)
    table = Table(np.full(35, 1 / 35), rng.permutation(700).reshape(35, 20))
    graph = gs.Design(population, [gs.Cycle(np.arange(700), 20, "rewired", table=table)])
    sites = graph.draw(rng=1, reserve=6).assign(v=5.0)
    result = graph.estimate(sites, "v", method="neighbours")
    assert result.weights["inclusion_probability"].nunique() > 1
    assert (result.total, result.standard_error) == pytest.approx((3500, 0), abs=1e-9)
