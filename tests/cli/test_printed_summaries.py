"""What the commands say of a design, a list and a map, where a reader could take it wrongly."""

import numpy as np
import pandas as pd
import pytest

QUICK = ("--moves", 200, "--seed", 1, "--jobs", 1)


@pytest.fixture(autouse=True)
def frame(cli):
    x, y = 400_000 + 1000 * np.random.default_rng(0).random((2, 90))
    cover, zone = np.tile(["bog", "fen"], 45), np.repeat(["north", "south"], 45)
    pd.DataFrame({"x": x, "y": y, "cover": cover, "zone": zone}).to_csv("f.csv", index=False)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (("--reserve", 3), "3 reserves;"),
        (("--reserve", 3, "--strata", "zone"), "3 reserves in each stratum;"),
        (("--reserve", "north=3,south=1", "--strata", "zone"), "4 reserves in all;"),
    ],
)
def test_a_search_says_whether_reserves_are_for_each_stratum(cli, options, said):
    assert said in cli("search", "f.csv", "-n", 10, *options, *QUICK).out


@pytest.mark.parametrize("measure", ["energy", "variance"])
def test_relative_efficiency_is_explained_only_beside_a_variance(cli, measure):
    printed = cli("search", "f.csv", "-n", 10, "--measure", measure, *QUICK).out
    assert ("relative efficiency" in printed) == (measure == "variance")


@pytest.mark.parametrize(("crs", "in_metres"), [("EPSG:27700", True), ("EPSG:2263", False), ("none", False)])
def test_a_draw_gives_metres_only_where_they_are_known_and_says_how_panels_count(cli, crs, in_metres):
    cli("search", "f.csv", "-n", 10, "--crs", crs, *QUICK)
    printed = cli("draw", "design.json", "--panels", 2, "--overlap", 1, "-o", "s.csv").out
    assert (" m apart" in printed) == in_metres
    assert "Drew 20 sites" in printed and "once for each of the 2 panels" in printed


@pytest.mark.parametrize(("strata", "has_rows"), [("cover", False), ("zone", True)])
def test_strata_that_are_the_mapped_classes_get_no_accuracy_by_class(cli, strata, has_rows):
    cli("search", "f.csv", "-n", 30, "--strata", strata, *QUICK)
    cli("draw", "design.json", "--seed", 1, "-o", "s.csv")
    sites = pd.read_csv("s.csv")
    sites.assign(found=sites["cover"].where(sites.index % 4 > 0, "fen")).to_csv("r.csv", index=False)
    printed = cli("estimate", "design.json", "r.csv", "--variable", "found", "--mapped", "cover").out
    (accuracies,) = (table for table in printed.split("\n\n") if "producer's" in table)
    assert "whole" in accuracies and ("stratum" in accuracies) == has_rows


def test_a_report_does_not_repeat_the_advice_of_the_draw(cli):
    cli("search", "f.csv", "-n", 10, "--cost", 50, *QUICK)
    drawn = cli("draw", "design.json", "--seed", 1, "-o", "s.csv", "--json").json
    reported = cli("report", "design.json", "s.csv", "--json").json
    codes = [[notice["code"] for notice in found["notices"]] for found in (drawn, reported)]
    assert "list-cost" in codes[0] and "list-cost" not in codes[1]
