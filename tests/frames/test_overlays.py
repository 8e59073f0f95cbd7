"""Columns from rasters, polygons and distances, against plain slow versions."""

import json

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely

import graphsearch as gs
from graphsearch import DesignWarning, InputError
from graphsearch.frames.layers import means
from graphsearch.frames.layers.distances import nearest_points
from graphsearch.space.crs import transform
from tests.tables.inputs import UTM, layer, map_file, saved

pytestmark = pytest.mark.filterwarnings("error::graphsearch.DesignWarning", "error::RuntimeWarning")

ORIGIN = np.array([500_000, 5_000_000])
GEOD = pyproj.Geod(ellps="WGS84")


def placed(*shapes):
    return shapely.transform(np.array(shapes, dtype=object), lambda points: points + ORIGIN)


FIELDS = placed(
    shapely.Point(150, 150).buffer(120) - shapely.box(110, 110, 160, 190),
    shapely.Polygon([(290, 20), (420, 60), (300, 260)]),
)
STREAMS = placed(
    shapely.LineString([(20, 20), (200, 260), (390, 230)]), shapely.LineString([(50, 5), (90, 5)])
)
GRIDS = {
    "aligned": (UTM, rasterio.Affine(20, 0, 499_950, 0, -20, 5_000_400)),
    "rotated": (UTM, rasterio.Affine(23, 5, 499_830, 4, -21, 5_000_350)),
    "degrees": ("EPSG:4326", rasterio.Affine(3e-4, 0, 14.999, 0, -2e-4, 45.1572)),
}


def noise(folder, grid="aligned", holes=False):
    values = np.random.default_rng(1).normal(100, 30, (30, 30)).astype("float32")
    values[:: 2 if holes else 99, :: 3 if holes else 99] = np.nan
    crs, place = GRIDS[grid]
    return map_file(folder / "noise.tif", values, crs=crs, transform=place)


def plain_means(path, shapes, crs=UTM):
    """Each pixel is cut with each shape."""
    with rasterio.open(path) as file:
        values, to_pixels = file.read(1), np.reshape((~file.transform)[:6], (2, 3))
        target = file.crs.to_string()
    shapes = shapely.transform(
        shapes, lambda xy: transform(xy, crs, target) @ to_pixels[:, :2].T + to_pixels[:, 2]
    )
    rows, columns = np.nonzero(np.isfinite(values))
    pixels = shapely.box(columns, rows, columns + 1, rows + 1)
    found = []
    for shape in shapes:
        near = shapely.intersects(pixels, shape)
        shared = shapely.intersection(pixels[near], shape)
        found.append(
            np.average(
                values[rows, columns][near], weights=(shapely.area if shape.area else shapely.length)(shared)
            )
        )
    return found


def squares(centres, side):
    return shapely.box(*(centres - side / 2).T, *(centres + side / 2).T)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("kind", ["cells", "cover", "units", "lines", "pixels", "blocks"])
