import numpy as np
import pandas as pd
import pytest

from graphsearch import Design, search
from graphsearch.allocation import allocate
from graphsearch.estimation.precision import precision
from graphsearch.survey import Survey
from tests.cli.test_draw import saved
from tests.fieldwork.designs import plain, population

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
