"""A network is scored under its own weights or strata, and says what is assumed otherwise."""

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(RNG.random((600, 2)), columns=["x", "y"]).assign(
    id=range(600), area=RNG.uniform(1, 6, 600)
)
FRAME["zone"] = np.where(FRAME["x"] < 0.25, "west", "east")
STRATIFIED = {"n": {"west": 24, "east": 8}, "strata": "zone"}


def drawn(**options):
    design = gs.search(FRAME, moves=20_000, rng=1, jobs=1, **options).design
    return design, design.draw(rng=2)


def codes(table):
    return [notice["code"] for notice in table.attrs["notices"]]


@pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
@pytest.mark.parametrize(
    ("options", "columns"),
    [
        (STRATIFIED, ["stratum"]),
        (STRATIFIED, ["weight"]),
        (STRATIFIED, ["inclusion_probability"]),
        ({"n": 30, "size": "area"}, ["weight"]),
        ({**STRATIFIED, "size": "area"}, ["stratum", "weight"]),
        ({"n": 30, "include": [3, 4, 5]}, ["weight"]),
    ],
)
def test_a_list_scores_against_the_frame_as_under_its_design(options, columns):
    design, sites = drawn(**options)
    expected = design.summary(sites=sites["id"])
    found = gs.score_sites(FRAME, sites[["x", "y", *columns]])
    assert found["value"].to_numpy() == pytest.approx(expected["value"].to_numpy())
    assert "network-design" in codes(found)


def test_a_lists_strata_may_be_spelt_otherwise_than_the_frames():
    sites = drawn(**STRATIFIED)[1][["x", "y", "stratum"]]
    renamed = sites.assign(stratum=sites["stratum"].map({"west": 1, "east": 2}))
    assert gs.score_sites(FRAME, renamed).equals(gs.score_sites(FRAME, sites))


def test_without_weights_the_assumption_is_stated_and_strata_mend_it():
    design, sites = drawn(**STRATIFIED)
    plain = gs.score_sites(FRAME, sites[["x", "y"]])
    assert "network-equal-probabilities" in codes(plain)
    told = gs.score_sites(FRAME, ids=sites["id"], strata="zone")
    assert told["ratio"]["energy"] < 0.5 < 2 < plain["ratio"]["energy"]
    assert told["value"]["energy"] == pytest.approx(design.summary(sites=sites)["value"]["energy"])


@pytest.mark.parametrize("column", ["stratum", "weight"])
def test_strata_that_the_frame_lacks_are_taken_from_the_nearest_site(column):
    sites = drawn(**STRATIFIED)[1]
    found = gs.score_sites(FRAME[["x", "y"]], sites[["x", "y", column]])
    assert found["ratio"]["energy"] < 0.7
    assert "nearest site" in found.attrs["notices"][-1]["text"]


def test_a_measured_weight_is_no_design_weight_unless_it_is_named():
    sites = drawn(n=20)[1][["x", "y"]].assign(weight=np.linspace(0.1, 0.9, 20))
    unnamed, named = gs.score_sites(FRAME, sites), gs.score_sites(FRAME, sites, weight_column="weight")
    assert {"weights-not-used", "network-equal-probabilities"} <= set(codes(unnamed))
    assert named["value"]["energy"] != pytest.approx(unnamed["value"]["energy"])
    with pytest.raises(gs.InputError, match="'weight' is negative in row"):
        gs.score_sites(FRAME, sites.assign(weight=-1), weight_column="weight")


def test_a_stratum_without_sites_is_left_out():
    west = FRAME[FRAME["zone"] == "west"]
    with pytest.warns(gs.DesignWarning, match="no site, and are left out: east"):
        found = gs.score_sites(FRAME, ids=west["id"][:10], strata="zone")
    assert found["value"].to_numpy() == pytest.approx(
        gs.score_sites(west, ids=west["id"][:10])["value"].to_numpy()
    )


def test_the_command_uses_the_weights_of_a_list_with_reserves(cli):
    FRAME.to_csv("frame.csv", index=False)
    drawn(**STRATIFIED, reserve=2)[1].to_csv("sites.csv", index=False)
    assert cli("score", "frame.csv", "--sites", "sites.csv", "--json").json["ratio_to_srs"]["energy"] < 0.7
    assert cli("score", "frame.csv", "--ids", "1,2,3", "--weight-column", "w").code == 2


def test_search_warns_when_the_new_sites_carry_the_weight():
    frame, options = FRAME[:195], {"moves": 1000, "jobs": 1}
    with pytest.warns(
        gs.DesignWarning, match=r"the 10 new sites carry 77% of the weight, so the 55 sites \(45 existing\)"
    ):
        gs.search(frame, 55, existing=frame[:45], **options)
    few = gs.search(frame, 55, include=range(5), **options)
    assert "existing-sites-weigh-little" not in [notice.code for notice in few.notices]
