"""Frames, users' measures and real processes for the tests of long runs."""

import json
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest

from graphsearch.parallel.pool import WorkerPool

PATIENCE = 300
MEASURES = """
import os, pathlib

SCALE = 3.0

def height(sample):
    return SCALE * (sample.coords[:, 1].mean() - 0.5) ** 2

def failing(sample):
    raise RuntimeError("no such sensor")

def fatal(sample):
    if os.getpid() != LOADED_BY:
        os.kill(os.getpid(), 9)
    return height(sample)

def fatal_once(sample):
    if os.getpid() != LOADED_BY and FUSE.exists():
        try:
            FUSE.unlink()
        except FileNotFoundError:
            pass
        else:
            os.kill(os.getpid(), 9)
    return height(sample)
"""
#: The command, with a checkpoint after every round. A slow disk keeps it alive until a test's signal comes,
#: which then tends to land in the middle of a write.
_LAUNCHER = """
import resource, sys, time
import numpy
import graphsearch.batch.runner, graphsearch.optimise.searching
from graphsearch.cli import main
graphsearch.optimise.searching.CHECKPOINT_SECONDS = graphsearch.batch.runner.CHECKPOINT_SECONDS = 1e-9
if limit := int(sys.argv[1]):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
save = numpy.savez
numpy.savez = lambda *file, **arrays: (time.sleep(float(sys.argv[2])), save(*file, **arrays))
main(sys.argv[3:])
"""


def needs_posix():
    if sys.platform == "win32":
        pytest.skip("needs POSIX signals, limits or links", allow_module_level=True)


def points(size=60, seed=0):
    return np.random.default_rng(seed).random((size, 2))


def write_frame(name="frame.csv", size=60, seed=0):
    rows = (f"u{k},{x},{y},{'ab'[k % 2]},{1 + k % 5}" for k, (x, y) in enumerate(points(size, seed)))
    Path(name).write_text("\n".join(["id,x,y,zone,area", *rows]) + "\n")
    return name


def write_measures(folder="."):
    """A module of measures under a fresh name. Those that kill do so only in workers, `fatal_once` once."""
    name, folder = f"own_{uuid.uuid4().hex[:8]}", Path(folder).resolve()
    (folder / "fuse").touch()
    (folder / f"{name}.py").write_text(
        f"{MEASURES}\nFUSE = pathlib.Path({str(folder / 'fuse')!r})\n"
        f"LOADED_BY = int(os.environ.setdefault({name!r}, str(os.getpid())))\n"
    )
    return name


def orders(path):
    return [cycle["order"] for cycle in json.loads(Path(path).read_text())["cycles"]]


def names(folder="."):
    return sorted(path.name for path in Path(folder).iterdir() if path.name != "__pycache__")


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.005)


@contextmanager
def launched(*arguments, file_limit=0, disk_delay=0):
    needs_posix()
    command = [sys.executable, "-c", _LAUNCHER, *map(str, (file_limit, disk_delay, *arguments))]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def once(process, condition):
    """Wait for something that a running command must bring about."""
    wait_until(lambda: condition() or process.poll() is not None)
    assert process.poll() is None, process.stderr.read()


def stop(process, signal):
    """Signal the command, wait until it and all its descendants are gone, and give its standard error."""
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal)
    error = process.communicate(timeout=PATIENCE)[1]
    wait_until(lambda: not any(map(_alive, family)))
    return error


def _alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class SlowToPickle:
    def __reduce__(self):
        time.sleep(0.2)
        return int, ()


def keys_seen_while_the_caller_adds_more():
    """What a worker finds in a dict of two keys, which grows once the task has been started."""
    shared = {"a": SlowToPickle(), "b": SlowToPickle()}
    with WorkerPool(2) as workers:
        workers.start("keys", partial(list, shared))
        for key in range(10):
            shared[key] = None
            time.sleep(0.03)
        return workers.wait()[1]
