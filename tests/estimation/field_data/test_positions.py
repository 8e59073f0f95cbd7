"""Positions that contradict ids, codes for no label, and lists that no longer say how sites were placed."""

import numpy as np
import pytest

import graphsearch as gs
from tests.estimation.field_data.crew import survey, written

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")


def warned(result):
    return {notice.code: notice.rows for notice in result.notices if notice.level == "warning"}


@pytest.mark.parametrize("decimals", [9, 4])
@pytest.mark.parametrize("shapes", [False, True])
def test_ids_that_left_their_rows_are_named(shapes, decimals):
    design, sites = survey()
    sites = sites[["id", "lon", "lat", "depth"]][:10].round(decimals)
    if shapes:
        geopandas = pytest.importorskip("geopandas")
        points = geopandas.points_from_xy(sites.pop("lon"), sites.pop("lat"), crs=4326)
        sites = geopandas.GeoDataFrame(sites, geometry=points).to_crs(3035)
    assert warned(design.estimate(sites, "depth")) == {}
    swapped = written(sites, "id", {1: sites["id"][4], 4: sites["id"][1]})
    assert warned(design.estimate(swapped, "depth")) == {"ids-contradict-positions": (2, 5)}


def test_a_gps_reading_is_no_fault_but_a_site_somewhere_else_is():
    design, sites = survey()
    sites["lon"] += np.linspace(-1e-4, 1e-4, 13)
    assert warned(design.estimate(sites, "depth")) == {}
    assert warned(design.estimate(written(sites, "lat", {2: 55.0}), "depth")) == {"site-moved": (3,)}
    assert warned(design.estimate(sites.assign(lon=sites["lon"] + 40), "depth")) == {}


@pytest.mark.parametrize("code", [-1, 255, 99, 0, "not labelled", "Unlabeled", "no_label"])
def test_a_code_for_no_label_is_pointed_out(code):
    design, sites = survey(band=[1, 2] * 30)
    sites = written(sites[:10].assign(found=sites["band"]), "found", {3: code})
    assert warned(design.estimate(sites, "found", mapped="band"))["missing-value-code"] == (4,)
    mended = design.estimate(sites, "found", mapped="band", missing=code)
    assert mended.accuracy["overall"]["value"] == pytest.approx(1)


def test_a_column_of_formulas_that_were_never_calculated_is_refused(tmp_path):
    design, sites = survey()
    sites.assign(twice="=2*3").to_excel(tmp_path / "sites.xlsx", index=False, engine="xlsxwriter")
    with pytest.raises(gs.InputError, match="never calculated in row 2"):
        design.estimate(tmp_path / "sites.xlsx", "twice")


def test_a_list_that_names_another_design_is_pointed_out():
    design, sites = survey()
    assert "other-fingerprint" in warned(design.estimate(sites.assign(fingerprint="gs-0"), "depth"))


@pytest.fixture(scope="module")
def stream():
    geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
    line = geopandas.GeoDataFrame(geometry=[shapely.LineString([(4e5, 3e5), (404e3, 3e5)])], crs=27700)
    return gs.Design(gs.read_population(line, cell_size=100), [gs.Cycle(np.arange(40), 30)])


@pytest.mark.parametrize("points", [False, True])
def test_how_sites_were_placed_is_seen_or_asked(stream, points):
    sites = stream.draw(rng=1, within_cell=points).assign(trout=np.random.default_rng(0).normal(50, 9, 30))

    def error(columns, **options):
        result = stream.estimate(sites[columns], "trout", density=True, method="srs", **options)
        return pytest.approx(result.mean_standard_error), set(warned(result))

    of_points = sites["trout"].std() / np.sqrt(30)
    right = of_points if points else of_points / 2
    assert error(list(sites)) == (right, set()) == error(["id", "x", "y", "trout"])
    assert error(["id", "trout"]) == (of_points, {"placement-unknown"})
    assert error(["id", "trout"], within_cell=points, whole_units=not points) == (right, set())
    assert ("total-of-points" in warned(stream.estimate(sites, "trout"))) == points
