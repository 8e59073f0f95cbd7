"""graphsearch tradeoff"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from graphsearch.atomic import check_writable, make_folder, replacing
from graphsearch.cli import options
from graphsearch.cli.console import AsJson, print_json, print_table
from graphsearch.cli.progress import INTERRUPTED, working
from graphsearch.cli.reading import FrameOptions
from graphsearch.errors import command_line

if TYPE_CHECKING:
    import pandas as pd


def command(
    frame: options.Frame,
    n: options.SampleSize,
    *,
    points: Annotated[int, typer.Option(metavar="K", help="The number of searches.")] = 9,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FOLDER", help="For the designs, the table and the plot."),
    ] = Path("tradeoff"),
    objective: options.ObjectiveOptions,
    layout: options.DesignOptions,
    effort: options.EffortOptions,
    scheduler: options.Scheduler = None,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Find the graphs that no other beats on both of two measures. --time (2 s) is for one search."""
    from graphsearch.batch.tradeoffs import trade_off
    from graphsearch.storage.locks import claimed

    population = reading.read(frame)
    settings = {"measures": objective.specs(population) or (), **layout.keywords, **effort.keywords}
    table, plot = make_folder(output) / "tradeoff.csv", output / "tradeoff.png"
    for path in (table, plot):
        check_writable(path, inputs=(frame, objective.pilot))
    earlier = [path for path in output.glob("tradeoff-*.json") if path.stem.partition("-")[2].isdecimal()]
    with claimed(table, plot, *earlier), working(scheduler):
        result = trade_off(population, n, points=points, **settings)
        files = {number: output / f"tradeoff-{number}.json" for number in result.designs}
        for number, design in result.designs.items():
            design.save(files[number])
        _save(result.table, table, plot)
        # The rest of a longer front from an earlier run would pass for part of this one.
        for path in set(earlier) - set(files.values()):
            path.unlink()
    front = result.table.dropna().astype({"design": object})
    front["design"] = [str(files[number]) for number in front["design"]]
    if as_json:
        facts = {"table": table, "plot": plot, "seed": result.seed, "interrupted": result.interrupted}
        print_json({**facts, "front": front.to_dict("records")})
    else:
        print(f"Of {len(result.table)} graphs, no other beats these on both measures:\n")
        print_table(list(front.columns), front.itertuples(index=False))
        print(f"\nLower is better. {plot} shows them. Each is a design, to use like any other:")
        print(f"  graphsearch draw {command_line(files[(len(files) + 1) // 2])} -o sites.csv")
    if result.interrupted:
        raise typer.Exit(INTERRUPTED)


def _save(table: "pd.DataFrame", csv: Path, plot: Path) -> None:
    from graphsearch.report.tradeoff_plot import plot_trade_off
    from graphsearch.tables.formats import delimited

    with replacing(csv) as scratch:
        delimited.write(table, scratch)
    with replacing(plot) as scratch:
        plot_trade_off(table).figure.savefig(scratch, format="png", dpi=150)  # type: ignore[union-attr]
