import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from tests import brute

QUICK = ("--moves", 5000, "--seed", 1, "--jobs", 1)


@pytest.fixture
def frame(cli):
    rng = np.random.default_rng(0)
    ids = ["007", "NA", "1e5", *(f"u{number}" for number in range(37))]
    columns = {
        "id": ids,
        "x": rng.random(40),
        "y": rng.random(40),
        "area": rng.integers(1, 9, 40),
        "zone": list("ab") * 20,
    }
    pd.DataFrame(columns).to_csv("frame.csv", index=False)
    return "frame.csv"


def test_search_score_draw(cli, frame):
    searched = cli("search", frame, "-n", 6, "--measure", "essb", *QUICK)
    assert searched.code == 0
    assert "simple random" in searched.out
    assert "graphsearch draw design.json" in searched.out
    Path(frame).unlink()
    (cycle,) = json.loads(Path("design.json").read_text())["cycles"]
    assert (cycle["stratum"], cycle["n"], cycle["scheme"]) == (None, 6, "window")
    assert {"007", "NA", "1e5"} < set(cycle["order"])
    scores = cli("score", "design.json", "--measure", "essb", "--measure", "xi:radius=0.1", "--json").json
    design = gs.Design.load("design.json")
    plain = {
        "essb": brute.expected(design, brute.balance),
        "xi:radius=0.1": brute.expected(design, brute.too_close(0.1)),
    }
    assert scores["measures"] == pytest.approx(plain)
    assert cli("draw", "design.json", "-o", "sites.csv").code == 0
    assert len(pd.read_csv("sites.csv")) == 6


def test_a_whole_survey_layout(cli, frame):
    flags = (
        "-n",
        "a=4,b=5",
        "--strata",
        "zone",
        "--size",
        "area",
        "--include",
        "007",
        "--reserve",
        2,
        "--covariates",
        "area",
    )
    assert cli("search", frame, *flags, *QUICK, "--json").json["n"] == 9
    one, other = json.loads(Path("design.json").read_text())["cycles"]
    assert [sum(one["probabilities"]), sum(other["probabilities"])] == pytest.approx([4, 5])
    assert one["probabilities"][one["order"].index("007")] == 1
    assert "each stratum" in cli("score", "design.json", "--json").json["notes"]["essb"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("-n", 41), "more than the 40 units"),
        (("-n", 5, "--measure", "spread"), "Unknown measure 'spread'"),
        (("-n", 5, "--coords", "x,z"), "'z'"),
        (("-n", 5, "--id", "zone"), "repeated"),
        (("-n", 5, "--scheme", "spiral"), "Unknown scheme"),
        (("-n", 5, "--params", "missing.json"), "missing.json"),
        (("-n", 5, "--measure", "xi:pairs=missing.csv"), "missing.csv"),
        (("-n", 5, "-o", "frame.csv"), "is an input"),
        (("-n", 5, "-o", "nowhere/design.json"), "does not exist"),
    ],
)
def test_bad_input_leaves_the_output_untouched(cli, frame, flags, cause):
    cli("search", frame, "-n", 5, *QUICK)
    earlier = Path("design.json").read_text()
    failed = cli("search", frame, *flags, *QUICK)
    assert (failed.code, failed.out) == (2, "")
    assert cause in failed.err
    assert Path("design.json").read_text() == earlier


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[: len(text) // 2], "cut off"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 99'), "newer"),
        (lambda text: text.replace('"n": 5', '"n": 50'), "more than the 40 units"),
        (lambda text: text.replace('"007"', '"NA"', 1), "exactly once"),
        (lambda text: text.replace('"frame"', '"other"'), "'frame' is missing"),
        (lambda text: "[1, 2]", "not a design file"),
    ],
)
def test_damaged_design_files_are_refused(cli, frame, damage, cause):
    cli("search", frame, "-n", 5, *QUICK)
    Path("design.json").write_text(damage(Path("design.json").read_text()))
    failed = cli("score", "design.json")
    assert failed.code == 2
    assert cause in failed.err


