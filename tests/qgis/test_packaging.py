"""The plugin's zip and its installation. These tests need no QGIS."""

import ast
import io
import json
import sys
import zipfile
from pathlib import Path

import pytest

from graphsearch.qgis.packaging import NAME, qgis_plugin
from graphsearch.version import __version__

PLUGIN = Path(sys.modules[qgis_plugin.__module__].__file__).with_name("plugin")


def test_the_plugin_imports_only_qgis_and_the_standard_library():
    imported = set()
    for path in PLUGIN.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"), feature_version=(3, 8))):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module)
    assert {name.partition(".")[0] for name in imported} - sys.stdlib_module_names == {"qgis"}


def test_the_zip_is_one_folder_that_carries_the_package(cli):
    assert cli("qgis", "-o", "plugin.zip", "--json").json["output"] == "plugin.zip"
    with zipfile.ZipFile("plugin.zip") as archive:
        assert {name.partition("/")[0] for name in archive.namelist()} == {NAME}
        assert f"version={__version__}\n" in archive.read(f"{NAME}/metadata.txt").decode()
        assert f"{NAME}/python.json" not in archive.namelist()
        wheel = archive.read(f"{NAME}/graphsearch-{__version__}-py3-none-any.whl")
    with zipfile.ZipFile(io.BytesIO(wheel)) as archive:
        assert "graphsearch/report/templates/page.css" in archive.namelist()
        needs = archive.read(f"graphsearch-{__version__}.dist-info/METADATA").decode()
    assert "numba" in needs and "rasterio" in needs and "pytest" not in needs


def test_installing_changes_one_setting_of_the_default_profile(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(tmp_path))
    settings = tmp_path / "profiles" / "field work" / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir(parents=True)
    (tmp_path / "profiles" / "profiles.ini").write_text("[core]\ndefaultProfile=field work\n")
    before = b"[UI]\nstate=@ByteArray(\\0\xff%%)\n\n[PythonPlugins]\n%s=%s\nother=true\n\n[last]\na=1\n"
    settings.write_bytes(before % (NAME.encode(), b"false"))
    for _ in range(2):
        (folder,) = map(Path, cli("qgis", "--install", "--json").json["installed"])
    assert settings.read_bytes() == before % (NAME.encode(), b"true")
    assert folder == settings.parents[1] / "python" / "plugins" / NAME
    assert json.loads((folder / "python.json").read_text("utf-8")) == sys.executable
    assert [path.name for path in folder.parents[1].iterdir()] == ["plugins"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "--install"),
        (["-o", "plugin.tar"], ".zip"),
        (["-o", "data.zip"], "data.zip"),
        (["--install", "--profile", "absent"], "Unknown QGIS profile"),
    ],
)
def test_bad_requests_are_refused(cli, monkeypatch, tmp_path, words, cause):
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(tmp_path))
    Path("data.zip").write_text("someone's data")
    outcome = cli("qgis", *words)
    assert outcome.code == 2 and cause in outcome.err
    assert Path("data.zip").read_text() == "someone's data"
