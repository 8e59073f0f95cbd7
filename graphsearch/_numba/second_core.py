"""Compiling on two cores. numba compiles under one lock, so the second core needs a process of its own."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import event

from graphsearch._numba import compiled

_SCRIPT = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
for call in pickle.load(sys.stdin.buffer):
    call()
"""
_MOST_SECONDS = 60


class _Helper(event.Listener):
    def __init__(self, calls: Sequence[Callable[[], object]]) -> None:
        self._calls = calls
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, started: Any) -> None:
        if not (self._calls and compiled.is_ours(started.data["dispatcher"])):
            return
        calls, self._calls = self._calls, ()
        with suppress(Exception), tempfile.TemporaryFile() as orders:
            orders.write(pickle.dumps(sys.path) + pickle.dumps(calls))
            orders.seek(0)
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _SCRIPT],
                stdin=orders,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            )

    def on_end(self, ended: Any) -> None:
        pass


@contextmanager
def compiling_also(calls: Sequence[Callable[[], object]]) -> Iterator[None]:
    """If the block has to compile, another process makes these calls meanwhile, which fills the cache.

    Nothing is lost if that process fails: its kernels are compiled when they are first needed.
    """
    in_python = Path(sys.executable or "").name.lower().startswith("python")
    helper = _Helper(calls if in_python and compiled.has_cache() else ())
    try:
        with event.install_listener("numba:compile", helper):
            yield
        with suppress(subprocess.TimeoutExpired):
            if helper.process:
                helper.process.wait(_MOST_SECONDS)
    finally:
        if helper.process:
            helper.process.kill()
            helper.process.wait()
