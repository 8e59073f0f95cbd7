"""graphsearch extend"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from graphsearch.base.errors import command_line
from graphsearch.cli import options
from graphsearch.cli.console import AsJson, print_json, print_table
from graphsearch.cli.progress import showing_share
from graphsearch.cli.reading import FrameOptions, option, output_option


def command(
    design: options.DesignFile,
    output: Annotated[Path, output_option("FILE", "The extended design to write.")],
    add: Annotated[
        list[str] | None,
        option("--add", "K", "The number of base sites to add, such as 20 or north=20,south=5."),
    ] = None,
    frame: Annotated[
        Path | None,
        option("--frame", "FILE", "The whole frame as it is today. New units get their share of the sites."),
    ] = None,
    from_panel: Annotated[
        int | None,
        option("--from-panel", "P", "The first panel that changes. By default it is the earliest that can."),
    ] = None,
    reserve: Annotated[
        str | None,
        option(
            "--reserve",
            "K",
            "The number of reserves that the lists were drawn with, such as 5 or north=3,south=2. By "
            "default it is the design's.",
        ),
    ] = None,
    *,
    effort: options.EffortOptions,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Add sites to a design in use, or bring its frame up to date.

    Every site that was drawn so far stays in the sample.
    """
    from graphsearch.design import Design
    from graphsearch.frames.changes import read_like
    from graphsearch.optimise.extending import extend
    from graphsearch.storage.earlier import check_design_output

    check_design_output(output, inputs=(design, frame, effort.params))
    loaded = Design.load(design)
    today = None if frame is None else read_like(loaded, frame, **asdict(reading))
    changes = {"add": ",".join(add or "0"), "frame": today, "from_panel": from_panel, "reserve": reserve}
    with showing_share("spreading the added sites") as show:
        result = extend(loaded, progress=show, output=output, **changes, **effort.keywords)  # type: ignore[arg-type]
    if as_json:
        print_json({"output": output, **result.as_dict()})
        return
    when = f" from panel {result.from_panel} on" * (result.from_panel > 1)
    print(f"The sample has {result.design.n:,} sites{when}, where it had {loaded.n:,}.")
    print(f"Searched {result.moves:,} moves in {result.seconds:.1f} s with seed {result.seed}.\n")
    table = result.strata.dropna(axis=1)
    print_table(list(table.columns), table.itertuples(index=False))
    print(f"\nSaved {output}. Next, draw with the seed and the options of the earlier list:")
    print(
        f"graphsearch draw {command_line(output)} --seed SEED{' --panels P' * bool(when)} -o "
        "extended-sites.csv"
    )
