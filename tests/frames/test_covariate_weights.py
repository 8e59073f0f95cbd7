"""Covariates count as much as the user states, or as a pilot shows, and a design keeps their weights."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist

import graphsearch as gs
from graphsearch.estimation import scaled_field
from graphsearch.frames.pilots import GREATEST_WEIGHT, fit_pilot, weigh_covariates

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.random((900, 5)), columns=["x", "y", "useful", "idle", "vain"]).assign(id=range(900))
TABLE["carbon"] = np.sin(4 * TABLE["x"]) + TABLE["y"] + 2 * TABLE["useful"] + RNG.normal(0, 0.05, 900)
TABLE["soil"] = np.where(TABLE["idle"] > 0.5, "clay", "sand")
FRAME = gs.read_population(TABLE, covariates="useful,idle,vain")
PILOT = TABLE[::9][["x", "y", "carbon"]]
QUICK = {"moves": 2000, "rng": 1, "jobs": 1}


def test_the_misfit_is_the_restricted_likelihood_and_has_its_gradient():
    blocks, values = [RNG.random((15, 2)), RNG.random((15, 1))], RNG.normal(size=15)
    squares = np.array([cdist(block, block, "sqeuclidean") for block in blocks])

    def plain(parameters):
        points = np.exp(parameters[0]) * np.hstack([blocks[0], np.exp(parameters[1]) * blocks[1]])
        nugget, contrasts = 1 / (1 + np.exp(-parameters[2])), np.diff(np.eye(15), axis=0)
        covariance = (1 - nugget) * np.exp(-cdist(points, points)) + nugget * np.eye(15)
        covariance, differences = contrasts @ covariance @ contrasts.T, contrasts @ values
        variance = differences @ np.linalg.solve(covariance, differences) / 14
        surprise = (parameters - scaled_field.prior_means(1)) / 1.5
        return (np.linalg.slogdet(covariance)[1] + 14 * np.log(variance) + surprise @ surprise) / 2

    for parameters in RNG.normal(size=(3, 3)):
        value, gradient = scaled_field.misfit(parameters, squares, values)[:2]
        assert value == pytest.approx(plain(parameters))
        assert gradient == pytest.approx(approx_fprime(parameters, plain, 1e-7), abs=1e-4)


def test_a_pilot_finds_the_covariate_that_predicts_and_the_variance_falls():
    weighed = weigh_covariates(FRAME, PILOT, "carbon")
    weights = weighed.covariate_weights
    assert weights["useful"] > 5 * max(weights["idle"], weights["vain"])
    assert [notice.code for notice in weighed.notices] == ["covariates-weighed"]
    equal, learnt = (
        gs.search(frame, 20, scheme="rewired", moves=200_000, rng=1, jobs=1).design.precision(
            "carbon", method="srs"
        )
        for frame in (FRAME, weighed)
    )
    assert learnt.standard_error < 0.9 * equal.standard_error


def test_no_weight_passes_the_limit_and_the_units_of_the_variable_do_not_matter():
    pilot = PILOT.assign(carbon=TABLE["useful"] ** 2)
    weights = weigh_covariates(FRAME, pilot, "carbon").covariate_weights
    assert weights["useful"] == GREATEST_WEIGHT
    assert (
        weigh_covariates(FRAME, pilot.assign(carbon=1e6 + 1e3 * pilot["carbon"]), "carbon").covariate_weights
        == weights
    )


def test_a_pilot_may_give_ids_and_have_gaps_and_sites_outside_the_frame():
    expected = fit_pilot(FRAME, PILOT, "carbon").population.covariate_weights
    assert fit_pilot(FRAME, TABLE[::9][["id", "carbon"]], "carbon").population.covariate_weights == expected
    assert fit_pilot(FRAME, gs.read_population(PILOT), "carbon").population.covariate_weights == expected
    extra = pd.DataFrame({"x": [0.5, 9], "y": [0.5, 9], "carbon": [np.nan, 3]})
    with pytest.warns(gs.DesignWarning, match="1 pilot sites that lie outside"):
        weighed = weigh_covariates(FRAME, pd.concat([PILOT, extra]), "carbon")
    assert weighed.covariate_weights == expected
    assert "pilot-values-missing" in [notice.code for notice in weighed.notices]


def test_a_code_for_no_value_in_the_pilot_is_pointed_out():
    with pytest.warns(gs.DesignWarning, match="holds -9999 in row 1\\."):
        weigh_covariates(FRAME, PILOT.assign(carbon=np.r_[-9999, PILOT["carbon"][1:]]), "carbon")


def test_stated_weights_scale_the_axes_and_zero_leaves_one_out():
    frame = gs.read_population(TABLE, covariates="useful,soil,vain")
    found = gs.search(frame, 10, covariate_weights="Soil=2, vain=0", **QUICK).design.population
    assert found.covariate_weights == {"useful": 1, "soil": 2, "vain": 0}
    assert found.points == pytest.approx(frame.points[:, :5] * [1, 1, 1, 2, 2])


@pytest.mark.parametrize("scheme", ["window", "systematic", "rewired"])
def test_a_weighted_design_scores_and_estimates_alike_when_reopened(scheme, tmp_path):
    asked = {"pilot": PILOT, "pilot_variable": "carbon", "weigh_covariates": True}
    design = gs.search(FRAME, 20, scheme=scheme, strata="soil", where="x<0.9", **asked, **QUICK).design
    design.save(tmp_path / "design.json")
    opened, sites = gs.Design.load(tmp_path / "design.json"), design.draw(rng=1)
    assert json.loads((tmp_path / "design.json").read_text("utf-8"))["format_version"] == 3
    assert design.measures == ("energy",)
    assert opened.population.covariate_weights == weigh_covariates(FRAME, PILOT, "carbon").covariate_weights
    assert opened.population.weighed_by == "'carbon' at 100 pilot sites"
    assert opened.score("energy") == design.score("energy")
    assert opened.estimate(sites, "carbon").interval == design.estimate(sites, "carbon").interval


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (FRAME, {"weigh_covariates": True}, "`pilot=FILE`"),
        (TABLE, {"weigh_covariates": True, "pilot": PILOT, "pilot_variable": "carbon"}, "no covariates"),
        (FRAME, {"weigh_covariates": True, "pilot": PILOT[:5], "pilot_variable": "carbon"}, "at least 10"),
        (FRAME, {"weigh_covariates": True, "pilot": PILOT.assign(c=1), "pilot_variable": "c"}, "the same at"),
        (FRAME, {"weigh_covariates": True, "covariate_weights": "idle=1"}, "not both"),
        (FRAME, {"covariate_weights": {"usefull": 2}}, "Did you mean 'useful'"),
        (TABLE, {"covariate_weights": {"useful": 2}}, "no covariates"),
        *[
            (FRAME, {"covariate_weights": bad}, "one number from 0")
            for bad in ("idle=-1", "idle", "idle=nan", [2])
        ],
    ],
)
def test_bad_requests_name_their_cause(frame, options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.search(frame, 10, **options, **QUICK)


def test_the_command_and_a_job_file_give_the_same_weights(cli):
    TABLE.to_csv("frame.csv", index=False)
    PILOT.to_csv("pilot.csv", index=False)
    flags = (
        "-n 10 --covariates useful,idle,vain --pilot pilot.csv --pilot-variable carbon --moves 500 --jobs 1"
    )
    assert "Covariate weights from" in cli("search", "frame.csv", *flags.split(), "--weigh-covariates").err
    Path("job.toml").write_text(
        'frame = "frame.csv"\nn = 10\ncovariates = "useful,idle,vain"\nmoves = 500\njobs = 1\n'
        '[[grid]]\npilot = "pilot.csv"\npilot-variable = "carbon"\nweigh-covariates = true\n'
        "[[grid]]\ncovariate-weights = {idle = 0.5}\n",
        encoding="utf-8",
    )
    assert cli("batch", "job.toml").code == 0
    found = [
        gs.Design.load(path).population.covariate_weights for path in Path("job-results").glob("frame*.json")
    ]
    assert gs.Design.load("design.json").population.covariate_weights in found
    assert {"useful": 1, "idle": 0.5, "vain": 1} in found


def test_a_checkpoint_belongs_to_its_weights(tmp_path):
    options = {"moves": 200_000, "rng": 1, "jobs": 1, "checkpoint": tmp_path / "state.json"}

    def interrupt(progress):
        raise KeyboardInterrupt

    gs.search(FRAME, 10, covariate_weights="idle=2", progress=interrupt, **options)
    with pytest.raises(gs.InputError, match="another search"):
        gs.search(FRAME, 10, covariate_weights="idle=3", resume=True, **options)
