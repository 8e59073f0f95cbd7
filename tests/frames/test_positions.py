"""What headings and numbers say about axis, hemisphere and unit is used, or contradicted aloud."""

import numpy as np
import pytest
import shapely

from graphsearch.base.errors import InputError
from graphsearch.base.notices import DesignWarning
from graphsearch.frames.reader import read_population
from tests.tables.inputs import BRITISH, layer, saved

pytestmark = pytest.mark.filterwarnings("error::graphsearch.DesignWarning")


@pytest.fixture
def place(tmp_path):
    def first(text, **options):
        header, line = text.split("\n")
        return read_population(saved(tmp_path, f"id;{header}\na;{line}\nb;{line}\n"), **options).coords[0]

    return first


@pytest.mark.parametrize(
    "text",
    [
        "lat;lon\nS33° 15.000;W70° 30.000",
        "lat;lon\n33 15 00 S;70 30 00 W",
        "lat;lon\n33°15′00″S;70°30′00″W",
        "lat;lon\n33:15:00S;70:30:00W",
        "lat;lon\n33d15m00sS;70d30m00sW",
        "lat;lon\n-33 15.0;-70 30.0",
        "lat;lon\n3315.000S;07030.000W",
        "lat;lon\n33,25 S;70,5 W",
        "lat;NS;lon;EW\n33.25;S;70.5;W",
        "lat;NS;lon;EW\n3315.000;S;07030.000;W",
        "Latitude (°S);Longitude (°W)\n33.25;70.5",
        "lat_south;lon_west\n33.25;70.5",
        "Latitude (N/S);Longitude (E/W)\n-33.25;-70.5",
        "x;y\n33.25 S;70.5 W",
        f"lon_rad;lat_rad\n{np.radians(-70.5)};{np.radians(-33.25)}",
    ],
)
def test_one_place_however_it_is_written(place, text):
    np.testing.assert_allclose(place(text), [-70.5, -33.25])


@pytest.mark.parametrize("names", ["northing,easting", "N,E", "UTM_North,UTM_East", "Hochwert,Rechtswert"])
def test_the_headings_say_which_axis_is_which(place, names):
    text = f"{names.replace(',', ';')}\n306000;625000"
    assert place(text, coords=names, crs=BRITISH).tolist() == [625000, 306000]


@pytest.mark.parametrize(
    ("text", "options", "message", "expected"),
    [
        ("x_km;y_km\n625.5;306", {"crs": 27700}, "converted", [625500, 306000]),
        ("x (ft);y (ft)\n1000000;1000000", {"crs": 27700}, "converted", [304800, 304800]),
        ("x;y\n5000000;500000", {"crs": 32633}, "area of use.*swapped", [5e6, 5e5]),
        ("x;y\n-900000;306000", {"crs": 27700}, r"area of use.*row 2 \(id a\)", [-9e5, 306000]),
        ("lon;lat\n75;40", {"crs": 4267}, "area of use", [75, 40]),
        ("x;y\n400000;600000", {"crs": 2180}, "x runs north", [4e5, 6e5]),
        ("x;y\n625.5;306", {"crs": 27700}, "look like kilometres", [625.5, 306]),
        ("x_km;y_m\n3;6000", {}, "different units", [3, 6000]),
        ("northing;easting\n3;6", {"coords": "northing,easting"}, "coords=..easting., .northing", [3, 6]),
        ("lon_west;lat\n-70.5;33", {}, "negative too", [-70.5, 33]),
        ("lon;lat\n33.25 S;70.5 W", {}, "contradict the columns' names", [-70.5, -33.25]),
    ],
)
def test_contradictions_are_spoken(place, text, options, message, expected):
    with pytest.warns(DesignWarning, match=message):
        np.testing.assert_allclose(place(text, **options), expected)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("X;Y\n1.31;52.62", {"crs": 27700}, "look like degrees"),
        ("lat;lon\n33 75 00 S;70 30 00 W", {}, "not an angle"),
        ("lat;lon\n-33 15 00 N;70 30 00 W", {}, "not an angle"),
        ("lat;NS;lon;EW\n-33.25;N;70.5;W", {}, "negative"),
    ],
)
def test_what_cannot_be_placed_is_refused(place, text, options, message):
    with pytest.raises(InputError, match=message):
        place(text, **options)


def test_headings_that_give_only_degrees_and_a_side(place):
    assert place("deg_N;deg_W\n42.5;71.25", coords="deg_N,deg_W").tolist() == [-71.25, 42.5]


def test_degrees_without_a_crs_are_not_cut_in_metres():
    with pytest.raises(InputError, match=r"look like degrees.*`crs"):
        read_population(layer([shapely.box(1.2, 52.5, 1.3, 52.6)], None), cell_size=100)


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ("MULTIPOINT (3 4)", (3, 4)),
        ("POINT Z (3 4 9)", (3, 4)),
        ("LINESTRING (0 0, 10 0, 10 30)", (10, 10)),
        ("MULTILINESTRING ((10 0, 10 30), (0 0, 10 0))", (10, 10)),
        ("MULTILINESTRING ((0 0, 10 0), (0 5, 30 5))", (10, 5)),
        ("POLYGON Z ((0 0 1, 4 0 1, 4 2 1, 0 2 1, 0 0 1))", (2, 1)),
        ("MULTIPOLYGON (((0 0, 4 0, 4 2, 0 2, 0 0)), ((90 0, 92 0, 92 1, 90 1, 90 0)))", (2, 1)),
        ("GEOMETRYCOLLECTION (POINT (50 50), POLYGON ((0 0, 4 0, 4 2, 0 2, 0 0)))", (2, 1)),
        ("GEOMETRYCOLLECTION (POINT (50 50), LINESTRING (0 0, 8 0))", (4, 0)),
        ("MULTIPOINT (0 0, 4 0, 20 0)", (4, 0)),
    ],
)
def test_where_each_kind_of_shape_stands(shape, expected):
    frame = layer(shapely.from_wkt([shape, "POINT (1 1)"]), None)
    np.testing.assert_allclose(read_population(frame, polygons="units").coords, [expected, (1, 1)])
