"""The plugin in a real QGIS. GRAPHSEARCH_QGIS_PYTHON names its Python, if that is not the system's."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import geopandas
import pytest

from graphsearch.qgis.packaging import qgis_plugin

EXAMPLES = Path(__file__).parents[2] / "examples"
PYTHON = Path(os.environ.get("GRAPHSEARCH_QGIS_PYTHON", "/usr/bin/python3"))
# Debian's wrapper, qgis_process, passes a flag that the program rejects.
PROCESS = next(filter(Path.exists, map(PYTHON.with_name, ("qgis_process.bin", "qgis_process"))), None)

pytestmark = pytest.mark.skipif(PROCESS is None, reason="QGIS is absent: install qgis and python3-qgis")


@pytest.fixture
def profile(cli, tmp_path, monkeypatch):
    folder = tmp_path / "settings" / "profiles" / "default"
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(folder.parents[1]))
    monkeypatch.setenv("GRAPHSEARCH_TEST_PROFILE", str(folder))
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    return folder


@pytest.fixture
def installed(profile):
    qgis_plugin(install=True)


def outside(*words):
    """Run one of QGIS's programs, which must not find our environment's Python first."""
    folders = os.environ["PATH"].split(os.pathsep)
    settings = {**os.environ, "PATH": os.pathsep.join([str(PYTHON.parent), *folders])}
    ended = subprocess.run(words, capture_output=True, text=True, env=settings, timeout=600, check=False)
    assert ended.stdout, ended.stderr
    return ended.stdout


def in_qgis(scenario):
    return json.loads(outside(PYTHON, Path(__file__).with_name("in_qgis.py"), scenario))


def test_from_a_shapefile_and_a_raster_to_an_estimate_and_a_report(cli, installed):
    fields = geopandas.read_file(EXAMPLES / "farm-fields.geojson")
    fields.to_file("fields.shp")
    done = in_qgis("survey")
    assert all(done[step]["succeeded"] for step in ("design", "estimate", "report", "again")), done
    assert done["style"] == {
        "symbols": ["To visit", "Reserve", "Measured", "Failed"],
        "labelled": True,
        "statuses": ["measured", "non-target", "non-response", "not-evaluated"],
    }

    fields.query("land_use == 'arable'").to_file("arable.shp")
    flags = (
        "--cell-size 40 --polygons cover -n 12 --reserve 2 --scheme rewired --moves 2000 --seed 1 --jobs 1"
    )
    overlay = ["--overlay", f"Elevation_m={EXAMPLES / 'farm-elevation.tif'}", "--covariates", "Elevation_m"]
    assert cli("search", "arable.shp", *flags.split(), *overlay).code == 0
    drawn = cli("draw", "design.json", "--seed", 1, "--within-cell", "--json").json["sites"]
    sites = geopandas.read_file("my sites & $1.gpkg", layer=0)
    assert [(site["id"], site["x"]) for site in drawn] == list(zip(sites["id"], sites["x"], strict=True))
    typed = cli(
        "estimate", "design.json", "my sites & $1.gpkg", "--variable", "result", "--density", "--json"
    ).json
    assert typed["sites"]["measured"] == 12 and typed["sites"]["non-response"] == 1
    for figure in ("total", "standard_error", "mean", "mean_standard_error"):
        assert done["estimate"][figure.upper()] == pytest.approx(typed[figure], rel=1e-9)
    assert f"{typed['mean']:.4g}" in Path("survey.html").read_text("utf-8")

    # The second run left the field data alone, and loads its own list.
    assert sites["result"].count() == 12
    assert done["again"]["OUTPUT"] == str(Path("my sites & $1-2.gpkg").absolute())
    assert done["again"]["loaded"] == {done["again"]["OUTPUT"]: True}
    assert any("may hold field data" in warning for warning in done["again"]["warnings"])


def test_a_map_is_validated_through_qgis_process(cli, installed):
    design = in_qgis("validation")["design"]
    assert design["succeeded"], design
    fields = [
        f"SITES={design['OUTPUT']}",
        "VARIABLE=result",
        "MAPPED=value",
        "OUTPUT=a.csv",
        "CONFUSION=c.csv",
    ]
    printed = outside(PROCESS, "run", "graphsearch:validate", "--", *fields)
    flags = ("--variable", "result", "--mapped", "value", "--json")
    overall = cli("estimate", design["DESIGN"], design["OUTPUT"], *flags).json["accuracy"]["overall"]["value"]
    assert 0.5 < overall < 1 and f"Overall accuracy: {overall:.4g} " in printed and Path("c.csv").exists()


def test_a_plan_is_the_commands_and_an_error_names_the_dialogs_field(cli, installed):
    done = in_qgis("planning")
    flags = "--cell-size 40 --polygons cover --scheme rewired --cv 0.3 --margin 0.1 --json"
    assert done["plan"]["N"] == cli("plan", EXAMPLES / "farm-fields.geojson", *flags.split()).json["n"]
    for case, label in (("too many", "“Reserve sites”"), ("no cell size", "“Cell size”")):
        (error,) = done[case]["warnings"]
        assert label in error and "--" not in error and not Path("sites.gpkg").exists()


def test_progress_shows_and_cancel_ends_the_search(installed):
    done = in_qgis("cancelling")
    assert done["pressed"] and not done["design"]["succeeded"] and not done["children"]
    assert 0 < max(done["shares"]) < 100 and list(Path().glob("sites*")) == []


def test_the_zip_installs_nothing_unasked_and_says_what_an_old_python_needs(profile):
    shutil.unpack_archive(qgis_plugin("plugin.zip").output, profile / "python" / "plugins")
    Path("old-python").write_text("#!/bin/sh\necho 3 9\n")
    Path("old-python").chmod(0o755)
    done = in_qgis("first_use")
    assert "Set up graphsearch" in done["design"]["warnings"][0]
    assert "is Python 3.9, which is too old. graphsearch needs Python 3.11" in done["setup"]["warnings"][0]
    assert not (profile / "graphsearch-environment").exists()


def test_pip_accepts_the_package_that_the_zip_carries(profile):
    with zipfile.ZipFile(qgis_plugin("plugin.zip").output) as archive:
        wheel = archive.extract(next(name for name in archive.namelist() if name.endswith(".whl")))
    flags = ["--no-deps", "--no-index", "--no-compile", "--quiet", "--target", "unpacked"]
    subprocess.run([sys.executable, "-m", "pip", "install", *flags, wheel], check=True)
    assert Path("unpacked/graphsearch/__init__.pyi").exists()
