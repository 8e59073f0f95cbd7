import json
import sys
import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely

from graphsearch.base.errors import InputError
from graphsearch.base.notices import DesignWarning
from graphsearch.frames.reader import read_population
from graphsearch.tables.formats import rasters
from tests.tables.inputs import BRITISH, layer, saved, three_points

pytestmark = pytest.mark.filterwarnings("error::graphsearch.DesignWarning")


def stored(frame, path):
    driver = "KML" if path.suffix == ".kml" else None
    frame.to_parquet(path) if path.suffix == ".parquet" else frame.to_file(path, driver=driver)
    return path


def zipped(folder, *stems):
    with zipfile.ZipFile(folder / "frame.zip", "w") as archive:
        for stem in stems:
            three_points().to_file(folder / f"{stem}.shp")
            for part in folder.glob(f"{stem}.*"):
                archive.write(part, f"data/{stem}{part.suffix.upper()}")
    return folder / "frame.zip"


def assert_three_points(population):
    assert population.ids.tolist() == ["007", "1e5", "NA"]
    assert population.coords.tolist() == [[400000.5, 300000], [400100, 300050.25], [400200, 300000]]
    assert population.crs == BRITISH
    assert population.table.fillna("").to_dict("list") == {
        "place": ["Åsa", "Zoë", ""],
        "depth": [1.5, 2, 3.25],
    }


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "parquet"])
def test_points_in_every_format(tmp_path, suffix):
    assert_three_points(read_population(stored(three_points(), tmp_path / f"frame.{suffix}")))


def test_a_geometry_column_of_another_name():
    assert_three_points(read_population(three_points().rename_geometry("shape")))


def test_zipped_shapefiles_and_layers(tmp_path):
    assert_three_points(read_population(zipped(tmp_path, "plots")))
    for name in ("plots", "roads"):
        three_points().to_file(tmp_path / "two.gpkg", layer=name)
    for path in (zipped(tmp_path, "plots", "roads"), tmp_path / "two.gpkg"):
        with pytest.raises(InputError, match=r"plots, roads.*`layer"):
            read_population(path)
        assert_three_points(read_population(path, layer="Roads"))


def test_a_shapefile_with_parts_missing(tmp_path):
    path = stored(three_points(), tmp_path / "frame.shp")
    path.with_suffix(".cpg").unlink()
    assert_three_points(read_population(path))
    path.with_suffix(".dbf").unlink()
    with pytest.raises(InputError, match=r"lacks its \.dbf"):
        read_population(path)


def test_a_geopackages_key_and_long_integers(tmp_path):
    codes = pd.array([1234567890123456789, None], dtype="Int64")
    frame = layer(shapely.points([(0, 0), (1, 1)]), id=[5, 9], code=codes)
    frame.to_file(tmp_path / "frame.gpkg", FID="id")
    population = read_population(tmp_path / "frame.gpkg")
    assert population.ids.tolist() == ["5", "9"]
    assert population.table["code"][0] == "1234567890123456789"


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "parquet"])
def test_empty_geometries_are_named(tmp_path, suffix):
    frame = layer([shapely.Point(0, 0), None, shapely.Point()], id=["a", "b", "c"])
    with pytest.raises(InputError, match=r"geometry is empty.* row 2 \(id b\), row 3 \(id c\)"):
        read_population(stored(frame, tmp_path / f"frame.{suffix}"))


def test_shapes_outrank_columns_which_survive():
    frame = three_points().assign(x=[1, 2, 3], y=[4, 5, 6])
    population = read_population(frame)
    assert population.coord_names == ("geometry_x", "geometry_y")
    assert population.table["x"].tolist() == [1, 2, 3]
    assert read_population(frame, coords="x,y").crs is None


def test_crs_converts_shapes_that_have_one_and_labels_others(tmp_path):
    converted = read_population(three_points().to_crs(4326), crs=BRITISH)
    np.testing.assert_allclose(converted.coords, three_points().get_coordinates(), atol=0.01)
    document = json.loads(three_points().to_json())
    del document["crs"]
    path = saved(tmp_path, json.dumps(document), "metres.geojson")
    assert read_population(path).crs is None
    assert_three_points(read_population(path, crs=BRITISH))


def test_the_user_says_what_a_polygon_is():
    ring = shapely.box(100, 0, 130, 30) - shapely.box(110, 10, 120, 20)
    frame = layer([shapely.box(0, 0, 20, 10), ring], id=["a", "b"])
    with pytest.raises(InputError, match=r"polygons=.units.* `cell_size"):
        read_population(frame)
    units = read_population(frame, polygons="units")
    assert units.coords[0].tolist() == [10, 5]
    assert ring.contains(shapely.Point(units.coords[1]))
    cells = read_population(frame, cell_size=10)
    assert (cells.id_name, cells.table["id"].value_counts().to_dict()) == ("unit_id", {"a": 2, "b": 8})


def test_cells_against_brute_force():
    polygons = [shapely.Point(50, 50).buffer(50), shapely.Polygon([(60, 20), (170, 30), (90, 140)])]
    with pytest.warns(DesignWarning, match="overlap"):
        population = read_population(layer(polygons, zone=["a", "b"]), cell_size=7)
    expected = {}
    for x, y in (np.mgrid[:30, :30].reshape(2, -1).T + 0.5) * 7:
        zones = [
            zone for zone, shape in zip("ab", polygons, strict=True) if shape.covers(shapely.Point(x, y))
        ]
        expected |= {(x, y): zones[0]} if zones else {}
    assert len(population) == len(expected)
    assert dict(zip(map(tuple, population.coords), population.table["zone"], strict=True)) == expected


