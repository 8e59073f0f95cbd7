"""Progress on standard error, and stopping it cleanly."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from graphsearch.base.results import ShareDone
from graphsearch.cli.console import figure, log

if TYPE_CHECKING:
    from graphsearch.optimise.result import Progress

Show = Callable[[float, float, Callable[[], str]], None]

_LINE_SECONDS, _FRONT_END_SECONDS = 5.0, 0.5
FAILED, INTERRUPTED = 1, 130


@contextmanager
def showing_progress() -> Iterator[Callable[["Progress"], None]]:
    """Shows a search's progress, with its best value so far."""
    with _showing() as show:
        yield lambda progress: show(progress.share, progress.seconds, lambda: _best(progress))


@contextmanager
def showing_share(work: str) -> Iterator[ShareDone]:
    """Shows the share of any other work that is done. Work of under a second shows nothing."""
    began = time.monotonic()
    with _showing(after=1.0) as show:
        yield lambda share: show(share, time.monotonic() - began, lambda: work)


@contextmanager
def _showing(after: float = 0.0) -> Iterator[Show]:
    """A bar in a terminal; elsewhere a plain line every few seconds."""
    if not sys.stderr.isatty():
        yield _plain_lines(after)
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.BarColumn(), bars.TaskProgressColumn(), bars.TextColumn("{task.description}", markup=False)
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=1, visible=not after)
        yield lambda share, seconds, text: bar.update(
            task, completed=share, description=text(), visible=seconds >= after
        )


@contextmanager
def working(scheduler: str | None) -> Iterator[None]:
    """Long work, here or on a cluster, which a signal or the loss of its workers ends without a traceback."""
    from concurrent.futures import BrokenExecutor

    from graphsearch.parallel.cluster import SchedulerLost, connected

    try:
        with _terminating_like_ctrl_c(), connected(scheduler):
            yield
    except BrokenExecutor as error:
        dying = "The worker processes keep failing. Check their memory and any measure of your own."
        log.error(
            "Error: %s The saved work is intact. Run the command again, with --resume if it has that option.",
            error if isinstance(error, SchedulerLost) else dying,
        )
        raise typer.Exit(FAILED) from None


@contextmanager
def _terminating_like_ctrl_c() -> Iterator[None]:
    """Let SIGTERM, which schedulers send before they kill, stop the work as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _plain_lines(due: float) -> Show:
    # A front end that draws a bar from these lines asks for them more often.
    interval = _FRONT_END_SECONDS if os.environ.get("GRAPHSEARCH_FRONT_END") else _LINE_SECONDS

    def show(share: float, seconds: float, text: Callable[[], str]) -> None:
        nonlocal due
        if seconds >= due:
            log.info("%3.0f%%  %.0f s  %s", 100 * share, seconds, text())
            due = seconds + max(interval, seconds / 20)

    return show


def _best(progress: "Progress") -> str:
    return f"best {progress.measure}: {figure(progress.value)}"
