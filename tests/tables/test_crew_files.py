"""Site lists that a crew fills in, and that come back as they are."""

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest

import graphsearch as gs
from graphsearch import InputError
from graphsearch.estimation.field_data.statuses import usual_meaning
from graphsearch.tables.names import shapefile_names
from graphsearch.tables.reader import read_table
from tests.tables.inputs import BRITISH

RESULTS = "depth,notes:text,cover:=forest/grass/007"


@pytest.fixture(scope="module")
def design():
    places = np.random.default_rng(0).uniform(3e5, 4e5, (60, 2))
    units = pd.DataFrame(places, columns=["x", "y"]).assign(zone=["a", "b"] * 30, status="old")
    return gs.search(
        gs.read_population(units, crs=BRITISH), 8, strata="zone", reserve=2, moves=100, rng=0, jobs=1
    ).design


def filled(sites):
    base = (sites["role"] == "base").to_numpy()
    status = np.where(base, "measured", "unused").astype(object)
    status[0] = "non-target"
    return sites.assign(design_status=status, depth=np.where(status == "measured", sites["x"] / 1e5, np.nan))


def estimated(cli, design, name):
    design.save("design.json")
    found = cli("estimate", "design.json", name, "--variable", "depth", "--json").json
    return {key: value for key, value in found.items() if key not in ("notices", "sites")}


def test_a_workbook_is_filled_in_and_reads_back(cli, design):
    sites = design.draw(rng=1)
    gs.write_sites(sites, design.population, "sites.xlsx", result_columns=RESULTS)
    book = openpyxl.load_workbook("sites.xlsx")
    sheet = book["sites"]
    columns = {cell.value: cell.column_letter for cell in sheet[1]}
    rules = {str(rule.sqref): rule for rule in sheet.data_validations.dataValidation}

    def choices(name):
        rule = rules[f"{columns[name]}2:{columns[name]}{len(sites) + 1}"]
        return [cell for (cell,) in book["lists"][rule.formula1.partition("!")[2]]]

    assert [usual_meaning(cell.value) for cell in choices("design_status")] == [
        "measured",
        "non-target",
        "non-response",
        "unused",
    ]
    assert [(cell.value, cell.data_type) for cell in choices("cover")] == [
        ("=forest", "s"),
        ("grass", "s"),
        ("007", "s"),
    ]
    instructions = " ".join(str(cell.value) for cell in book["instructions"]["A"])
    assert all(
        words in instructions for words in ("'design_status'", "'depth', 'notes', 'cover'", "same stratum")
    )
    for name in ("design_status", "depth"):
        for row, value in enumerate(filled(sites)[name], 2):
            sheet[f"{columns[name]}{row}"] = None if pd.isna(value) else value
    book.save("sites.xlsx")
    filled(sites).to_csv("sites.csv", index=False, float_format="%.16g")
    assert estimated(cli, design, "sites.xlsx") == estimated(cli, design, "sites.csv")


def test_a_shapefile_is_filled_in_and_reads_back(cli, design):
    sites = filled(design.draw(rng=1))
    gs.write_sites(sites.drop(columns="depth"), design.population, "sites.shp", result_columns="depth")
    gs.write_sites(sites.drop(columns="depth"), design.population, "sites.shp", result_columns="depth")
    points = geopandas.read_file("sites.shp")
    assert (points.crs, points["depth"].dtype) == (BRITISH, float)
    points.assign(depth=sites["depth"].round(6)).to_file("sites.shp")
    sites.assign(depth=sites["depth"].round(6)).to_csv("sites.csv", index=False)
    assert estimated(cli, design, "sites.shp") == estimated(cli, design, "sites.csv")
    with pytest.raises(InputError, match="may hold field data"):
        gs.write_sites(sites, design.population, "sites.shp")
    assert geopandas.read_file("sites.shp")["depth"].notna().sum() == 7


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "gpkg", "shp", "geojson", "gpx", "kml"])
def test_every_format_gets_the_result_columns(cli, design, suffix):
    design.save("design.json")
    assert cli("draw", "design.json", "-o", f"sites.{suffix}", "--result-columns", RESULTS).code == 0
    table = read_table(f"sites.{suffix}")
    assert table.names[-3:] == ("depth", "notes", "cover")
    assert set(table.text("depth")) == {""}


@pytest.mark.parametrize(
    ("given", "message"), [("Weight", "already"), ("a,A", "already"), ("a:date", "notes:text")]
)
def test_result_columns_that_cannot_be(design, tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        gs.write_sites(design.draw(rng=1), design.population, tmp_path / "a.csv", result_columns=given)


def test_a_shapefile_loses_nothing_in_silence(design, tmp_path):
    assert shapefile_names(["temperature_min", "temperature_max", "temperatur", "größenklasse"]) == [
        "temperat_1",
        "temperat_2",
        "temperatur",
        "größenkl",
    ]
    sites = design.draw(rng=1).assign(code=2**62 + 1, tiny=1.234e-14)
    gs.write_sites(sites, design.population, tmp_path / "a.shp")
    assert read_table(tmp_path / "a.shp").row(0)[-2:] == [str(2**62 + 1), "1.234e-14"]
    with pytest.raises(InputError, match="too long for a shapefile"):
        gs.write_sites(sites.assign(code="é" * 128), design.population, tmp_path / "b.shp")
    assert not list(tmp_path.glob("b.*"))
