"""True areas, lengths and places: under any map, across 180 degrees, and from invalid polygons."""

import sqlite3

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import graphsearch as gs
from graphsearch import DesignWarning
from graphsearch.estimation.weighting.frame import unit_counts
from graphsearch.space import extents
from graphsearch.space.crs import transform
from tests.tables.inputs import BRITISH, UTM, layer, map_file

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning", "error::RuntimeWarning")

GEOD = pyproj.Geod(ellps="WGS84")
#: Maps, each with a place in degrees where it is off by more than 1%.
DISTORTING = {
    "lambert": ("EPSG:3978", (-95, 63)),
    "shifted mercator": ("+proj=merc +ellps=WGS84 +towgs84=0,0,0 +type=crs", (9, 60)),
    "polar": ("EPSG:3031", (0, -89.999)),
    "far from its zone": (UTM, (30, 10)),
    "feet": ("+proj=lcc +lat_1=20 +lat_2=60 +lon_0=-96 +datum=NAD83 +units=us-ft +type=crs", (-90, 40)),
}


def codes(frame):
    return [notice.code for notice in frame.notices]


def in_degrees(shape, crs):
    return shapely.transform(shape.segmentize(shape.length / 400), lambda xy: transform(xy, crs, "EPSG:4326"))


def hectares(shape, crs="EPSG:4326"):
    return (
        sum(abs(GEOD.geometry_area_perimeter(in_degrees(part, crs))[0]) for part in shapely.get_parts(shape))
        / 1e4
    )


@pytest.mark.parametrize("name", DISTORTING)
def test_areas_and_lengths_are_those_on_the_ground(tmp_path, name):
    crs, place = DISTORTING[name]
    x, y = transform(np.array([place], float), "EPSG:4326", crs)[0] - 1000
    square, line = shapely.box(x, y, x + 2000, y + 2000), shapely.LineString([(x, y), (x + 1500, y + 2000)])
    classes = np.arange(400).reshape(20, 20).astype("uint8") % 3 + 1
    path = map_file(tmp_path / "map.tif", classes, crs=crs, corner=(x, y + 2000))
    frames = [gs.read_population(path, cell_size=size) for size in (None, 300)]
    frames += [
        gs.read_population(layer([square], crs), cell_size=500, polygons=kind) for kind in ("cells", "cover")
    ]
    for frame in frames:
        assert frame.extents.sum() == pytest.approx(hectares(square, crs), rel=1e-5)
        assert "measured-on-the-ground" in codes(frame)
    pieces = gs.read_population(layer([line], crs), cell_size=500)
    assert pieces.extents.sum() == pytest.approx(GEOD.geometry_length(in_degrees(line, crs)) / 1000, rel=1e-5)


@pytest.mark.parametrize(
    ("crs", "corner"), [(UTM, (700_000, 5e6)), ("EPSG:6933", (0, 6e6)), (BRITISH, (4e5, 3e5))]
)
def test_a_map_that_keeps_areas_is_taken_at_its_word(tmp_path, crs, corner):
    frame = gs.read_population(
        map_file(tmp_path / "map.tif", np.ones((4, 4), "uint8"), crs=crs, corner=corner)
    )
    assert set(frame.extents) == {1}
    assert "measured-on-the-ground" not in codes(frame)


def test_interpolated_scales_are_the_measured_ones(tmp_path, monkeypatch):
    path = map_file(
        tmp_path / "a.tif", np.ones((30, 30), "uint8"), crs="EPSG:3978", corner=(0, 2e6), side=1000
    )
    measured = gs.read_population(path).extents
    monkeypatch.setattr(extents, "_BLOCK", 500)
    np.testing.assert_allclose(gs.read_population(path).extents, measured, rtol=1e-8)


def test_groups_on_a_distorting_map_keep_their_pixels_and_draws_in_a_file(tmp_path):
    classes = np.random.default_rng(0).integers(1, 3, (12, 12)).astype("uint8")
    path = map_file(tmp_path / "a.tif", classes, crs="EPSG:3978", corner=(1e6, 2e6), side=20_000)
    design = gs.search(gs.read_population(path, cell_size=60_000), 4, moves=100, rng=0, jobs=1).design
    design.save(tmp_path / "design.json")
    assert '"format_version":3' in (tmp_path / "design.json").read_text().replace(" ", "")
    again = gs.Design.load(tmp_path / "design.json")
    pd.testing.assert_frame_equal(again.draw(rng=1), design.draw(rng=1))
    frame = again.population
    np.testing.assert_allclose(
        unit_counts(frame), [len(frame.footprints.members(row)[0]) for row in range(len(frame))]
    )


