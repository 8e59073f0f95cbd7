"""Everything that touches numba's internals: the kernel cache, vector lanes, references and callbacks."""

import importlib

from graphsearch._numba.failures import explained

with explained():
    for _module in ("by_reference", "callbacks", "compiled", "lanes", "lookups", "second_core"):
        importlib.import_module(f"{__name__}.{_module}")
