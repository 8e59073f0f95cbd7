"""`run_batch`: the jobs of a job file, each leaving a design. The designs are the record of what is done."""

import json
import logging
import time
import warnings
from collections import deque
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from graphsearch.base.atomic import FilePath, check_holds, check_writable, make_folder, replacing
from graphsearch.base.errors import InputError
from graphsearch.base.notices import DesignWarning
from graphsearch.batch.job_file import KEYS, JobFile, read_job_file, specs
from graphsearch.batch.jobs import Inputs, Job
from graphsearch.design import Design
from graphsearch.engine.search import Search
from graphsearch.engine.state import SearchState
from graphsearch.optimise.tasks import CHECKPOINT_SECONDS, Found, SearchTask
from graphsearch.parallel.cluster import connected
from graphsearch.parallel.pool import WorkerPool
from graphsearch.parallel.workers import cluster_is_gone, job_count
from graphsearch.storage.checkpoints import checkpoint_beside, read_checkpoint, write_checkpoint
from graphsearch.storage.earlier import check_design_output
from graphsearch.storage.locks import claimed
from graphsearch.tables.formats import delimited
from graphsearch.tables.reader import ReadOptions, read_table

log = logging.getLogger("graphsearch")

_SUMMARY_SECONDS = 10.0
Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class BatchResult:
    """How a batch went.

    Attributes:
        table: One line for each job: its options, `status` ("done", "failed" or "waiting"), `design`, each
            measure's value and its ratio to simple random sampling, and any `error`.
        summary: The CSV file that holds this table. The designs lie beside it.
        ran: The number of jobs that this run finished.
        skipped: The number that earlier runs had finished.
        failed: The number that failed.
        interrupted: Whether Ctrl-C ended it early.
    """

    table: pd.DataFrame
    summary: Path
    ran: int
    skipped: int
    failed: int
    interrupted: bool


