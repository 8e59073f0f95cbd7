"""A kernel cache that fails costs a compilation, and nothing else."""

import errno
import logging
from pathlib import Path

import pytest
from numba.core.caching import IndexDataCacheFile

from graphsearch._numba import compiled


def twice(value):
    return 2 * value


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "_cache_folder", lambda: str(tmp_path))
    compiled._report_unsaved.cache_clear()
    return tmp_path


def from_cache():
    fresh = compiled.kernel(twice)
    assert fresh(21) == 42
    return bool(fresh.stats.cache_hits)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_made_again(folder, suffix):
    assert [from_cache(), from_cache()] == [False, True]
    [file] = folder.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:20])
    assert [from_cache(), from_cache()] == [False, True]


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.ENAMETOOLONG, errno.ENOENT])
def test_a_cache_that_cannot_be_written_is_reported_once(folder, monkeypatch, caplog, number):
    def refuse(*_):
        raise OSError(number, "refused")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", refuse)
    monkeypatch.setattr(compiled.log, "propagate", True)
    with caplog.at_level(logging.INFO, "graphsearch"):
        assert [from_cache(), from_cache()] == [False, False]
    assert caplog.text.count("cannot be kept") == 1


def test_a_folder_that_goes_away_is_no_failure(folder):
    kernel = compiled.kernel(twice)
    [inner] = folder.iterdir()
    inner.rmdir()
    Path(inner).touch()
    assert kernel(2) == 4
