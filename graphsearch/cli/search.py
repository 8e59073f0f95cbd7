"""graphsearch search"""

from pathlib import Path
from typing import Annotated

import typer

from graphsearch.cli import options
from graphsearch.cli.console import AsJson, log, print_json
from graphsearch.cli.progress import INTERRUPTED, showing_progress, working
from graphsearch.cli.reading import FrameOptions
from graphsearch.cli.summaries import describe, print_next_steps, print_summary, summary_fields


def command(
    frame: options.Frame,
    n: options.SampleSize,
    *,
    output: options.DesignOutput = Path("design.json"),
    objective: options.ObjectiveOptions,
    layout: options.DesignOptions,
    effort: options.EffortOptions,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the checkpoint beside the output.")
    ] = False,
    scheduler: options.Scheduler = None,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Find a graph whose samples are well spread; ten seconds by default."""
    from graphsearch.optimise import search
    from graphsearch.storage.checkpoints import checkpoint_beside
    from graphsearch.storage.earlier import check_design_output
    from graphsearch.storage.locks import claimed

    check_design_output(output, inputs=(frame, effort.params, objective.pilot))
    checkpoint = checkpoint_beside(output)
    with claimed(output, checkpoint), working(scheduler):
        population = reading.read(frame)
        if output.exists() and not resume:
            log.info("This search will replace %s. A site list needs the design it was drawn from.", output)
        with showing_progress() as show:
            result = search(
                population,
                n,
                measures=objective.specs(population),
                progress=show,
                checkpoint=checkpoint,
                resume=resume,
                **layout.keywords,
                **effort.keywords,
            )
        result.design.save(output)
        if result.interrupted:
            log.warning("Stopped early. The best graph so far is in %s; --resume goes on from here.", output)
        else:
            checkpoint.unlink(missing_ok=True)
    facts = {"output": output, "seed": result.seed, "seconds": result.seconds, "moves": result.moves}
    if result.interrupted:
        if as_json:
            print_json({**facts, "interrupted": True})
        raise typer.Exit(INTERRUPTED)
    summary = result.design.summary(quick=True)
    if as_json:
        statistics = result.move_statistics.to_dict("index")
        print_json(
            {
                **facts,
                "interrupted": False,
                "N": len(population),
                "n": result.design.n,
                **summary_fields(summary),
                "move_statistics": statistics,
            }
        )
        return
    print(describe(result.design))
    print(f"Searched {result.moves:,} moves in {result.seconds:.1f} s with seed {result.seed}.\n")
    print_summary(summary)
    print_next_steps(output)
