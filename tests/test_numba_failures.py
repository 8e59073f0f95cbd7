"""Where numba cannot serve, the user gets one line. Where it can, a second core shares the compiling."""

import functools
import os
import subprocess
import sys
from pathlib import Path

import pytest

import graphsearch as gs
from graphsearch._numba import compiled
from graphsearch._numba.second_core import compiling_also

ROOT = Path(gs.__file__).parents[1]


@pytest.mark.parametrize(
    ("before", "variables", "words"),
    [
        ("pass", {"NUMBA_DISABLE_JIT": "1"}, "NUMBA_DISABLE_JIT switches off"),
        ("import numba.core.caching as c; del c.FunctionCache", {}, 'pip install "numba=='),
    ],
)
def test_a_search_fails_in_one_line(before, variables, words, tmp_path):
    (tmp_path / "frame.csv").write_text(
        "id,x,y\n" + "".join(f"{k},{k % 4}00,{k // 4}00\n" for k in range(16))
    )
    script = f"{before}; from graphsearch.cli import main; main()"
    search = ["search", "frame.csv", "-n", "4", "--moves", "100", "--jobs", "1", "-o", "design.json"]
    env = os.environ | variables | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "-c", script, *search], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert done.stderr.splitlines()[-1].startswith("Error: ") and words in done.stderr.splitlines()[-1]


def unknown_to_numba(value):
    return Path(value)


def test_a_kernel_that_does_not_compile_fails_in_one_line():
    with pytest.raises(gs.InputError, match=r"^graphsearch cannot use numba [^\n]*$"):
        compiled.kernel(unknown_to_numba)(1)


def test_a_second_process_starts_only_if_something_is_compiled(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "_cache_folder", lambda: str(tmp_path))
    monkeypatch.setattr(compiled, "is_ours", lambda _: True)
    kernel = compiled.kernel(lambda value: value + 1)
    for name, started in (("cold", True), ("warm", False)):
        with compiling_also([functools.partial(os.mkdir, tmp_path / name)]):
            assert kernel(1) == 2
        assert (tmp_path / name).exists() == started