@pytest.mark.parametrize(
    ("polygon", "side"),
    [
        (shapely.box(10, 60, 10.2, 60.1), 200),
        (shapely.Polygon([(179.9, -17), (-179.9, -17), (-179.9, -16.9), (179.9, -16.9)]), 200),
        (shapely.box(-180, 89.9, 180, 90), 300),
        (shapely.box(0, 30, 30, 60), 40_000),
    ],
)
def test_cells_over_degrees_are_in_metres(polygon, side):
    outline = polygon.segmentize(0.1) if polygon.bounds[0] != -179.9 else polygon
    area = abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(outline)[0])
    population = read_population(layer([polygon], 4326), cell_size=side)
    assert len(population) * side**2 == pytest.approx(area, rel=0.02)
    assert population.geographic == (side == 40_000)


def test_a_polygon_unit_across_180_degrees():
    polygon = shapely.Polygon([(179, 0), (-177, 0), (-177, 2), (179, 2)])
    assert read_population(layer([polygon], 4326), polygons="units").coords.tolist() == [[-179, 1]]


@pytest.mark.parametrize(
    ("side", "message"), [(1e-3, "larger cells"), (1e-300, "larger cells"), (1e4, "no cell"), (0, "above 0")]
)
def test_impossible_cell_sizes(side, message):
    with pytest.raises(InputError, match=message):
        read_population(layer([shapely.box(0, 0, 1000, 1000)]), cell_size=side)


def test_polygons_as_text_kml_and_geojson(tmp_path):
    path = saved(tmp_path, 'WKT,zone\n"POLYGON ((0 0, 2 0, 2 1, 0 1, 0 0))",a\n')
    cells = read_population(path, cell_size=1)
    assert (cells.coords.tolist(), cells.table.columns.tolist()) == ([[0.5, 0.5], [1.5, 0.5]], ["zone"])
    frame = layer([shapely.box(0, 50, 0.1, 50.1) - shapely.box(0.02, 50.02, 0.06, 50.06)], 4326)
    for name in ("area.kml", "area.geojson"):
        population = read_population(stored(frame, tmp_path / name), cell_size=500)
        np.testing.assert_allclose(population.coords, read_population(frame, cell_size=500).coords, atol=1e-3)


def raster(folder, values, nodata=None, crs=BRITISH, corner=(1000, 80)):
    values = np.array(values, dtype="float32")
    height, width = values.shape
    place = rasterio.Affine(10, 0, corner[0], 0, -10, corner[1])
    profile = {"count": 1, "dtype": "float32", "crs": crs, "transform": place, "nodata": nodata}
    with rasterio.open(folder / "mask.tif", "w", "GTiff", width, height, **profile) as file:
        file.write(values, 1)
    return folder / "mask.tif"


def test_a_mask_gives_cell_centres(tmp_path, monkeypatch):
    monkeypatch.setattr(rasters, "_WINDOW_VALUES", 3)
    population = read_population(raster(tmp_path, [[1, 0, -9], [np.nan, 1, 1]], nodata=-9))
    assert population.coords.tolist() == [[1005, 75], [1015, 65], [1025, 65]]
    assert population.crs == BRITISH


def test_zeros_among_other_values_need_the_option(tmp_path):
    path = raster(tmp_path, [[0, 2], [3, 4]])
    with pytest.raises(InputError, match="`zeros"):
        read_population(path)
    assert read_population(path, zeros="inside").table["value"].tolist() == [0, 2, 3, 4]
    assert read_population(path, zeros="outside").table["value"].tolist() == [2, 3, 4]


def test_coarser_cells_and_limits_of_a_raster(tmp_path, monkeypatch):
    path = raster(tmp_path, np.ones((3, 6)))
    assert read_population(path, cell_size=30).coords.tolist() == [[1015, 65], [1045, 65]]
    with pytest.raises(InputError, match="whole multiple"):
        read_population(path, cell_size=25)
    monkeypatch.setattr(rasters, "MAX_PIXELS", 10)
    with pytest.raises(InputError, match="limit is 10"):
        read_population(path)


def test_a_raster_in_degrees_has_relative_areas(tmp_path):
    population = read_population(raster(tmp_path, [[1]], crs="EPSG:4326", corner=(0, 65)))
    assert population.geographic
    assert population.table["relative_area"][0] == pytest.approx(0.5)


def test_a_missing_library_gives_the_command(tmp_path, monkeypatch):
    path = stored(three_points(), tmp_path / "frame.gpkg")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"pip install '\.\[geo\]'"):
        read_population(path)


def test_a_raster_without_a_position_gives_a_warning(tmp_path):
    with pytest.warns(rasterio.errors.NotGeoreferencedWarning):
        file = rasterio.open(tmp_path / "a.tif", "w", "GTiff", 1, 1, 1, dtype="uint8")
    with file:
        file.write(np.ones((1, 1, 1), "uint8"))
    with pytest.warns(DesignWarning, match="in pixels"):
        assert read_population(tmp_path / "a.tif").coords.tolist() == [[0.5, 0.5]]


def test_crs_stands_in_for_an_unknown_one(tmp_path):
    point = {"type": "Point", "coordinates": [1, 2], "crs": {"properties": {"name": "our grid"}}}
    path = saved(tmp_path, json.dumps(point), "a.geojson")
    with pytest.raises(InputError, match=r"a\.geojson: Unknown CRS"):
        read_population(path)
    assert read_population(path, crs=BRITISH).crs == BRITISH


def test_a_geoseries_and_a_very_long_polygon(tmp_path):
    assert read_population(three_points().geometry).crs == BRITISH
    disc = shapely.Point(5, 7).buffer(1, quad_segs=2000)
    population = read_population(saved(tmp_path, f'id,shape\na,"{disc.wkt}"\n'), polygons="units")
    np.testing.assert_allclose(population.coords, [[5, 7]])