SPLIT = shapely.MultiPolygon([shapely.box(179, -17, 180, -16), shapely.box(-180, -17, -179, -16)])
#: Each shape as a file may hold it, and the same ground in parts that leave no doubt.
ACROSS = {
    "split": (SPLIT, SPLIT),
    "jumping": (shapely.Polygon([(179, -17), (-179, -17), (-179, -16), (179, -16)]), SPLIT),
    "running on": (shapely.box(179, -17, 181, -16), SPLIT),
    "wide": (
        shapely.box(-100, -10, 100, 10),
        shapely.MultiPolygon([shapely.box(x, -10, x + 50, 10) for x in range(-100, 100, 50)]),
    ),
    "wider": (
        shapely.box(-170, 0, 170, 10),
        shapely.MultiPolygon([shapely.box(x, 0, x + 34, 10) for x in range(-170, 170, 34)]),
    ),
    "all round": (
        shapely.box(-180, -15, 180, 15),
        shapely.MultiPolygon([shapely.box(x, -15, x + 30, 15) for x in range(-180, 180, 30)]),
    ),
}


@pytest.mark.parametrize("crs", [None, "EPSG:6933", "EPSG:3832", "EPSG:8857"])
@pytest.mark.parametrize("name", ACROSS)
def test_polygons_keep_their_place_under_every_crs(name, crs):
    shape, truth = ACROSS[name]
    for polygons, cells, tolerance in (("cover", 30, 2e-3), ("cells", 3000, 0.1)):
        size = np.sqrt(hectares(truth) * 1e4 / cells)
        frame = gs.read_population(layer([shape], 4326), cell_size=size, polygons=polygons, crs=crs)
        assert frame.extents.sum() == pytest.approx(hectares(truth), rel=tolerance)
        assert shapely.dwithin(
            truth, shapely.points(transform(frame.coords, frame.crs, "EPSG:4326")), 0.05
        ).all()


@pytest.mark.parametrize("crs", [None, "EPSG:6933", "EPSG:3832", "EPSG:3460"])
@pytest.mark.parametrize(
    "line",
    [
        shapely.MultiLineString([[(179.9, -16.8), (180, -16.8)], [(-180, -16.8), (-179.9, -16.8)]]),
        shapely.LineString([(179.9, -16.8), (-179.9, -16.8)]),
        shapely.LineString([(179.9, -16.8), (180, -16.8), (-180, -16.8), (-179.9, -16.8)]),
    ],
)
def test_lines_keep_their_place_under_every_crs(line, crs):
    for given in (layer([line], 4326), layer([line], 4326).to_crs(3832)):
        frame = gs.read_population(given, cell_size=5000, crs=crs or 4326)
        assert frame.extents.sum() == pytest.approx(21.32, abs=0.01)
        assert (np.abs(transform(frame.coords, frame.crs, "EPSG:4326")[:, 0]) > 179.9).all()


def test_a_split_polygon_as_a_unit_and_a_ring_round_the_pole():
    assert np.abs(gs.read_population(layer([SPLIT], 4326), polygons="units").coords).tolist() == [[180, 16.5]]
    ring = shapely.Polygon([(x, 85) for x in range(-179, 180, 2)])
    frame = gs.read_population(layer([ring], 4326), cell_size=200_000, polygons="cover")
    assert frame.extents.sum() == pytest.approx(hectares(shapely.box(0, 85, 90, 90)) * 4, rel=1e-3)


SHIFTED = (
    pyproj.CRS(3148)
    .to_wkt("WKT1_GDAL")
    .replace(',AUTHORITY["EPSG","6131"]', ',TOWGS84[198,881,317,0,0,0,0],AUTHORITY["EPSG","6131"]')
)
HANOI = np.array([[583_000, 2_322_000], [583_100, 2_322_000], [583_200, 2_322_000]])


