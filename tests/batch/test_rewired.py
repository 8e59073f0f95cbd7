"""Rewired designs from batches and trade-offs, and from searches that were stopped."""

import json
from pathlib import Path

import numpy as np
import pytest

from graphsearch import Design
from graphsearch.batch import runner
from graphsearch.optimise import searching
from graphsearch.storage.checkpoints import write_checkpoint
from tests.batch.helpers import write_frame

SEARCH = ("frame.csv", "-n", 8, "--scheme", "rewired", "--moves", 4000, "--seed", 1, "--jobs", 1)
JOB = "frame = 'frame.csv'\nn = 8\nscheme = 'rewired'\nmoves = 4000\nseed = 1\njobs = 1\n"
SURVEYS = [
    {"panels": 2},
    {"size": "area", "reserve": 1},
    {"existing": "old.csv", "where": "area>=2", "strata": "zone", "allocate": "area", "reserve": 1},
]
surveys = pytest.mark.parametrize("survey", SURVEYS, ids=lambda survey: next(iter(survey)))


@pytest.fixture(autouse=True)
def frame(cli):
    write_frame()
    Path("old.csv").write_text("name,x,y\nA,0.5,0.5\nB,0.2,0.8\n")


def flags(survey):
    return [word for key, value in survey.items() for word in (f"--{key}", value)]


def drawable(path):
    """All of a design file that decides which sites are drawn."""
    document = json.loads(Path(path).read_text())
    return [document[key] for key in ("survey", "cycles", "table")]


def stop_in_the_table(patch, module):
    """Ctrl-C, as soon as a checkpoint holds a table that is being annealed."""
    stops = [KeyboardInterrupt()]

    def save_and_stop(path, settings, state):
        write_checkpoint(path, settings, state)
        if stops and state.table and state.table.hot is not None and state.used < 1:
            raise stops.pop()

    patch.setattr(module, "CHECKPOINT_SECONDS", 0)
    patch.setattr(module, "write_checkpoint", save_and_stop)


@surveys
def test_a_stopped_search_and_a_stopped_job_both_end_as_an_unbroken_search(cli, monkeypatch, survey):
    command = ("search", *SEARCH, *flags(survey))
    assert cli(*command, "-o", "whole.json").code == 0
    Path("job.toml").write_text(JOB + "\n".join(f"{key} = {value!r}" for key, value in survey.items()))
    with monkeypatch.context() as patch:
        for module in (searching, runner):
            stop_in_the_table(patch, module)
        assert cli(*command).code == cli("batch", "job.toml").code == 130
    assert Design.load("design.json").is_rewired
    search, batch = cli(*command, "--resume"), cli("batch", "job.toml", "--json")
    assert "Resuming" in search.err and "Resuming" in batch.err
    job = Path("job-results", batch.json["jobs"][0]["design"])
    assert drawable("design.json") == drawable(job) == drawable("whole.json")
    assert "has finished" in cli(*command, "--resume").err
    assert cli("batch", "job.toml", "--json").json["skipped"] == 1


@pytest.mark.parametrize("other", [("--scheme", "window"), ("--panels", 2)])
def test_a_tables_checkpoint_serves_no_other_scheme_or_panels(cli, monkeypatch, other):
    stop_in_the_table(monkeypatch, searching)
    assert cli("search", *SEARCH).code == 130
    outcome = cli("search", *SEARCH, *other, "--resume")
    assert outcome.code == 2 and "belongs to another search" in outcome.err


def test_a_finished_cycle_is_not_taken_for_a_finished_table(cli):
    assert cli("search", *SEARCH, "--scheme", "window").code == 0
    assert "starts afresh" in cli("search", *SEARCH, "--resume").err
    assert Design.load("design.json").is_rewired


def test_a_job_runs_again_when_its_existing_sites_move(cli):
    Path("job.toml").write_text(f"{JOB}existing = 'old.csv'")
    assert cli("batch", "job.toml", "--json").json["ran"] == 1
    Path("old.csv").write_text("name,x,y\nA,0.9,0.1\n")
    again = cli("batch", "job.toml", "--json").json
    assert again["ran"] == 1
    assert (Design.load(f"job-results/{again['jobs'][0]['design']}").inclusion_probabilities == 1).sum() == 1


@surveys
def test_a_trade_offs_tables_have_the_stated_values_and_true_probabilities(cli, survey):
    pair = ("energy", "variance:values=area")
    command = ("tradeoff", *SEARCH, *flags(survey), "--measure", pair[0], "--measure", pair[1], "--points", 3)
    front = cli(*command, "--json").json["front"]
    assert front
    for line in front:
        design = Design.load(line["design"])
        assert [design.score(spec) for spec in pair] == pytest.approx([line[spec] for spec in pair])
        table = drawable(line["design"])[2]
        assert table.get("panels") == survey.get("panels")
        found = np.bincount(np.ravel(table["samples"]), np.repeat(table["chances"], 8))
        assert found == pytest.approx(design.inclusion_probabilities)
    assert cli("draw", front[0]["design"], "--panels", survey.get("panels", 1), "-o", "sites.csv").code == 0
    assert "has finished" in cli(*command, "--resume").err
