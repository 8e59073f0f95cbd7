"""graphsearch search"""

from pathlib import Path
from typing import Annotated

import typer

from graphsearch.base.notices import warn
from graphsearch.cli import options
from graphsearch.cli.console import AsJson, print_json
from graphsearch.cli.progress import INTERRUPTED, showing_progress, working
from graphsearch.cli.reading import FrameOptions
from graphsearch.cli.summaries import describe, print_next_steps, print_summary


def command(
    frame: options.Frame,
    n: options.OptionalSampleSize = None,
    *,
    budget: options.Budget = None,
    output: options.DesignOutput = Path("design.json"),
    objective: options.ObjectiveOptions,
    survey: options.DesignOptions,
    effort: options.EffortOptions,
    resume: Annotated[
        bool,
        typer.Option(
            "--resume", help="Continue a search that was stopped, from the checkpoint beside the output."
        ),
    ] = False,
    scheduler: options.Scheduler = None,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Find a design whose samples are well spread.

    The search takes ten seconds by default. It saves the design, from which `graphsearch draw` draws a
    sample.
    """
    from graphsearch.allocation.costs import sample_costs
    from graphsearch.optimise.searching import search
    from graphsearch.storage.earlier import check_design_output

    check_design_output(output, inputs=(frame, effort.params, objective.pilot, *survey.files(n or ())))
    population = reading.read(frame)
    settings = {**objective.keywords, **survey.keywords, **effort.keywords}
    with working(scheduler), showing_progress() as show:
        result = search(
            population, n or None, budget=budget, progress=show, output=output, resume=resume, **settings
        )
    if result.interrupted:
        warn(
            "interrupted",
            f"Stopped early. The best design so far is in {output}. To continue, run the same command with "
            "`resume`.",
        )
        if as_json:
            effort_so_far = {name: getattr(result, name) for name in ("seed", "seconds", "moves")}
            print_json({"output": output, **effort_so_far, "interrupted": True})
        raise typer.Exit(INTERRUPTED)
    if as_json:
        print_json({"output": output, **result.as_dict()})
        return
    print(describe(result.design))
    if costs := sample_costs(result.design):
        print(costs)
    print(f"Searched {result.moves:,} moves in {result.seconds:.1f} s with seed {result.seed}.\n")
    print_summary(result.design.summary(quick=True))
    print_next_steps(output)
