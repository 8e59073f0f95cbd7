from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from graphsearch import Design, InputError, plan_sample_size, search
from graphsearch.allocation import allocate
from graphsearch.core.survey import Survey
from graphsearch.estimation.precision import precision
from tests.cli.test_draw import saved
from tests.fieldwork.designs import plain, population
from tests.rewired import designs as rewired

LAYOUT = ("--strata", "wet", "--size", "biomass", "--include", "1")
QUICK = ("--moves", 2000, "--seed", 1, "--jobs", 1, "--seeds", 2)


def test_a_design_is_judged_exactly(cli):
    expected = precision(saved(plain()), "biomass", method="srs", level=0.5)
    result = cli(
        "plan", "design.json", "--variable", "biomass", "--method", "srs", "--level", 0.5, "--json"
    ).json
    assert (result["standard_error"], result["coverage"]) == (expected.standard_error, expected.coverage)
    assert "true standard error" in cli("plan", "design.json", "--variable", "biomass").out


def test_the_smallest_n_reaches_the_target_and_one_fewer_does_not(cli):
    graph = saved(plain())
    values = graph.population.numbers("biomass")
    arguments = ("--variable", "biomass", "--relative-error", 0.03, *QUICK, "--json")
    plan = cli("plan", "design.json", *arguments).json["sample_size"]
    errors = {line["n"]: line["standard_error"] for line in plan["candidates"]}
    assert errors[plan["n"]] <= plan["target"] == pytest.approx(0.03 * values.sum())
    assert errors[plan["n"] - 1] > plan["target"]
    srs = [n for n in range(1, 61) if 60 * np.sqrt((1 / n - 1 / 60) * values.var(ddof=1)) <= plan["target"]]
    assert plan["n"] < plan["srs_n"] == srs[0]
    assert (len(plan["fresh_errors"]), plan["in_sample"]) == (2, False)


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        (["--size", "biomass", "--standard-error", 1], ["About n = 2 ", "In-sample"]),
        (["--strata", "wet", "--reserve", 2, "--standard-error", 1e-6], ["About n = 12 "]),
    ],
)
def test_a_frame_will_do_with_the_flags_of_a_search(cli, flags, says):
    frame = population(12)
    frame.table.join(pd.DataFrame(frame.coords, columns=["x", "y"])).to_csv("frame.csv", index=False)
    outcome = cli("plan", "frame.csv", "--variable", "biomass", *flags, *QUICK)
    assert all(text in outcome.out for text in says), outcome


@pytest.mark.parametrize(
    "wanted", [("--target", "biomass=0.05"), ("--variable", "biomass", "--relative-error", 0.05)]
)
def test_that_the_design_was_made_with_the_proxy_is_said_once(cli, wanted):
    search(population(60), 8, size="biomass", moves=0, rng=1, jobs=1).design.save("design.json")
    outcome = cli("plan", "design.json", *wanted, *QUICK)
    assert outcome.code == 0 and (outcome.out + outcome.err).count("design was made with") == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--relative-error", 0.1], "repeat the --strata, --size"),
        (["--strata", "wet", "--include", "1", "--relative-error", 0.1], "other probabilities"),
        (["--strata", "wet", "--size", "biomass", "--relative-error", 0.1], "other probabilities"),
        (["--strata", "wet"], "add --relative-error or --standard-error"),
        ([*LAYOUT, "--relative-error", 5], "share between 0 and 1"),
        ([*LAYOUT, "--standard-error", 0], "above 0"),
        ([*LAYOUT, "--standard-error", 1, "--relative-error", 0.1], "either"),
    ],
)
def test_an_unclear_request_is_refused(cli, flags, message):
    graph = allocate(population(40), Survey(12, strata="wet", size="biomass", include=["1"]))
    graph.survey = None  # as in a file that does not record it
    saved(graph)
    outcome = cli("plan", "design.json", "--variable", "biomass", *flags)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_design_remembers_its_options(cli):
    options = {"strata": "wet", "size": "biomass", "include": ["1"]}
    search(population(40), 12, moves=0, jobs=1, **options).design.save("design.json")
    assert Design.load("design.json").survey == Survey(12, **options)
    asked = [
        "plan",
        "design.json",
        "--variable",
        "biomass",
        "--relative-error",
        0.1,
        "--moves",
        0,
        "--seed",
        1,
    ]
    assert cli(*asked, "--json").json == cli(*asked, *LAYOUT, "--json").json


def test_a_rewired_design_is_planned_with_all_its_options(cli, monkeypatch):
    made = rewired.searched(n=8, strata="zone", where="depth>0", allocate="depth", reserve=1, panels=2).design
    made.save("design.json")
    searched = []

    def recording(*arguments, **options):
        searched.append((result := search(*arguments, **options)).design)
        return result

    monkeypatch.setattr("graphsearch.planning.sizes.search", recording)
    monkeypatch.setattr("graphsearch.estimation.precision._MOST_FITS", 20)
    asked = ("--variable", "depth", "--relative-error", 0.05, *QUICK, "--seeds", 1)
    found = cli("plan", "design.json", *asked, "--json").json
    assert (found["method"], found["sample_size"]["method"]) == ("model", "model")
    assert found["sample_size"]["in_sample"]
    for design in searched:
        assert design.is_rewired
        assert design.survey == replace(made.survey, n=design.n)


def test_the_reported_error_can_be_the_target():
    asked = {"relative_error": 0.03, "moves": 2000, "rng": 1, "jobs": 1, "seeds": 1}
    true, reported = (plan_sample_size(population(60), "biomass", reported=r, **asked) for r in (False, True))
    errors = reported.candidates.set_index("n")["reported_standard_error"]
    assert errors[reported.n] <= reported.target < errors[reported.n - 1]
    assert reported.n > true.n


def test_a_precision_that_the_panels_put_out_of_reach_is_refused():
    with pytest.raises(InputError, match="n = 4, has a standard error"):
        plan_sample_size(
            population(12), "biomass", standard_error=1e-6, scheme="rewired", panels=3, moves=0, jobs=1
        )
