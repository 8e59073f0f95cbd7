import sys
from pathlib import Path

import pandas as pd
import pytest

from graphsearch import Design
from tests.batch.helpers import names, orders, write_frame, write_measures

RUN = ("batch", "job.toml", "--jobs", 1, "--json")


@pytest.fixture(autouse=True)
def frame(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    write_frame()


def write_job(*lines, name="job.toml"):
    Path(name).write_text("\n".join(lines))


def counts(outcome):
    return outcome.json["ran"], outcome.json["skipped"]


def test_each_job_leaves_the_design_that_search_would(cli):
    write_job(
        "frame = 'frame.csv'\nn = [5, {a = 2, b = 4}]\nstrata = 'zone'\nmoves = 2000\nseed = [1, 2]",
        "measure = ['energy', ['energy', 'variance:weight=2']]",
    )
    outcome = cli(*RUN)
    table = pd.read_csv("job-results/summary.csv")
    assert counts(outcome) == (8, 0) and set(table["status"]) == {"done"}
    assert "\x1b" not in outcome.err and "\r" not in outcome.err
    assert names("job-results") == sorted([*table["design"], "summary.csv"])
    for name, *figures in table[["design", "energy", "energy ratio"]].to_numpy():
        plain = Design.load(f"job-results/{name}").summary("energy").iloc[0]
        assert figures == pytest.approx([plain["value"], plain["ratio"]], rel=1e-12)
    flags = (
        "-n a=2,b=4 --strata zone --moves 2000 --seed 2 --jobs 1 --measure energy --measure variance:weight=2"
    )
    assert cli("search", "frame.csv", *flags.split()).code == 0
    assert orders("design.json") == orders(f"job-results/{table['design'].iloc[-1]}")


def test_running_again_does_only_what_is_missing_or_changed(cli):
    write_frame("other.csv", seed=1)
    Path("p.toml").write_text("heat = 2")
    grid = "frame = ['frame.csv', 'other.csv']\nn = [4, 5]\nparams = 'p.toml'"
    write_job(grid, "moves = 100")
    assert counts(cli(*RUN)) == (4, 0)
    summary = Path("job-results/summary.csv").read_text()
    write_frame()
    assert counts(cli(*RUN)) == (0, 4)
    assert Path("job-results/summary.csv").read_text() == summary
    Path("job-results/frame_n4.json").unlink()
    Path("job-results/frame_n5.json").write_text(Path("job-results/frame_n5.json").read_text()[:-50])
    assert counts(cli(*RUN)) == (2, 2)
    write_frame("other.csv", seed=2)
    assert counts(cli(*RUN)) == (2, 2)
    Path("p.toml").write_text("heat = 3")
    assert counts(cli(*RUN)) == (4, 0)
    write_job(grid, "moves = 200")
    assert counts(cli(*RUN)) == (4, 0) and len(list(Path("job-results").glob("*.json"))) == 4
    write_job(grid, "moves = [200, 300]")
    assert counts(cli(*RUN)) == (4, 4) and len(list(Path("job-results").glob("*.json"))) == 8


def test_paths_and_modules_are_found_from_the_job_file(cli):
    Path("study/data").mkdir(parents=True)
    write_frame("study/data/plots.csv")
    module = write_measures("study")
    text = (
        f"frame = 'data\\plots.csv'\r\nn = 4\r\nmoves = 20\r\nmeasure = '{module}:height'\r\noutput = 'out'"
    )
    Path("study/job.toml").write_text(text, encoding="utf-16", newline="")
    run = ("batch", "study/job.toml", "--jobs", 1, "--json")
    assert counts(cli(*run)) == (1, 0) and len(names("study/out")) == 2
    assert counts(cli(*run)) == (0, 1)
    with Path(f"study/{module}.py").open("a") as source:
        source.write("SCALE = 4\n")
    assert counts(cli(*run)) == (1, 0)


def test_failed_jobs_are_recorded_and_the_others_go_on(cli):
    module = write_measures()
    write_job(
        "frame = 'frame.csv'\nmoves = 20\njobs = 2",
        f"[[grid]]\nn = 4\nmeasure = ['{module}:fatal', '{module}:failing', '{module}:fatal_once']",
        "[[grid]]\nn = [61, 5]",
    )
    assert cli("batch", "job.toml").code == 1
    table = pd.read_csv("job-results/summary.csv")
    assert list(table["status"]) == ["failed", "failed", "done", "failed", "done"]
    for error, cause in zip(
        table["error"].dropna(), ["kept dying", "no such sensor", "60 units"], strict=True
    ):
        assert cause in error


def test_a_faulty_file_starts_nothing(cli):
    write_job("frame = 'frame.csv'\nn = 4\nmoves = 10\n[[grid]]\n[[grid]]\nmesure = 'xi'\nseed = -1")
    outcome = cli("batch", "job.toml")
    assert outcome.code == 2 and "Did you mean 'measure'?" in outcome.err and "seed: " in outcome.err
    assert names() == ["frame.csv", "job.toml"]


def test_the_summary_never_replaces_a_frame(cli):
    before = Path(write_frame("summary.csv")).read_text()
    write_job("frame = 'summary.csv'\nn = 4\nmoves = 10\noutput = '.'")
    assert cli("batch", "job.toml").code == 2
    assert Path("summary.csv").read_text() == before


def test_names_that_differ_only_in_folder_get_a_design_each(cli):
    Path("b").mkdir()
    write_frame("b/frame.csv", seed=1)
    write_job("frame = ['frame.csv', 'b/frame.csv', 'frame.csv']\nn = 4\nmoves = 10")
    assert counts(cli(*RUN)) == (2, 0) and len(names("job-results")) == 3
