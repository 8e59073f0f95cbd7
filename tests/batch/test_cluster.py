"""On a real Dask scheduler and PostgreSQL server, which `source .ci/services` starts."""

import json
import os
import signal
import uuid
from contextlib import nullcontext
from pathlib import Path

import pandas as pd
import pytest
from filelock import FileLock
from joblib import parallel_config

from graphsearch import search
from graphsearch.parallel.cluster import connected
from tests.batch.helpers import (
    PATIENCE,
    keys_seen_while_the_caller_adds_more,
    orders,
    points,
    wait_until,
    write_frame,
    write_measures,
)


def address(variable, service):
    return os.environ.get(variable) or pytest.skip(
        f"needs {service}: source .ci/services, which sets {variable}"
    )


@pytest.fixture
def postgres():
    return address("GRAPHSEARCH_TEST_POSTGRES", "PostgreSQL")


@pytest.fixture
def client(cli, tmp_path_factory):
    """The cluster with both workers, for one test at a time, as some tests kill them."""
    scheduler = address("GRAPHSEARCH_TEST_SCHEDULER", "a Dask cluster")
    from distributed import Client

    write_frame()
    lock = FileLock(tmp_path_factory.getbasetemp().parent / "cluster.lock")
    with lock, Client(scheduler, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=PATIENCE)
        yield client


