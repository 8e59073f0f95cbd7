"""graphsearch tune"""

from pathlib import Path
from typing import Annotated

import typer

from graphsearch.base.atomic import check_writable
from graphsearch.base.errors import command_line
from graphsearch.cli import options
from graphsearch.cli.console import AsJson, figure, print_json
from graphsearch.cli.progress import INTERRUPTED, working
from graphsearch.cli.reading import FrameOptions
from graphsearch.cli.summaries import describe, print_next_steps


def command(
    frame: options.Frame,
    n: options.SampleSize,
    *,
    trials: Annotated[int, typer.Option(metavar="T", help="How many trials to add to the study.")] = 30,
    checks: Annotated[
        int, typer.Option(metavar="K", help="Fresh seeds on which the winner meets the defaults.")
    ] = 5,
    output: options.DesignOutput = Path("design.json"),
    storage: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A database for the study; else a journal file beside the output."),
    ] = None,
    objective: options.ObjectiveOptions,
    layout: options.DesignOptions,
    effort: options.EffortOptions,
    resume: Annotated[bool, typer.Option("--resume", help="Implied: a study always goes on.")] = False,
    scheduler: options.Scheduler = None,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Tune the search for a frame and measure. --time (2 s by default) or --moves is for one trial."""
    from graphsearch.storage.passwords import shown
    from graphsearch.tuning.study import beside, tune

    saved, storage = beside(output, "params.json"), storage or str(beside(output, "journal"))
    check_writable(output, inputs=(frame, objective.pilot, effort.params, *layout.files(n)))
    population = reading.read(frame)
    settings = {**objective.keywords, **layout.keywords, **effort.keywords}
    with working(scheduler):
        result = tune(population, n, trials=trials, checks=checks, storage=storage, output=output, **settings)
    states = result.trials["state"].value_counts().to_dict()
    if as_json:
        files = {"output": output, "params": saved, "storage": shown(storage)}
        counts = {"trials": len(result.trials), "states": states, "check": result.check.to_dict("list")}
        print_json(result.as_dict() | files | counts | {"design": output})
    else:
        print(describe(result.design))
        print(f"Trials: {', '.join(f'{count} {state}' for state, count in states.items())}.")
        print(f"The best graph has {result.objective} {figure(result.value)}.\n\n{result.verdict}\n")
        print(f"The winning settings are saved for: graphsearch search --params {command_line(saved)}")
        print(f"The same command adds trials. To see them: optuna-dashboard {command_line(shown(storage))}")
        print_next_steps(output)
    if result.interrupted:
        raise typer.Exit(INTERRUPTED)
