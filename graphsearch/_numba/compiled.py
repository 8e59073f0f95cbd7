"""The decorator for numba kernels: cached on disk, free of the GIL, and announced when compiling."""

import functools
import getpass
import hashlib
import logging
import os
import pickle
import re
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from graphsearch._numba.failures import explained
from graphsearch.base.notices import note

Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])


class _StepLibrary(JITCodeLibrary):
    """Only kernels call a step, and each links its own copy. So a step need not be optimised or emitted."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_specific(self) -> None:
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_specific()


class _StepCompiler(Compiler):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.state.library = _StepLibrary(self.state.targetctx.codegen(), "step")


_STEP: Any = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "pipeline_class": _StepCompiler,
}
INLINED: Any = {**_STEP, "forceinline": True}

# numba's own annotations leave out the settings and options used here.
_config: Any = numba.config
_njit: Any = numba.njit
_PACKAGE = Path(__file__).parents[1]
_COMPILES = re.compile(rb"^(from numba|@(kernel|hot|inlined|subroutine))", re.MULTILINE)
log = logging.getLogger("graphsearch")


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _cached(function)


def hot(function: Function) -> Function:
    """Compile a function that allocates nothing, so that its arrays need no reference counts."""
    return _cached(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a small step of `hot` kernels into its callers. Python cannot call it."""
    return cast(Function, _njit(no_cpython_wrapper=True, **INLINED)(function))


def subroutine(function: Function) -> Function:
    """Compile a large step of `hot` kernels, which they call in several places. Python cannot call it."""
    return cast(Function, _njit(no_cpython_wrapper=True, **_STEP)(function))


def is_ours(dispatcher: Any) -> bool:
    return str(dispatcher.py_func.__module__).startswith("graphsearch.")


def has_cache() -> bool:
    return bool(_cache_folder())


def in_threads(task: Callable[[int], Result], starts: range) -> list[Result]:
    """Run a task that spends its time in kernels on all cores. Ctrl-C drops those not yet begun."""
    if len(starts) == 1:
        return [task(starts[0])]
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        return list(pool.map(task, starts))
    finally:
        pool.shutdown(cancel_futures=True)


def _cached(function: Function, **options: Any) -> Function:
    folder = _cache_folder()
    callers_folder = _config.CACHE_DIR
    _config.CACHE_DIR = folder
    try:
        compiled = _njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
        if not _config.DISABLE_JIT:
            compiled._compile_for_args = explained()(compiled._compile_for_args)
        # numba raises RuntimeError if it finds no folder that it can write.
        with suppress(OSError, RuntimeError):
            if folder:
                compiled._cache = _OptionalCache(function)
        return cast(Function, compiled)
    finally:
        _config.CACHE_DIR = callers_folder


class _OptionalCache(FunctionCache):
    """A cache whose failures cost a compilation and no more: a full disk, a long path, a damaged file."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            _report_unsaved(getattr(error, "strerror", None) or "a file is damaged")


@functools.cache
def _report_unsaved(reason: str) -> None:
    note(
        "kernels-not-kept",
        f"Compiled kernels cannot be kept in {_cache_folder()} ({reason}), so they will be compiled again. "
        "Set NUMBA_CACHE_DIR to use another folder.",
    )


@functools.cache
def _cache_folder() -> str:
    """A writable folder named for the kernels' sources, or "" if there is none.

    numba watches only the file that defines a kernel, and would miss a change in one that it calls.
    """
    sources = (path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if _COMPILES.search(text)))
    for root in _cache_roots():
        folder = root / f"kernels-{digest.hexdigest()[:12]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return ""


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _PACKAGE / "__pycache__"
    try:
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "graphsearch"
        private = Path(tempfile.gettempdir()) / f"graphsearch-{getpass.getuser()}"
        private.mkdir(mode=0o700, exist_ok=True)
    except (OSError, KeyError, RuntimeError):
        return
    # Cached kernels are code, so a folder that another user made is not trusted.
    if not hasattr(os, "getuid") or private.lstat().st_uid == os.getuid():
        yield private


class _Compilations(event.Listener):
    """Announces our first compilation, and spares `hot` kernels the optimiser's slow passes.

    They are vectorised by hand where it matters: the passes add half to the wait and nothing to the speed.
    """

    def __init__(self) -> None:
        self._announced = False
        self._settings: list[tuple[Any, Any]] = []

    def on_start(self, started: Any) -> None:
        dispatcher, config = started.data["dispatcher"], _config
        self._settings.append((config.OPT, config.LOOP_VECTORIZE))
        if not is_ours(dispatcher):
            return
        if dispatcher.targetoptions.get("_nrt") is False:
            config.OPT, config.LOOP_VECTORIZE = type(config.OPT)(1), False
        if not self._announced:
            self._announced = True
            log.info(
                "Compiling code that has not been used on this computer before. This does not count against "
                "a search's time limit."
            )

    def on_end(self, ended: Any) -> None:
        _config.OPT, _config.LOOP_VECTORIZE = self._settings.pop()


event.register("numba:compile", _Compilations())
