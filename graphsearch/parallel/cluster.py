"""Connecting joblib to a Dask scheduler."""

import logging
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from typing import Any

from joblib import parallel_config

from graphsearch.base.errors import InputError
from graphsearch.base.extras import need
from graphsearch.base.notices import log

_WATCH_SECONDS, _REMINDER_SECONDS = 1.0, 300.0


class SchedulerLost(BrokenExecutor):
    """The connection to the cluster broke, so no task can be run again."""


@contextmanager
def connected(scheduler: str | None) -> Iterator[None]:
    """Send the searches in this block to a cluster; with no address, leave them here."""
    if scheduler is None:
        yield
        return
    distributed = need("distributed", "`scheduler`", "cluster")
    try:
        client = distributed.Client(scheduler)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler}: {error}. Give the address that "
            "`dask scheduler` prints, such as tcp://HOST:8786.",
            code="scheduler-unreachable",
        ) from error
    with _watched(client, scheduler), parallel_config(backend="dask"), warnings.catch_warnings():
        # Frames travel with their tasks on purpose.
        warnings.filterwarnings("ignore", "Sending large graph")
        while not (threads := sum(client.nthreads().values())):
            time.sleep(0.1)
        log.info("Running on %s, with %d worker threads.", scheduler, threads)
        yield


@contextmanager
def _watched(client: Any, scheduler: str) -> Iterator[None]:
    """Say when the cluster has no worker, and turn whatever follows from a lost scheduler into one error."""
    ended = threading.Event()
    threading.Thread(target=_report_workers, args=(client, scheduler, ended), daemon=True).start()
    # Dask logs a traceback for each thing that a lost scheduler breaks.
    logs = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado", "asyncio")]
    levels = [one.level for one in logs]
    for one in logs:
        one.setLevel(logging.CRITICAL + 1)
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if not _is_lost(client):
            raise
        raise SchedulerLost(f"The connection to the scheduler at {scheduler} was lost.") from error
    finally:
        ended.set()
        with suppress(OSError):
            client.close(timeout=2 if client.status != "running" else 30)
        for one, level in zip(logs, levels, strict=True):
            one.setLevel(level)


def _is_lost(client: Any) -> bool:
    # A broken call may be noticed a moment before the client's own connection is.
    time.sleep(0.1)
    return bool(client.status != "running")


def _report_workers(client: Any, scheduler: str, ended: threading.Event) -> None:
    said_at, seen = None, False
    with suppress(Exception):  # The work itself reports a lost scheduler.
        while True:
            if client.nthreads():
                if said_at is not None and seen:
                    log.info("A worker has joined, and the work goes on.")
                said_at, seen = None, True
            elif not ended.is_set() and (said_at is None or time.monotonic() - said_at > _REMINDER_SECONDS):
                said_at = time.monotonic()
                lost = "Warning: the cluster has no worker left. " if seen else ""
                log.warning("%sWaiting for a worker to join %s; Ctrl-C stops.", lost, scheduler)
            if ended.wait(_WATCH_SECONDS):
                return
