"""graphsearch tradeoff"""

from pathlib import Path
from typing import Annotated

import typer

from graphsearch.base.errors import command_line
from graphsearch.base.notices import warn
from graphsearch.cli import options
from graphsearch.cli.console import AsJson, print_json, print_table
from graphsearch.cli.progress import INTERRUPTED, working
from graphsearch.cli.reading import FrameOptions, output_option


def command(
    frame: options.Frame,
    n: options.SampleSize,
    *,
    points: Annotated[int, typer.Option(metavar="K", help="The number of searches.")] = 9,
    output: Annotated[
        Path, output_option("FOLDER", "The folder for the designs, the table and the plot.")
    ] = Path("tradeoff"),
    objective: options.ObjectiveOptions,
    survey: options.DesignOptions,
    effort: options.EffortOptions,
    resume: Annotated[
        bool,
        typer.Option(
            "--resume", help="Continue a run that was stopped, from the checkpoint in the output folder."
        ),
    ] = False,
    scheduler: options.Scheduler = None,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Find the best compromises between two measures.

    Give --measure twice. The result is the designs that no other design beats on both measures. Here --time
    or --moves is the effort for one search, which takes two seconds by default.
    """
    from graphsearch.tuning.fronts import Folder
    from graphsearch.tuning.tradeoffs import trade_off

    population = reading.read(frame)
    settings = {**objective.keywords, **survey.keywords, **effort.keywords}
    with working(scheduler):
        result = trade_off(population, n, points=points, output=output, resume=resume, **settings)
    if result.interrupted:
        warn(
            "interrupted",
            f"Stopped early. The best designs so far are in {output}. To continue, run the same command "
            "with `resume`.",
        )
    folder = Folder(output)
    table, plot, files = folder.table, folder.plot, {k: folder.design_file(k) for k in result.designs}
    front = result.table.dropna().astype({"design": object})
    front["design"] = [str(files[number]) for number in front["design"]]
    if as_json:
        facts = {"table": table, "plot": plot, "seed": result.seed, "interrupted": result.interrupted}
        print_json({**facts, "front": front.to_dict("records")})
    else:
        print(
            f"Of the {len(result.table)} designs found, these are not beaten on both measures by any other:\n"
        )
        print_table(list(front.columns), front.itertuples(index=False))
        print(f"\nLower is better. {plot} shows them. Choose one and draw from it, for example:")
        print(f"  graphsearch draw {command_line(files[(len(files) + 1) // 2])} -o sites.csv")
    if result.interrupted:
        raise typer.Exit(INTERRUPTED)
