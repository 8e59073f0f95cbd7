"""graphsearch score"""

from dataclasses import replace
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
    ids: Annotated[list[str] | None, option("--ids", "ID,ID", "Score these sites against the frame.")] = None,
    sites: Annotated[
        list[Path] | None,
        option("--sites", "FILE", "Score the sites in this list, placed by their coordinates if it has any."),
    ] = None,
    sites_crs: Annotated[
        str | None, option("--sites-crs", "CRS", "That list's system, if it states none; else the frame's.")
    ] = None,
    sites_layer: Annotated[str | None, option("--sites-layer", "NAME", "That list's layer or sheet.")] = None,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Give a design's exact measures, or those of an existing network of sites."""
    import numpy as np

    from graphsearch.cycle import Cycle
    from graphsearch.design import Design
    from graphsearch.frames.networks import site_rows
    from graphsearch.storage.designs import is_design_file

    network = bool(ids or sites)
    on_frame = network and not is_design_file(design)
    if on_frame:
        population = reading.read(design)
        loaded = Design(population, [Cycle(np.arange(len(population)), 1)])
    else:
        loaded = Design.load(design)
    chosen = options.id_list(ids)
    for path in sites or ():
        # Beside a design, the reading flags can only mean the list; beside a frame, files of its kind too.
        shared = reading.read_options
        if on_frame and path.suffix.lower() != design.suffix.lower():
            shared = replace(shared, sheet=None, layer=None)
        crs = sites_crs or (None if on_frame else reading.crs)
        rows = site_rows(loaded.population, path, crs=crs, layer=sites_layer, options=shared)
        chosen += list(loaded.population.ids[rows])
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
