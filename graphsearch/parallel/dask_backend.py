"""A joblib back end for Dask, fit for workers that die and that share no disk. Import it only on demand."""

import functools
import site
import sys
import sysconfig
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
from joblib import ParallelBackendBase, parallel_config

from graphsearch.parallel.workers import unpacked

_INSTALLED = (
    *(sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
)
_packing = threading.Lock()


class SturdyBackend(ParallelBackendBase):
    """Reports lost work as `BrokenExecutor`, as local workers do, and sends along the user's own modules.

    joblib's own back end waits for ever on a task that Dask has given up.
    """

    supports_retrieve_callback = True

    def __init__(self, client: Any) -> None:
        super().__init__(nesting_level=0)
        self.client = client
        self._sent: set[Any] = set()

    def effective_n_jobs(self, n_jobs: int | None) -> int:
        # With one worker left, joblib would run the tasks on this machine instead.
        return max(n_jobs or 2, 2)

    def submit(self, func: Any, callback: Callable[[Future[Any]], None]) -> Future[Any]:
        # As bytes, a task is never scattered to a worker, with which it could be lost for good.
        calls, outcome = packed(func.items), Future[Any]()
        outcome.add_done_callback(callback)
        threading.Thread(target=self._carry_out, args=(calls, outcome), daemon=True).start()
        return outcome

    def retrieve_result_callback(self, out: Future[Any]) -> Any:
        results, error = out.result()
        if error:
            raise error
        return results

    def abort_everything(self, ensure_ready: bool = True) -> None:
        while self._sent:
            self._sent.pop().release()

    def _carry_out(self, calls: bytes, outcome: Future[Any]) -> None:
        try:
            self._sent.add(sent := self.client.submit(_run_packed, calls, pure=False))
            while not _has_ended(sent):
                if self.client.status != "running":
                    raise ConnectionError
            result = sent.result()
            self._sent.discard(sent)
        except BaseException as error:  # Dask's cancellations are not all Exceptions.
            outcome.set_exception(BrokenExecutor(f"The cluster lost a task ({type(error).__name__})."))
        else:
            outcome.set_result(result)


def _has_ended(sent: Any) -> bool:
    try:
        sent.exception(timeout=1)
    except TimeoutError:
        return False
    return True


def packed(calls: object) -> bytes:
    """The calls, with any code from the user's own modules, as workers cannot import those."""
    with _packing:
        already = cloudpickle.list_registry_pickle_by_value()
        own = [module for module in own_modules() if module.__name__ not in already]
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(calls))
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)


def own_modules() -> list[ModuleType]:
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


def _run_packed(calls: bytes) -> tuple[list[Any], Exception | None]:
    """The results, or the error of the task itself, which is no loss of the cluster's."""
    try:
        tasks = unpacked(calls)
        # A search inside a task stays on its worker.
        with parallel_config(backend="threading"):
            return [task(*arguments, **keywords) for task, arguments, keywords in tasks], None
    except Exception as error:
        return [], error
