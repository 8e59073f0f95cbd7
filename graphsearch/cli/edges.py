"""graphsearch edges"""

from pathlib import Path
from typing import Annotated

from graphsearch.cli import options
from graphsearch.cli.console import AsJson, print_json
from graphsearch.cli.reading import Overwrite, output_option


def command(
    design: options.DesignFile,
    output: Annotated[Path, output_option("FILE", "The table to write.")] = Path("edges.csv"),
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Write a design's graph as a list of edges.

    The table has the columns from and to. For a rewired design it also has the column step.
    """
    import pandas as pd

    from graphsearch.design import Design
    from graphsearch.tables.edges import check_table_output, write_table

    check_table_output(output, inputs=(design,), overwrite=overwrite)
    loaded = Design.load(design)
    if not loaded.follows_cycles:
        rows = [(*edge, step) for step, graph in enumerate(loaded.step_edges(), 1) for edge in graph]
        edges = pd.DataFrame(rows, columns=["from", "to", "step"])
    else:
        edges = pd.DataFrame(loaded.edges(), columns=["from", "to"])
    write_table(edges, output)
    if as_json:
        print_json({"output": output, "edges": len(edges)})
    else:
        print(f"Saved {len(edges):,} edges in {output}.")
