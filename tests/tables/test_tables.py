import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from graphsearch.base.errors import InputError
from graphsearch.base.notices import DesignWarning
from graphsearch.tables import columns, numerals
from graphsearch.tables.formats import delimited
from graphsearch.tables.reader import ReadOptions, read_table
from graphsearch.tables.values import guarded, unguarded
from tests.tables.inputs import saved

pytestmark = pytest.mark.filterwarnings("error::graphsearch.DesignWarning")

CLEAN = "id,x,y,place\n007,1200.5,3,old wood\nNA,-2,4.25,fen\n"
FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'id,x,y,place\n007,"1200,5",3,old wood\nNA,-2,"4,25",fen\n',
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands points": "id;x;y;place\n007;1.200,5;3;old wood\nNA;-2;4,25;fen\n",
    "thousands spaces": "id;x;y;place\n007;1\u202f200,5;3;old wood\nNA;−2;4,25;fen\n",
    "thousands apostrophes": CLEAN.replace("1200.5", "1'200.5"),
    "padded": ' ID , X ,\xa0Y,Place \n "007" , 1200.5 , 3 , "old wood" \nNA , -2, 4.25, fen',
    "titles": 'The "Big" survey, 2026\nProject:,Fen\n\n' + CLEAN,
    "comments": "# made by hand; a, b, c, d, e\n" + CLEAN,
    "empty cells": ",,,,,,\n,id,,x,y,place,\n,007,,1200.5,3,old wood,\n,,,,,,\n\n,NA,,-2,4.25,fen,\n",
    "trailing delimiters": "id,x,y,place\n007,1200.5,3,old wood,\nNA,-2,4.25,fen,\n\x1a",
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "write.csv": '"","id","x","y","place"\n"1","007",1200.5,3,"old wood"\n"2","NA",-2,4.25,"fen"\n',
    "write.table": '"id" "x" "y" "place"\n"1" "007" 1200.5 3 "old wood"\n"2" "NA" -2 4.25 "fen"\n',
    "pandas": ",id,x,y,place\n0,007,1200.5,3,old wood\n1,NA,-2,4.25,fen\n",
}


def assert_is_clean(table):
    assert [name.lower() for name in table.names] == ["id", "x", "y", "place"]
    assert table.text("id").tolist() == ["007", "NA"]
    assert table.numbers("x").tolist() == [1200.5, -2]
    assert table.numbers("y").tolist() == [3, 4.25]
    assert table.text("place").tolist() == ["old wood", "fen"]


def workbook(folder, name="frame.xlsx", **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / name)
    return folder / name


ROWS = [["id", "x", "y", "place"], ["007", 1200.5, 3, "old wood"], ["NA", -2, "4,25", " fen"]]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_the_clean_file(tmp_path, form):
    assert_is_clean(read_table(saved(tmp_path, FORMS[form])))


@pytest.mark.parametrize(
    ("text", "as_point", "as_comma"),
    [("a;b\n1.234;5\n", 1.234, 1234), ("a;b\n1,234;5\n", 1234, 1.234), ('a,b\n"1,234",5\n', 1234, 1.234)],
)
def test_a_doubtful_decimal_mark_needs_the_option(tmp_path, text, as_point, as_comma):
    path = saved(tmp_path, text)
    with pytest.raises(InputError, match=r"column 'a', row 2, could be 1\.234 or 1234.*`decimal"):
        read_table(path).numbers("a")
    with pytest.warns(DesignWarning, match="`decimal"):
        assert read_table(path).frame()["a"][0] in ("1.234", "1,234")
    assert read_table(path, ReadOptions(decimal="point")).numbers("a")[0] == as_point
    assert read_table(path, ReadOptions(decimal=",")).numbers("a")[0] == as_comma


def test_other_columns_settle_the_decimal_mark(tmp_path):
    assert read_table(saved(tmp_path, "a;b\n1,234;0,5\n")).numbers("a")[0] == 1.234
    assert read_table(saved(tmp_path, "a,b\n1.234,5\n")).numbers("a")[0] == 1.234
    with pytest.warns(DesignWarning, match="read as 1234"):
        assert read_table(saved(tmp_path, "a;b\n1.234;0,5\n")).numbers("a")[0] == 1234
    for text in ("a\tb\n1.234\t5\n", 'a,b\n1.234,"1,5"\n'):
        with pytest.warns(DesignWarning, match=r"read as 1\.234"):
            assert read_table(saved(tmp_path, text)).numbers("a")[0] == 1.234