@pytest.mark.filterwarnings("error::graphsearch.DesignWarning")
@pytest.mark.parametrize("crs", [None, "EPSG:3148"])
@pytest.mark.parametrize("suffix", ["shp", "gpkg", "tif"])
def test_a_files_own_datum_shift_reaches_the_crew(tmp_path, suffix, crs):
    path = tmp_path / f"frame.{suffix}"
    if suffix == "tif":
        map_file(path, np.ones((1, 3), "uint8"), crs=SHIFTED, corner=(582_950, 2_322_050))
    else:
        layer(shapely.points(HANOI), 3148).to_file(path)
    if suffix == "shp":
        path.with_suffix(".prj").write_text(SHIFTED)
    elif suffix == "gpkg":
        database = sqlite3.connect(path, isolation_level=None)
        database.execute("UPDATE gpkg_spatial_ref_sys SET definition = ? WHERE srs_id = 3148", [SHIFTED])
        database.close()
    frame = gs.read_population(path, crs=crs, id="none")
    gs.write_sites(
        pd.DataFrame({"id": ["1"], "x": HANOI[0, 0], "y": HANOI[0, 1]}), frame, tmp_path / "sites.shp"
    )
    sites = gs.read_population(tmp_path / "sites.shp")
    np.testing.assert_allclose(sites.table[["longitude", "latitude"]], [[105.79457, 20.99972]], atol=1e-5)
    np.testing.assert_allclose(
        transform(sites.coords, sites.crs, "EPSG:4326"), [[105.79457, 20.99972]], atol=1e-5
    )


def test_a_ballpark_transformation_warns_only_where_it_matters(tmp_path):
    frame = gs.read_population(HANOI, crs="EPSG:3148")
    assert "no-datum-shift" in codes(frame)
    with pytest.warns(DesignWarning, match="hundreds of metres off"):
        gs.write_sites(
            pd.DataFrame({"id": ["1"], "x": HANOI[0, 0], "y": HANOI[0, 1]}), frame, tmp_path / "a.gpx"
        )
    for crs, place in (
        (BRITISH, (4e5, 3e5)),
        ("+proj=utm +zone=48 +ellps=GRS80", HANOI[0]),
        ("ESRI:53008", (1e6, 1e6)),
    ):
        assert "no-datum-shift" not in codes(gs.read_population(np.array([place]), crs=crs))


def test_a_shift_that_the_register_knows_leaves_the_code():
    shift = 'TOWGS84[446.448,-125.157,542.06,0.15,0.247,0.842,-20.489],AUTHORITY["EPSG","6277"]'
    definition = pyproj.CRS(BRITISH).to_wkt("WKT1_GDAL").replace('AUTHORITY["EPSG","6277"]', shift)
    assert gs.read_population(np.array([[4e5, 3e5]]), crs=definition).crs == BRITISH


def ring(*bounds):
    return shapely.box(*bounds).exterior.coords


@pytest.mark.parametrize("polygons", ["cells", "cover"])
@pytest.mark.parametrize(
    ("shape", "area"),
    [
        (shapely.Polygon(ring(0, 0, 10, 10), [ring(8, 2, 14, 8)]), 88),
        (shapely.Polygon(ring(0, 0, 10, 10), [ring(1, 1, 6, 6), ring(4, 4, 9, 9)]), 54),
        (shapely.Polygon(ring(0, 0, 10, 10), [ring(20, 0, 30, 10)]), 200),
        (shapely.Polygon(ring(2, 2, 8, 8), [ring(0, 0, 10, 10)]), 64),
        (shapely.MultiPolygon([shapely.box(0, 0, 10, 10), shapely.box(5, 0, 15, 10)]), 150),
        (shapely.Polygon([(0, 0), (4, 0), (4, 10), (10, 10), (10, 4), (0, 4)]), 52),
    ],
)
def test_invalid_polygons_are_mended_by_their_rings(shape, area, polygons):
    frame = gs.read_population(layer([shape], None), cell_size=1, polygons=polygons)
    assert frame.extents.sum() == pytest.approx(area)
    assert "polygon-mended" in codes(frame)


@pytest.mark.parametrize("polygons", ["cells", "cover"])
def test_overlaps_are_reported_with_their_area(polygons):
    shapes = [shapely.box(500_000 + x, 5e6, 501_000 + x, 5_001_000) for x in (0, 600, 1600)]
    with pytest.warns(DesignWarning, match=r"40 ha of row 2 \(zone 'b'\) go to row 1 \(zone 'a'\)\."):
        gs.read_population(layer(shapes, UTM, zone=[*"abc"]), cell_size=100, polygons=polygons)
    frame = gs.read_population(layer(shapes, UTM, zone=[*"aac"]), cell_size=100, polygons=polygons)
    assert [notice.level for notice in frame.notices if notice.code == "overlapping-polygons"] == ["note"]
