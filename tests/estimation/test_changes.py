"""Paired changes, trends from each site's history, a column for each year, and two domains' difference."""

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from graphsearch.estimation.estimates import estimate
from graphsearch.fieldwork.draws import draw_sites
from studies import programme_estimates as study
from tests.cli.test_draw import saved
from tests.fieldwork.designs import plain, two_strata

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")


def years(graph, panels, overlap=1, **options):
    sites = draw_sites(graph, rng=1, panels=panels, overlap=overlap, **options)
    return sites.assign(
        v=9 * sites["biomass"] + 2 * sites["panel"] + np.random.default_rng(0).normal(size=len(sites))
    )


def test_a_paired_change_is_the_mean_of_the_differences():
    sites = years(graph := plain(600, 30), 2, reserve=3)
    sites.loc[30:32, "status"], sites.loc[[35, 40, 50], "status"] = "unused", "non-response"
    visits = sites[sites["status"] == ""].pivot(index="id", columns="panel", values="v").dropna()
    found, differences = (
        estimate(graph, sites, "v", change=(1, 2), paired=True, method="srs"),
        visits[2] - visits[1],
    )
    assert (found.mean, found.total) == pytest.approx((differences.mean(), 600 * differences.mean()))
    assert found.mean_standard_error == pytest.approx(differences.sem(), rel=0.03)
    assert (found.distinct_sites, found.visits) == (27, 54)
    assert found.mean_standard_error < estimate(graph, sites, "v", change=(1, 2)).mean_standard_error / 3


@pytest.mark.parametrize("method", ["srs", "neighbours", "model"])
def test_with_nothing_lost_pairing_changes_nothing(method):
    sites = years(graph := two_strata(), 3).assign(big=lambda table: table["v"] > table["v"].median())
    asked = {"times": [2020, 2021, 2025], "domain": "wet", "per": "biomass", "method": method}
    paired, usual = (
        estimate(graph, sites, ["v", "big"], paired=paired, **asked).table for paired in (True, False)
    )
    pd.testing.assert_frame_equal(paired, usual)


def test_a_trend_is_the_mean_of_each_sites_own_slope():
    sites = years(graph := plain(200, 20), 4)
    sites.loc[[3, 23, 43, 25, 66], "status"] = "non-response"
    times = np.array([2020, 2021, 2023, 2026])
    histories = [site for _, site in sites[sites["status"] == ""].groupby("id") if len(site) > 1]
    slopes = pd.Series([np.polyfit(times[site["panel"] - 1], site["v"], 1)[0] for site in histories])
    found = estimate(graph, sites, "v", times=times, paired=True, method="srs")
    assert (found.mean, found.mean_standard_error) == pytest.approx(
        (slopes.mean(), slopes.sem() * (181 / 200) ** 0.5)
    )
    assert (found.distinct_sites, found.visits, found.slope_per) == (19, 74, "year")


@pytest.mark.parametrize("paired", [False, True])
def test_a_column_for_each_year_gives_what_panels_give(paired):
    sites = years(graph := plain(), 3)
    sites = sites.assign(v=sites["v"].mask(sites.index == 14), status="measured")
    sites["state"] = np.select(
        [sites["panel"] * sites["order"] > 25, sites["order"] > 4], ["bare", "poor"], "good"
    )
    names = ["in_2019", "in_2020", "in_2024"]
    for column, category in (("v", None), ("state", "poor")):
        wide = sites.pivot(index="id", columns="panel", values=column).set_axis(names, axis=1).reset_index()
        both = {"paired": paired, "category": category}
        trend = estimate(graph, sites, column, times=[2019, 2020, 2024], **both).table
        pd.testing.assert_frame_equal(estimate(graph, wide, names, trend=True, **both).table, trend)
        change = estimate(graph, sites, column, change=(2, 3), **both).table
        pd.testing.assert_frame_equal(estimate(graph, wide, change=names[1:], **both).table, change)
        pd.testing.assert_frame_equal(estimate(graph, wide, names, change=(2020, 2024), **both).table, change)


def test_the_difference_of_two_domains_allows_for_their_covariance():
    sites = draw_sites(graph := plain(400, 60), rng=1)
    sites["side"], wet = sites["wet"], sites["wet"] == "yes"
    found = estimate(graph, sites, "biomass", domain="side", difference=("no", "yes"), method="srs")
    signed = estimate(graph, sites.assign(biomass=sites["biomass"] * (2 * wet - 1)), "biomass", method="srs")
    assert (found.total, found.standard_error) == pytest.approx((signed.total, signed.standard_error))
    assert found.mean == pytest.approx(sites["biomass"][wet].mean() - sites["biomass"][~wet].mean())
    strata = estimate(
        graph := two_strata(), draw_sites(graph, rng=1), "biomass", difference=("north", "south")
    ).table
    assert strata["mean_standard_error"][3] == pytest.approx(np.hypot(*strata["mean_standard_error"][1:3]))


def test_the_table_of_a_trend_names_its_slope_and_counts_sites_and_visits(cli):
    years(saved(plain()), 3, 0.5).to_csv("sites.csv", index=False)
    flags = ["estimate", "design.json", "sites.csv", "--variable", "v", "--trend"]
    shown = cli(*flags, "--times", "2020,2022,2026").out
    assert "mean, slope per year" in shown and "Visits: 30 measured" in shown
    assert shown.split()[1:3] == ["sites", "visits"] and shown.split("whole")[1].split()[:2] == ["20", "30"]
    assert (
        "difference yes less no" in cli(*flags, "--paired", "--domain", "wet", "--difference", "no,yes").out
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"paired": True}, "`change` or `trend`"),
        ({"paired": True, "change": (1, 2)}, "No site was measured at two visits"),
        ({"panel": 1, "difference": ("no", "yes")}, "with `domain`"),
        ({"panel": 1, "difference": ("no", "yess"), "domain": "wet"}, "Did you mean 'yes'"),
        ({"times": (2020, 2020)}, "a different number"),
    ],
)
def test_impossible_comparisons_are_refused(options, message):
    with pytest.raises(gs.InputError, match=message):
        estimate(plain(), years(plain(), 2, 0), "v", **options)


def test_a_trend_over_rotating_panels_is_unbiased_and_covered():
    found = study.judged(study.revisits("cycle", 4, 0.6, paired=True), 25).loc["slope"]
    assert abs(found["bias, %"]) < 1 and found["coverage, %"] >= 92
