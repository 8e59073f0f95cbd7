import csv
import io
from xml.etree import ElementTree

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest

from graphsearch.base.errors import InputError
from graphsearch.core.population import Population
from graphsearch.tables.reader import read_table
from graphsearch.tables.sites import sites_as_csv, write_sites
from tests.tables.inputs import BRITISH

pytestmark = pytest.mark.filterwarnings("error::graphsearch.DesignWarning", "error::RuntimeWarning")

SUFFIXES = ["csv", "xlsx", "gpkg", "geojson", "gpx", "kml"]
IDS = ["007", "1e5", "NA", "1234567890123456789", "-5", "=A1", "2026-05-01", "'=x"]
LABELS = ["=1+1", "<b>", "@SUM(A1)", '"Åsa"; 東京, & co', "<r>a&b</r>", "two\nlines", "-a", "_x0041_"]


def site_list(crs=BRITISH, coords=None, **columns):
    coords = [(400000 + row / 3, 300000) for row in range(8)] if coords is None else coords
    population = Population(
        coords, ids=IDS[: len(coords)], id_name="Plot no", crs=crs, geographic=crs == "EPSG:4326"
    )
    sites = pd.DataFrame(population.coords, columns=population.coord_names)
    sites.insert(0, "Plot no", population.ids)
    return sites.assign(inclusion_probability=1 / 3, role="base", status="", **columns), population


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_round_trip(tmp_path, suffix):
    sites, population = site_list(label=LABELS, depth=[-1.5, np.nan] * 4, count=range(8), wet=True)
    write_sites(sites, population, tmp_path / f"sites.{suffix}")
    table = read_table(tmp_path / f"sites.{suffix}")
    assert table.names == (*sites.columns[:3], "longitude", "latitude", *sites.columns[3:])
    assert table.text("plot no").tolist() == IDS
    assert table.text("label").tolist() == LABELS
    assert table.text("status").tolist() == [""] * 8
    for name in ("x", "inclusion_probability", "depth", "count"):
        np.testing.assert_allclose(table.numbers(name, allow_empty=True), sites[name], rtol=1e-15)
    assert [path.name for path in tmp_path.iterdir()] == [f"sites.{suffix}"]


@pytest.mark.parametrize("suffix", SUFFIXES[2:])
def test_gdal_reads_positions_ids_and_labels(tmp_path, suffix):
    sites, population = site_list(label=LABELS)
    write_sites(sites, population, tmp_path / f"sites.{suffix}")
    read = geopandas.read_file(tmp_path / f"sites.{suffix}", layer=0)
    np.testing.assert_allclose(read.to_crs(BRITISH).get_coordinates(), population.coords, atol=0.01)
    assert read[{"gpx": "name", "kml": "Name"}.get(suffix, "Plot no")].tolist() == IDS
    # GDAL's plain KML driver, the only one in older wheels, reads no further columns.
    if suffix != "kml" or "LIBKML" in pyogrio.list_drivers():
        assert read["site_label" if suffix == "gpx" else "label"].tolist()[:5] == LABELS[:5]


def test_excel_holds_text_and_numbers_but_no_formula(tmp_path):
    write_sites(*site_list(**{"=head": LABELS, "depth": -1.5}), tmp_path / "sites.xlsx")
    columns = {
        cells[0].value: cells for cells in openpyxl.load_workbook(tmp_path / "sites.xlsx").active.columns
    }
    assert {cell.data_type for name in ("Plot no", "=head") for cell in columns[name]} == {"s"}
    assert [cell.value for cell in columns["=head"][1:6]] == LABELS[:5]
    assert columns["depth"][1].value == -1.5


def test_csv_guards_formulas_but_not_numbers():
    rows = list(csv.DictReader(io.StringIO(sites_as_csv(*site_list(**{"=head": LABELS, "depth": -1.5})))))
    assert [row["'=head"] for row in rows[:3]] == ["'=1+1", "<b>", "'@SUM(A1)"]
    assert (rows[4]["Plot no"], rows[4]["depth"]) == ("-5", "-1.5")
    assert float(rows[0]["longitude"]) == pytest.approx(-2.0014, abs=1e-3)
    assert float(rows[0]["latitude"]) == pytest.approx(52.5978, abs=1e-3)


def test_a_kml_balloon_shows_markup_as_text(tmp_path):
    write_sites(*site_list(label="<b>"), tmp_path / "sites.kml")
    assert "label: &lt;b&gt;" in ElementTree.parse(tmp_path / "sites.kml").findtext(".//{*}description")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_users_names_do_not_clash(tmp_path, suffix):
    own = {name: f"my {name}" for name in ("Longitude", "fid", "geom", "geometry", "name", "description")}
    write_sites(*site_list(**own), tmp_path / f"sites.{suffix}")
    table = read_table(tmp_path / f"sites.{suffix}")
    assert {name: table.text(name)[0] for name in own} == own
    assert table.numbers("wgs84_longitude")[0] == pytest.approx(-2, abs=0.01)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_list_is_replaced_only_when_asked(tmp_path, suffix):
    path = tmp_path / f"sites.{suffix}"
    write_sites(*site_list(biomass=5), path)
    before = path.read_bytes()
    with pytest.raises(InputError, match="`overwrite"):
        write_sites(*site_list(), path)
    assert path.read_bytes() == before
    write_sites(*site_list(), path, overwrite=True)
    assert "biomass" not in read_table(path)


def test_the_same_csv_may_be_written_again(tmp_path):
    for _ in range(2):
        write_sites(*site_list(), tmp_path / "sites.csv")
    assert (tmp_path / "sites.csv").read_text() == sites_as_csv(*site_list())


@pytest.mark.parametrize("suffix", [*SUFFIXES, "shp", "tif"])
def test_without_a_crs(tmp_path, suffix):
    path = tmp_path / f"sites.{suffix}"
    if suffix in (*SUFFIXES[:3], "shp"):
        write_sites(*site_list(None), path)
        assert "longitude" not in read_table(path)
    else:
        with pytest.raises(InputError, match="must end in" if suffix == "tif" else "`crs"):
            write_sites(*site_list(None), path)
        assert not list(tmp_path.iterdir())


def test_degrees_are_wrapped_for_receivers(tmp_path):
    write_sites(*site_list("EPSG:4326", [(190, 1e-7)]), tmp_path / "sites.gpx")
    assert 'lat="0.0000001" lon="-170.0"' in (tmp_path / "sites.gpx").read_text()
    assert "longitude" not in sites_as_csv(*site_list("EPSG:4326", [(10, 50)]))


@pytest.mark.parametrize(("suffix", "label"), [("gpx", "bell\a"), ("xlsx", "a" * 40_000)])
def test_text_that_a_format_cannot_hold_is_refused(tmp_path, suffix, label):
    with pytest.raises(InputError, match="cannot hold"):
        write_sites(*site_list(label=label), tmp_path / f"sites.{suffix}")


def test_a_local_grid_has_no_degrees():
    assert "longitude" not in sites_as_csv(*site_list('LOCAL_CS["plot",UNIT["metre",1]]'))
