"""graphsearch adopt"""

from pathlib import Path
from typing import Annotated

import typer

from graphsearch.cli import options
from graphsearch.cli.console import AsJson, print_json
from graphsearch.cli.reading import FrameOptions
from graphsearch.cli.summaries import describe, print_next_steps


def command(
    frame: options.Frame,
    edges: Annotated[
        Path, typer.Argument(metavar="EDGES", help="One cycle, as a table with columns from and to.")
    ],
    *,
    n: Annotated[int, typer.Option("-n", "--n", metavar="N", help="The sample size.")],
    output: options.DesignOutput = Path("design.json"),
    scheme: options.Scheme = None,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Make a design from a cycle of your own, given as an edge list."""
    from dataclasses import replace

    from graphsearch.design import Design
    from graphsearch.storage.earlier import check_design_output
    from graphsearch.tables.edges import read_edges

    check_design_output(output, inputs=(frame, edges))
    pairs = read_edges(edges, replace(reading.read_options, sheet=None, layer=None, header_row=None))
    design = Design.from_edges(reading.read(frame), pairs, n, scheme=scheme or "window")
    design.save(output)
    if as_json:
        print_json({"output": output, "N": len(design.population), "n": design.n})
    else:
        print(describe(design))
        print_next_steps(output)