@pytest.mark.parametrize("cell", ["abc", "1_000", "inf", "1e999", "1 2", "12,34.5", "<0.5", "0x10", "1,5"])
def test_a_bad_number_is_named(tmp_path, cell):
    table = read_table(saved(tmp_path, f"Title\n\nid;a\nu;1.5\nv;2.5\nw;{cell}\n"))
    with pytest.raises(InputError, match=r"frame\.csv: column 'a' .* in row 6 "):
        table.numbers("A", allow_empty=True)


def test_empty_cells_pass_only_when_allowed(tmp_path):
    table = read_table(saved(tmp_path, "id,a\nu,\nv,NA\nw,2\n"))
    np.testing.assert_array_equal(table.numbers("a", allow_empty=True), [np.nan, np.nan, 2])
    with pytest.raises(InputError, match="row 2, row 3"):
        table.numbers("a")


def test_inferred_types_keep_codes(tmp_path):
    text = (
        "count,depth,zeros,power,long,section,country,gap,flag\n"
        "1,1.5,007,1e5,1234567890123456789,1.1,NA,NA,TRUE\n2,2,12,2e3,1,1.10,SE,4,\n"
    )
    frame = read_table(saved(tmp_path, text)).frame()
    assert frame.iloc[0].tolist()[:7] == [1, 1.5, "007", "1e5", "1234567890123456789", "1.1", "NA"]
    assert [frame[name].dtype.kind for name in ("count", "depth", "gap")] == ["i", "f", "f"]
    assert frame["gap"].isna().tolist() == [True, False]
    assert frame["flag"].isna().tolist() == [False, True]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_fast_and_slow_parsing_give_every_float_back(values):
    assert numerals.parse([repr(value) for value in values], ".").tolist() == values
    assert numerals.parse([repr(value).replace(".", ",") for value in values], ",").tolist() == values


@given(st.lists(st.text("0123456789eE.+-", max_size=5)))
def test_the_fast_path_accepts_only_what_the_slow_one_does(cells):
    np.testing.assert_array_equal(numerals.parse(cells, "."), numerals.parse([*cells, "x"], ".")[:-1])


ODD_ROWS = ["", ",,", "c,1", "c,1,2,3", "c,1_0,2", "c,inf,2", "c,,2", '"c",1,2', " '=c , 1e-3 ,#", "#c,0x1,2"]


@pytest.mark.parametrize(
    "text", [*FORMS.values(), *(f"id,x,n\n007,0.1,1\n{row}\nb,2,3\n" for row in ODD_ROWS)]
)
def test_the_fast_way_for_long_files_agrees_with_the_plain_one(tmp_path, monkeypatch, text):
    def outcome():
        try:
            table = read_table(saved(tmp_path, text))
            return (
                table.rows.tolist(),
                table.numbers("x").tolist(),
                table.frame().to_csv(float_format="%.17g"),
            )
        except (InputError, DesignWarning) as error:
            return str(error)

    monkeypatch.setattr(delimited, "TOP", 2 if text.startswith("id,x,n") else delimited.TOP)
    expected = outcome()
    monkeypatch.setattr(delimited, "_LONG", 0)
    assert outcome() == expected


def test_a_long_tidy_file_takes_the_fast_way(tmp_path, monkeypatch):
    values = np.random.default_rng(0).normal(size=60_000).tolist()
    monkeypatch.delattr(delimited, "_read_body")
    table = read_table(saved(tmp_path, "id,x\n" + "".join(f"007,{value!r}\n" for value in values)))
    assert (table.numbers("x").tolist(), table.text("id")[-1]) == (values, "007")


@given(st.text("'=+-@ 1a", max_size=5))
def test_guarding_is_undone(text):
    assert unguarded(guarded(text)) == text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("1,2\n3,4\n", "row 1 holds numbers.*`header_row"),
        ("id,x,y\n1,10,5,20\n2,11,5,21\n", "row 2 has more cells"),
        ("id,x,y,,\n1,10,20,,\n2,11,5,21,\n", "row 3 has more cells"),
        ('id,x,y\n1,2,3\n"2,3,4\n3,4,5\n', "quotation mark in row 3"),
        ('id,x,note\n1,2,"big\n2,3,"small\n', "quotation mark in row 2"),
    ],
)
def test_broken_layouts_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('id,x,note\n1,2,"\n2,3,"\n', "row 2 runs over several lines"),
        ("id,x,y\n1,2\n", "fewer cells.* row 2"),
    ],
)
def test_doubtful_layouts_give_a_warning(tmp_path, text, message):
    with pytest.warns(DesignWarning, match=message):
        read_table(saved(tmp_path, text))


