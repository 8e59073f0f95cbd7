import subprocess
import sys

import numpy as np
import pandas as pd
import pyproj
import pytest

from graphsearch.base.errors import InputError
from graphsearch.base.notices import DesignWarning
from graphsearch.frames.reader import read_population
from tests.tables.inputs import saved

pytestmark = pytest.mark.filterwarnings("error::graphsearch.DesignWarning")


@pytest.fixture
def read(tmp_path, caplog):
    caplog.set_level("INFO", "graphsearch")
    return lambda text, **options: read_population(saved(tmp_path, text), **options)


def test_ids_are_kept_as_typed(read):
    ids = ["007", "7", "1e5", "NA", "1234567890123456789", "1.0"]
    assert read("id,x,y\n" + "".join(f"{unit},{row},0\n" for row, unit in enumerate(ids))).ids.tolist() == ids


@pytest.mark.parametrize(
    ("header", "geographic"),
    [
        ("ID,X,Y", False),
        ("Site ID,Easting (m),Northing (m)", False),
        ("plot,POINT_X,POINT_Y", False),
        ("id,lon,lat", True),
        ("site_id,decimalLongitude,decimalLatitude", True),
    ],
)
def test_usual_names_are_found_and_logged(read, caplog, header, geographic):
    population = read(f"{header}\na,1,2\nb,3,4\n")
    assert ",".join([population.id_name, *population.coord_names]) == header
    assert population.geographic == geographic
    assert ", ".join(population.coord_names) in caplog.text
    assert ("EPSG:4326" in caplog.text and "in metres" in caplog.text) == geographic


def test_coincident_units_are_kept_and_counted(read, caplog):
    assert len(read("x,y\n1,1\n1,1\n2,2\n")) == 3
    assert "2 units are coincident" in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("id,x,y\na,1,1\nb,2,2\na,3,3\n", {}, r"repeated in row 2 \('a'\), row 4 \('a'\)"),
        ("id,x,y\na,1,1\n,2,2\n", {}, "is empty in row 3"),
        (
            "id,x,y\na,1,1\nb,,2\nc,NA,2\n",
            {},
            r"frame.csv: column 'x' .* row 3 \(id b\), row 4 \(id c, 'NA'\)",
        ),
        ("id,x,y\na,1,1\nTotal,,\n", {}, "id Total"),
        ("id,x,y\n", {}, "no units"),
        ("id,a,b\n1,2,3\n", {}, "`coords"),
        ("id,x,x,y\n1,2,3,4\n", {}, "several columns"),
        ("id,x,y\n1,2,3\n", {"coords": "x,X"}, "twice"),
        ("id,x,y\n1,2,3\n", {"crs": "nowhere"}, "Unknown CRS"),
        ("id,x,y\n1,2,3\n", {"cell_size": 5}, "for polygons"),
        ("id,x,y\n1,2,3\n", {"covariates": "depth"}, "Unknown column 'depth'"),
        ("id,lon,lat\na,1,2\nb,50,120\n", {}, r"latitude beyond 90.* row 3 \(id b\)"),
        ("id,lon,lat\na,1,2\n", {"crs": 27700}, "look like degrees"),
        ("x;y;a\n1;1;1,5\n2;2;2,5\n3;3;3,5?\n", {"covariates": "a"}, "column 'a' .* row 4"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    "pair", [(10, 60, 10.1, 60), (179.95, -17, -179.95, -17), (359.95, 0, 0.05, 0), (0, 89.95, 180, 89.95)]
)
def test_degrees_give_true_distances(read, pair):
    population = read("lat,lon\n{1},{0}\n{3},{2}\n".format(*pair))
    truth = pyproj.Geod(ellps="WGS84").inv(*pair)[2]
    assert np.linalg.norm(np.diff(population.places, axis=0)) == pytest.approx(truth, rel=1e-6)


def test_what_is_taken_for_degrees(read):
    assert not read("x,y\n5,50\n").geographic
    assert read("x,y\n5,50\n", crs="EPSG:4258").geographic
    assert not read("lon,lat\n5,50\n", crs="none").geographic
    assert not read("lon,lat\n400000,300000\n", crs=27700).geographic
    assert read("lon,lat\n5,50\n", coords="lat,lon").coords.tolist() == [[5, 50]]
    assert read("x,y,lon,lat\n1,2,5,50\n").coord_names == ("x", "y")
    assert read("x,y,lon,lat\n1,2,5,50\n", crs=4326).coord_names == ("lon", "lat")
    in_grads = read("x,y\n0,50\n", crs="EPSG:4807")
    np.testing.assert_allclose(in_grads.coords, [[2.337, 45]], atol=0.01)


def test_degrees_with_hemispheres_minutes_and_seconds(read):
    text = "lon;lat\n3°30'W;51°15′36″N\n4,5° E;S 10,25\n-0° 30';10.5°\n"
    np.testing.assert_allclose(read(text).coords, [[-3.5, 51.26], [4.5, -10.25], [-0.5, 10.5]])
    for cell in ("3°30'N", "-3 W", "3°75'W", "3.5°30'"):
        with pytest.raises(InputError, match="column 'lon'"):
            read(f"lon;lat\n{cell};50\n")


