"""Importing the modules that a job file names from its folder, and no others that happen to lie there.

With the folder on `sys.path`, a library's attempt to import an optional package would run a file of that
name. This finder gives only the named modules, and those that their own code imports.
"""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_MACHINERY = ("importlib", "_frozen_importlib", "_frozen_importlib_external")


@dataclass
class NamedModules:
    folder: str
    names: set[str]

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if path is not None or not (name in self.names or _importer() in self.names):
            return None
        if spec := PathFinder.find_spec(name, [self.folder]):
            self.names.add(name)
        return spec


def allow_imports(folder: Path, modules: Iterable[str]) -> None:
    """Look for these modules in this folder, unless they are installed."""
    if names := {module.partition(".")[0] for module in modules}:
        PathFinder.invalidate_caches()
        add_finders([NamedModules(str(folder.resolve()), names)])


def finders() -> list[NamedModules]:
    """What a worker process needs in order to import the same modules."""
    return [finder for finder in sys.meta_path if isinstance(finder, NamedModules)]


def add_finders(wanted: Iterable[NamedModules]) -> None:
    sys.meta_path += [finder for finder in wanted if finder not in sys.meta_path]


def _importer() -> str:
    """The top package of the code that asked for an import."""
    frame = sys._getframe(2)
    while (package := frame.f_globals.get("__name__", "").partition(".")[0]) in _MACHINERY and frame.f_back:
        frame = frame.f_back
    return package
