"""Samples that were drawn elsewhere."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from graphsearch.estimation.variance.design_based import local_mean
from studies import programme_estimates as study
from tests.estimation.field_data.crew import written

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
SIZES = {"a": 100, "b": 300}


@pytest.fixture
def sample():
    rng = np.random.default_rng(0)
    places = {"X": rng.uniform(0, 9e3, 24), "Y": rng.uniform(0, 9e3, 24)}
    table = {"SITE_ID": [f"s{k}" for k in range(24)], "zone": np.repeat(["a", "b"], 12), **places}
    return pd.DataFrame(table).assign(w=rng.uniform(5, 30, 24), v=rng.gamma(4, 2, 24))


def codes(result):
    return {notice.code for notice in result.notices if notice.level == "warning"}


def test_with_positions_the_error_of_a_mean_is_the_local_mean_one(sample):
    result, weights = gs.estimate(sample, "v", weight_column="w"), sample["w"].to_numpy()
    terms = weights * (sample["v"].to_numpy() - result.mean) / weights.sum()
    expected = local_mean(sample[["X", "Y"]].to_numpy()[None], 1 / weights[None], terms[None, :, None]) ** 0.5
    assert (result.method, result.size) == ("local-mean", pytest.approx(weights.sum()))
    assert result.mean == pytest.approx(np.average(sample["v"], weights=weights))
    assert result.mean_standard_error == pytest.approx(expected.item())
    unplaced = written(sample, "X", {3: None})
    assert gs.estimate(unplaced, "v", weight_column="w").method == "srs"
    assert (
        gs.estimate(written(unplaced, "status", {3: "refused"}), "v", weight_column="w").method
        == "local-mean"
    )


def test_shapes_serve_as_positions(sample):
    geopandas = pytest.importorskip("geopandas")
    layer = geopandas.GeoDataFrame(
        sample.drop(columns=["X", "Y"]), geometry=geopandas.points_from_xy(sample.X, sample.Y)
    )
    errors = [gs.estimate(table, "v", weight_column="w").standard_error for table in (layer, sample)]
    assert errors[0] == pytest.approx(errors[1])


def test_a_maps_areas_and_accuracies_come_from_its_strata(cli):
    counts, hectares = np.array([[40, 10], [4, 76]]), np.array([120.5, 2400])
    pairs = [(a, b) for a in ("loss", "stable") for b in ("loss", "stable")]
    pd.DataFrame(np.repeat(pairs, counts.ravel(), axis=0), columns=["map", "found"]).to_csv(
        "s.csv", index=False
    )
    Path("sizes.csv").write_text("map;ha\nstable;2400\nloss;120,5\n")
    flags = ["estimate", "s.csv", "--stratum-sizes", "sizes.csv", "--variable", "found", "--mapped", "map"]
    result = cli(*flags, "--json", "-o", "t.csv", "--weights", "w.csv", "--confusion", "c.csv").json
    rates = counts[:, 0] / counts.sum(axis=1)
    variance = hectares**2 @ (rates * (1 - rates) / (counts.sum(axis=1) - 1))
    assert [result["total"], result["standard_error"]] == pytest.approx([hectares @ rates, variance**0.5])
    assert result["accuracy"]["producers"]["loss"]["value"] == pytest.approx(96.4 / 216.4)
    assert pd.read_csv("w.csv")["adjusted_weight"].sum() == pytest.approx(2520.5)
    assert "producer's accuracy" in cli(*flags).out


def test_statuses_mean_what_they_mean_for_a_design(sample):
    sites = written(sample, "status", ["non-target", "refused", "not needed", "not evaluated"])
    result = gs.estimate(written(sites, "v", {4: None}), "v", strata="zone", stratum_sizes=SIZES)
    assert result.sites == {"measured": 19, "non-target": 1, "non-response": 3}
    assert result.total == pytest.approx(
        100 * 10 / 11 * sample["v"][5:12].mean() + 300 * sample["v"][12:].mean()
    )
    assert codes(result) == {"value-missing", "sites-skipped"}
    weightless = gs.estimate(written(sites, "w", {0: 0, 1: None, 3: "NA"}), "v", weight_column="w")
    assert weightless.total == pytest.approx(sample["w"][4:] @ sample["v"][4:])


def test_every_estimator_works_in_clusters_with_a_lost_one(sample):
    sites = sample.assign(village=np.arange(24) % 12 // 3, u=sample["v"] / 2, side=["l", "r"] * 12)
    sites = written(sites, "status", ["refused"] * 4)
    asked = {"per": "u", "quantiles": 0.5, "distribution": True, "domain": "side"}
    result = gs.estimate(sites, "v", strata="zone", clusters="village", stratum_sizes=SIZES, **asked)
    assert (result.size, result.ratio, result.sites["non-response"]) == (400, pytest.approx(2), 4)
    assert result.table[["standard_error", "quantile_0.5_high"]].notna().all(axis=None)
    constant = gs.estimate(sites[1:].assign(v=3), "v", strata="zone", clusters="village", stratum_sizes=SIZES)
    assert (constant.total, constant.standard_error) == pytest.approx((1200, 0), abs=1e-9)


def test_years_are_panels_with_weights_of_their_own(sample):
    later = sample[4:].assign(year=2022, v=sample["v"] + 3, w=sample["w"] * 1.1)
    sites = pd.concat([sample.assign(year=2017), later])
    years = [gs.estimate(sites, "v", weight_column="w", panel=year) for year in (2017, 2022)]
    change = gs.estimate(sites, "v", weight_column="w", change=(2017, 2022))
    assert change.total == pytest.approx(later["w"] @ later["v"] - sample["w"] @ sample["v"])
    assert change.mean == pytest.approx(years[1].mean - years[0].mean)
    trend = gs.estimate(
        sites.rename(columns={"year": "t"}), "v", weight_column="w", panel_column="t", trend=True, paired=True
    )
    assert (trend.mean, trend.mean_standard_error, trend.slope_per) == (
        pytest.approx(0.6),
        pytest.approx(0),
        "year",
    )
    both = gs.estimate(sites, ["v", "w"], weight_column="w", change=(2017, 2022))
    assert both.variables["v"].total == pytest.approx(change.total)
    wide = gs.estimate(sample.assign(later=sample["v"] + 3), weight_column="w", change=("v", "later"))
    assert wide.mean == pytest.approx(3)
    assert "panels-pooled" in codes(gs.estimate(sites, "v", weight_column="w", id="none"))


@pytest.mark.parametrize("clusters", [None, "village"])
def test_a_paired_total_is_over_each_stratums_own_size(sample, clusters):
    first = sample.assign(year=2020, village=np.arange(24) // 3)
    sites = pd.concat([first, first[:-3].assign(year=2021, v=first["v"] + 2)])
    asked = {"change": (2020, 2021), "paired": True, "clusters": clusters}
    table = gs.estimate(sites, "v", strata="zone", stratum_sizes=SIZES, **asked).table
    assert table[["size", "total"]].to_numpy() == pytest.approx(np.outer([400, 100, 300], [1, 2]))


def test_rows_and_ids_that_start_again_in_each_stratum(sample):
    trees = pd.concat([sample.assign(v=sample["v"] - 1), sample.assign(v=1.0, w=None)])
    trees["SITE_ID"] = np.arange(48) % 12
    found = gs.estimate(trees, "v", weight_column="w", strata="zone", rows="sum")
    pd.testing.assert_frame_equal(
        found.table, gs.estimate(sample, "v", weight_column="w", strata="zone").table
    )


@pytest.mark.parametrize("cell", [0, -2, None, "n/a", "heavy", np.inf])
def test_a_bad_weight_is_named_by_its_row(cli, sample, cell):
    written(sample, "w", {5: cell}).to_csv("s.csv", index=False)
    outcome = cli("estimate", "s.csv", "--variable", "v", "--weight-column", "w", "--json")
    assert outcome.code == 2 and "row 7 (id s5" in outcome.err and '"rows": [7]' in outcome.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--weight-column COLUMN, or --stratum-sizes"),
        ("--weight-column w --stratum-sizes sizes.csv", "only one"),
        ("--weight-column w --assist X", "--assist needs a design"),
        ("--weight-column w --method model", "whole frame"),
        ("--weight-column w --method neighbours --coords none", "--coords"),
        ("--weight-column w --id zone", "--rows sum"),
        ("--stratum-sizes sizes.csv", "Name it with --strata"),
        ("--stratum-sizes sizes.csv --strata zone", "no size for stratum b, which is in row 14"),
        ("--stratum-sizes zero.csv --strata zone", "not above 0 in row 3"),
        ("design.json --weight-column w", "drawn elsewhere"),
    ],
)
def test_what_cannot_be_estimated_is_refused(cli, sample, flags, message):
    sample.to_csv("s.csv", index=False)
    Path("sizes.csv").write_text("stratum,size\na,100\nc,5\n")
    Path("zero.csv").write_text("stratum,size\na,100\nb,0\n")
    outcome = cli("estimate", "s.csv", "--variable", "v", *flags.split())
    assert outcome.code == 2 and message in outcome.err


def test_doubtful_weights_and_sizes_are_pointed_out(sample):
    assert "small-weights" in codes(gs.estimate(sample.assign(w=1 / sample["w"]), "v", weight_column="w"))
    found = gs.estimate(sample, "v", strata="zone", stratum_sizes={"a": 5, "b": 300, "c": 9})
    assert codes(found) == {"sizes-below-sites", "stratum-without-sites"}
    assert gs.estimate(sample.assign(w=1), "v", weight_column="w").standard_error > 1


def test_a_stratified_sample_is_unbiased_and_covered():
    found = study.judged(study.outside("stratified"), 50)
    assert (found["bias, %"].abs() < 1).all() and (found["coverage, %"] >= 92).all()
