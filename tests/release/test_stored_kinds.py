"""Designs of every kind that a release stored draw the same lists. Never edit or regenerate tests/fixtures.

A folder's draws.json gives each stored list with its design, its flags and the mean that was estimated.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from graphsearch import Design
from tests.release.surface import FIXTURES

DRAWS = [
    pytest.param(manifest.parent, draw, id=f"{manifest.parent.name}/{draw['list']}")
    for manifest in sorted(FIXTURES.glob("*/draws.json"))
    for draw in json.loads(manifest.read_text("utf-8"))
]


def assert_same_list(stored):
    before, now = (pd.read_csv(file, dtype={"id": str}) for file in (stored, "again.csv"))
    pd.testing.assert_frame_equal(now[before.columns], before, rtol=1e-10, atol=0)


@pytest.mark.parametrize(("folder", "draw"), DRAWS)
def test_a_stored_design_draws_the_same_list_also_when_saved_again(cli, folder, draw):
    Design.load(folder / draw["design"]).save("saved.json")
    for design in (folder / draw["design"], "saved.json"):
        drawn = cli("draw", design, *draw["flags"].split(), "-o", "again.csv", "--overwrite")
        assert drawn.code == 0, drawn.err
        assert_same_list(folder / draw["list"])
    stored, saved = (json.loads(Path(file).read_bytes()) for file in (folder / draw["design"], "saved.json"))
    assert saved["format_version"] == stored["format_version"]


@pytest.mark.parametrize(("folder", "draw"), [case for case in DRAWS if "mean" in case.values[1]])
def test_a_stored_list_gives_the_same_mean(cli, folder, draw):
    sites = pd.read_csv(folder / draw["list"], dtype=str)
    sites.assign(found=(sites.index % 7 + 1.5)).query("role == 'base'").to_csv("field.csv", index=False)
    found = cli("estimate", folder / draw["design"], "field.csv", "--variable", "found", "--json")
    assert found.json["mean"] == pytest.approx(draw["mean"], rel=1e-9)


@pytest.fixture
def stored(cli):
    shutil.copytree(FIXTURES / "release_eeb4b91" / "runs", ".", dirs_exist_ok=True)
    return cli


def test_a_finished_batch_with_every_kind_of_key_is_not_run_again(stored):
    found = stored("batch", "job.toml", "--json").json
    assert (found["ran"], found["skipped"]) == (0, 3)


TRADE_OFF = "tradeoff frame.csv -n 6 --measure energy --measure xi --points 2 --moves 2000 --jobs 1 --resume"


def test_a_finished_trade_off_is_not_run_again(stored):
    resumed = stored(*TRADE_OFF.split(), "-o", "finished", "--json")
    assert resumed.json["seed"] == 1 and "has finished" in resumed.err


def test_a_trade_off_goes_on_from_its_checkpoint(stored):
    resumed = stored(*TRADE_OFF.split(), "-o", "stopped", "--json")
    assert resumed.json["seed"] == 1 and resumed.err.count("was already done") == 2


def test_a_study_of_the_rewired_scheme_goes_on(stored):
    flags = "-n 6 --scheme rewired --trials 1 --checks 2 --moves 2000 --seed 1 --jobs 1 -o tuned.json --json"
    assert stored("tune", "frame.csv", *flags.split()).json["trials"] == 3