def test_the_crs_and_its_unit_are_logged(read, caplog):
    assert read("x,y\n990000,200000\n", crs="epsg:2263").crs == "EPSG:2263"
    assert "EPSG:2263" in caplog.text
    assert "us survey foot" in caplog.text
    with pytest.warns(DesignWarning, match="stretches or shrinks distances here by up to 56%"):
        read("x,y\n1000,6446276\n", crs=3857)


def test_any_number_of_coordinates_is_used_as_it_is(read):
    assert read("a,b,c\n1,20,300\n", coords="c, A,b").points.tolist() == [[300, 1, 20]]
    assert read("a,b\n1,20\n", coords=["b"]).points.tolist() == [[20]]
    with pytest.warns(DesignWarning, match="used as they are"):
        assert read("lon,lat,z\n1,2,3\n", coords="lon,lat,z").points.tolist() == [[1, 2, 3]]


def test_row_numbers_take_a_free_name(read):
    population = read("id,x,y\na,1,1\na,2,2\n", id="none")
    assert (population.id_name, population.ids.tolist()) == ("unit_id", ["1", "2"])
    assert population.table["id"].tolist() == ["a", "a"]
    assert read("site,x,y\na,1,1\na,2,2\n").id_name == "id"


def test_row_names_from_r(read):
    assert read('"","x","y"\n"3",1,1\n"8",2,2\n').ids.tolist() == ["3", "8"]
    assert read("X,x,y\n1,5,6\n2,7,8\n").coords.tolist() == [[5, 6], [7, 8]]


def test_the_users_columns_survive(read):
    table = read("id,x,y,weight,stratum,status,role\n1,0,0,2.5,01,dry,lead\n").table
    assert table.to_dict("records") == [{"weight": 2.5, "stratum": "01", "status": "dry", "role": "lead"}]


def test_covariates_with_decimal_commas_and_classes(read):
    population = read("x;y;Depth;kind\n0;0;1,5;a\n1;0;2,5;b\n0;1;4;a\n", covariates="depth,kind")
    assert population.covariates == ("Depth", "kind")
    assert population.points.shape == (3, 5)


def test_a_dataframe_is_left_alone_and_gives_plain_types():
    frame = pd.DataFrame(
        {
            "x": [0.1, 0.2],
            "y": [1, 2],
            "day": pd.to_datetime(["2026-05-01", None]),
            "kind": pd.Categorical([1, 2]),
            "count": pd.array([1, None], dtype="Int64"),
            "wet": [True, False],
        },
        index=pd.Index([7.0, 9.0], name="ID"),
    )
    before = frame.copy()
    population = read_population(frame)
    pd.testing.assert_frame_equal(frame, before)
    assert population.ids.tolist() == ["7", "9"]
    assert population.table.iloc[0].tolist() == ["2026-05-01", "1", 1.0, True]


def test_arrays():
    points = np.random.default_rng(0).random((5, 4))
    np.testing.assert_array_equal(read_population(points).coords, points)
    assert read_population([[5, 50], [6, 51]], crs=4326).geographic
    with pytest.raises(InputError, match="row 2"):
        read_population([[0, 0], [np.nan, 1]])


def test_a_plain_csv_imports_nothing_slow(tmp_path):
    path = saved(tmp_path, "id,lon,lat\n1,2,3\n")
    code = (
        f"import sys, graphsearch.frames.reader as f; f.read_population({str(path)!r}); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    slow = {"pyproj", "shapely", "pyogrio", "rasterio", "python_calamine", "charset_normalizer", "scipy"}
    assert "pandas" in loaded.split()
    assert slow.isdisjoint(loaded.split())


def test_a_row_of_totals_is_never_a_unit_in_silence(read):
    rows = "".join(f"{unit},{unit},{2 * unit}\n" for unit in range(1, 6))
    with pytest.warns(DesignWarning, match="row 7 .* left out"):
        assert len(read(f"id,x,y\n{rows}Total,15,30\n")) == 5
    with pytest.warns(DesignWarning, match="row 7 .* read as ordinary data"):
        assert len(read(f"id,x,y\n{rows}Total,8,9\n")) == 6
    with pytest.warns(DesignWarning, match="row 7 are the sums"):
        read(f"id,x,y\n{rows}15,15,30\n")


def test_labels_that_look_alike_are_one_class(read):
    population = read("x,y,zone\n1,1,Forêt sud\n2,2,Fore\u0302t sud\n3,3,Forêt\xa0sud\n")
    assert set(population.labels("zone")) == {"Forêt sud"}


def test_ids_that_a_spreadsheet_rounded_give_a_warning(read):
    with pytest.warns(DesignWarning, match="lost digits"):
        read("id,x,y\n1.23457E+18,1,1\n")


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_a_file_from_numpy(tmp_path, delimiter):
    points = np.random.default_rng(0).random((3, 2))
    np.savetxt(tmp_path / "a.txt", points, delimiter=delimiter, header=f"x{delimiter}y")
    population = read_population(tmp_path / "a.txt")
    assert (population.coord_names, population.coords.tolist()) == (("x", "y"), points.tolist())
