import subprocess
import sys

import pytest

from graphsearch import InputError
from graphsearch.storage.locks import claimed
from tests.batch.helpers import needs_posix

COUNTER = """
import pathlib, sys
from graphsearch.base.errors import InputError
from graphsearch.storage.locks import claimed
from tests.batch.helpers import needs_posix
path, done = pathlib.Path(sys.argv[1]), 0
while done < 150:
    try:
        with claimed(path):
            path.write_text(str(int(path.read_text()) + 1))
            done += 1
    except InputError:
        pass
"""


def test_a_refused_run_leaves_the_claim_in_place_under_any_name(tmp_path):
    needs_posix()
    path, link = tmp_path / "design.json", tmp_path / "link.json"
    link.symlink_to(path)
    with claimed(path), claimed(tmp_path / "other.json"):
        for name in (path, link, path):
            with pytest.raises(InputError, match="Another run"), claimed(name):
                pass
    assert list(tmp_path.iterdir()) == [link]


def test_removing_the_lock_file_never_lets_two_runs_in(tmp_path):
    (path := tmp_path / "count").write_text("0")
    rivals = [subprocess.Popen([sys.executable, "-c", COUNTER, path]) for _ in range(3)]
    assert [rival.wait() for rival in rivals] == [0, 0, 0]
    assert path.read_text() == "450" and list(tmp_path.iterdir()) == [path]
