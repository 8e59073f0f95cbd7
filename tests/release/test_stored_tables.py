"""Files of format 2 open in every later release. Never edit or regenerate tests/fixtures."""

import shutil

import pandas as pd
import pytest

from graphsearch import Design
from tests.release.surface import FIXTURES


@pytest.fixture
def stored(cli):
    shutil.copytree(FIXTURES / "version_2", ".", dirs_exist_ok=True)
    return cli


def test_the_design_scores_as_it_did(stored):
    saved = {"energy": 26.070674256182883, "xi:radius=20": 0.0, "essb": 0.1822732758744262}
    assert stored("score", "design.json", "--json").json["measures"] == pytest.approx(saved, rel=1e-9)


def test_the_same_seed_draws_the_same_sites(stored):
    flags = ("--seed", 7, "--panels", 3, "--overlap", 0.5, "-o", "again.csv")
    assert stored("draw", "design.json", *flags).code == 0
    columns = ["id", "panel", "stratum", "order", "role", "inclusion_probability"]
    pd.testing.assert_frame_equal(pd.read_csv("again.csv")[columns], pd.read_csv("sites.csv")[columns])


def test_the_site_list_gives_the_same_total(stored):
    found = stored("estimate", "design.json", "sites.csv", "--variable", "biomass", "--panel", 2, "--json")
    assert found.json["total"] == pytest.approx(24246.557037240873)


def test_the_checkpoint_resumes(stored):
    flags = "-n 9 --scheme rewired --strata habitat --size area --reserve 1 --panels 2 --moves 400000"
    flags += " --jobs 1 --measure energy --measure xi:radius=20"
    earlier = Design.load("design.json")
    resumed = stored("search", "frame.csv", *flags.split(), "--resume", "--json")
    assert resumed.json["seed"] == 1 and "322,000 moves" in resumed.err
    assert resumed.json["measures"]["energy"] == pytest.approx(earlier.score("energy"), rel=0.05)
