"""A search's progress on standard error, and stopping it cleanly."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from graphsearch.cli.console import figure, log

if TYPE_CHECKING:
    from graphsearch.optimise.result import Progress

_LINE_SECONDS = 5.0
FAILED, INTERRUPTED = 1, 130


@contextmanager
def showing_progress() -> Iterator[Callable[["Progress"], None]]:
    """A bar in a terminal; elsewhere a plain line every few seconds."""
    if not sys.stderr.isatty():
        yield _plain_lines()
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.BarColumn(), bars.TaskProgressColumn(), bars.TextColumn("{task.description}", markup=False)
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=1)
        yield lambda progress: bar.update(task, completed=progress.share, description=_best(progress))


@contextmanager
def working(scheduler: str | None) -> Iterator[None]:
    """Long work, here or on a cluster, which a signal or the loss of its workers ends without a traceback."""
    from concurrent.futures import BrokenExecutor

    from graphsearch.parallel.cluster import SchedulerLost, connected

    try:
        with _terminating_like_ctrl_c(), connected(scheduler):
            yield
    except BrokenExecutor as error:
        dying = "The workers keep dying. Check their memory and any measure of your own."
        log.error(
            "Error: %s Saved work is whole: run the command again, with --resume if it takes that.",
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


def _plain_lines() -> Callable[["Progress"], None]:
    due = 0.0

    def show(progress: "Progress") -> None:
        nonlocal due
        if progress.seconds >= due:
            log.info("%3.0f%%  %.0f s  %s", 100 * progress.share, progress.seconds, _best(progress))
            due = progress.seconds + max(_LINE_SECONDS, progress.seconds / 20)

    return show


def _best(progress: "Progress") -> str:
    return f"best {progress.measure}: {figure(progress.value)}"
