"""Windows's ways, simulated; and libraries that are broken, or lie in unusual places."""

import importlib
import os
import queue
import subprocess
import sys
from pathlib import Path

import pytest

from graphsearch import InputError
from graphsearch.base import atomic
from graphsearch.base.extras import need
from graphsearch.parallel.pool import WorkerPool


def test_a_file_is_not_made_in_a_folder_that_windows_keeps_private(tmp_path, monkeypatch):
    """There, and only there, mode 0o700 gives a folder an access list that its files take with them."""
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: modes.append(mode) or mkdir(path, mode))
    for text in ("new", "again"):
        atomic.write_text(tmp_path / "a", text)
    assert modes == [0o777, 0o777]


def test_a_private_file_is_private_while_it_is_written(tmp_path):
    (tmp_path / "a").touch(0o600)
    with atomic.replacing(tmp_path / "a") as scratch:
        scratch.touch()
        assert sys.platform == "win32" or scratch.parent.stat().st_mode & 0o077 == 0


def test_a_file_that_is_held_open_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    refusals, replace = [PermissionError()], Path.replace

    def held(self, target):
        if refusals:
            raise refusals.pop()
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", held)
    atomic.write_text(tmp_path / "a", "new")
    assert (tmp_path / "a").read_text() == "new" and not refusals


def test_a_worker_ends_with_its_parent_although_getppid_stays_the_same():
    script = (
        "import os, sys, time\nfrom graphsearch.parallel.workers import follow_parent\n"
        "os.getppid = lambda: int(sys.argv[1])\nfollow_parent(os.getppid())\n"
        "time.sleep(0.3)\nprint('alive', flush=True)\ntime.sleep(120)"
    )
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as parent:
        command = [sys.executable, "-c", script, str(parent.pid)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as worker:
            assert worker.stdout.readline() == "alive\n"
            parent.kill()
            assert worker.wait(60) == 1


def test_the_wait_for_a_worker_comes_up_for_ctrl_c():
    class Interruptible(queue.Queue):
        def get(self, block=True, timeout=None):
            assert timeout is not None and timeout <= 1
            raise waits.pop()

    waits = [KeyboardInterrupt(), queue.Empty()]
    with WorkerPool(1) as workers, pytest.raises(KeyboardInterrupt):
        workers._ended = Interruptible()
        workers.wait()


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    before = set(sys.modules)
    yield tmp_path
    for name in set(sys.modules) - before:
        if name.startswith("made_"):
            del sys.modules[name]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("raise ImportError('DLL load failed')", "DLL load failed"),
        ("raise ValueError('numpy.dtype size changed')", "dtype size changed"),
        ("import made_nowhere", "No module named 'made_nowhere'"),
    ],
)
def test_a_broken_library_is_told_from_a_missing_one(path, source, cause):
    (path / "made_broken.py").write_text(source)
    with pytest.raises(InputError, match=f"is installed but does not load .*{cause}"):
        need("made_broken", "Reading")
    with pytest.raises(InputError, match="made_nowhere, which is not installed"):
        need("made_nowhere.part", "Reading")


def test_only_the_users_user_modules_travel_to_a_cluster(path, monkeypatch):
    pytest.importorskip("cloudpickle")
    from graphsearch.parallel.packing import user_modules

    files = ["made_own.py", "made_mine/__init__.py", "made_target/__init__.py", "made_target/part.py"]
    for name in [*files, "lib/site-packages/made_module.py", "made_target-1.dist-info/RECORD"]:
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_text("made_target/__init__.py,," if "RECORD" in name else "")
    monkeypatch.syspath_prepend(path / "lib/site-packages")
    for name in ("made_own", "made_mine", "made_target.part", "made_module"):
        importlib.import_module(name)
    names = {module.__name__ for module in user_modules()}
    assert {name for name in names if name.startswith("made_")} == {"made_own", "made_mine"}
