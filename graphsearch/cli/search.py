"""graphsearch search"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from graphsearch.cli import options
from graphsearch.cli.console import AsJson, log, print_json
from graphsearch.cli.progress import INTERRUPTED, showing_progress, working
from graphsearch.cli.reading import FrameOptions
from graphsearch.cli.resuming import finished_design
from graphsearch.cli.summaries import describe, print_next_steps, print_summary, summary_fields

if TYPE_CHECKING:
    from graphsearch.design import Design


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
    from graphsearch.optimise.searching import search
    from graphsearch.storage.checkpoints import checkpoint_beside
    from graphsearch.storage.earlier import check_design_output
    from graphsearch.storage.locks import claimed

    check_design_output(output, inputs=(frame, effort.params, objective.pilot, *layout.files(n)))
    checkpoint = checkpoint_beside(output)
    with claimed(output, checkpoint):
        population = reading.read(frame)
        settings = {"measures": objective.specs(population), **layout.keywords, **effort.keywords}
        ended = resume and not checkpoint.exists()
        if ended and (design := finished_design(output, population, n, settings)):
            log.info("The search for %s has finished. To search again, leave out --resume.", output)
            _report(design, output, {}, as_json)
            return
        with working(scheduler):
            with showing_progress() as show:
                result = search(
                    population, n, progress=show, checkpoint=checkpoint, resume=resume, **settings
                )
            result.design.save(output)
        if result.interrupted:
            log.warning("Stopped early. The best graph so far is in %s; --resume goes on from here.", output)
        else:
            checkpoint.unlink(missing_ok=True)
    if result.interrupted:
        if as_json:
            print_json(_facts(result.design, output))
        raise typer.Exit(INTERRUPTED)
    _report(result.design, output, result.move_statistics.to_dict("index"), as_json)


def _facts(design: "Design", output: Path) -> dict[str, Any]:
    names = ("seed", "seconds", "moves", "interrupted")
    return {"output": output, **{name: design.record[name] for name in names}}


def _report(design: "Design", output: Path, statistics: Mapping[Any, Any], as_json: bool) -> None:
    facts, summary = _facts(design, output), design.summary(quick=True)
    if as_json:
        sizes = {"N": len(design.population), "n": design.n}
        print_json({**facts, **sizes, **summary_fields(summary), "move_statistics": statistics})
        return
    print(describe(design))
    print("Searched {moves:,} moves in {seconds:.1f} s with seed {seed}.\n".format(**facts))
    print_summary(summary)
    print_next_steps(output)