def test_headers_without_known_names(tmp_path):
    table = read_table(saved(tmp_path, "Survey\nBy:,Ann\na,b,c\nu,v,w\n"))
    assert (table.names, table.rows.tolist()) == (("a", "b", "c"), [4])
    table = read_table(saved(tmp_path, "1 2\n3 4\n"), ReadOptions(header_row=0))
    assert table.text("column2").tolist() == ["2", "4"]
    assert read_table(saved(tmp_path, "a,b\nc,d\ne,f\n"), ReadOptions(header_row=2)).names == ("c", "d")
    assert read_table(saved(tmp_path, "id\nold wood\nfen\n")).text("id").tolist() == ["old wood", "fen"]


def test_data_that_look_like_headings_stay_data(tmp_path):
    table = read_table(saved(tmp_path, "from,to,note\na,b,\nx,y,north\n"))
    assert table.text("from").tolist() == ["a", "x"]
    table = read_table(saved(tmp_path, "plot,side,face\n1,south,west\n2,north,east\n"))
    assert table.text("plot").tolist() == ["1", "2"]


def test_unknown_and_repeated_columns(tmp_path):
    table = read_table(saved(tmp_path, "id,depth,a,a\n1,2,3,4\n"))
    assert table.frame().columns.tolist() == ["id", "depth", "a", "a_2"]
    with pytest.raises(InputError, match="several columns are called 'a'"):
        table.text("a")
    with pytest.raises(InputError, match="Did you mean 'depth'"):
        table.text("dept")


def test_a_workbook_with_titles_and_notes(tmp_path):
    plots = [["Survey"], [], *([None, *row] for row in ROWS)]
    table = read_table(workbook(tmp_path, notes=[["By", "Ann"], ["On", "Monday"]], plots=plots))
    assert_is_clean(table)
    assert table.rows.tolist() == [4, 5]


def test_several_sheets_need_the_option(tmp_path):
    path = workbook(tmp_path, old=ROWS[:2], new=ROWS)
    with pytest.raises(InputError, match=r"old, new.*`sheet"):
        read_table(path)
    for sheet in ("NEW", 2, "2"):
        assert_is_clean(read_table(path, ReadOptions(sheet=sheet)))


def test_a_workbooks_types(tmp_path):
    rows = [["id", "day", "wet"], [7, datetime.date(2026, 5, 1), True], [8, None, False]]
    table = read_table(workbook(tmp_path, plots=rows))
    assert table.text("id").tolist() == ["7", "8"]
    assert table.text("day").tolist() == ["2026-05-01", ""]
    assert table.frame()["wet"].dtype == bool


def test_misnamed_and_zipped_files(tmp_path):
    assert_is_clean(read_table(workbook(tmp_path, "book.csv", plots=ROWS)))
    assert_is_clean(read_table(saved(tmp_path, FORMS["tabs"], "text.xls")))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in ("../frame.csv", "__MACOSX/._frame.csv", "readme.txt"):
            archive.writestr(name, CLEAN)
    assert_is_clean(read_table(tmp_path / "a.zip"))


def test_parquet_keeps_types_and_long_integers(tmp_path):
    codes = pd.array([1234567890123456789, None], dtype="Int64")
    pd.DataFrame({"code": codes, "label": ["1", "2"], "a": [0.1, None]}).to_parquet(tmp_path / "f.parquet")
    frame = read_table(tmp_path / "f.parquet").frame()
    assert frame.iloc[0].tolist() == ["1234567890123456789", "1", 0.1]


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "gpkg", "shp", "geojson", "gpx", "kml", "zip", "dbf"])
@pytest.mark.parametrize("content", [b"", b"[1]", b"PK\3\4 cut off", b"SQLite format 3\0 cut off"])
def test_a_damaged_file_is_an_input_error(tmp_path, suffix, content):
    with pytest.raises(InputError, match=f"bad.{suffix}"):
        read_table(saved(tmp_path, content, f"bad.{suffix}"))


@pytest.mark.parametrize(
    "option", [{"decimal": ";"}, {"delimiter": "ab"}, {"header_row": -1}, {"sheet": "a"}]
)
def test_bad_options_are_named(tmp_path, option):
    with pytest.raises(InputError, match=f"`{next(iter(option))}`"):
        read_table(saved(tmp_path, CLEAN), ReadOptions(**option))


def test_too_many_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "MAX_UNITS", 1)
    with pytest.raises(InputError, match="has 2 rows"):
        read_table(saved(tmp_path, CLEAN))
