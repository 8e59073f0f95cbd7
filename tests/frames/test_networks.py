"""Existing sites, placed in a frame by their positions."""

import logging

import numpy as np
import pandas as pd
import pytest

from graphsearch import DesignWarning, InputError, Population
from graphsearch.core.survey import Survey
from graphsearch.frames.networks import site_rows
from graphsearch.frames.surveys import lay_out
from graphsearch.space.crs import transform

BRITISH = "EPSG:27700"
GRID = np.array([(400_000 + 100 * x, 300_000 + 100 * y) for y in range(10) for x in range(10)], float)
FRAME = Population(GRID, crs=BRITISH, table=pd.DataFrame({"half": ["south"] * 50 + ["north"] * 50}))
DEGREES = transform(GRID, BRITISH, "EPSG:4326")
ROWS = [22, 27, 72, 77]


def sites(rows=ROWS, shift=0, **columns):
    return pd.DataFrame(GRID[rows] + shift, columns=["x", "y"]).assign(**columns)


@pytest.mark.parametrize(
    "ids",
    [[1, 2, 3, 4], [4, 1, 7, 2], [51, 52, 53, 55], [23, 24, 25, 26], ["A", "B", "C", "D"], [3, 17, 250, 900]],
)
def test_a_networks_own_numbers_are_not_frame_ids(ids):
    assert site_rows(FRAME, sites(id=ids)).tolist() == ROWS


@pytest.mark.parametrize(
    "listed",
    [
        sites(id=[23, 28, 73, 79]),
        sites(id=[5, 40, 61, 99]),
        sites([0, 1, 2, 77], id=[1, 2, 3, 4]),
        sites(id=[1, 2, 3, 4], role="base"),
    ],
)
def test_ids_and_positions_that_disagree_are_refused(listed):
    with pytest.raises(InputError, match=r"disagree: .*row 4 has id \d+ but lies at unit 78"):
        site_rows(FRAME, listed)


def test_an_id_settles_a_position_that_was_taken_in_the_field():
    assert site_rows(FRAME, sites(shift=(60, 0), id=[23, 28, 73, 78])).tolist() == ROWS


def test_sites_go_to_the_nearest_unit_and_the_distance_is_told(caplog):
    rng = np.random.default_rng(0)
    units, places = rng.random((300, 3)), rng.random((6, 3))
    nearest = np.linalg.norm(units - places[:, None], axis=2).argmin(axis=1)
    assert site_rows(Population(units), places).tolist() == nearest.tolist()
    with caplog.at_level(logging.INFO, "graphsearch"):
        site_rows(FRAME, sites(shift=[(0, 0), (30, 40), (0, 10), (0, 0)], site=list("ABCD")))
    assert "by 15 m on average and 50 m at most, in row 2 (id B)" in caplog.text


@pytest.mark.parametrize("frame", [FRAME, Population(DEGREES, geographic=True)], ids=["projected", "degrees"])
def test_a_list_is_read_in_its_own_crs(frame, tmp_path):
    geopandas = pytest.importorskip("geopandas")
    lon, lat = DEGREES[ROWS].T
    shapes = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(lon, lat), crs=4326).to_crs(3035)
    for layer, rows in (("others", [0]), ("wells", slice(None))):
        shapes.iloc[rows].to_file(tmp_path / "survey.gpkg", layer=layer)
    other = pd.DataFrame({"x": shapes.geometry.x, "y": shapes.geometry.y})
    assert site_rows(frame, pd.DataFrame({"Latitude": lat, "Longitude": lon})).tolist() == ROWS
    assert site_rows(frame, shapes).tolist() == site_rows(frame, shapes.geometry).tolist() == ROWS
    assert site_rows(frame, other, crs=3035).tolist() == ROWS
    assert site_rows(frame, tmp_path / "survey.gpkg", layer="wells").tolist() == ROWS
    with pytest.raises(InputError, match="`existing_crs`"):
        lay_out(frame, Survey(8, existing=other))
    with pytest.raises(InputError, match="Choose one with `existing_layer"):
        lay_out(frame, Survey(8, existing=tmp_path / "survey.gpkg"))


def test_degrees_need_a_frame_with_a_crs_unless_ids_will_do():
    listed = pd.DataFrame(DEGREES[ROWS], columns=["lon", "lat"])
    with pytest.raises(InputError, match="frame has no CRS"):
        site_rows(Population(GRID), listed.assign(id=[1, 2, 3, 4]))
    with pytest.warns(DesignWarning, match="found by their ids"):
        assert site_rows(Population(GRID), listed.assign(id=[23, 28, 73, 78])).tolist() == ROWS


def test_sites_outside_the_frame_are_named():
    with pytest.raises(InputError, match=r"far outside the frame.*row 2 \(id B\), 5,000 m"):
        site_rows(FRAME, sites([22, 29], [(0, 0), (5000, 0)], name=["A", "B"]))
    with pytest.warns(DesignWarning, match="outside the frame.*row 2, 150 m"):
        assert site_rows(FRAME, sites([22, 29], [(0, 0), (150, 0)])).tolist() == [22, 29]


def test_sites_at_one_unit_count_once_unless_units_share_the_place():
    with pytest.warns(DesignWarning, match="row 1 and row 3 at unit 23"):
        assert site_rows(FRAME, sites([22, 5, 22])).tolist() == [22, 5]
    assert sorted(site_rows(Population(np.r_[GRID, GRID]), sites([22, 22]))) == [22, 122]


def test_a_list_without_coordinates_goes_by_id():
    for listed in (["23", 28], iter([23, 28]), pd.Series([23, 28]), pd.DataFrame({"plot": [23, 28]})):
        assert site_rows(FRAME, listed).tolist() == [22, 27]
    with pytest.raises(InputError, match=r"not in the frame in row 2 \('W7'\)"):
        site_rows(FRAME, pd.DataFrame({"id": ["23", "W7"]}))


@pytest.mark.parametrize("scheme", [None, "systematic", "rewired"])
def test_existing_sites_are_certain_and_the_design_needs_no_file(scheme):
    graph = lay_out(FRAME, Survey(9, scheme, existing=[sites([22, 27]), GRID[[27, 72]]], include=["1", "23"]))
    assert np.flatnonzero(graph.inclusion_probabilities == 1).tolist() == [0, 22, 27, 72]
    assert graph.survey == Survey(9, scheme, include=["1", "23", "28", "73"])


def test_a_site_is_not_moved_into_the_eligible_part():
    with pytest.warns(DesignWarning, match="at unit 53 are not in the design"):
        graph = lay_out(FRAME, Survey(5, existing=GRID[[22, 52]].tolist(), where="half=south"))
    assert graph.survey.include == ("23",)
