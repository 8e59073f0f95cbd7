"""Files that a release wrote open in every later one. Never edit or regenerate tests/fixtures."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from graphsearch import Design
from tests.release.surface import FIXTURES


@pytest.fixture
def stored(cli):
    shutil.copytree(FIXTURES / "version_1", ".", dirs_exist_ok=True)
    return cli


def test_the_design_scores_as_it_did(stored):
    saved = {"energy": 34.364602194819845, "xi:radius=100": 0.18503966130376018, "essb": 0.14416657917277312}
    assert stored("score", "design.json", "--json").json["measures"] == pytest.approx(saved, rel=1e-9)


def test_the_same_seed_draws_the_same_sites(stored):
    assert stored("draw", "design.json", "--seed", 7, "-o", "again.csv").code == 0
    columns = ["id", "stratum", "order", "role", "inclusion_probability"]
    pd.testing.assert_frame_equal(pd.read_csv("again.csv")[columns], pd.read_csv("sites.csv")[columns])


def test_the_site_list_gives_the_same_total(stored):
    found = stored("estimate", "design.json", "sites.csv", "--variable", "biomass", "--json").json
    assert found["total"] == pytest.approx(18998.987103030035)


def test_the_checkpoint_resumes(stored):
    flags = "-n 12 --strata habitat --size area --reserve 2 --moves 400000"
    flags += " --measure energy --measure xi:radius=100"
    resumed = stored("search", "frame.csv", *flags.split(), "--resume", "--json")
    assert resumed.json["seed"] == 1
    assert "227,492 moves" in resumed.err


def test_a_finished_batch_is_not_run_again(stored):
    before = {path.name: path.read_bytes() for path in Path("job-results").glob("*.json")}
    found = stored("batch", "job.toml", "--json").json
    assert (found["ran"], found["skipped"]) == (0, 2)
    assert {path.name: path.read_bytes() for path in Path("job-results").glob("*.json")} == before


def test_the_study_goes_on(stored):
    flags = "-n 8 --trials 1 --checks 2 --moves 2000 --seed 1 --jobs 1 -o tuned.json --json"
    assert stored("tune", "frame.csv", *flags.split()).json["trials"] == 4


def test_the_parameter_file_sets_what_it_holds(stored):
    assert stored("search", "frame.csv", "-n", 8, "--moves", 0, "--params", "tuned.params.json").code == 0
    saved = json.loads(Path("tuned.params.json").read_text("utf-8"))
    del saved["format_version"]
    assert saved.items() <= Design.load("design.json").record["parameters"].items()
