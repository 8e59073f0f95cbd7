"""The fast way through long files, against the plain one."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graphsearch.base.errors import InputError
from graphsearch.tables.formats import delimited, long_tables
from graphsearch.tables.reader import read_table

ODD_CELLS = [
    *["", "NA", "-", "007", "+7", "-0", "1e2", "1.0", "1.1", "1.10", "01.5", "inf", "nan", "True", " 5 "],
    *["1.234", "1,234", "1 234", "1234567890123456789", "'=a", " é\xa0", '"q"', '"3"', '"a,b"', 'a"b', '""'],
]


def outcome(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = read_table(path)
            others = table.frame(without=["id", "x"])
            found = [table.rows, table.text("id"), table.numbers("x")]
        except InputError as error:
            return str(error)
    return [list(cells) for cells in found], others.to_csv(), list(others.dtypes), len(caught)


@settings(max_examples=100)
@given(
    style=st.sampled_from([",.", ";,", "\t.", ";."]),
    ending=st.sampled_from(["\n", "\r\n"]),
    changes=st.lists(st.tuples(st.integers(0, 7), st.integers(0, 4), st.sampled_from(ODD_CELLS)), max_size=2),
)
def test_odd_cells_in_any_block_are_read_as_in_a_short_file(tmp_path_factory, style, ending, changes):
    rows = [
        [str(k + 1), f"{k}{style[1]}25", f"{k}{style[1]}5", str(3 * k - 5), "ab"[k % 2]] for k in range(8)
    ]
    for row, column, cell in changes:
        rows[row][column] = cell
    path = tmp_path_factory.getbasetemp() / "long.csv"
    lines = [style[0].join(row) + ending for row in [["id", "x", "area", "count", "zone"], *rows]]
    path.write_bytes("".join(lines).encode())
    expected = outcome(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_LONG", 0)
        patch.setattr(delimited, "TOP", 3)
        patch.setattr(long_tables, "_BLOCK", 50)
        assert outcome(path) == expected


@pytest.mark.parametrize(
    "style",
    [
        {},
        {"index": False, "sep": ";", "decimal": ","},
        {"quoting": 2},
        {"index": False, "encoding": "utf-16"},
    ],
)
def test_usual_exports_take_the_fast_way_and_keep_every_digit(tmp_path, monkeypatch, style):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"id": np.arange(300) + 10, "x": rng.normal(size=300) * 10.0 ** rng.integers(-9, 9, 300)}
    )
    frame = frame.assign(area=rng.lognormal(size=300), zone=rng.choice(["łąka", "las"], 300))
    frame.to_csv(tmp_path / "frame.csv", **style)
    monkeypatch.setattr(delimited, "_LONG", 0)
    monkeypatch.delattr(delimited, "_read_body")
    table = read_table(tmp_path / "frame.csv")
    pd.testing.assert_frame_equal(table.frame(), frame, check_exact=True)
    assert table.integers("id").tolist() == frame["id"].tolist()
    assert table.text("id")[0] == "10"
