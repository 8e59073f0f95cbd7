import base64
import html
import inspect
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from graphsearch.base.results import figure
from graphsearch.report.methods import methods
from graphsearch.report.survey.maps import label_offsets
from tests.audit.test_verify import RELEASED, in_two_stages, stored

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")


def prose(file="survey.html"):
    text = re.sub(r"<style>.*?</style>", "", Path(file).read_text("utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", text)).split())


def pictures(file="survey.html"):
    found = re.findall(r"svg\+xml;base64,([^\"]+)", Path(file).read_text("utf-8"))
    return [base64.b64decode(text).decode() for text in found]


@pytest.fixture
def sites(cli):
    shutil.copy(RELEASED / "systematic.json", "design.json")
    assert cli("draw", "design.json", "--seed", 7, "-o", "sites.gpkg").code == 0
    return stored("systematic").draw(rng=7)


def test_the_plan_has_the_map_the_list_the_rules_the_precision_and_a_command_that_works(cli, sites):
    found = cli("report", "design.json", "sites.gpkg", "--proxy", "biomass", "--method", "srs", "--json").json
    text, (chart,) = prose(), pictures()
    assert (found["stage"], found["seed"], found["estimate"]) == ("plan", 7, None)
    assert all(unit in text and f">{unit}<" in chart for unit in sites["id"])
    assert "base site (8)" in chart and "reserve (3)" in chart and "stratum fen" in chart
    assert all(part in text for part in ("Sampling plan", "first unused reserve", sites["fingerprint"][0]))
    assert f"{stored('systematic').precision('biomass', method='srs').standard_error:,.0f}" in text
    command = re.search("“(graphsearch draw [^”]*)”", found["methods"])[1]
    assert [site["id"] for site in cli(*shlex.split(command)[1:], "--json").json["sites"]] == list(
        sites["id"]
    )
    assert not re.search(r"<script|(src|href)=\"(?!data:|#)", Path("survey.html").read_text("utf-8"))


def test_after_fieldwork_it_has_the_outcomes_the_estimates_and_every_notice(cli, sites):
    sites["depth"] = np.arange(len(sites)) * 1.5 + 3
    sites.loc[sites["role"] == "reserve", "depth"] = [4.0, np.nan, np.nan]
    sites.loc[0, ["status", "depth"]] = "non-target", None
    sites.loc[1, "depth"] = -9999
    sites.sort_values("id").to_csv("field.csv", index=False)
    asked = ("design.json", "field.csv", "--variable", "depth", "--missing", -9999, "--json")
    found, expected = cli("report", *asked, "--weights", "weights.csv").json, cli("estimate", *asked).json
    assert found["outcomes"] == {"measured": 7, "non-response": 1, "non-target": 1, "unused": 2}
    assert found["estimate"]["table"] == expected["table"] and len(pd.read_csv("weights.csv")) == 9
    text = prose()
    assert all(figure(value) in text for value in (expected["total"], *expected["mean_interval"]))
    assert "'neighbours'" in found["methods"] and "seed 7" in found["methods"] and len(pictures()) == 3
    assert expected["notices"] and all(
        one["text"].partition("--")[0][:60] in text for one in expected["notices"]
    )


def test_the_page_names_options_as_its_maker_would_type_them(cli, sites):
    def options():
        page = Path("survey.html").read_text("utf-8")
        return [html.unescape(text) for text in re.findall(r"<code[^>]*>(.*?)</code>", page)]

    sites["depth"] = np.where(sites["role"] == "base", np.arange(len(sites)) + 3.0, np.nan)
    sites.loc[1, "depth"] = -9999
    sites.to_csv("field.csv", index=False)
    assert cli("report", "design.json", "field.csv", "--variable", "depth").code == 0
    assert "--missing -9999" in options() and all(option.startswith("-") for option in options())
    gs.survey_report("design.json", "field.csv", "depth", output="survey.html")
    assert "missing=['-9999']" in options() and not any(option.startswith("-") for option in options())


def test_a_plan_asks_for_a_variable_only_if_none_was_given(cli, sites):
    assert "run this again with --variable COL" in cli("report", "design.json", "sites.gpkg").out
    said = cli("report", "design.json", "sites.gpkg", "--variable", "biomass").out
    assert "with trial estimates" in said and "--variable" not in said


def test_values_of_the_frame_are_not_passed_off_as_fieldwork(sites):
    report = gs.survey_report("design.json", sites, "biomass", method="srs", output="survey.html")
    assert (
        report.stage == "plan" and "Trial estimates" in prose() and report.precision[0].variable == "biomass"
    )


