import threading
from functools import partial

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
