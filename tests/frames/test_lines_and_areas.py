"""Pieces of lines and parts of cells: their extents, their chances, and the points drawn within them."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from scipy.stats import chisquare, kstest

import graphsearch as gs
from graphsearch.base.errors import InputError
from graphsearch.base.notices import DesignWarning
from graphsearch.report import plane
from tests.tables.inputs import layer

GEOD = pyproj.Geod(ellps="WGS84")
ORIGIN = np.array([400_000, 300_000])


def placed(*shapes):
    return shapely.transform(np.array(shapes, dtype=object), lambda points: points + ORIGIN)


STREAMS = placed(
    shapely.LineString([(0, 0), (300, 400), (300, 930)]),
    shapely.MultiLineString([[(500, 0), (500, 30)], [(600, 0), (600, 0), (840, 0)]]),
    shapely.LineString([(900, 500), (907, 500)]),
)
ZONES = placed(
    shapely.Point(200, 200).buffer(190) - shapely.box(130, 130, 220, 260),
    shapely.MultiPolygon([shapely.Polygon([(400, 0), (720, 30), (450, 330)]), shapely.box(0, 420, 30, 440)]),
    shapely.box(100, 404, 700, 411),
)


def streams():
    return gs.read_population(layer(STREAMS, zone=list("abc")), cell_size=100)


def zones():
    return gs.read_population(layer(ZONES, zone=list("abc")), cell_size=100, polygons="cover")


FRAMES = {
    "lines": (streams, STREAMS, shapely.length(STREAMS) / 1000),
    "areas": (zones, ZONES, shapely.area(ZONES) / 10_000),
}


def searched(population, n, **options):
    return gs.search(population, n, moves=300, rng=0, jobs=1, **options).design


def points_in(population, row, count):
    uniform, place = np.random.default_rng(row).random, population.coords[row]
    return np.array([population.footprints.point(row, place, uniform) for _ in range(count)])


def test_pieces_are_equal_within_a_part_and_stand_at_their_middles():
    population = streams()
    assert population.extent_unit == "km"
    np.testing.assert_allclose(1000 * population.extents, [1030 / 11] * 11 + [30, 80, 80, 80, 7])
    along = shapely.line_locate_point(STREAMS[0], shapely.points(population.coords[:11]))
    np.testing.assert_allclose(along, (np.arange(11) + 0.5) * 1030 / 11)


@pytest.mark.parametrize("crs", [4326, 3857, 2263])
def test_lengths_and_areas_are_true_in_degrees_mercator_and_feet(crs):
    line, box = shapely.LineString([(-74, 40.6), (-73.9, 40.7)]), shapely.box(-74, 40.6, -73.98, 40.61)
    with pytest.warns(DesignWarning) if crs == 3857 else np.errstate():
        pieces = gs.read_population(layer([line], 4326).to_crs(crs), cell_size=300)
        cells = gs.read_population(layer([box], 4326).to_crs(crs), cell_size=300, polygons="cover")
    assert pieces.extents.sum() == pytest.approx(GEOD.geometry_length(line) / 1000, rel=1e-4)
    assert cells.extents.sum() == pytest.approx(abs(GEOD.geometry_area_perimeter(box)[0]) / 1e4, rel=1e-4)


def test_a_line_across_180_degrees_goes_the_short_way():
    line = shapely.LineString([(179.99, -17), (-179.99, -17)])
    population = gs.read_population(layer([line], 4326), cell_size=200)
    assert population.extents.sum() == pytest.approx(GEOD.geometry_length(line) / 1000)
    sites = searched(population, 5).draw(rng=1, within_cell=True)
    assert (np.abs(np.abs(sites["lon"]) - 180) <= 0.01).all()


def test_covered_cells_against_brute_force():
    population, (left, bottom) = zones(), shapely.total_bounds(ZONES)[:2]
    expected = {}
    for column, row in np.ndindex(9, 9):
        cell = shapely.box(*(np.array([column, row, column + 1, row + 1]) * 100 + [left, bottom] * 2))
        areas = zip("abc", shapely.area(shapely.intersection(ZONES, cell)) / 10_000, strict=True)
        expected |= {(column, row, zone): area for zone, area in areas if area}
    columns, rows = ((population.coords - (left, bottom)) // 100).T
    keys = zip(columns, rows, population.table["zone"], strict=True)
    assert dict(zip(keys, population.extents, strict=True)) == pytest.approx(expected)


def test_ground_where_polygons_overlap_counts_once():
    overlapping = layer(placed(shapely.box(0, 0, 130, 100), shapely.box(70, 0, 200, 100)), zone=["a", "b"])
    population = gs.read_population(overlapping, cell_size=100, polygons="cover")
    assert (population.table["zone"].tolist(), population.extents) == (
        list("aab"),
        pytest.approx([1, 0.3, 0.7]),
    )


def test_a_thin_zone_never_vanishes():
    with pytest.warns(DesignWarning, match="row 3.*polygons=.cover."):
        population = gs.read_population(layer(ZONES, zone=list("abc")), cell_size=100)
    assert population.extents[population.table["zone"] == "c"].sum() == pytest.approx(0.42)


@pytest.mark.parametrize("scheme", [None, "systematic", "rewired"])
@pytest.mark.parametrize("kind", FRAMES)
def test_chances_are_in_proportion_to_extent_by_enumeration(kind, scheme):
    read, _, truth = FRAMES[kind]
    population = read()
    samples = searched(population, 4, scheme=scheme).possible_samples
    starts, chances = samples.every()
    found = np.bincount(samples.at(starts).ravel(), np.repeat(chances, 4))
    np.testing.assert_allclose(found, 4 * population.extents / truth.sum(), rtol=1e-9)
    by_zone = [found[population.table["zone"] == zone].sum() for zone in "abc"]
    np.testing.assert_allclose(by_zone, 4 * truth / truth.sum(), rtol=1e-9)


@pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
@pytest.mark.parametrize("kind", FRAMES)
def test_estimated_extents_are_unbiased_by_enumeration(kind):
    read, _, truth = FRAMES[kind]
    design = searched(read(), 4)
    population, (starts, chances) = design.population, design.possible_samples.every()
    seen = np.where(population.labels("zone") == "b", "yes", "no")
    lists = (
        pd.DataFrame({"id": population.ids[r], "seen": seen[r]}) for r in design.possible_samples.at(starts)
    )
    extents = [design.estimate(sites, "seen", category="yes").as_dict()["extent"] for sites in lists]
    assert chances @ extents == pytest.approx(truth[1])


def test_the_window_scheme_serves_equal_pieces_and_gives_way_for_others():
    population = gs.read_population(layer(STREAMS[:1]), cell_size=100)
    assert searched(population, 3, scheme="window").inclusion_probabilities == pytest.approx([3 / 11] * 11)
    with pytest.warns(DesignWarning, match="systematic scheme is used"):
        design = searched(streams(), 4, scheme="window")
    extents = design.population.extents
    assert design.inclusion_probabilities == pytest.approx(4 * extents / extents.sum())


@pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
@pytest.mark.parametrize("scheme", ["systematic", "rewired"])
@pytest.mark.parametrize("kind", FRAMES)
def test_points_lie_on_their_shapes_and_repeat_from_the_file(kind, scheme, tmp_path):
    read, shapes, _ = FRAMES[kind]
    design = searched(read(), {"a": 3, "b": 2, "c": 1}, strata="zone", scheme=scheme, reserve=1)
    design.save(tmp_path / "design.json")
    sites, plain = design.draw(rng=5, within_cell=True), design.draw(rng=5)
    assert sites.equals(gs.Design.load(tmp_path / "design.json").draw(rng=5, within_cell=True))
    assert sites["id"].equals(plain["id"]) and not sites[["x", "y"]].equals(plain[["x", "y"]])
    own = shapes[["abc".index(zone) for zone in sites["zone"]]]
    assert shapely.distance(own, shapely.points(sites.x.to_numpy(), sites.y.to_numpy())).max() < 1e-6


def test_points_are_uniform_along_a_piece_with_a_bend():
    along = shapely.line_locate_point(STREAMS[0], shapely.points(points_in(streams(), 5, 500)))
    assert kstest(along * 11 / 1030 - 5, "uniform").pvalue > 0.01


def test_points_are_uniform_in_a_cell_with_a_hole_and_an_island():
    shape = (shapely.box(0, 0, 60, 100) - shapely.Point(30, 40).buffer(20, 3)) | shapely.box(80, 0, 95, 45)
    population = gs.read_population(layer([shape], None), cell_size=100, polygons="cover")
    points = points_in(population, 0, 1200)
    assert shapely.intersects_xy(shape, points).all()
    tiles = [shapely.box(x, y, x + 25, y + 25) for x in range(0, 100, 25) for y in range(0, 100, 25)]
    shares = shapely.area(shapely.intersection(shape, tiles)) / shape.area
    counts = np.array([shapely.intersects_xy(tile, points).sum() for tile in tiles])
    assert chisquare(counts[shares > 0], 1200 * shares[shares > 0]).pvalue > 0.01


@pytest.mark.parametrize(
    ("kind", "first"), [("lines", [300, 596.713179]), ("areas", [602.050387, 156.948936])]
)
def test_a_seed_gives_the_same_points_in_every_version(kind, first):
    population = FRAMES[kind][0]()
    design = gs.Design(population, [gs.Cycle(np.arange(len(population)), 2)])
    sites = design.draw(rng=2024, within_cell=True)
    assert (sites[["x", "y"]].to_numpy()[0] - ORIGIN).tolist() == pytest.approx(first, abs=1e-6)


def test_a_site_keeps_its_point_through_panels():
    sites = searched(zones(), 4).draw(rng=1, within_cell=True, panels=2, overlap=1)
    assert len(sites.drop_duplicates(["id", "x", "y"])) == 4


def test_whole_cells_warn_unless_they_cover_the_polygons():
    ragged = searched(gs.read_population(layer(ZONES[:1]), cell_size=50), 3)
    with pytest.warns(DesignWarning, match="polygons.{1,2}cover"):
        ragged.draw(within_cell=True)
    squares = layer(placed(shapely.box(0, 0, 200, 100), shapely.box(300, 200, 400, 300)))
    assert gs.read_population(squares, cell_size=50).footprints.follow_the_grid


def test_the_commands_state_the_distance_between_the_points(cli):
    layer(STREAMS, zone=list("abc")).to_file("streams.gpkg")
    cli("search", "streams.gpkg", "--cell-size", 50, "-n", 4, "--measure", "xi:radius=80", "--moves", 300)
    drawn = cli("draw", "design.json", "--within-cell", "--json")
    points = shapely.points([(site["x"], site["y"]) for site in drawn.json["sites"]])
    gaps = shapely.distance(points[:, None].copy(), points)
    assert drawn.json["least_distance"] == pytest.approx(gaps[gaps > 0].min())
    assert "not the random places" in drawn.err


def test_a_job_file_cuts_lines_and_covers_polygons(tmp_path):
    layer(STREAMS).to_file(tmp_path / "streams.gpkg")
    layer(ZONES).to_file(tmp_path / "zones.gpkg")
    (tmp_path / "job.toml").write_text(
        'n = 3\nmoves = 300\ncell-size = 100\nscheme = ["systematic", "rewired"]\noutput = "out"\n'
        '[[grid]]\nframe = "streams.gpkg"\n[[grid]]\nframe = "zones.gpkg"\npolygons = "cover"\n'
    )
    gs.run_batch(tmp_path / "job.toml", jobs=1)
    designs = [
        gs.Design.load(path) for path in tmp_path.glob("out/**/*.json") if "cycles" in path.read_text()
    ]
    assert sorted(design.population.extent_unit for design in designs) == ["ha", "ha", "km", "km"]
    for design in designs:
        extents = design.population.extents
        np.testing.assert_allclose(design.inclusion_probabilities, 3 * extents / extents.sum())


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ([ZONES[0], STREAMS[0]], "another shape in row 2"),
        ([STREAMS[0], shapely.LineString([ORIGIN, ORIGIN])], "no length in row 2"),
        ([shapely.Point(ORIGIN)], "holds points"),
    ],
)
def test_shapes_that_cannot_be_cut(shapes, message):
    with pytest.raises(InputError, match=message):
        gs.read_population(layer(shapes), cell_size=100)


def test_faults_name_the_users_polygon_and_points_have_no_inside():
    with pytest.raises(InputError, match="empty in polygon 2"):
        gs.read_population(layer(ZONES[:2], soil=["clay", None]), cell_size=50).labels("soil")
    with pytest.raises(InputError, match=r"within.cell.* needs"):
        searched(np.eye(5), 2).draw(within_cell=True)


@pytest.mark.parametrize("crs", [27700, 4326])
def test_the_report_draws_the_lines_through_the_pieces(crs):
    population = gs.read_population(layer(STREAMS).to_crs(crs), cell_size=100)
    lines = shapely.MultiLineString(plane.flat_outlines(population))
    assert lines.length == pytest.approx(shapely.length(STREAMS).sum(), rel=0.01)
    assert shapely.distance(lines, shapely.points(plane.flat_positions(population))).max() < 0.5


def test_long_outlines_are_thinned_and_only_those_in_use_are_drawn(monkeypatch):
    monkeypatch.setattr(plane, "MOST_VERTICES", 500)
    disc = placed(shapely.Point(0, 0).buffer(500, 2000))[0]
    population = gs.read_population(layer([ZONES[2], disc], zone=["a", "b"]), cell_size=90, polygons="cover")
    (ring,) = plane.flat_outlines(population.subset(population.labels("zone") == "b"))
    assert len(ring) <= 500 and shapely.Polygon(ring).area == pytest.approx(disc.area, rel=0.01)