def test_a_changed_list_is_flagged_and_a_bare_one_is_reported(sites):
    with pytest.warns(gs.DesignWarning, match="differs from the draw"):
        changed = gs.survey_report("design.json", sites.assign(x=sites["x"] + 9), output="survey.html")
    assert changed.seed is None and "This list differs from the draw of its seed" in prose()
    bare = sites.query("role == 'base'")[["id"]].assign(found=["yes", "no"] * 4)
    assert gs.survey_report("design.json", bare, "found", output="survey.html").outcomes == {"measured": 8}
    assert "differs" not in prose() and "records no seed" in prose()


def test_users_text_stays_text(cli):
    odd = "<b>$x$&"
    table = pd.DataFrame({"zone": [odd, "b"] * 6})
    frame = gs.Population(np.arange(24.0).reshape(12, 2), ids=[f"<i>{k}" for k in range(12)], table=table)
    design = gs.search(frame, 6, strata="zone", moves=0, jobs=1).design
    sites = design.draw(rng=1).assign(**{odd: [odd, "c"] * 3})
    gs.survey_report(design, sites, odd, title="<u>mine", method="srs", output="survey.html")
    page = Path("survey.html").read_text("utf-8")
    assert not re.search(r"<i>|<u>|<b>\$", page) and "<u>mine" in prose() and odd in prose()
    assert all(html.escape(odd) in chart for chart in pictures())


@pytest.mark.parametrize("name", ["notes.html", "sites.csv"])
def test_it_replaces_no_other_kind_of_file(cli, sites, name):
    Path(name).write_text("mine")
    assert cli("report", "design.json", "sites.gpkg", "-o", name).code == 2
    assert Path(name).read_text() == "mine"


def test_it_takes_every_keyword_of_estimate():
    wanted, offered = (inspect.signature(call).parameters for call in (gs.Design.estimate, gs.survey_report))
    assert set(wanted) - set(offered) == {"self"}


def test_the_paragraph_promises_a_repeat_only_where_there_is_one(cli):
    frame = gs.read_population(RELEASED / "runs" / "frame.csv")
    timed = methods(gs.search(frame, 6, time=0.05, rng=1, jobs=1).design)
    assert "gives another design" in timed and "seed 1" not in timed and "moves" not in timed
    design = gs.search(frame, 6, moves=3000, jobs=1).design
    flags = re.search(r"--moves \d+ --seed \d+ --jobs \d+", methods(design))[0]
    assert cli("search", RELEASED / "runs" / "frame.csv", "-n", 6, *flags.split()).code == 0
    assert gs.Design.load("design.json").fingerprint == design.fingerprint


def test_labels_of_close_sites_do_not_cover_each_other():
    points, half = np.array([[0.0, 0], [9, 2], [4, -8]]), np.array([10.0, 3])
    middles = points + label_offsets(points, np.tile(half, (3, 1)))
    assert all((abs(middles[a] - middles[b]) >= 2 * half).any() for a, b in ((0, 1), (0, 2), (1, 2)))


def test_the_plan_says_how_strata_costs_and_stages_were_made(cli):
    options = {"stratify": "biomass", "strata_count": 2, "cost": "area", "moves": 0, "jobs": 1}
    design = gs.search(RELEASED / "runs" / "frame.csv", 8, **options).design
    gs.survey_report(design, design.draw(rng=1, reserve=2), output="survey.html")
    parts = ("strata are made from biomass", "Stratum S1: biomass from", "expected cost", "Up to 2 reserve")
    assert [part for part in parts if part not in prose()] == []
    design = in_two_stages()
    gs.survey_report(design, design.draw(rng=1), output="survey.html")
    parts = ("10 clusters", "second stage", "next reserve of its cluster", "6 base sites and 14 reserves")
    assert [part for part in parts if part not in prose()] == []


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"variable": "before", "change": (1, 2), "paired": True}, "panel 2 less panel 1"),
        ({"variable": "before", "trend": True, "times": (2020, 2024)}, "mean, slope per year"),
        ({"change": ("before", "after")}, "the mean changes by 2 "),
    ],
)
def test_a_change_is_named_and_every_visited_site_stays_measured(cli, asked, words):
    design = stored("window")
    sites = design.draw(rng=1, **({"panels": 2, "overlap": 0.5} if "variable" in asked else {}))
    sites = sites.assign(before=sites.index**2, after=sites.index**2 + 2)
    report = gs.survey_report(design, sites, method="srs", output="survey.html", **asked)
    assert report.outcomes == {"measured": len(sites)} and words in prose()
