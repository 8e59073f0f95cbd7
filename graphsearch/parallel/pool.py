"""Workers that each take one task at a time, so that a death is traced to its task and harms no other."""

import itertools
import os
import queue
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from typing import Any, cast

from joblib import delayed
from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.backend.reduction import dumps

from graphsearch.base.notices import Notice, announce, collecting, note
from graphsearch.base.results import ShareDone
from graphsearch.parallel.named_modules import NamedModules, add_finders, finders
from graphsearch.parallel.packing import packed, unpacked
from graphsearch.parallel.workers import dask_client, follow_parent, pool

_RETRIES = 2
_SAFE_PATH = "PYTHONSAFEPATH"
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
Task = Callable[[], Any]
Step = Callable[[], object]


class WorkerPool:
    """`size` workers: on the cluster if joblib is connected to one, else processes, or this one if it is 1.

    A process serves task after task, so that imports and kernels are loaded once.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self._remote = [pool(1, processes=True) for _ in range(size)] if dask_client() else []
        self._processes: dict[int, ProcessPoolExecutor] = {}
        self._running: dict[int, tuple[Any, Task, int]] = {}
        self._ended: queue.SimpleQueue[tuple[int, Future[Any]]] = queue.SimpleQueue()
        self._said: set[str] = set()

    def __enter__(self) -> "WorkerPool":
        # Otherwise a new process searches the working folder for the libraries that it starts with.
        self._safe_path = os.environ.get(_SAFE_PATH, "")
        os.environ[_SAFE_PATH] = "1"
        return self

    def __exit__(self, *_: object) -> None:
        if not self._safe_path:
            os.environ.pop(_SAFE_PATH, None)
        for process in self._processes.values():
            _let_tasks_be_taken(process)
            process.shutdown(kill_workers=bool(self._running))

    @property
    def busy(self) -> bool:
        return bool(self._running)

    @property
    def idle(self) -> list[int]:
        """The numbers of the workers that can take a task."""
        return [worker for worker in range(self.size) if worker not in self._running]

    def start(self, label: Any, task: Task) -> None:
        """Give a task to the first idle worker."""
        self._launch(self.idle[0], label, task, 0)

    def wait(self) -> tuple[Any, Any]:
        """The label of the next task to end, and its result or the exception that it raised."""
        while True:
            try:
                # On Windows, Ctrl-C cannot end a wait that has no time limit.
                worker, future = self._ended.get(timeout=0.2)
            except queue.Empty:
                continue
            label, task, deaths = self._running.pop(worker)
            error = future.exception()
            if isinstance(error, BrokenExecutor):
                if worker in self._processes:
                    self._processes.pop(worker).shutdown(kill_workers=True)
                # Dask has already tried again on other workers.
                if deaths < _RETRIES and not self._remote:
                    note("worker-died", "A worker process died. Its task is run again.")
                    self._launch(worker, label, task, deaths + 1)
                    continue
            if error:
                return label, error
            result, notices = future.result()
            for notice in notices:
                if notice.text not in self._said:
                    self._said.add(notice.text)
                    announce(notice)
            return label, result

    def serve(
        self, items: Iterable[Any], begin: Callable[[Any], object], *, raising: bool = True
    ) -> Iterator[tuple[Any, Any]]:
        """Call `begin` with the next item whenever a worker is idle, and give what `wait` gives."""
        waiting = deque(items)
        while waiting or self.busy:
            if waiting and self.idle:
                begin(waiting.popleft())
                continue
            label, outcome = self.wait()
            if raising and isinstance(outcome, BaseException):
                raise outcome
            yield label, outcome

    def each(self, tasks: list[Task]) -> Iterator[tuple[int, Any]]:
        """Each task's number and result, as they end. A failure is raised."""
        return self.serve(enumerate(tasks), lambda numbered: self.start(*numbered))

    def _launch(self, worker: int, label: Any, task: Task, deaths: int) -> None:
        self._running[worker] = label, task, deaths
        future: Future[Any] = Future()
        if self.size == 1 and not self._remote:
            _settle(future, lambda: (task(), []))
        else:
            try:
                future = self._send(worker, task)
            except Exception as error:  # The task cannot be pickled, or the worker died while it was idle.
                future.set_exception(error)
        future.add_done_callback(lambda ended: self._ended.put((worker, ended)))

    def _send(self, worker: int, task: Task) -> Future[Any]:
        """Pickle now, as a sending thread would race with the next task filling the frame's caches."""
        if not self._remote:
            return cast(Future[Any], self._process(worker).submit(_with_warnings, bytes(dumps(task))))
        remote, calls, future = self._remote[worker], [delayed(_with_warnings)(packed(task))], Future[Any]()
        threading.Thread(target=_settle, args=(future, lambda: remote(calls)[0]), daemon=True).start()
        return future

    def _process(self, worker: int) -> ProcessPoolExecutor:
        if worker not in self._processes:
            self._processes[worker] = ProcessPoolExecutor(
                1, initializer=_prepare, initargs=(os.getpid(), finders()), env=_ONE_THREAD
            )
        return self._processes[worker]


def stepping(progress: ShareDone | None, steps: int) -> Step:
    """A function to call after each of so many steps, which reports the share that is done."""
    done = itertools.count(1)
    return lambda: progress and progress(next(done) / steps)


def _let_tasks_be_taken(process: ProcessPoolExecutor) -> None:
    """loky's thread dies with a KeyError if its workers are killed before it has taken the last task."""
    deadline = time.monotonic() + 1
    while not process._work_ids.empty() and time.monotonic() < deadline:
        time.sleep(0.001)


def _prepare(parent: int, wanted: list[NamedModules]) -> None:
    follow_parent(parent)
    add_finders(wanted)


def _settle(future: Future[Any], work: Task) -> None:
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)


def _with_warnings(task: bytes) -> tuple[Any, list[Notice]]:
    """Nobody reads a worker's warnings, so they go back with its result."""
    with warnings.catch_warnings(record=True) as caught, collecting() as notices:
        result = unpacked(task)()
    ours = {notice.text: notice for notice in notices}
    texts = [str(warning.message) for warning in caught]
    return result, [ours.get(text) or Notice("library-warning", "warning", text) for text in texts]
