import errno
import subprocess
import sys

import pytest

from graphsearch import InputError
from graphsearch.base.atomic import (
    check_plot_output,
    check_writable,
    discard_scratch,
    make_folder,
    replacing,
    write_text,
)
from tests.batch.helpers import needs_posix


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, failure, raised):
    path = tmp_path / "a.json"
    write_text(path, "old")
    with pytest.raises(raised), replacing(path) as scratch:
        scratch.write_text("half")
        raise failure
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_links_and_permissions_survive(tmp_path):
    needs_posix()
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    write_text(link, "new")
    assert link.is_symlink() and real.read_text() == "new" and real.stat().st_mode & 0o777 == 0o600


def test_a_killed_writers_scratch_is_discarded_and_another_files_is_not(tmp_path):
    path, other = tmp_path / "a.json", tmp_path / "b.json"
    script = (
        "import os, sys\nfrom graphsearch.base.atomic import replacing\n"
        "with replacing(sys.argv[1]) as scratch:\n    scratch.write_text('half')\n    os._exit(9)"
    )
    subprocess.run([sys.executable, "-c", script, path], check=False)
    assert not path.exists() and len(list(tmp_path.iterdir())) == 1
    with replacing(other) as scratch:
        scratch.write_text("whole")
        discard_scratch([path])
    assert list(tmp_path.iterdir()) == [other]


def test_outputs_that_cannot_be_written_are_refused(tmp_path):
    (source := tmp_path / "frame.csv").touch()
    for path, message in ((tmp_path, "a folder"), (tmp_path / "no/a", "not exist"), (source, "an input")):
        with pytest.raises(InputError, match=message):
            check_writable(path, inputs=(source,))
    with pytest.raises(InputError, match="Cannot make the folder"):
        make_folder(source)


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_a_plot_replaces_only_a_plot(tmp_path, suffix):
    from matplotlib.figure import Figure

    path = tmp_path / f"picture.{suffix}"
    Figure((1, 1)).savefig(path)
    check_plot_output(path)
    path.write_bytes(b"%PDF a scanned field sheet")
    with pytest.raises(InputError, match="is not a plot"):
        check_plot_output(path)
