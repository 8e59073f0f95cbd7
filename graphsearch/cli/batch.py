"""graphsearch batch"""

from pathlib import Path
from typing import Annotated

import typer

from graphsearch.cli import options
from graphsearch.cli.console import AsJson, print_json
from graphsearch.cli.progress import FAILED, INTERRUPTED, working
from graphsearch.cli.reading import output_option


def command(
    job_file: Annotated[
        Path,
        typer.Argument(metavar="JOB.toml", help="A job file, which lists options of `graphsearch search`."),
    ],
    *,
    output: Annotated[
        Path | None,
        output_option(
            "FOLDER", "The folder for the designs and their summary. By default it is JOB-results."
        ),
    ] = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Run a grid of searches from a job file.

    If you run it again, only the missing or changed searches are done.
    """
    from graphsearch.batch.runner import run_batch

    with working(None):
        result = run_batch(job_file, output=output, jobs=jobs, scheduler=scheduler)
    if as_json:
        print_json({"jobs" if name == "table" else name: value for name, value in result.as_dict().items()})
    else:
        counts = f"{result.ran} ran, {result.skipped} were already done, {result.failed} failed"
        print(f"Of {len(result.table)} jobs, {counts}. The summary is {result.summary}.")
        if result.interrupted:
            print("Stopped early. Run the same command again to continue.")
    if result.interrupted or result.failed:
        raise typer.Exit(INTERRUPTED if result.interrupted else FAILED)
