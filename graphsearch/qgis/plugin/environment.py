"""The Python that has graphsearch: the one that installed the plugin, or a private one made on first use."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import sys
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingException

from .processes import run

OLDEST = (3, 11)
SET_UP = (
    "graphsearch runs in a private Python environment, so that it cannot disturb QGIS. Making it takes a few "
    "minutes, downloads libraries from the Python Package Index, and uses over 1 GB in {folder}."
)

_HERE = Path(__file__).parent
_PROBE = "import sys; print(*sys.version_info[:2]); import ensurepip, venv"


def private_folder() -> Path:
    """Outside the plugin's own folder, which QGIS deletes on an update."""
    return Path(QgsApplication.qgisSettingsDirPath(), "graphsearch-environment")


def ready_python() -> str | None:
    """The Python to run, or None if an environment must first be made."""
    installer = _HERE / "python.json"
    if installer.exists() and Path(python := json.loads(installer.read_text("utf-8"))).exists():
        return str(python)
    mark = private_folder() / "installed"
    fits = mark.exists() and mark.read_text() == _edition() and _private_python().exists()
    return str(_private_python()) if fits else None


def make_environment(feedback: Any, python: str = "") -> str:
    """Make the private environment from the package that the plugin carries, and give its Python."""
    folder, base = private_folder(), _suitable_python([python] if python else _candidates(), feedback)
    private = str(_private_python())
    steps = {
        f"Making an environment in {folder}": [base, "-m", "venv", "--clear", str(folder)],
        "Installing graphsearch and its libraries": [
            *(private, "-m", "pip", "install", "--disable-pip-version-check", "--no-input", "--quiet"),
            *("--no-compile", "--prefer-binary", f"{_wheel()}[geo]"),
        ],
        "Checking it": [private, "-c", "import graphsearch.optimise.searching, pyogrio, rasterio, shapely"],
    }
    for number, (step, words) in enumerate(steps.items()):
        feedback.setProgressText(f"{step}.")
        feedback.setProgress(100 * number / len(steps))
        code, output, messages = run(words, feedback)
        if code:
            raise QgsProcessingException(
                f"{step} failed. Check the internet connection and the free space, then try again.\n"
                + (messages or output)[-1500:]
            )
    (folder / "installed").write_text(_edition())
    return private


def _suitable_python(candidates: list[str], feedback: Any) -> str:
    problem = "No Python was found."
    for python in candidates:
        try:
            code, output, _ = run([python, "-c", _PROBE], feedback)
            version = tuple(map(int, output.split()))
        except (OSError, ValueError):
            continue
        if version >= OLDEST and not code:
            return python
        if version >= OLDEST:
            problem = f"{python} cannot make environments; on Debian and Ubuntu it needs python3-venv."
        elif version and "venv" not in problem:
            problem = f"{python} is Python {version[0]}.{version[1]}, which is too old."
    raise QgsProcessingException(
        f"{problem} graphsearch needs Python {OLDEST[0]}.{OLDEST[1]} or later. Install it from python.org or "
        "with your system's package manager, restart QGIS, and run this tool again."
    )


def _candidates() -> list[str]:
    """QGIS's own Python first. On Windows and macOS, sys.executable is QGIS itself."""
    prefix, program = Path(sys.base_prefix), Path(sys.executable or "").parent
    found = [
        prefix / "python.exe",
        prefix / "bin" / "python3",
        program / "bin" / "python3",
        program / "python",
    ]
    names = ["python3", "python", *(f"python3.{minor}" for minor in range(OLDEST[1], 20)), "py"]
    found += [Path(path) for path in map(shutil.which, names) if path]
    # QGIS replaces PATH on Windows and macOS, so python.org's usual places are tried too.
    found += Path(os.environ.get("LOCALAPPDATA", prefix)).glob("Programs/Python/Python3*/python.exe")
    found += Path(os.environ.get("PROGRAMFILES", prefix)).glob("Python3*/python.exe")
    found += Path("/Library/Frameworks/Python.framework/Versions").glob("3*/bin/python3")
    return list(dict.fromkeys(str(path) for path in found if path.is_file()))


def _private_python() -> Path:
    return private_folder() / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def _wheel() -> Path:
    return next(_HERE.glob("graphsearch-*.whl"))


def _edition() -> str:
    return hashlib.sha256(_wheel().read_bytes()).hexdigest()
