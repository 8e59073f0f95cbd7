"""graphsearch score"""

from pathlib import Path
from typing import Annotated

import typer

from graphsearch.cli import options
from graphsearch.cli.console import AsJson, log, print_json
from graphsearch.cli.reading import FrameOptions, option
from graphsearch.cli.summaries import describe, print_summary, summary_fields


def command(
    design: Annotated[
        Path, typer.Argument(metavar="DESIGN", help="A design file; with --ids or --sites, a frame will do.")
    ],
    *,
    measure: options.Measures = None,
    ids: Annotated[str | None, option("--ids", "ID,ID", "Score these sites against the frame.")] = None,
    sites: Annotated[
        Path | None, option("--sites", "FILE", "Score the sites in this list against the frame.")
    ] = None,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Give a design's exact measures, or those of an existing network of sites."""
    import numpy as np

    from graphsearch.cycle import Cycle
    from graphsearch.design import Design
    from graphsearch.fieldwork.columns import returned_names
    from graphsearch.storage.designs import is_design_file
    from graphsearch.tables.reader import read_table

    network = ids is not None or sites is not None
    if network and not is_design_file(design):
        population = reading.read(design)
        loaded = Design(population, [Cycle(np.arange(len(population)), 1)])
    else:
        loaded = Design.load(design)
    chosen = options.id_list(ids)
    if sites is not None:
        name = loaded.population.id_name
        table = read_table(sites, reading.read_options, expect=[name])
        chosen += list(table.text(table.names[0] if len(table.names) == 1 else name))
        role = table.find(*returned_names(loaded.population)["role"])
        if role and (reserves := list(table.text(role)).count("reserve")):
            log.info("The list's %d reserves are scored as sites. Remove those that are not used.", reserves)
    summary = loaded.summary(measure or None, sites=chosen if network else None)
    for spec in loaded.measures:
        if not measure and spec not in summary.index:
            log.info(
                "'%s' is your own code, which a design file never imports. Name it with --measure.", spec
            )
    if as_json:
        print_json(summary_fields(summary))
        return
    print(
        f"{len(chosen):,} sites among {len(loaded.population):,} units.\n"
        if network
        else describe(loaded) + "\n"
    )
    print_summary(summary)
