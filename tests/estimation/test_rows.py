"""Several rows for a site: trees, subplots and photo points."""

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from studies import programme_estimates as study
from tests.estimation.field_data.crew import DEPTHS, survey, written

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")


def codes(result):
    return {notice.code for notice in result.notices if notice.level == "warning"}


def trees_of(sites):
    """Three trees in each base site, which add up to its depth. The reserves keep their empty rows."""
    trees = pd.concat([sites[:10].assign(tree=k, depth=np.array(DEPTHS) * k / 6) for k in (1, 2, 3)])
    return pd.concat([trees, sites[10:]], ignore_index=True)


@pytest.mark.parametrize("form", ["whole", "ids and values", "appended", "shuffled"])
@pytest.mark.parametrize(("rows", "factor"), [("sum", 1), ("mean", 3)])
def test_rows_give_what_their_sums_or_means_give(form, rows, factor):
    design, sites = survey()
    trees = trees_of(sites)
    if form == "appended":
        trees = pd.concat([sites.assign(depth=None), trees[:30][["id", "tree", "depth"]]])
    trees = trees[["id", "depth", "wet"]] if form == "ids and values" else trees
    trees = trees.sample(frac=1, random_state=0) if form == "shuffled" else trees
    asked = {"domain": "wet", "quantiles": 0.5}
    found = design.estimate(trees.assign(depth=trees["depth"] * factor), "depth", rows=rows, **asked)
    pd.testing.assert_frame_equal(found.table, design.estimate(sites, "depth", **asked).table)
    assert not codes(found) - {"few-sites", "quantile-beyond-sample"}


def test_an_empty_plot_is_zero_and_a_missing_one_is_not():
    design, sites = survey()
    trees = trees_of(sites).drop([10, 20]).reset_index(drop=True)
    trees = written(written(trees, "depth", {0: None}), "tree", {0: None})

    def with_status(cell, **options):
        result = design.estimate(written(trees, "status", {0: cell}), "depth", rows="sum", **options)
        return pytest.approx(result.mean), codes(result)

    zero, missing = sum(DEPTHS[1:]) / 10, np.mean(DEPTHS[1:])
    assert with_status("Empty") == with_status("NT", status={"NT": "empty"}) == (zero, set())
    assert with_status("measured") == (zero, {"empty-sites"})
    assert with_status("no access") == (missing, set())
    report = gs.survey_report(design, written(trees, "status", {0: "empty"}), "depth", rows="sum")
    assert report.estimate.mean == pytest.approx(zero)
    with pytest.raises(gs.InputError, match="no result: row 1 "):
        with_status("")
    with pytest.raises(gs.InputError, match="lacks the site of order 1"):
        design.estimate(trees[1:], "depth", rows="sum")


@pytest.mark.parametrize("cell", [None, -9999])
@pytest.mark.parametrize("line", [0, 10])
def test_a_row_without_a_value_spoils_a_sum_but_not_a_mean(line, cell):
    design, sites = survey()
    trees = written(trees_of(sites), "depth", {line: cell})
    summed, averaged = (design.estimate(trees, "depth", rows=rows, missing=-9999) for rows in ("sum", "mean"))
    assert (summed.mean, summed.sites["non-response"]) == (pytest.approx(np.mean(DEPTHS[1:])), 1)
    assert averaged.mean == pytest.approx(trees.mask(trees == -9999).groupby("id")["depth"].mean().mean())
    assert codes(summed) == codes(averaged) == {"row-without-value"}


def test_classes_become_shares_or_counts():
    design, sites = survey(band=["oak", "ash"] * 30)
    trees = trees_of(sites)[:24].assign(species=["oak"] * 8 + ["ash"] * 16)
    shares = (trees["species"] == "oak").groupby(trees["id"]).mean()
    averaged = design.estimate(trees, "species", category="oak", rows="mean", mapped="band", method="srs")
    assert [averaged.mean, averaged.mean_standard_error] == pytest.approx(
        [shares.mean(), shares.sem() * (5 / 6) ** 0.5]
    )
    right = (trees["species"] == trees["band"]).groupby(trees["id"]).mean().mean()
    assert averaged.accuracy["overall"]["value"] == pytest.approx(right)
    assert averaged.confusion["share"].sum() == pytest.approx(1)
    summed = design.estimate(trees, "species", category="oak", rows="sum")
    assert (summed.total, summed.mean, summed.size) == pytest.approx((48, 1 / 3, 60))
    assert summed.weights["species_oak"].sum() == 8
    with pytest.raises(gs.InputError, match="differs between the rows"):
        design.estimate(trees, "depth", rows="sum", domain="species")


def test_a_ratio_counts_a_sites_area_once_and_its_trees_each():
    design, sites = survey(area=2.0)
    trees = trees_of(sites).assign(plot=[2.0] * 10 + [None] * 23)
    ratios = [
        design.estimate(trees, "depth", rows="sum", per=name).ratio for name in ("area", "plot", "tree")
    ]
    assert ratios == pytest.approx(np.mean(DEPTHS) / np.array([2, 2, 6]))
    assert "repeated-denominator" in codes(
        design.estimate(trees.assign(plot=2), "depth", rows="sum", per="plot")
    )


def test_listed_subplots_with_replicates_and_panels():
    design, _ = survey(height=np.arange(60.0))
    options = {"rng": 1, "replicates": 4, "panels": 2, "overlap": 0.5, "reserve": 0}
    sites, subplots = design.draw(**options), design.draw(subplots="star:3:20", **options)
    sites["v"] = sites["height"] * sites["panel"]
    subplots["v"] = subplots["height"] * subplots["panel"] + subplots["subplot"] - 2.5
    subplots["v"] = subplots["v"].mask(subplots.duplicated(["panel", "id", "subplot"]))
    found = design.estimate(subplots, "v", rows="mean", change=(1, 2))
    pd.testing.assert_frame_equal(found.table, design.estimate(sites, "v", change=(1, 2)).table)
    assert codes(found) == set()


def test_a_repeated_id_names_the_option(cli):
    design, sites = survey()
    design.save("design.json")
    trees_of(sites).to_csv("trees.csv", index=False)
    flags = ["estimate", "design.json", "trees.csv", "--variable", "depth"]
    assert "give --rows sum or --rows mean" in cli(*flags).err
    assert cli(*flags, "--rows", "sum", "--json").json["mean"] == pytest.approx(np.mean(DEPTHS))


def test_subplots_are_unbiased_and_covered():
    found = study.judged(study.several_rows("cycle", "mean"), 40)
    assert (found["bias, %"].abs() < 1).all() and (found["coverage, %"] >= 92).all()