def run_batch(
    job_file: FilePath,
    *,
    output: FilePath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> BatchResult:
    """Run the jobs that are missing or whose inputs changed. A job that fails is recorded, not raised.

    Args:
        job_file: A TOML file with a grid of options.
        output: The folder for the designs and the summary, in place of the file's.
        jobs: How many jobs run at once, in place of the file's number; by default one for each core.
        scheduler: A Dask scheduler's address, in place of the file's.
    """
    file = read_job_file(job_file)
    file = replace(file, output=Path(file.output if output is None else output))
    batch = _Batch(file)
    with connected(scheduler or file.scheduler):
        workers = job_count(file.jobs if jobs is None else jobs)
        make_folder(file.output)
        return batch.run(workers)


class _Batch:
    def __init__(self, file: JobFile) -> None:
        self.inputs = Inputs(file)
        self.jobs = self.inputs.jobs()
        self.summary = file.output / "summary.csv"
        self.rows: dict[Job, Row] = {}

    def run(self, workers: int) -> BatchResult:
        sources = {path for job in self.jobs for path in self.inputs.paths(job.options).values()}
        check_writable(self.summary, inputs=tuple(sources))
        check_holds(self.summary, "a batch's summary", _is_summary)
        designs = [job.design for job in self.jobs]
        with claimed(self.summary, *designs, *map(checkpoint_beside, designs)):
            finished = _finished(self.summary.parent)
            self.rows = {job: finished[job.fingerprint] for job in self.jobs if job.fingerprint in finished}
            for job in self.rows:
                # A kill may have come between saving a design and removing its checkpoint.
                checkpoint_beside(job.design).unlink(missing_ok=True)
            skipped, interrupted = len(self.rows), False
            log.info("%d jobs: %d are done, %d to run.", len(self.jobs), skipped, len(self.jobs) - skipped)
            try:
                self._work(workers)
            except KeyboardInterrupt:
                interrupted = True
            table = self._write_summary()
        failed = int((table["status"] == "failed").sum())
        return BatchResult(
            table, self.summary, len(self.rows) - skipped - failed, skipped, failed, interrupted
        )

    def _work(self, jobs: int) -> None:
        waiting = deque(job for job in self.jobs if job not in self.rows)
        summary_due = 0.0
        with WorkerPool(jobs) as workers:
            while waiting or workers.busy:
                if time.monotonic() >= summary_due:
                    # A full disk is reported for each job that it stops, and for the last summary.
                    with suppress(InputError):
                        self._write_summary()
                    summary_due = time.monotonic() + _SUMMARY_SECONDS
                if waiting and workers.idle:
                    self._begin(workers, waiting.popleft())
                    continue
                (job, search), outcome = workers.wait()
                if isinstance(outcome, SearchState):
                    _save_checkpoint(job, outcome)
                    _start(workers, job, search, outcome)
                elif isinstance(outcome, Found):
                    self._finish(job, search, outcome)
                else:
                    self._fail(job, outcome)
                    if cluster_is_gone():
                        return

    def _begin(self, workers: WorkerPool, job: Job) -> None:
        try:
            check_design_output(job.design)
            search = self.inputs.search(job.options)
        except Exception as error:
            self._fail(job, error)
            return
        state = None
        # A checkpoint that is missing, or is from other inputs, means a fresh start.
        with suppress(InputError):
            state = read_checkpoint(checkpoint_beside(job.design), {"job": job.fingerprint})
            log.info("Resuming %s after %.1f s.", job.design.stem, state.seconds)
        _start(workers, job, replace(search, seed=state.seed) if state else search, state)

    def _finish(self, job: Job, search: SearchTask, found: Found) -> None:
        note = {"fingerprint": job.fingerprint, "figures": found.figures}
        design = found.design(search.graph, search.measures, batch=note)
        try:
            design.save(job.design)
        except InputError as error:
            self._fail(job, error)
            return
        checkpoint_beside(job.design).unlink(missing_ok=True)
        self.rows[job] = _done(job.design, design.record)
        values = ", ".join(f"{spec} {found.figures[spec]:.4g}" for spec in design.measures)
        log.info("[%d/%d] done %s: %s", len(self.rows), len(self.jobs), job.design.stem, values)

    def _fail(self, job: Job, error: BaseException) -> None:
        reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        if isinstance(error, BrokenExecutor):
            reason = (
                "The connection to the scheduler was lost. The same command goes on from here."
                if cluster_is_gone()
                else "Its worker kept dying. Check memory and any measure of your own."
            )
        self.rows[job] = {"status": "failed", "error": reason}
        log.warning("[%d/%d] failed %s: %s", len(self.rows), len(self.jobs), job.design.stem, reason)

    def _write_summary(self) -> pd.DataFrame:
        lines = [
            {
                **job.options,
                "measure": " + ".join(specs(job.options.get("measure"))),
                **self.rows.get(job, {"status": "waiting"}),
            }
            for job in self.jobs
        ]
        table = pd.DataFrame(lines, dtype=object)
        first = [*(key for key in KEYS if key in table), "status", "design"]
        columns = [*first, *(name for name in table if name not in (*first, "error")), "error"]
        table = table.reindex(columns=columns)
        with replacing(self.summary) as scratch:
            delimited.write(table, scratch)
        return table.infer_objects()


def _is_summary(file: Path) -> bool:
    return {"frame", "status", "design", "error"} <= set(read_table(file, ReadOptions()).names)


def _start(workers: WorkerPool, job: Job, search: SearchTask, state: SearchState | None) -> None:
    workers.start((job, search), partial(search.run, _figures, state=state, pause_after=CHECKPOINT_SECONDS))


def _figures(run: Search, design: Design) -> Row:
    figures = {}
    for spec, line in design.summary(run.measures, quick=True).iterrows():
        own = {"": line.value, " ratio": line.ratio, " standard error": line.standard_error}
        figures.update({f"{spec}{kind}": float(value) for kind, value in own.items() if pd.notna(value)})
    return figures


def _done(path: Path, record: Any) -> Row:
    return {
        "status": "done",
        "design": path.name,
        "seed": record["seed"],
        "seconds": round(record["seconds"], 2),
        "moves tried": record["moves"],
        **record["batch"]["figures"],
    }


def _finished(folder: Path) -> dict[str, Row]:
    """The summary's line for each whole design that a batch left here, by fingerprint."""
    rows = {}
    for path in sorted(folder.glob("*.json")):
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(path.read_bytes())["record"]
            rows[record["batch"]["fingerprint"]] = _done(path, record)
    return rows


def _save_checkpoint(job: Job, state: SearchState) -> None:
    try:
        write_checkpoint(checkpoint_beside(job.design), {"job": job.fingerprint}, state)
    except InputError as error:
        warnings.warn(f"No checkpoint was saved. {error}", DesignWarning, stacklevel=2)
