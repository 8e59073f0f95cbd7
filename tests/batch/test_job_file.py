import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import graphsearch
from graphsearch import Design, InputError, run_batch
from graphsearch.batch.job_file import KEYS, read_job_file
from graphsearch.cli import app
from tests.batch.helpers import write_frame

BASE = "frame = 'frame.csv'\nn = 4\n"


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    write_frame(tmp_path / "frame.csv")

    def read(text):
        (tmp_path / "job.toml").write_text(text)
        return read_job_file(tmp_path / "job.toml")

    return read


def test_the_keys_are_the_options_of_search():
    options = {option.name for option in typer.main.get_command(app).commands["search"].params}
    assert set(KEYS) == options - {"output", "jobs", "scheduler", "resume", "as_json"}


def test_lists_are_axes_except_those_that_the_command_line_writes_with_commas(read):
    grid = read(
        BASE + "seed = [1, 2]\ncoords = ['x', 'y']\ncovariates = [['a'], ['a', 'b']]\nkeep-away = false"
    ).grid
    assert [(job["covariates"], job["seed"]) for job in grid] == [("a", 1), ("a", 2), ("a,b", 1), ("a,b", 2)]
    assert {(job["coords"], job["keep_away"]) for job in grid} == {("x,y", False)}


def test_a_grid_overrides_what_is_shared(read):
    grid = read(BASE + "time = 3\n[[grid]]\n[[grid]]\nn = 5\nmoves = 7").grid
    assert grid == [{"frame": "frame.csv", "n": 4, "time": 3}, {"frame": "frame.csv", "n": 5, "moves": 7}]


def test_counts_may_be_written_as_r_writes_them_and_reserves_by_stratum(read):
    (job,) = read("frame = 'frame.csv'\nn = 1e1\nmoves = '2e+05'\nseed = 1e3\nreserve = {a = 1, b = 2}").grid
    assert repr(job) == repr(
        {"frame": "frame.csv", "n": 10, "reserve": "a=1,b=2", "moves": 200_000, "seed": 1000}
    )


def test_a_budget_takes_the_place_of_n(read, tmp_path):
    read(
        BASE
        + "moves = 0\ncost = 'area'\nstratify = ['area']\nstrata-count = 2\n[[grid]]\nbudget = [20, 30.5]"
    )
    table = run_batch(tmp_path / "job.toml", jobs=1).table
    assert list(table["design"]) == ["frame_budget20.json", "frame_budget30.5.json"]
    small, large = (Design.load(tmp_path / "job-results" / name) for name in table["design"])
    assert small.n < large.n and len(small.cycles) == 2


def module_that_leaves_a_mark(folder, name, text=""):
    (folder / f"{name}.py").write_text(f"open({str(folder / name)!r} + '.ran', 'w').close()\n{text}")


def test_no_code_runs_while_the_file_has_a_fault(read, tmp_path):
    module_that_leaves_a_mark(tmp_path, "job_unchecked", "def f(sample): return 1.0")
    with pytest.raises(InputError, match="Unknown key 'typo'"):
        read(BASE + "measure = 'job_unchecked:f'\ntypo = 1")
    assert list(tmp_path.glob("*.ran")) == []


def test_only_the_named_module_and_what_it_imports_is_found_beside_the_file(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module_that_leaves_a_mark(tmp_path, "job_named", "import job_helper\ndef f(sample): return 1.0")
    for name in ("job_helper", "job_stray"):
        module_that_leaves_a_mark(tmp_path, name)
    read(BASE + "measure = 'job_named:f'")
    assert importlib.util.find_spec("job_stray") is None
    assert sorted(file.stem for file in tmp_path.glob("*.ran")) == ["job_helper", "job_named"]


def test_workers_import_no_stray_file_from_the_working_folder(read, tmp_path):
    for name in ("cffi", "lz4", "psutil"):
        module_that_leaves_a_mark(tmp_path, name, "raise ImportError")
    (tmp_path / "job_flat.py").write_text("def f(sample): return float(sample.coords.std())")
    read(BASE + "measure = 'job_flat:f'\nmoves = 10\njobs = 2")
    command = [sys.executable, "-m", "graphsearch", "batch", "job.toml"]
    environment = os.environ | {"PYTHONPATH": str(Path(graphsearch.__file__).parents[1])}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert list(tmp_path.glob("*.ran")) == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "seeds = [1]", "Unknown key 'seeds'. Did you mean 'seed'?"),
        (BASE + "cellsize = 3", "Did you mean 'cell-size'?"),
        (BASE + "measure = ['energy', 'esb']", "Did you mean 'essb'?"),
        (BASE + "measure = 'xi:radios=3'", "Did you mean 'radius'?"),
        (BASE + "measure = [[1]]", "A measure is a name"),
        (BASE + "measure = [[]]", "measure: "),
        (BASE + "scheme = 'windows'", "Did you mean 'window'?"),
        (BASE + "time = '5'", "time: '5' is not"),
        (BASE + "time = nan", "positive number"),
        (BASE + "seed = true", "seed: True is not a whole number"),
        (BASE + "seed = 1.5", "seed: 1.5 is not a whole number"),
        (BASE + "budget = 100", "not both"),
        (BASE + "measure = 'nowhere:f'", "Cannot load measure"),
        (BASE + "seed = []", "empty list"),
        (BASE + "time = 1\nmoves = 1", "not both"),
        (BASE + "decimal = ';'", "point or comma"),
        (BASE + "crs = 'EPSG:0'", "crs: "),
        (BASE + "params = 'none.json'", "does not exist"),
        (BASE + "pilot = 'frame.csv'", "together"),
        (BASE + "jobs = 0", "jobs: "),
        (BASE + "[grid]\nseed = 1", "double brackets"),
        (BASE + "[[grid]]\njobs = 1", "whole batch"),
        (BASE + f"seed = {list(range(400))}\nmoves = {list(range(400))}", "160,000 jobs"),
        ("frame = ['frame.csv', 'lost.csv']\nn = 4", "lost.csv: the file does not exist"),
        ("frame = 'frame.csv'\nn = [4, 0]", "at least 1"),
        ("n = 4", "needs frame"),
        ('frame = "C:\\data\\plots.csv"', "single quotes"),
    ],
    ids=lambda value: value[-24:],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=r"job\.toml") as refusal:
        read(text)
    assert message in str(refusal.value)
