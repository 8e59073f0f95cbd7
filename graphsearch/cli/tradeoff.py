"""graphsearch tradeoff"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from graphsearch.base.atomic import check_holds, check_plot_output, check_writable, make_folder, replacing
from graphsearch.base.errors import command_line
from graphsearch.cli import options
from graphsearch.cli.console import AsJson, log, print_json, print_table
from graphsearch.cli.progress import INTERRUPTED, working
from graphsearch.cli.reading import FrameOptions

if TYPE_CHECKING:
    import pandas as pd

    from graphsearch.core.population import Population
    from graphsearch.tuning.tradeoffs import TradeOff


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
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the checkpoint in the output folder.")
    ] = False,
    scheduler: options.Scheduler = None,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Find the graphs that no other beats on both of two measures. --time (2 s) is for one search."""
    from graphsearch.storage.earlier import check_design_output, retire
    from graphsearch.storage.locks import claimed
    from graphsearch.storage.sweeps import SweepCheckpoint
    from graphsearch.tuning.tradeoffs import trade_off

    population = reading.read(frame)
    settings = {"measures": objective.specs(population) or (), **layout.keywords, **effort.keywords}
    table, plot = make_folder(output) / "tradeoff.csv", output / "tradeoff.png"
    inputs = (frame, objective.pilot, effort.params, *layout.files(n))
    check_writable(table, inputs=inputs)
    check_plot_output(plot, inputs=inputs)
    check_holds(table, "a trade-off's table", lambda file: _read(file) is not None)
    check_holds(plot, "a trade-off's plot", lambda _: table.exists())
    earlier = {
        int(mark): path
        for path in output.glob("tradeoff-*.json")
        if (mark := path.stem.partition("-")[2]).isdecimal()
    }
    for path in (path for number, path in earlier.items() if number <= points):
        check_design_output(path, inputs=inputs)
    saved = SweepCheckpoint(output / "tradeoff.checkpoint")
    with claimed(table, plot, *earlier.values()):
        result = _finished(table, population, n, points, settings) if resume and not saved.exists else None
        if result is None:
            with working(scheduler):
                result = trade_off(
                    population, n, points=points, checkpoint=saved.folder, resume=resume, **settings
                )
            _save(result, table, plot)
            # The rest of a longer front from an earlier run would pass for part of this one.
            for number in earlier.keys() - result.designs.keys():
                retire(earlier[number])
            if result.interrupted:
                log.warning("Stopped early. The front so far is in %s; --resume goes on from here.", output)
            else:
                saved.remove()
    files = {number: _design_file(output, number) for number in result.designs}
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


def _design_file(folder: Path, number: int) -> Path:
    return folder / f"tradeoff-{number}.json"


def _save(result: "TradeOff", csv: Path, plot: Path) -> None:
    from graphsearch.report.tradeoff_plot import plot_trade_off
    from graphsearch.tables.formats import delimited

    for number, design in result.designs.items():
        design.save(_design_file(csv.parent, number))
    with replacing(csv) as scratch:
        delimited.write(result.table, scratch)
    with replacing(plot) as scratch:
        plot_trade_off(result.table).figure.savefig(scratch, format="png", dpi=150)  # type: ignore[union-attr]


def _read(csv: Path) -> "pd.DataFrame | None":
    """The table that a trade-off left, or None for any other file."""
    import pandas as pd

    try:
        table = pd.read_csv(csv, dtype={"design": "Int64"}, float_precision="round_trip")
    except (OSError, TypeError, ValueError):
        return None
    return table if list(table.columns[2:]) == ["weight", "design"] else None


def _finished(
    csv: Path, population: "Population", n: Any, points: int, settings: dict[str, Any]
) -> "TradeOff | None":
    """The result in the folder, if it is that of all these searches."""
    from graphsearch.core.survey import Survey
    from graphsearch.design import Design
    from graphsearch.frames.measure_files import measure_list
    from graphsearch.frames.surveys import lay_out
    from graphsearch.optimise.resuming import finished_design
    from graphsearch.tuning.tradeoffs import TradeOff

    if (table := _read(csv)) is None or len(table) != points:
        return None
    files = {int(number): _design_file(csv.parent, number) for number in table["design"].dropna()}
    if not files or not all(map(Path.exists, files.values())):
        return None
    graph = lay_out(population, Survey._among({**settings, "n": n}))
    if (
        first := finished_design(files[min(files)], graph, measure_list(settings["measures"]), settings)
    ) is None:
        return None
    log.info("The trade-off in %s has finished. To search again, leave out --resume.", csv.parent)
    designs = {number: Design.load(file) for number, file in files.items()}
    return TradeOff(designs, table, first.record["seed"], interrupted=False)
