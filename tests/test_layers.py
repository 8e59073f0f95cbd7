"""Imports point one way, and the command line starts without the heavy libraries."""

import re
import subprocess
import sys
from pathlib import Path

import graphsearch

PACKAGE = Path(graphsearch.__file__).parent
LAYERS = [
    "version base",
    "_numba parallel",
    "space",
    "core",
    "cycle graph population",
    "baselines walk allocation",
    "measures",
    "engine fieldwork",
    "tables",
    "estimation",
    "frames storage",
    "design outside",
    "optimise",
    "planning audit",
    "report",
    "batch tuning",
    "qgis",
    "cli",
    "__init__ __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def test_imports_point_downward():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for module, names in re.findall(
            r"^\s*from graphsearch\.?(\w*)\S* import (.*)", path.read_text("utf-8"), re.MULTILINE
        ):
            others = [module] if module else names.split(", ")
            upward += [(path.name, other) for other in others if other != own and LEVEL[other] >= LEVEL[own]]
    assert upward == []


def test_the_command_line_imports_nothing_heavy():
    script = "import sys, graphsearch.cli; print(*sorted({'numpy', 'pandas', 'numba'} & set(sys.modules)))"
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
        == "\n"
    )
