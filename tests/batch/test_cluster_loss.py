"""A cluster of the test's own, on loopback, that loses its worker or its scheduler."""

import json
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.batch.helpers import PATIENCE, launched, once, wait_until, write_frame

pytest.importorskip("distributed")
SHARED = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def dask(cli):
    with ExitStack() as running:

        def start(*words):
            command = [sys.executable, "-m", "dask", *words, *SHARED, "--scheduler-file", "scheduler.json"]
            process = running.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            running.callback(process.kill)
            return process

        yield start


def said(process, words):
    for line in process.stderr:
        assert "Traceback" not in line
        if words in line:
            return
    pytest.fail(f"It ended without saying: {words}")


def test_a_search_says_when_it_loses_its_last_worker_and_then_its_scheduler(dask):
    write_frame()
    scheduler, file = dask("scheduler", "--port", "0"), Path("scheduler.json")
    wait_until(lambda: file.exists() and file.read_text().endswith("}"))
    address = json.loads(file.read_text())["address"]
    worker = dask("worker", "--no-nanny", "--nthreads", "1", "--local-directory", ".")
    with launched("search", "frame.csv", "-n", 6, "--time", 1000, "--scheduler", address) as search:
        once(search, Path("design.json.checkpoint").exists)
        worker.kill()
        said(search, "no worker left")
        scheduler.kill()
        error = search.communicate(timeout=PATIENCE)[1]
    assert search.returncode == 1 and "Traceback" not in error
    assert f"scheduler at {address} was lost" in error and "--resume" in error