def tasks_run(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize("flags", ["--moves 20000", "--moves 2000 --size area --strata zone --jobs 3"])
def test_a_search_gives_the_same_graph_as_here(cli, client, flags):
    command = ("search", "frame.csv", "-n", 6, "--seed", 1, "--jobs", 2, *flags.split())
    before = tasks_run(client)
    assert cli(*command, "--scheduler", client.scheduler.address).code == 0
    assert tasks_run(client) > before
    assert cli(*command, "-o", "here.json").code == 0
    assert orders("design.json") == orders("here.json")


def test_rewired_designs_are_the_same_as_here(cli, client):
    module = write_measures()
    Path("old.csv").write_text("x,y\n0.5,0.5\n")
    Path("job.toml").write_text(
        "frame = 'frame.csv'\nn = 8\nscheme = 'rewired'\nmoves = 2000\nseed = 1\n[[grid]]\npanels = 2\n"
        "[[grid]]\nexisting = 'old.csv'\nwhere = 'area>=2'\nstrata = 'zone'\nallocate = 'area'"
    )
    common = ("frame.csv", "-n", 8, "--scheme", "rewired", "--seed", 1, "--moves")
    for folder, place in (("there", ("--scheduler", client.scheduler.address)), ("here", ())):
        for command in (
            ("batch", "job.toml", "-o", folder),
            ("tradeoff", *common, 2000, "--measure=energy", "--measure=essb", "--points=2", "-o", folder),
            ("search", *common, 4000, "--size", "area", "--reserve", 1, "-o", f"{folder}/sized.json"),
            ("search", *common, 100, "--measure", f"{module}:height", "-o", f"{folder}/own.json"),
        ):
            before = tasks_run(client)
            with nullcontext() if place else parallel_config(backend="threading"):
                outcome = cli(*command, *place, "--jobs", 2 if place or command[0] == "search" else 1)
            assert outcome.code == 0 and (tasks_run(client) > before) == bool(place), outcome.err
    there, here = (
        {file.name: json.loads(file.read_text())["table"] for file in Path(folder).glob("*.json")}
        for folder in ("there", "here")
    )
    assert len(there) >= 5 and there == here


def test_a_task_is_sent_as_it_was_when_started(client):
    with connected(client.scheduler.address):
        assert keys_seen_while_the_caller_adds_more() == ["a", "b"]


def test_a_measure_from_a_local_module_travels_with_its_helpers(cli, client):
    helper, module = write_measures(), f"outer_{uuid.uuid4().hex[:8]}"
    Path(f"{module}.py").write_text(f"import {helper}\ndef twice(sample): return 2 * {helper}.height(sample)")
    command = ("search", "frame.csv", "-n", 6, "--seed", 1, "--jobs", 1, "--moves", 50)
    assert cli(*command, "--measure", f"{module}:twice", "--scheduler", client.scheduler.address).code == 0
    assert cli(*command, "--measure", f"{module}:twice", "-o", "here.json").code == 0
    assert orders("design.json") == orders("here.json")


def test_killing_a_worker_in_mid_search_changes_nothing(client):
    workers = client.run(os.getpid)
    living = [next(iter(workers.values()))]

    def kill(progress):
        if living and progress.share > 0.3:
            os.kill(living.pop(), signal.SIGKILL)

    with connected(client.scheduler.address):
        there = search(points(), 6, moves=200_000, rng=1, jobs=2, progress=kill)
    here = search(points(), 6, moves=200_000, rng=1, jobs=2)
    assert not living and there.design.edges() == here.design.edges()
    wait_until(lambda: set(client.nthreads()) - set(workers))


def test_a_batch_outlives_a_dead_worker_and_gives_the_same_designs(cli, client):
    module = write_measures()
    grid = (
        f"frame = 'frame.csv'\nn = 6\nseed = [1, 2]\nmoves = 50\nmeasure = ['energy', '{module}:fatal_once']"
    )
    Path("job.toml").write_text(grid)
    there = cli("batch", "job.toml", "--scheduler", client.scheduler.address, "--json").json
    assert there["ran"] == 4 and not Path("fuse").exists()
    assert cli("batch", "job.toml", "--jobs", 1, "-o", "here").code == 0
    for job in there["jobs"]:
        assert orders(f"job-results/{job['design']}") == orders(f"here/{job['design']}")


def test_a_job_that_kills_every_worker_fails_and_does_not_hang(cli, client):
    module = write_measures()
    Path("job.toml").write_text(
        f"frame = 'frame.csv'\nn = 6\nmoves = 5\nmeasure = ['{module}:fatal', 'energy']"
    )
    assert cli("batch", "job.toml", "--jobs", 1, "--scheduler", client.scheduler.address).code == 1
    assert list(pd.read_csv("job-results/summary.csv")["status"]) == ["failed", "done"]


def test_tuning_goes_on_in_postgresql_and_never_shows_the_password(cli, client, postgres):
    write_frame(seed=uuid.uuid4().int)
    password = postgres.partition("@")[0].rpartition(":")[2]
    command = (
        "tune",
        "frame.csv",
        "-n",
        6,
        "--moves",
        2000,
        "--trials",
        4,
        "--checks",
        2,
        "--storage",
        postgres,
    )
    before = tasks_run(client)
    first = cli(*command, "--scheduler", client.scheduler.address)
    assert first.code == 0 and tasks_run(client) >= before + 4
    again = cli(*command, "--jobs", 1, "--json", "-o", "elsewhere.json")
    assert again.json["trials"] == 8
    wrong = cli(*command[:-1], postgres.replace(password, f"{password}x"))
    assert wrong.code == 2 and "authentication failed" in wrong.err
    said = [text for outcome in (first, again, wrong) for text in (outcome.out, outcome.err)]
    assert password not in "".join(
        [*said, *(path.read_text() for path in Path().rglob("*") if path.is_file())]
    )


def test_a_library_on_the_path_is_not_sent_and_the_error_says_who_lacks_it(cli, client, monkeypatch):
    Path("site-packages").mkdir()
    module = write_measures("site-packages")
    monkeypatch.syspath_prepend(Path("site-packages").resolve())
    command = ("search", "frame.csv", "-n", 6, "--moves", 50, "--measure", f"{module}:height")
    outcome = cli(*command, "--scheduler", client.scheduler.address)
    assert outcome.code == 2 and f"A worker cannot load its task: No module named '{module}'" in outcome.err
