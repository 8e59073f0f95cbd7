from pathlib import Path

import pytest

from graphsearch import compare
from tests.report.designs import KINDS, design, frame, huddled


@pytest.fixture
def saved(cli):
    KINDS["window"]().save("good.json")
    huddled(frame(), 7).save("[bold]bad.json")


def test_the_table_and_the_verdict_are_printed(cli, saved):
    outcome = cli("compare", "good.json", "[bold]bad.json", "--draws", 20)
    assert outcome.code == 0
    words = " ".join(outcome.out.split())
    assert "good [bold]bad LPM GRTS SRS" in words
    assert all(part in words for part in ("†", "±", "sites SRS needs", "Where it loses", "partly luck"))
    assert not list(Path().glob("*.html"))


def test_json_holds_the_figures_of_the_python_call(cli, saved):
    flags = ["--draws", 20, "--seed", 3, "--measure", "essb", "--variable", "Trend", "-o", "report.html"]
    found = cli("compare", "good.json", *flags, "--json").json
    expected = compare("good.json", measures="essb", variables="trend", draws=20, rng=3)
    assert [line["value"] for line in found["table"]] == list(expected.table.value)
    assert [line["name"] for line in found["table"]] == ["essb"] * 4 + ["trend"] * 4
    assert (found["table"][0]["srs_sites"], found["table"][-1]["srs_sites"]) == (None, 7)
    assert (found["verdicts"], found["methods"]) == (expected.verdicts, expected.methods)
    assert Path(found["output"]).read_text(encoding="utf-8").lstrip().startswith("<!DOCTYPE html>")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["other.json"], "'other' (50 units) is not on the frame of 'good' (60 units)"),
        (["missing.json"], "missing.json"),
        (["--variable", "zone"], "'zone' is empty or not a number"),
        (["--measure", "enrgy"], "Did you mean 'energy'"),
        (["--seed", "-1"], "at least 0"),
        (["-o", "notes.html"], "is not a report"),
        (["-o", "other.json"], "must end in .html"),
        (["-o", "nowhere/report.html"], "does not exist"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_overwritten(cli, saved, arguments, message):
    design(frame(50), 5).save("other.json")
    Path("report.html").write_text("<footer>Made by graphsearch 0.1.")
    Path("notes.html").write_text("My notes on graphsearch")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    outcome = cli("compare", "good.json", "-o", "report.html", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
