"""graphsearch batch"""

from pathlib import Path
from typing import Annotated

import typer

from graphsearch.cli import options
from graphsearch.cli.console import AsJson, print_json
from graphsearch.cli.progress import FAILED, INTERRUPTED, working


def command(
    job_file: Annotated[Path, typer.Argument(metavar="JOB.toml", help="A grid of `search` options.")],
    *,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FOLDER", help="For the designs and summary; else JOB-results."
        ),
    ] = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Run a grid of searches from a job file. Running again does only what is missing or changed."""
    from graphsearch.batch.runner import run_batch

    with working(None):
        result = run_batch(job_file, output=output, jobs=jobs, scheduler=scheduler)
    if as_json:
        print_json({"jobs" if name == "table" else name: value for name, value in result.as_dict().items()})
    else:
        counts = f"{result.ran} ran, {result.skipped} were already done, {result.failed} failed"
        print(f"Of {len(result.table)} jobs, {counts}. The summary is {result.summary}.")
        if result.interrupted:
            print("Stopped early. The same command goes on from here.")
    if result.interrupted or result.failed:
        raise typer.Exit(INTERRUPTED if result.interrupted else FAILED)
