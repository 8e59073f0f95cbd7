"""`run_batch`: the jobs of a job file, each leaving a design. The designs are the record of what is done."""

import json
import time
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from graphsearch.base.atomic import FilePath, check_holds, check_writable, make_folder, replacing
from graphsearch.base.errors import InputError
from graphsearch.base.notices import Notice, log, note, record
from graphsearch.base.results import Result, ShareDone, with_notices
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
from graphsearch.storage.sweeps import saving_checkpoint
from graphsearch.tables.formats import delimited
from graphsearch.tables.reader import ReadOptions, read_table

_SUMMARY_SECONDS = 10.0
Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class BatchResult(Result):
    """How a batch went.

    Attributes:
        table: One row for each job: its options, `status` ("done", "failed" or "waiting"), `design`, each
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


@with_notices
def run_batch(
    job_file: FilePath,
    *,
    output: FilePath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ShareDone | None = None,
) -> BatchResult:
    """Run the jobs that are missing or whose inputs changed. A job that fails is recorded, not raised.

    Args:
        job_file: A TOML file with a grid of options.
        output: The folder for the designs and the summary, in place of the file's.
        jobs: How many jobs run at once, in place of the file's number; by default one for each core.
        scheduler: A Dask scheduler's address, in place of the file's.
        progress: Called with the share of the jobs that have ended.

    Returns:
        The summary, with a row for each job, and the numbers of jobs that ran, were skipped and failed.

    Raises:
        InputError: The job file has faults, which are all listed, or another run is writing the folder.

    Example:
        >>> import graphsearch as gs
        >>> with open("job.toml", "w") as job:
        ...     print("frame = 'examples/wetland.csv'", "n = [10, 20]", "moves = 500", sep="\\n", file=job)
        >>> gs.run_batch("job.toml", jobs=1).table["status"].tolist()
        ['done', 'done']
    """
    file = read_job_file(job_file)
    file = replace(file, output=Path(file.output if output is None else output))
    batch = _Batch(file, progress)
    with connected(scheduler or file.scheduler):
        workers = job_count(file.jobs if jobs is None else jobs)
        make_folder(file.output)
        return batch.run(workers)


class _Batch:
    def __init__(self, file: JobFile, progress: ShareDone | None) -> None:
        self.inputs, self.progress = Inputs(file), progress
        self.jobs = self.inputs.jobs()
        self.summary, self.summary_due = file.output / "summary.csv", 0.0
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
        waiting = [job for job in self.jobs if job not in self.rows]
        self._update_summary()
        with WorkerPool(jobs) as pool:
            for (job, search), outcome in pool.serve(waiting, partial(self._begin, pool), raising=False):
                if isinstance(outcome, SearchState):
                    with saving_checkpoint():
                        write_checkpoint(checkpoint_beside(job.design), {"job": job.fingerprint}, outcome)
                    _start(pool, job, search, outcome)
                elif isinstance(outcome, Found):
                    self._finish(job, search, outcome)
                else:
                    self._fail(job, outcome)
                    if cluster_is_gone():
                        return
                self._update_summary()

    def _update_summary(self) -> None:
        if time.monotonic() >= self.summary_due:
            # A full disk is reported for each job that it stops, and for the last summary.
            with suppress(InputError):
                self._write_summary()
            self.summary_due = time.monotonic() + _SUMMARY_SECONDS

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
            note("resuming", f"Resuming {job.design.stem} after {state.seconds:.1f} s.")
        _start(workers, job, replace(search, seed=state.seed) if state else search, state)

    def _finish(self, job: Job, search: SearchTask, found: Found) -> None:
        batch = {"fingerprint": job.fingerprint, "figures": found.figures}
        design = found.design(search.graph, search.measures, batch=batch)
        try:
            design.save(job.design)
        except InputError as error:
            self._fail(job, error)
            return
        checkpoint_beside(job.design).unlink(missing_ok=True)
        values = ", ".join(f"{spec} {found.figures[spec]:.4g}" for spec in design.measures)
        self._end(job, _done(job.design, design.record), values)

    def _fail(self, job: Job, error: BaseException) -> None:
        reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        if isinstance(error, BrokenExecutor):
            reason = (
                "The connection to the scheduler was lost. Run the same command again to continue."
                if cluster_is_gone()
                else "Its worker process kept dying. Check that there is enough memory, and that any measure "
                "of your own does not crash."
            )
        record(Notice("job-failed", "warning", f"The job {job.design.stem} failed: {reason}"))
        self._end(job, {"status": "failed", "error": reason}, reason)

    def _end(self, job: Job, row: Row, details: str) -> None:
        self.rows[job] = row
        say = log.info if row["status"] == "done" else log.warning
        say("[%d/%d] %s %s: %s", len(self.rows), len(self.jobs), row["status"], job.design.stem, details)
        if self.progress:
            self.progress(len(self.rows) / len(self.jobs))

    def _write_summary(self) -> pd.DataFrame:
        rows = [
            {
                **job.options,
                "measure": " + ".join(specs(job.options.get("measure"))),
                **self.rows.get(job, {"status": "waiting"}),
            }
            for job in self.jobs
        ]
        table = pd.DataFrame(rows, dtype=object)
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
    for spec, row in design.summary(run.measures, quick=True).iterrows():
        kinds = {"": row.value, " ratio": row.ratio, " standard error": row.standard_error}
        figures.update({f"{spec}{kind}": float(value) for kind, value in kinds.items() if pd.notna(value)})
    return figures


def _done(path: Path, search: Any) -> Row:
    return {
        "status": "done",
        "design": path.name,
        "seed": search["seed"],
        "seconds": round(search["seconds"], 2),
        "moves tried": search["moves"],
        **search["batch"]["figures"],
    }


def _finished(folder: Path) -> dict[str, Row]:
    """The summary's row for each whole design that a batch left here, by fingerprint."""
    rows = {}
    for path in sorted(folder.glob("*.json")):
        with suppress(OSError, ValueError, KeyError, TypeError):
            search = json.loads(path.read_bytes())["record"]
            rows[search["batch"]["fingerprint"]] = _done(path, search)
    return rows