def test_a_users_module_is_imported_only_when_named(cli, frame, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("mine.py").write_text(
        "def heavy(sample, power=1):\n    return float(sample['area'].sum() ** power)\n"
    )
    assert (
        cli("search", frame, "-n", 4, "--measure", "mine:heavy:power=2", "--moves", 50, "--jobs", 1).code == 0
    )
    del sys.modules["mine"]
    text = Path("design.json").read_text()
    Path("design.json").write_text(text.replace('"built_in": false', '"built_in": true'))
    scored = cli("score", "design.json", "--json")
    assert "mine" not in sys.modules
    assert "never imports" in scored.err
    total = cli("score", "design.json", "--measure", "mine:heavy", "--json").json["measures"]["mine:heavy"]
    assert total == pytest.approx(pd.read_csv(frame)["area"].sum() / 10)
    del sys.modules["mine"]


def test_a_measure_from_an_entry_point(cli, frame, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("plugged.py").write_text("def count(sample):\n    return len(sample)\n")
    Path("plugged-1.dist-info").mkdir()
    Path("plugged-1.dist-info/METADATA").write_text("Name: plugged\nVersion: 1\n")
    Path("plugged-1.dist-info/entry_points.txt").write_text(
        "[graphsearch.measures]\nhowmany = plugged:count\n"
    )
    cli("search", frame, "-n", 4, *QUICK)
    assert cli("score", "design.json", "--measure", "howmany", "--json").json["measures"] == {
        "howmany": pytest.approx(4)
    }


def test_listed_pairs_travel_in_the_design_file(cli, frame):
    Path("pairs.csv").write_text("from,to\n007,NA\nNA,1e5\n")
    cli("search", frame, "-n", 10, "--measure", "xi:pairs=pairs.csv", *QUICK)
    Path("pairs.csv").unlink()
    assert cli("score", "design.json", "--json").json["measures"]["xi:pairs=pairs.csv"] == 0


def test_an_existing_network_is_scored_against_a_frame_or_a_design(cli, frame):
    cli("search", frame, "-n", 6, *QUICK)
    Path("network.csv").write_text("id\n007\nNA\nu4\n")
    population = gs.read_population(frame)
    like = gs.Design(population, [gs.Cycle(np.arange(40), 3)])
    plain = brute.balance(like, population.rows(["007", "NA", "u4"]))
    for source in ((frame, "--ids", "007,NA,u4"), ("design.json", "--sites", "network.csv")):
        assert cli("score", *source, "--json").json["measures"]["essb"] == pytest.approx(plain)


def test_edges_out_and_in(cli, frame):
    cli("search", frame, "-n", 6, *QUICK)
    assert cli("edges", "design.json", "--json").json["edges"] == 40
    assert cli("adopt", frame, "edges.csv", "-n", 6, "-o", "again.json").code == 0
    first, again = (cli("score", name, "--json").json["measures"] for name in ("design.json", "again.json"))
    assert again == pytest.approx(first)


def test_the_users_columns_survive_the_design_file(tmp_path):
    table = pd.DataFrame(
        {
            "real": [0.1, np.nan, np.inf],
            "count": [1, 2, 2**62 + 1],
            "gaps": pd.array([1, None, 3], dtype="Int64"),
            "flag": [True, False, True],
            "text": ["007", None, "Ærø </b>"],
        }
    )
    gs.Design(gs.Population(np.eye(3), table=table), [gs.Cycle([2, 0, 1], 2)]).save(tmp_path / "d.json")
    pd.testing.assert_frame_equal(gs.Design.load(tmp_path / "d.json").population.table, table)


@pytest.mark.parametrize("command", ["search", "tune"])
def test_a_design_never_replaces_a_site_list(cli, frame, command):
    Path("sites.csv").write_text("id,height\n007,3\n")
    outcome = cli(command, frame, "-n", 6, *QUICK, "-o", "sites.csv")
    assert outcome.code == 2 and "may hold field data" in outcome.err
    with pytest.raises(gs.InputError, match="may hold field data"):
        gs.search(frame, 6, moves=0).design.save("sites.csv")
    assert Path("sites.csv").read_text() == "id,height\n007,3\n"


def test_figures_say_how_they_treat_reserves(cli, frame):
    searched = cli("search", frame, "-n", 4, "--reserve", 3, "--measure", "xi", *QUICK, "--json")
    assert "with all reserves it is guaranteed" in searched.json["notes"]["xi"]
    assert cli("draw", "design.json", "-o", "sites.csv").code == 0
    assert "3 reserves are scored" in cli("score", "design.json", "--sites", "sites.csv").err
