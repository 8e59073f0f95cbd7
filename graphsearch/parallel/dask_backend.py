"""A joblib back end for Dask, fit for workers that die and that share no disk."""

import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from joblib import ParallelBackendBase, parallel_config

from graphsearch.parallel.packing import packed, unpacked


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


def _run_packed(calls: bytes) -> tuple[list[Any], Exception | None]:
    """The results, or the error of the task itself, which is no loss of the cluster's."""
    try:
        tasks = unpacked(calls)
        # A search inside a task stays on its worker.
        with parallel_config(backend="threading"):
            return [task(*arguments, **keywords) for task, arguments, keywords in tasks], None
    except Exception as error:
        return [], error
