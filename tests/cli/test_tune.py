from dataclasses import asdict
from pathlib import Path

import pytest

from graphsearch import Design
from graphsearch.storage.parameters import read_parameters
from tests.batch.helpers import names, write_frame

TUNE = ("tune", "frame.csv", "-n", 6, "--moves", 2000, "--seed", 1, "--checks", 2)


@pytest.fixture(autouse=True)
def frame(cli):
    write_frame()


def test_tuning_leaves_a_design_settings_and_a_study_that_goes_on(cli):
    first = cli(*TUNE, "--trials", 4, "--jobs", 2, "--json").json
    assert names() == ["design.journal", "design.json", "design.params.json", "frame.csv"]
    assert Design.load("design.json").score("energy") == pytest.approx(first["value"], rel=1e-12)
    assert asdict(read_parameters(first["params"])) == first["parameters"]
    assert (
        cli("search", "frame.csv", "-n", 6, "--moves", 10, "--params", first["params"], "-o", "s.json").code
        == 0
    )
    assert Design.load("s.json").record["parameters"] == first["parameters"]
    again = cli(*TUNE, "--trials", 2, "--jobs", 1, "--json").json
    assert (first["trials"], again["trials"]) == (4, 6) and again["value"] <= first["value"]
    assert "Tuning " in cli(*TUNE, "--trials", 1, "--jobs", 1).out


def test_optuna_dashboard_reads_the_journal(cli):
    reader = pytest.importorskip("optuna_dashboard._storage_url")
    study = cli(*TUNE, "--trials", 2, "--jobs", 1, "--json").json["study"]
    storage = reader.get_storage("design.journal")
    assert len(storage.get_all_trials(storage.get_study_id_from_name(study))) == 2


def test_a_database_takes_the_journals_place(cli):
    for expected in (2, 4):
        outcome = cli(*TUNE, "--trials", 2, "--jobs", 1, "--storage", "sqlite:///study.db", "--json")
        assert outcome.json["trials"] == expected
    assert not Path("design.journal").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--trials", 0), "--trials must be"),
        (("--time", 1), "not both"),
        (("--storage", "frame.csv"), "not an Optuna journal"),
        (("--storage", "design.json"), "is an input"),
        (("--storage", "nosuchdb://me:hunter2@127.0.0.1/db"), "nosuchdb://me:***@127.0.0.1/db"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(cli, flags, message):
    before = Path("frame.csv").read_text()
    outcome = cli(*TUNE, *flags)
    assert outcome.code == 2 and message in outcome.err and "hunter2" not in outcome.err
    assert names() == ["frame.csv"] and Path("frame.csv").read_text() == before
