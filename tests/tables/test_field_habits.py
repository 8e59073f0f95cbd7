"""Remarks, GPS angles, error cells and full disks."""

import gc
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from graphsearch.tables import numerals
from graphsearch.tables.formats import workbook_writers
from graphsearch.tables.reader import ReadOptions, read_table


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("quoting", [0, 1])
@pytest.mark.parametrize("remark", ["go from gate to pond", "on the north east side", "x and y from map"])
@pytest.mark.parametrize("title", ["", "Plots from north to east\n\n"])
def test_a_remark_is_not_a_header(tmp_path, delimiter, quoting, remark, title):
    frame = pd.DataFrame({"tag": list("abcd"), "E1": 1, "N1": 2, "note": ["", remark, remark, remark]})
    (tmp_path / "f.csv").write_text(title + frame.to_csv(index=False, sep=delimiter, quoting=quoting))
    table = read_table(tmp_path / "f.csv")
    assert (table.names, table.text("note").tolist()) == (tuple(frame), frame["note"].tolist())


def test_aspects_below_an_unnamed_column_are_not_a_header(tmp_path):
    (tmp_path / "f.csv").write_text(",a,b,side,aspect\nP1,1,2,north,east\nP2,3,4,south,east\n")
    assert read_table(tmp_path / "f.csv").text("side").tolist() == ["north", "south"]


@pytest.mark.parametrize(
    ("latitude", "longitude"),
    [
        ("N51° 15.600", "W1° 30.200"),
        ("N 51 15.600", "W 001 30.200"),
        ("51°15,600'N", "1°30,200'W"),
        ("51 15 36 N", "1 30 12 W"),
        ("51:15:36", "-1:30:12"),
        ("51-15-36.0N", "001-30-12.0W"),
        ("51d15m36s", "1d30m12sW"),
        ("51º 15’ 36” North", "1º 30’ 12'' west"),
        ("51 deg 15' 36.00\" N", "1 deg 30' 12.00\" W"),
        ("51°15'36N", "−1°30'12"),
        ("5115.600,N", "00130.200,W"),
        ("511536N", "0013012W"),
    ],
)
def test_angles_as_receivers_write_them(latitude, longitude):
    assert numerals.are_angles([latitude]) and numerals.are_angles([longitude])
    assert numerals.angle(latitude, "NS") == pytest.approx(51.26)
    assert numerals.angle(longitude, "EW") == pytest.approx(-(1 + 30.2 / 60))


def test_the_sign_of_an_angle_is_never_lost():
    southern = ["-0 30 00", "0°30'00S", "S0 30", "0d30m0sS", "0 30 0 s", "0.5 South", "0030.0S"]
    assert [numerals.angle(cell, "NS") for cell in southern] == [-0.5] * len(southern)
    assert (numerals.hemispheres(southern), numerals.hemispheres(["1 30"])) == ("NS", None)


@pytest.mark.parametrize(
    "cell", ["51 60 00 N", "51.5 15 N", "51 15 E", "-51 15 S", "N51 15 S", "5175.0N", ""]
)
def test_an_impossible_angle_is_not_read(cell):
    assert np.isnan(numerals.angle(cell, "NS"))


def test_a_workbooks_errors_are_kept_on_request(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "f.xlsx") as book:
        book.add_worksheet("empty")
        sheet = book.add_worksheet("data")
        sheet.write_row("Z2", ["id", "v"])
        sheet.write_row("Z3", ["a", 1])
        sheet.write("Z4", "b")
        sheet.write_formula("AA4", "=1/0", None, "#DIV/0!")
    assert read_table(tmp_path / "f.xlsx").text("v").tolist() == ["1", ""]
    assert read_table(tmp_path / "f.xlsx", ReadOptions(error_cells=True)).text("v").tolist() == [
        "1",
        "#DIV/0!",
    ]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_workbook_on_a_full_disk_fails_once(monkeypatch):
    stray = []
    monkeypatch.setattr(sys, "unraisablehook", stray.append)
    with pytest.raises(OSError, match="No space"):
        workbook_writers.write(pd.DataFrame({"id": ["a"]}), Path("/dev/full"))
    gc.collect()
    assert stray == []
