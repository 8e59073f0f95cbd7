"""Parallel workers through joblib, which never outlive the process that started them."""

import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import Any, TypeVar

import psutil
from joblib import Parallel, cpu_count, delayed
from joblib.parallel import LokyBackend, get_active_backend

from graphsearch.base.errors import InputError, whole_number
from graphsearch.base.notices import note
from graphsearch.parallel.dask_backend import SturdyBackend

MAX_JOBS = 1024
_RETRIES = 2
Result = TypeVar("Result")


def job_count(jobs: int | None) -> int:
    """The number of workers; None and -1 mean every core that this process, or the cluster, may use."""
    if jobs in (None, -1):
        client = dask_client()
        return min(max(sum(client.nthreads().values()), 1) if client else cpu_count(), MAX_JOBS)
    count = whole_number("`jobs`", jobs, 1)
    if count > MAX_JOBS:
        raise InputError(f"`jobs` must be at most {MAX_JOBS}, not {count}.")
    return count


def dask_client() -> Any:
    """The client of joblib's Dask back end if the caller chose that, else None."""
    return getattr(get_active_backend()[0], "client", None)


def cluster_is_gone() -> bool:
    client = dask_client()
    return client is not None and client.status != "running"


def pool(jobs: int, *, processes: bool, **options: object) -> Parallel:
    """Threads, which suit compiled kernels, or processes; or the joblib back end that the caller chose."""
    if client := dask_client():
        options["backend"] = SturdyBackend(client=client)
    elif isinstance(get_active_backend()[0], LokyBackend):
        options["backend"] = "loky" if processes else "threading"
        if processes:
            options.update(initializer=follow_parent, initargs=(os.getpid(),))
    # Arrays that joblib shares through files are read-only, which numba would compile for afresh.
    return Parallel(n_jobs=jobs, max_nbytes=None, batch_size=1, **options)


def each(parallel: Parallel, function: Callable[[Any], Result], tasks: Sequence[Any]) -> list[Result]:
    """The function of each task, tried again if a worker dies."""
    for _ in range(_RETRIES):
        try:
            return list(parallel(delayed(function)(task) for task in tasks))
        except BrokenExecutor:
            if cluster_is_gone():
                raise
            note("worker-died", "A worker process died. The interrupted work is run again.")
    return list(parallel(delayed(function)(task) for task in tasks))


def follow_parent(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and end when the parent does."""

    def watch() -> None:
        # os.getppid() would not do: on Windows it stays the same when the parent dies.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
