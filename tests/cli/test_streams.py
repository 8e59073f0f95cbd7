"""Output to a pipe or file, under any code page."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from graphsearch import Design, Population
from graphsearch.cli import main
from graphsearch.cli.console import print_table
from graphsearch.cli.streams import sturdy_streams
from graphsearch.core.cycle import Cycle

CODE_PAGES = ["ascii", "cp1252", "cp437", "cp932", "utf-8"]


@pytest.fixture
def design(cli):
    table = pd.DataFrame({"cover": ["łąka", "ląka", "森"] * 8, "depth": np.arange(24.0)})
    ids = [f"Łódź{k}" for k in range(24)]
    units = Population(np.random.default_rng(0).random((24, 2)), ids=ids, table=table)
    Design(units, [Cycle(np.arange(24), 9)]).save("żuraw.json")
    assert cli("draw", "żuraw.json", "--seed", 1, "-o", "sites.csv").code == 0
    return "żuraw.json"


def redirected(monkeypatch, encoding):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding))
    return sys.stdout.buffer


def printed(monkeypatch, encoding, *words):
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
        output = redirected(patch, encoding)
        kept = sys.stdout
        main(list(words))
    assert not stop.value.code
    return kept.detach() and output.getvalue()


@pytest.mark.parametrize("encoding", CODE_PAGES)
def test_labels_stay_distinct_and_a_drawn_list_keeps_its_ids(design, monkeypatch, encoding):
    text = printed(monkeypatch, encoding, "estimate", design, "sites.csv", "--variable", "cover")
    for label in ("łąka", "ląka", "森"):
        assert label.encode(encoding, "backslashreplace") in text
    drawn = printed(monkeypatch, encoding, "draw", design, "--seed", "1")
    assert drawn.decode("utf-8-sig") == Path("sites.csv").read_text("utf-8-sig")


def test_signs_become_plain_and_columns_stay_in_line(monkeypatch):
    output = redirected(monkeypatch, "ascii")
    with sturdy_streams():
        print("1 ± 2†", "bad\udcff")
        print_table(["label", "value"], [["łąka", "V"], ["fen", "V"]])
    first, *table = output.getvalue().splitlines()
    assert first == b"1 +/- 2* bad\xff"
    assert len({line.index(b"V") for line in table if b"V" in line}) == 1


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_and_a_closed_pipe_leave_no_traceback():
    command = [sys.executable, "-m", "graphsearch", "--version"]
    with Path("/dev/full").open("wb") as full:
        ended = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (ended.returncode, ended.stderr) == (
        2,
        "Error: Cannot write the output: No space left on device.\n",
    )
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (1, "")
