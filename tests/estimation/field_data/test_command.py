"""Lists as crews fill them in give the clean result, or advice that leads to it."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.estimation.field_data.crew import (
    CLEAN,
    DEPTHS,
    WITHOUT_FIRST,
    advice,
    need_full_gdal,
    saved_as,
    survey,
    written,
)

FORMS = ["csv", "semicolons.csv", "xlsx", "gpkg", "shp", "geojson", "kml", "libkml.kml", "gpx"]


@pytest.fixture
def run(cli):
    def estimate(design, sites, *flags, form="csv", variable="depth"):
        design.save("design.json")
        return cli("estimate", "design.json", saved_as(sites, form), "--variable", variable, "--json", *flags)

    return estimate


@pytest.mark.parametrize("form", FORMS)
def test_a_list_gives_one_answer_in_every_format(run, form):
    design, sites = survey(status="active", order=7)
    sites = written(sites, "design_status", {0: "Target_Not_Sampled", 1: "Not Target", 12: "unused"})
    sites = written(sites, "depth", {0: "n.d.", 10: 7.25, 11: "#DIV/0!"})
    sites = sites.assign(reference=pd.Series([1, 2] * 5 + [2], dtype=float))
    sites = sites.rename(columns={"depth": "water depth cm"})
    result = run(design, sites, form=form, variable="water depth cm")
    assert result.json["mean"] == pytest.approx((sum(DEPTHS[2:]) + 7.25) / 9)
    assert result.json["sites"].items() >= {"measured": 9, "non-target": 1, "non-response": 1}.items()
    assert "#DIV/0!" in result.err
    share = run(design, sites, "--category", 2, form=form, variable="reference").json["mean"]
    assert share == pytest.approx(5 / 9)


@pytest.mark.parametrize(
    ("column", "cells", "place", "flag", "mean"),
    [
        ("depth", {0: -9999}, "row 2", "--missing", WITHOUT_FIRST),
        ("depth", {0: -99.9, 10: -99.9, 11: -99.9}, "row 12", "--missing", WITHOUT_FIRST),
        ("depth", {0: -999.9000244140625}, "row 2", "--missing", WITHOUT_FIRST),
        ("depth", {0: -3.4028234663852886e38}, "row 2", "--missing", WITHOUT_FIRST),
        ("depth", {0: 999}, "row 2", "--missing", WITHOUT_FIRST),
        ("depth", {0: "not taken"}, "row 2", "--missing", WITHOUT_FIRST),
        ("depth", {0: "#VALUE!"}, "row 2", "--missing", WITHOUT_FIRST),
        ("depth", {0: "n.d.", 10: "?", 11: "none taken"}, "row 13", "--missing", WITHOUT_FIRST),
        ("depth", {0: "<1"}, "row 2", "--class", (sum(DEPTHS[1:]) + 0.5) / 10),
        ("depth", {10: "x", 11: "x", 12: "x"}, "row 14", "--missing", CLEAN),
        ("Visit outcome", {0: "no access"}, "row 2", "--status-column", WITHOUT_FIRST),
        ("result", {0: "no access"}, "row 2", "--status-column", WITHOUT_FIRST),
    ],
)
def test_the_advised_flag_gives_the_clean_result(run, column, cells, place, flag, mean):
    design, sites = survey()
    sites = written(sites, column, cells)
    first = run(design, sites)
    assert place in first.err
    second = run(design, sites, *advice(first.err.replace("NUMBER", "0.5"), flag))
    assert second.json["mean"] == pytest.approx(mean)
    assert flag not in second.err


def test_a_status_among_remarks_is_named_and_the_advice_works(run):
    design, sites = survey()
    sites = written(sites, "remarks", {0: "refused", 1: "gate open"})
    message = run(design, sites).err
    assert "row 2" in message and "copy them into 'status'" in message
    mended = run(design, written(sites, "status", {0: "refused"}))
    assert mended.json["mean"] == pytest.approx(WITHOUT_FIRST) and "remarks" not in mended.err


@pytest.mark.parametrize("codes", [("LD", "TS"), (3, 1), ("-", "+"), ("no, locked", "a=b")])
def test_an_agencys_codes_are_all_named_and_can_be_explained(run, codes):
    design, sites = survey()
    sites = written(sites, "status", [codes[0]] + [codes[1]] * 9).rename(
        columns={"id": "Ref", "status": "Eval"}
    )
    assert "They may be in Ref" in run(design, sites).err
    flags = ["--id", "ref"]
    flags += advice(run(design, sites, *flags).err, "--status-column")
    assert f"'{codes[1]}'" in run(design, sites, *flags).err
    flags += [f"--status={codes[0]}=non-response", f"--status={codes[1]}=measured"]
    assert run(design, sites, *flags).json["mean"] == pytest.approx(WITHOUT_FIRST)


@pytest.mark.parametrize(
    ("heading", "codes"), [("Befund", ("NR", "TS")), ("stat", (2, 1)), ("sampled", ("no", "yes"))]
)
def test_unknown_codes_under_a_new_heading_are_asked_about(run, heading, codes):
    design, sites = survey()
    sites = written(sites, "status", [codes[0]] + [codes[1]] * 9).rename(columns={"status": heading})
    message = run(design, sites).err
    assert "row 2" in message
    message = message.replace("MEANING", "non-response", 1).replace("MEANING", "measured")
    result = run(design, sites, *advice(message, "--status-column"), *advice(message, "--status"))
    assert result.json["mean"] == pytest.approx(WITHOUT_FIRST) and "--status" not in result.err


@pytest.mark.parametrize("keeps_ours", [True, False])
def test_statuses_typed_in_the_frames_own_column_count(run, keeps_ours):
    design, sites = survey(status=["active", "refused"] * 30)
    sites = sites if keeps_ours else sites.drop(columns="design_status")
    untouched = run(design, sites)
    assert untouched.json["mean"] == pytest.approx(CLEAN) and "status" not in untouched.err
    typed = run(design, written(sites, "status", {0: "non-target"}))
    assert typed.json["mean"] == pytest.approx(WITHOUT_FIRST) and "row 2" in typed.err
    assert "row 2" in run(design, written(sites, "status", {0: "dry"})).err


@pytest.mark.parametrize("cells", [{10: 0, 11: 0, 12: 0}, {10: 0}, {10: 2.5, 11: 2.5}, {10: 1, 11: 2, 12: 3}])
def test_formulas_beside_unused_reserves_are_named(run, cells):
    design, sites = survey()
    sites = written(sites, "depth", cells)
    assert all(f"row {line + 2} " in run(design, sites).err for line in cells)
    mended = run(design, written(sites, "status", dict.fromkeys(cells, "unused")))
    assert mended.json["mean"] == pytest.approx(CLEAN) and "formula" not in mended.err
    assert "formula" not in run(design, written(sites, "status", dict.fromkeys(cells, "measured"))).err


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_rows_that_are_not_sites_are_named_as_the_spreadsheet_numbers_them(run, form):
    design, sites = survey()
    sites = written(sites, "id", {13: None, 14: "Entered by a crew"})
    noted = run(design, sites, form=form)
    assert noted.json["mean"] == pytest.approx(CLEAN) and "note and no site in row 16" in noted.err
    summed = run(design, written(sites, "depth", {13: 83}), form=form)
    assert (
        summed.code == 2 and "id is empty in row 15" in summed.err and summed.err.count("Error: sites.") == 1
    )


@pytest.mark.parametrize(
    "codes", [["1a", "2b"], ["0-10%", "10-20%"], ["11", "41"], ["311", "312"], ["01", "02"], ["1", "2+"]]
)
def test_classes_that_look_like_numbers_lead_to_category(run, codes):
    design, sites = survey()
    sites = written(sites, "found", [codes[0]] * 5 + [codes[1]] * 5)
    flags = advice(run(design, sites, variable="found").err, "--category")
    result = run(design, sites, *flags, variable="found")
    assert result.json["mean"] == pytest.approx(0.5) and "--category" not in result.err


def test_a_misspelt_class_is_named_and_can_be_merged(run):
    design, sites = survey()
    sites = written(sites, "found", ["wet forest"] * 5 + ["wet forrest"] + ["water"] * 4)
    flags = ["--category", "Wet Forest"]
    message = run(design, sites, *flags, variable="found").err
    assert "row 7" in message
    result = run(design, sites, *flags, *advice(message, "--class"), variable="found")
    assert result.json["mean"] == pytest.approx(0.6) and "--class" not in result.err


@pytest.mark.parametrize(
    "flags", [["--status", "LD"], ["--status", "LD=gone"], ["--class", "a="], ["--id", "no"]]
)
def test_a_faulty_flag_is_refused(run, flags):
    outcome = run(*survey(), *flags)
    assert outcome.code == 2 and flags[1] in outcome.err


@pytest.mark.parametrize("form", ["csv", "xlsx", "gpkg"])
def test_one_cell_with_the_other_decimal_mark_is_read_in_every_format(run, form):
    design, sites = survey()
    assert run(design, written(sites, "depth", {0: "21,5"}), form=form).json["mean"] == pytest.approx(CLEAN)


def test_a_formula_that_was_never_calculated_is_named(run, cli):
    run(*survey(), form="xlsx")
    book = openpyxl.load_workbook("sites.xlsx")
    column = next(cells for cells in book.active.columns if cells[0].value == "depth")
    column[2].value = "=2*2"
    book.save("sites.xlsx")
    outcome = cli("estimate", "design.json", "sites.xlsx", "--variable", "depth")
    assert outcome.code == 2 and "never calculated in row 3" in outcome.err


@pytest.mark.parametrize("drawn", ["gpkg", "geojson", "kml", "gpx"])
def test_a_drawn_file_can_be_filled_in_with_a_gis_under_any_folder(cli, drawn):
    geopandas = pytest.importorskip("geopandas")
    if drawn == "kml":
        need_full_gdal()
    design, sites = survey()
    design.save("design.json")
    Path("done!").mkdir()
    assert cli("draw", "design.json", "--seed", 1, "-o", f"done!/sites.{drawn}").code == 0
    layer = geopandas.read_file(shutil.copy(f"done!/sites.{drawn}", "."), layer=0)
    layer[next(name for name in layer if name.endswith("status"))] = ["refused"] + [None] * 12
    layer.assign(depth=sites["depth"]).to_file("filled.gpkg")
    outcome = cli(
        "estimate", "design.json", shutil.move("filled.gpkg", "done!"), "--variable", "depth", "--json"
    )
    assert outcome.json["mean"] == pytest.approx(WITHOUT_FIRST) and "Warning" not in outcome.err


@pytest.mark.parametrize("suffix", ["xlsx", "gpkg"])
def test_a_disk_without_room_gives_one_message_and_leaves_nothing(tmp_path, suffix):
    pytest.importorskip("resource")
    survey()[0].save(tmp_path / "design.json")
    script = (
        "import resource, sys; from graphsearch.cli import main; sys.dont_write_bytecode = True;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)); main()"
    )
    command = [sys.executable, "-c", script, "draw", "design.json", "--seed", "1", "-o", f"sites.{suffix}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 2 and f"Cannot write sites.{suffix}" in done.stderr
    assert "Traceback" not in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["design.json"]


@pytest.mark.parametrize("scheme", ["window", "systematic", "rewired"])
def test_an_untidy_list_of_strata_reserves_and_panels_gives_the_tidy_ones_estimate(cli, scheme):
    places = np.random.default_rng(0).random((80, 2)).round(5) + np.array([10, 50])
    frame = pd.DataFrame(places, columns=["lon", "lat"]).assign(zone=["n", "s"] * 40, status="active")
    frame.assign(plot_number=[f"{k:03}" for k in range(80)]).to_csv("frame.csv", index=False)
    asked = ["--id", "plot_number", "-n", 10, "--strata", "zone", "--reserve", 2, "--scheme", scheme]
    asked += ["--panels", 2] * (scheme == "rewired")
    assert cli("search", "frame.csv", *asked, "--moves", 200, "--jobs", 1, "--seed", 1).code == 0
    assert cli("draw", "design.json", "--seed", 1, "--panels", 2, "-o", "tidy.csv").code == 0
    sites = pd.read_csv("tidy.csv", dtype={"plot_number": str})
    used = (sites["role"] == "base") | (sites.index == 5)
    sites["depth"] = (sites["lat"] * 100 % 7).round(2).where(used & (sites.index > 0))
    written(sites, "design_status", {0: "non-target"}).to_csv("tidy.csv", index=False)
    asked = ["--variable", "depth", "--change", "1,2", "--json"]
    tidy = cli("estimate", "design.json", "tidy.csv", *asked).json
    untidy = written(sites, "status", {0: "NT"}).fillna({"depth": -9999})
    untidy = untidy.assign(plot_number=untidy["plot_number"].astype(int)).sort_values("lon")
    for form in ("semicolons.csv", "shp"):
        flags = ["--status", "NT=non-target", "--missing", -9999]
        found = cli("estimate", "design.json", saved_as(untidy, form), *asked, *flags).json
        assert found["sites"] == tidy["sites"]
        assert found["interval"] == pytest.approx(tidy["interval"])
