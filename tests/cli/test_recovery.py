"""Real processes, signals and failing writes."""

import signal
from pathlib import Path

import optuna
import psutil
import pytest
from joblib import parallel_config
from optuna.storages.journal import JournalFileBackend

from graphsearch import Design
from tests.batch.helpers import (
    PATIENCE,
    launched,
    names,
    needs_posix,
    once,
    orders,
    stop,
    write_frame,
    write_measures,
)

needs_posix()

SEARCH = ("search", "frame.csv", "-n", 6, "--seed", 1, "--jobs", 2)
CHECKPOINT = Path("design.json.checkpoint")


@pytest.fixture(autouse=True)
def frame(cli):
    write_frame()


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_search_resumes_to_the_graph_of_an_unbroken_one(cli, how):
    write_frame(size=300)
    command = (*SEARCH, "--moves", 1_000_000)
    with launched(*command, disk_delay=0.3) as process:
        once(process, CHECKPOINT.exists)
        error = stop(process, how)
    assert "Traceback" not in error
    if how == signal.SIGTERM:
        assert process.returncode == 130
        assert Design.load("design.json").record["interrupted"]
    resumed = cli(*command, "--resume")
    assert resumed.code == 0 and "Resuming after" in resumed.err
    assert set(names()) - {"earlier-designs"} == {"design.json", "frame.csv"}
    assert cli(*command, "-o", "whole.json").code == 0
    assert orders("design.json") == orders("whole.json")


def test_a_second_run_is_refused_and_workers_die_with_the_first(cli):
    command = (*SEARCH, "--measure", f"{write_measures()}:height")
    with launched(*command, "--time", 1000) as process:
        once(process, CHECKPOINT.exists)
        second = cli(*SEARCH, "--moves", 10)
        assert second.code == 2 and "Another run is writing" in second.err
        assert len(psutil.Process(process.pid).children()) >= 2
        stop(process, signal.SIGKILL)
    other = cli(*SEARCH, "--moves", 10, "--resume")
    assert other.code == 2 and "differs in measures, budget" in other.err
    assert not Path("design.json").exists()


def test_a_dead_worker_costs_a_search_nothing(cli):
    module = write_measures()
    with launched(*SEARCH, "--moves", 60, "--measure", f"{module}:fatal_once") as process:
        error = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 0 and "A worker process died" in error, error
    with parallel_config(backend="threading"):
        assert cli(*SEARCH, "--moves", 60, "--measure", f"{module}:height", "-o", "calm.json").code == 0
    assert orders("design.json") == orders("calm.json")


def test_a_full_disk_leaves_the_earlier_design(cli):
    assert cli(*SEARCH, "--moves", 1000).code == 0
    before = Path("design.json").read_bytes()
    with launched(*SEARCH, "--moves", 2000, file_limit=500) as process:
        error = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 2 and "Traceback" not in error
    assert "No checkpoint was saved" in error and "Cannot write design.json" in error
    assert Path("design.json").read_bytes() == before
    assert names() == ["design.json", "frame.csv"]


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_batch_keeps_finished_jobs_and_resumes_the_others(cli, how):
    job = "frame = 'frame.csv'\nn = 6\nseed = 1\njobs = 2\nmoves = "
    Path("job.toml").write_text(f"{job} 0")
    assert cli("batch", "job.toml", "--jobs", 1).code == 0
    Path("job.toml").write_text(f"{job} [0, 1_000_000]")
    folder = Path("job-results")
    with launched("batch", "job.toml", disk_delay=0.3) as process:
        once(process, lambda: any(folder.glob("*.checkpoint")))
        error = stop(process, how)
    assert "Traceback" not in error
    assert process.returncode == (130 if how == signal.SIGTERM else -how)
    again = cli("batch", "job.toml", "--jobs", 1, "--json")
    assert (again.json["skipped"], again.json["ran"]) == (1, 1) and "Resuming" in again.err
    designs = [job["design"] for job in again.json["jobs"]]
    assert names(folder) == sorted([*designs, "summary.csv"])
    assert cli("search", "frame.csv", "-n", 6, "--seed", 1, "--jobs", 1, "--moves", 1_000_000).code == 0
    assert orders(folder / designs[1]) == orders("design.json")


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL, "full disk"])
def test_stopped_tuning_keeps_its_trials_and_its_best_graph(cli, how):
    command, journal = ("tune", "frame.csv", "-n", 6, "--moves", 2000, "--jobs", 1), Path("design.journal")
    assert cli(*command, "--trials", 1, "-o", "warm.json").code == 0
    with launched(*command, "--trials", 9999, file_limit=30_000 * (how == "full disk")) as process:
        if how == "full disk":
            error = process.communicate(timeout=PATIENCE)[1]
            assert process.returncode == 2 and journal.read_bytes().endswith(b"\n")
        else:
            once(process, lambda: journal.exists() and journal.stat().st_size > 30_000)
            error = stop(process, how)
    assert "Traceback" not in error
    assert Path("design.json").exists() == (how == signal.SIGTERM)
    again = cli(*command, "--trials", 1, "--checks", 2, "--json").json
    storage = optuna.storages.JournalStorage(JournalFileBackend(str(journal)))
    study = optuna.load_study(study_name=None, storage=storage)
    assert len(study.trials) > 3 and "running" not in again["states"]
    assert Design.load("design.json").score("energy") <= study.best_value * (1 + 1e-12)
