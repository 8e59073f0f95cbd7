"""Tasks as bytes, for workers that share no disk with this process."""

import functools
import pickle
import site
import sys
import sysconfig
import threading
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from graphsearch.base.errors import InputError

_INSTALLED = (
    *(sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
)
_packing = threading.Lock()


def unpacked(data: bytes) -> Any:
    """In a worker: what was pickled for it."""
    try:
        return pickle.loads(data)
    except ImportError as error:
        raise InputError(
            f"A worker cannot load its task: {error}. Give every machine the same libraries."
        ) from None


def packed(calls: object) -> bytes:
    """The calls, with any code from the user's own modules, as workers cannot import those."""
    with _packing:
        already = cloudpickle.list_registry_pickle_by_value()
        modules = [module for module in user_modules() if module.__name__ not in already]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(calls))
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def user_modules() -> list[ModuleType]:
    """The loaded modules that belong to no library, wherever on the path the libraries lie."""
    loaded = sys.modules.copy()  # Another thread may be importing.
    files = {
        name: vars(module).get("__file__") or ""
        for name, module in loaded.items()
        if type(module) is ModuleType and module.__name__ == name
    }
    outside = {name: file for name, file in files.items() if file and not file.startswith(_INSTALLED)}
    # Compiled code cannot travel, so its whole package must be on the workers.
    compiled = (name for name, file in outside.items() if file.endswith(tuple(EXTENSION_SUFFIXES)))
    libraries = {"graphsearch", *(name.partition(".")[0] for name in compiled)}
    return [
        loaded[name]
        for name, file in outside.items()
        if file.endswith(".py") and name.partition(".")[0] not in libraries and not _is_installed(name, file)
    ]


@functools.cache
def _is_installed(name: str, file: str) -> bool:
    path = Path(file)
    if not {"site-packages", "dist-packages"}.isdisjoint((*path.parts, *path.resolve().parts)):
        return True
    depth = name.count(".") + (path.stem == "__init__")
    return depth < len(path.parents) and name.partition(".")[0] in _recorded_in(path.parents[depth])


@functools.cache
def _recorded_in(folder: Path) -> set[str]:
    """The packages and modules that an installer has put in this folder, as `pip install --target` does."""
    records = (record.read_text("utf-8", "replace") for record in folder.glob("*.dist-info/RECORD"))
    paths = (line.partition(",")[0] for record in records for line in record.splitlines())
    return {path.partition("/")[0].removesuffix(".py") for path in paths}
