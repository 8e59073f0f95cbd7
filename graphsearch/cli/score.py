"""graphsearch score"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from graphsearch.base.errors import InputError
from graphsearch.cli import options
from graphsearch.cli.console import AsJson, log, print_json, print_table
from graphsearch.cli.progress import showing_progress
from graphsearch.cli.reading import FrameOptions, option
from graphsearch.cli.summaries import describe, print_summary, summary_fields

if TYPE_CHECKING:
    import pandas as pd

    from graphsearch.core.graph import Graph
    from graphsearch.measures import Measure


def command(
    design: Annotated[
        Path, typer.Argument(metavar="DESIGN", help="A design file; with --ids or --sites, a frame will do.")
    ],
    *,
    measure: options.Measures = None,
    bound: Annotated[
        bool,
        typer.Option(
            "--bound", help="Prove how low any design with these probabilities can score; N up to 2,000."
        ),
    ] = False,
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

    from graphsearch.core.cycle import Cycle
    from graphsearch.design import Design, measures_for
    from graphsearch.frames.networks import site_rows
    from graphsearch.storage.designs import is_design_file

    network = bool(ids or sites)
    if bound and network:
        raise InputError(
            "--bound is for the mean over a design's samples, and one set of sites can score lower. "
            "Leave out --bound, or the sites."
        )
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
    measures = measures_for(loaded, measure or None)
    bounds = _proved_bounds(loaded, measures) if bound else {}
    summary = loaded.summary(measures, sites=chosen if network else None)
    for spec in loaded.measures:
        if not measure and spec not in summary.index:
            log.info(
                "'%s' is your own code, which a design file never imports. Name it with --measure.", spec
            )
    if as_json:
        print_json(summary_fields(summary) | ({"bounds": bounds} if bound else {}))
        return
    print(
        f"{len(chosen):,} sites among {len(loaded.population):,} units.\n"
        if network
        else describe(loaded) + "\n"
    )
    print_summary(summary)
    if bound:
        _print_bounds(bounds, summary)


def _proved_bounds(graph: "Graph", measures: list["Measure"]) -> dict[str, float]:
    """For those measures that have one."""
    from graphsearch.measures.bound import rising_bounds, why_no_bound

    reasons = {measure.spec: why_no_bound(graph, measure) for measure in measures}
    refusals = " ".join(dict.fromkeys(filter(None, reasons.values())))
    if all(reasons.values()):
        raise InputError(f"{refusals} Leave out --bound.")
    if refusals:
        log.info("%s", refusals)
    bounds = {}
    for measure in (measure for measure in measures if not reasons[measure.spec]):
        with showing_progress() as show:
            for bound in rising_bounds(graph, measure):
                bounds[measure.spec] = bound.value
                shown: Any = bound._replace(measure=f"bound on {measure.spec}")
                show(shown)
    return bounds


def _print_bounds(bounds: dict[str, float], summary: "pd.DataFrame") -> None:
    from graphsearch.measures.bound import nearness

    print()
    rows = [(spec, bound, nearness(summary["value"][spec], bound)) for spec, bound in bounds.items()]
    print_table(["measure", "lower bound", "this design is"], rows)
    print(
        "No design with these probabilities and stratum sizes scores less. There may be none that reaches it."
    )
