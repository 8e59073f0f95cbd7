import threading
import time
from functools import partial

from joblib.externals.loky.process_executor import _ExecutorManagerThread

from graphsearch.parallel.pool import WorkerPool
from tests.batch.helpers import keys_seen_while_the_caller_adds_more


def test_a_task_is_sent_as_it_was_when_started():
    assert keys_seen_while_the_caller_adds_more() == ["a", "b"]


def test_a_task_that_cannot_be_sent_fails_alone():
    with WorkerPool(2) as workers:
        workers.start("lock", partial(bool, threading.Lock()))
        workers.start("sum", partial(sum, [1, 2]))
        ended = dict([workers.wait(), workers.wait()])
    assert ended["sum"] == 3 and "pickle" in str(ended["lock"])


def test_stopping_just_after_a_task_is_sent_raises_nothing_in_a_thread(monkeypatch):
    wait, raised = _ExecutorManagerThread.wait_result_broken_or_wakeup, []

    def waking_slowly(thread):
        found = wait(thread)
        time.sleep(0.1)
        return found

    monkeypatch.setattr(_ExecutorManagerThread, "wait_result_broken_or_wakeup", waking_slowly)
    monkeypatch.setattr(threading, "excepthook", raised.append)
    with WorkerPool(2) as workers:
        assert list(workers.each([int])) == [(0, 0)]
        workers.start("late", int)
    assert raised == []
