"""Imports point one way, and the command line starts without the heavy libraries."""

import ast
import graphlib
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
        folder = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for module, names in re.findall(
            r"^\s*from graphsearch\.?(\w*)\S* import (.*)", path.read_text("utf-8"), re.MULTILINE
        ):
            others = [module] if module else names.split(", ")
            upward += [
                (path.name, other) for other in others if other != folder and LEVEL[other] >= LEVEL[folder]
            ]
    assert upward == []


def test_no_module_imports_itself_through_others():
    """Imports inside functions count too. A folder's `__init__` is a module like any other."""
    files = {path.relative_to(PACKAGE.parent).with_suffix("").parts: path for path in PACKAGE.rglob("*.py")}
    names = {".".join(parts).removesuffix(".__init__"): parts for parts in files}
    imports = {name: set() for name in names}
    for name, parts in names.items():
        for node in ast.walk(ast.parse(files[parts].read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imports[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                source = ".".join([*parts[: -node.level], *filter(None, [node.module])])
                members = (f"{source}.{alias.name}" for alias in node.names)
                imports[name] |= {member if member in names else source for member in members}
    assert "graphsearch.design" in imports["graphsearch.cli.draw"]
    graphlib.TopologicalSorter(imports).prepare()  # Its error names the circle.


def test_the_command_line_imports_nothing_heavy():
    script = "import sys, graphsearch.cli; print(*sorted({'numpy', 'pandas', 'numba'} & set(sys.modules)))"
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
        == "\n"
    )
