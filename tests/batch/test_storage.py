import socket
import traceback

import pytest

from graphsearch import InputError
from graphsearch.storage.passwords import is_url, shown
from graphsearch.tuning.storage import opened

URLS = [
    "postgresql://me:hunter2@127.0.0.1:{port}/db",
    "postgresql://me:hunter2%40x@127.0.0.1:{port}/db",
    "postgresql://me:x@hunter2@127.0.0.1:{port}/db",
    "postgresql://me:hunter2:/x@127.0.0.1:{port}/db",
    "postgresql://me@127.0.0.1:{port}/db?password=hunter2&sslmode=disable",
    "postgresql:/me:hunter2@127.0.0.1:{port}/db",
    "postgres ql://me:hunter2@127.0.0.1:{port}/db",
    "host=127.0.0.1 password=hunter2",
]


@pytest.mark.parametrize("url", URLS)
def test_a_password_is_in_no_name_and_no_error(url):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = url.format(port=closed.getsockname()[1])
        with pytest.raises(InputError) as refusal, opened(url):
            pass
    assert "hunter2" not in shown(url) + "".join(traceback.format_exception(refusal.value))


@pytest.mark.parametrize("name", ["design.journal", "C:\\studies\\me@work.journal", "runs/a@b.log"])
def test_a_path_is_not_a_url(name):
    assert not is_url(name) and shown(name) == name


def test_one_run_at_a_time_holds_a_journal(tmp_path):
    with opened(tmp_path / "j"), pytest.raises(InputError, match="Another run"), opened(tmp_path / "j"):
        pass