def test_means_against_brute_force(tmp_path, monkeypatch, grid, kind):
    monkeypatch.setattr(means, "WINDOW_PIXELS", 150)
    path = noise(tmp_path, grid, holes=kind in ("cells", "units"))
    overlay = {"overlay": {"z": path}}
    if kind in ("pixels", "blocks"):
        mask = map_file(tmp_path / "mask.tif", np.ones((4, 6), "uint8"), corner=(500_010, 5_000_290), side=45)
        frame = gs.read_population(mask, cell_size=90 if kind == "blocks" else None, **overlay)
        shapes = squares(frame.coords - [22.5, -22.5], 90) if kind == "blocks" else squares(frame.coords, 45)
    elif kind == "lines":
        frame = gs.read_population(layer(STREAMS, UTM), cell_size=70, **overlay)
        ends = zip(frame.footprints.starts, frame.footprints.lengths * (1 - 1e-9), strict=True)
        shapes = [
            shapely.LineString(frame.footprints.at(start + np.linspace(0, length, 2000))).simplify(1e-6)
            for start, length in ends
        ]
    elif kind == "units":
        frame, shapes = gs.read_population(layer(FIELDS, UTM), polygons="units", **overlay), FIELDS
    else:
        frame = gs.read_population(layer(FIELDS, UTM, field=[0, 1]), cell_size=50, polygons=kind, **overlay)
        origin = frame.footprints.origin
        shapes = squares(origin + ((frame.coords - origin) // 50 + 0.5) * 50, 50)
        shapes = shapely.intersection(shapes, FIELDS[frame.table["field"]]) if kind == "cover" else shapes
    np.testing.assert_allclose(frame.table["z"], plain_means(path, shapes), rtol=1e-4)


def test_wide_cells_follow_their_bent_edges(tmp_path):
    values = np.random.default_rng(0).random((40, 60)).astype("float32")
    path = map_file(tmp_path / "a.tif", values, crs="EPSG:4326", corner=(0, 70), side=0.5)
    field = shapely.box(200_000, 6_000_000, 800_000, 7_200_000)
    frame = gs.read_population(layer([field], UTM), cell_size=600_000, overlay={"z": path})
    expected = plain_means(path, shapely.segmentize(squares(frame.coords, 600_000), 5000))
    np.testing.assert_allclose(frame.table["z"], expected, rtol=1e-3)


def test_an_even_area_has_exactly_its_value(tmp_path):
    values = np.where(np.arange(30) < 3, 1e6 / 3, 0).astype("float32") * np.ones((30, 1), "float32")
    values[:, 15:] = 2.5
    path = map_file(tmp_path / "a.tif", values, transform=GRIDS["aligned"][1])
    frame = gs.read_population(layer(FIELDS, UTM), cell_size=7, overlay={"z": path})
    assert set(frame.table["z"][frame.coords[:, 0] < 500_240]) == {0}
    assert set(frame.table["z"][frame.coords[:, 0] > 500_260]) == {2.5}


def test_classes_are_read_at_the_unit_and_never_averaged(tmp_path):
    codes = np.random.default_rng(0).choice([10, 20, 90], (30, 30)).astype("uint8")
    path = map_file(tmp_path / "cover.tif", codes, transform=GRIDS["aligned"][1])
    options = {"cell_size": 50, "overlay": [f"cover={path}"]}
    frame = gs.read_population(layer(FIELDS, UTM), **options)
    with rasterio.open(path) as file:
        assert frame.table["cover"].tolist() == [value[0] for value in file.sample(frame.coords)]
    assert gs.read_population(layer(FIELDS, UTM), covariates="Cover", **options).points.shape[1] == 2 + 3
    assert gs.read_population(layer(FIELDS, UTM), classes="none", **options).table["cover"].nunique() > 10


@pytest.mark.parametrize("shuffled", [False, True])
def test_whole_metres_on_a_plain_are_no_classes(tmp_path, shuffled):
    values = np.random.default_rng(0).permutation(30) if shuffled else np.arange(30)
    path = map_file(
        tmp_path / "a.tif", np.tile(values, (30, 1)).astype("int16"), transform=GRIDS["aligned"][1]
    )
    (record,) = gs.read_population(layer(FIELDS, UTM), cell_size=50, overlay={"z": path}).derived_columns
    assert record["method"] == ("the class at each unit" if shuffled else "the mean over each cell")


def test_a_raster_from_0_to_360_degrees_and_a_band_by_name(tmp_path):
    bands = np.stack([np.zeros((2, 4)), np.arange(8).reshape(2, 4) + 0.5]).astype("float32")
    path = map_file(tmp_path / "a.tif", bands, crs="EPSG:4326", corner=(0, 90), side=90, names=["a", "rain"])
    places = pd.DataFrame({"lon": [-100, 10], "lat": [10, -10]})
    frame = gs.read_population(places, overlay={"rain": path, "wet:2": path})
    assert frame.table.to_dict("list") == {"rain": [2.5, 4.5], "wet": [2.5, 4.5]}
    with pytest.raises(InputError, match="has the bands a, rain"):
        gs.read_population(places, overlay={"snow": path})


def test_units_that_a_layer_misses_are_named_and_never_filled(tmp_path):
    units = pd.DataFrame({"id": list("abcd"), "x": [500_100, 500_200, 500_300, 600_000], "y": 5_000_100})
    options = {"crs": UTM, "overlay": {"z": noise(tmp_path)}}
    with pytest.warns(DesignWarning, match="1 of 4 units have no value for 'z' in noise.tif: id d"):
        frame = gs.read_population(units, **options)
        assert gs.read_population(
            units, drop_incomplete=True, covariates="z", **options
        ).ids.tolist() == list("abc")
        with pytest.raises(InputError, match=r"empty for 1 units.*id d.*`drop_incomplete`"):
            gs.read_population(units, covariates="z", **options)
    assert frame.table["z"].isna().tolist() == [False, False, False, True]
    assert [notice.rows for notice in frame.notices if notice.code == "not-covered"] == [(4,)]
    with pytest.raises(InputError, match="at any unit"):
        gs.read_population(units[3:], **options)


def test_a_mark_for_no_data_that_an_overlay_does_not_state(tmp_path):
    values = np.full((30, 30), 5.5, "float32")
    values[10] = -9999
    options = {
        "cell_size": 50,
        "overlay": {"z": map_file(tmp_path / "a.tif", values, transform=GRIDS["aligned"][1])},
    }
    with pytest.warns(DesignWarning, match="`nodata=-9999`"):
        gs.read_population(layer(FIELDS, UTM), **options)
    frame = gs.read_population(layer(FIELDS, UTM), nodata=-9999, **options)
    assert set(frame.table["z"]) == {5.5}
    assert "partly-covered" in [notice.code for notice in frame.notices]


def test_polygons_in_another_crs_give_their_column(tmp_path):
    zones = layer(FIELDS, UTM, Soil=["clay", "sand"], depth=[3, 4]).to_crs(4326)
    zones.to_file(tmp_path / "maps.gpkg", layer="soils")
    zones[:1].to_file(tmp_path / "maps.gpkg", layer="other")
    places = np.random.default_rng(0).uniform(0, 400, (200, 2)) + ORIGIN
    overlay = [f"soil={tmp_path}/maps.gpkg#soils", f"cm:depth={tmp_path}/maps.gpkg#soils"]
    with pytest.warns(DesignWarning, match="have no value"):
        frame = gs.read_population(places, crs=UTM, overlay=overlay)
    inside = [shapely.intersects_xy(field, *places.T) for field in FIELDS]
    assert frame.table["soil"].fillna("").tolist() == np.select(inside, ["clay", "sand"], "").tolist()
    assert frame.table["cm"].fillna(0).tolist() == np.select(inside, [3, 4]).tolist()


def test_overlapping_polygons_warn_but_neighbours_do_not():
    places = np.array([[5.0, 5], [10, 5], [15, 5]])
    zones = layer([shapely.box(0, 0, 10, 10), shapely.box(10, 0, 20, 10)], None, zone=["a", "b"])
    assert gs.read_population(places, overlay={"zone": zones}).table["zone"].tolist() == list("aab")
    zones.geometry = [shapely.box(0, 0, 16, 10), shapely.box(10, 0, 20, 10)]
    with pytest.warns(DesignWarning, match="1 of 3 units lie in several polygons.*id 3"):
        assert gs.read_population(places, overlay={"zone": zones}).table["zone"].tolist() == list("aaa")


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326"])
def test_every_pixel_of_a_group_has_its_groups_classes(tmp_path, crs):
    rng = np.random.default_rng(0)
    grid = {"corner": (500_000, 5_000_300), "side": 15}
    first = map_file(tmp_path / "first.tif", rng.integers(1, 3, (20, 28)).astype("uint8"), **grid)
    second = rng.integers(5, 8, (20, 28)).astype("uint8")
    height = rng.random((20, 28)).astype("float32")
    zones = layer(
        [*FIELDS, shapely.box(499_000, 4_999_000, 501_000, 5_001_000) - shapely.union_all(FIELDS)],
        UTM,
        zone=[*"abc"],
    )
    overlay = {
        name: map_file(tmp_path / f"{name}.tif", values, **grid)
        for name, values in (("second", second), ("height", height))
    }
    frame = gs.read_population(first, cell_size=60, overlay={**overlay, "zone": zones.to_crs(crs)})
    assert frame.extents.sum() == pytest.approx(20 * 28 * 0.0225)
    for row, unit in frame.table.iterrows():
        pixels = frame.footprints.members(row)
        assert set(second[pixels]) == {unit["second"]}
        assert unit["height"] == pytest.approx(height[pixels].mean(), rel=1e-5)
        assert frame.extents[row] == pytest.approx(0.0225 * len(pixels[0]))
        zone = zones.geometry["abc".index(unit["zone"])]
        assert shapely.dwithin(zone, shapely.points(frame.footprints.centres(*pixels)), 0.01).all()


@pytest.mark.parametrize("dimensions", [2, 3])
def test_nearest_points_against_brute_force(dimensions):
    rng = np.random.default_rng(0)
    starts, places = rng.normal(size=(2, 300, dimensions)) * np.array([1, 5])[:, None, None]
    runs = rng.normal(size=starts.shape) * rng.choice([0, 0.01, 3], (300, 1))
    offsets = places[:, None] - starts
    along = np.clip((offsets * runs).sum(axis=2) / np.maximum((runs**2).sum(axis=1), 1e-300), 0, 1)
    expected = np.linalg.norm(offsets - along[..., None] * runs, axis=2).min(axis=1)
    np.testing.assert_allclose(
        np.linalg.norm(nearest_points(places, starts, starts + runs) - places, axis=1), expected
    )


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3035"])
def test_distances_to_points_lines_and_polygons(crs):
    shapes = np.array([*STREAMS, FIELDS[0], *placed(shapely.Point(400, 400))])
    places = np.random.default_rng(0).uniform(-100, 500, (100, 2)) + ORIGIN
    frame = gs.read_population(places, crs=UTM, distance_to={"far": layer(shapes, UTM).to_crs(crs)})
    expected = shapely.distance(shapely.points(places)[:, None], shapes).min(axis=1)
    assert (expected == 0).any()
    np.testing.assert_allclose(frame.table["far"], expected, atol=0.01)


def test_distances_on_the_globe_are_metres_along_it(tmp_path):
    places = pd.DataFrame({"lon": [179.5, -179.0, 20.0], "lat": [-16.0, -18.0, 60.0]})
    road = layer([shapely.LineString([(179, -17), (-179.5, -17)])], 4326)
    depots = saved(tmp_path, "name,lat,lon\nnorth,61,21\nsouth,-17,178\n")
    frame = gs.read_population(places, distance_to={"road": road, "depot": depots})
    for name, targets in (
        ("road", [(x, -17) for x in np.linspace(179, 180.5, 3001)]),
        ("depot", [(21, 61), (178, -17)]),
    ):
        expected = [
            GEOD.inv(*np.tile(place, (len(targets), 1)).T, *np.transpose(targets))[2].min()
            for place in places.to_numpy()
        ]
        np.testing.assert_allclose(frame.table[name], expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"overlay": "noise.tif"}, "as in NAME=FILE"),
        ({"overlay": "z=absent.tif"}, "does not exist"),
        ({"overlay": "X=noise.tif"}, "column 'X' already"),
        ({"overlay": "z=noise.tif", "distance_to": "z=roads.gpkg"}, "column 'z' already"),
        ({"overlay": "kind=roads.gpkg"}, "no polygons.*`distance_to`"),
        ({"overlay": "soil=fields.gpkg"}, "no column 'soil'.*crop"),
        ({"distance_to": "z=noise.tif"}, "is a raster"),
    ],
)
def test_requests_that_cannot_be_met(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    noise(tmp_path)
    layer(STREAMS, UTM, kind=[1, 2]).to_file("roads.gpkg")
    layer(FIELDS, UTM, crop=[1, 2]).to_file("fields.gpkg")
    with pytest.raises(InputError, match=message):
        gs.read_population(np.array([[100, 100]]) + ORIGIN, crs=UTM, **options)


def test_layers_on_the_frames_own_site_grid(tmp_path):
    site = 'LOCAL_CS["site",UNIT["metre",1],AXIS["X",EAST],AXIS["Y",NORTH]]'
    path = map_file(tmp_path / "a.tif", np.array([[0.5, 2.5]], "float32"), crs=site, corner=(0, 100))
    frame = gs.read_population(layer([shapely.box(0, 0, 200, 100)], site), cell_size=100, overlay={"z": path})
    assert frame.table["z"].tolist() == [0.5, 2.5]


def test_a_frame_without_a_crs_is_taken_to_be_on_the_layers_map():
    places = np.array([[0, 0], [100, 100]]) + ORIGIN
    with pytest.warns(DesignWarning, match="The frame has no CRS"):
        assert gs.read_population(places, distance_to={"d": layer(STREAMS, UTM)}).table["d"][0] == np.hypot(
            20, 20
        )
        with pytest.raises(InputError, match="different coordinate systems"):
            gs.read_population(places, distance_to={"d": layer(STREAMS, UTM).to_crs(4326)})


def test_the_command_and_a_job_file_make_one_design_which_names_no_path(cli, tmp_path):
    (folder := tmp_path / "data").mkdir()
    noise(folder)
    layer(FIELDS, UTM).to_file(folder / "fields.gpkg")
    layer(STREAMS, UTM).to_file(folder / "roads.gpkg")
    flags = ["--cell-size", 40, "--overlay", "z=data/noise.tif", "--distance-to", "road=data/roads.gpkg"]
    flags += ["--covariates", "z", "--where", "road<80", "-n", 4, "--moves", 100, "--seed", 1, "--jobs", 1]
    assert cli("search", "data/fields.gpkg", *flags).code == 0
    job = (
        'frame = "fields.gpkg"\ncell-size = 40\noverlay = {z = "noise.tif"}\ndistance-to = '
        '["road=roads.gpkg"]\n'
    )
    saved(
        folder,
        f'{job}covariates = "z"\nwhere = "road<80"\nn = 4\nmoves = 100\nseed = 1\njobs = 1\n',
        "job.toml",
    )
    assert cli("batch", "data/job.toml").code == 0
    (made,) = (folder / "job-results").glob("fields*.json")
    before = made.read_text()
    assert json.loads(before)["frame"] == json.loads((tmp_path / "design.json").read_text())["frame"]
    assert gs.Design.load(made).population.derived_columns[0] == {
        "column": "z",
        "method": "the mean over each cell",
        "source": "noise.tif",
    }
    assert "data/" not in before
    assert (pd.DataFrame(cli("draw", "design.json", "--json").json["sites"])["road"] < 80).all()
    noise(folder, "rotated")
    cli("batch", "data/job.toml")
    assert json.loads(made.read_text())["frame"] != json.loads(before)["frame"]
