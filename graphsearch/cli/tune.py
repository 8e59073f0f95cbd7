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
        int,
        typer.Option(
            metavar="K",
            help="The number of fresh seeds on which the best parameters are compared with the defaults.",
        ),
    ] = 5,
    output: options.DesignOutput = Path("design.json"),
    storage: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="A database for the study. By default a journal file beside the output is used.",
        ),
    ] = None,
    objective: options.ObjectiveOptions,
    survey: options.DesignOptions,
    effort: options.EffortOptions,
    resume: Annotated[
        bool, typer.Option("--resume", help="This changes nothing, because a study always continues.")
    ] = False,
    scheduler: options.Scheduler = None,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Tune the search's parameters for a frame and a measure.

    Here --time or --moves is the effort for one trial, which takes two seconds by default.
    """
    from graphsearch.storage.passwords import shown
    from graphsearch.tuning.study import beside, tune

    saved, storage = beside(output, "params.json"), storage or str(beside(output, "journal"))
    check_writable(output, inputs=(frame, objective.pilot, effort.params, *survey.files(n)))
    population = reading.read(frame)
    settings = {**objective.keywords, **survey.keywords, **effort.keywords}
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
        print(f"The best design has {result.objective} {figure(result.value)}.\n\n{result.verdict}\n")
        print(f"To search with the best parameters: graphsearch search --params {command_line(saved)}")
        print(
            "Run the same command again to add trials. To see them: optuna-dashboard "
            f"{command_line(shown(storage))}"
        )
        print_next_steps(output)
    if result.interrupted:
        raise typer.Exit(INTERRUPTED)
