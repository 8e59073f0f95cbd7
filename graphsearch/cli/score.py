"""graphsearch score"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from graphsearch.base.errors import InputError
from graphsearch.base.notices import note
from graphsearch.cli import options
from graphsearch.cli.console import AsJson, print_json, print_table
from graphsearch.cli.progress import showing_progress
from graphsearch.cli.reading import FrameOptions, option
from graphsearch.cli.summaries import describe, print_summary

if TYPE_CHECKING:
    import pandas as pd

    from graphsearch.core.graph import Graph
    from graphsearch.measures import Measure


def command(
    design: Annotated[
        Path,
        typer.Argument(
            metavar="DESIGN", help="A design file. With --ids or --sites, it may also be a frame."
        ),
    ],
    *,
    measure: options.Measures = None,
    bound: Annotated[
        bool,
        typer.Option(
            "--bound",
            help="Prove how low any design with these probabilities can score. The limit is 2,000 units.",
        ),
    ] = False,
    ids: Annotated[list[str] | None, option("--ids", "ID,ID", "Score these sites against the frame.")] = None,
    sites: Annotated[
        list[Path] | None,
        option("--sites", "FILE", "Score the sites in this list, placed by their coordinates if it has any."),
    ] = None,
    strata: Annotated[
        list[str] | None,
        option("--strata", "COL", "The frame's column of the strata that the sites came from."),
    ] = None,
    weight_column: Annotated[
        str | None,
        option("--weight-column", "COL", "The list's column of design weights, if it has an unusual name."),
    ] = None,
    sites_crs: Annotated[
        str | None,
        option(
            "--sites-crs",
            "CRS",
            "The coordinate system of --sites, if it states none. By default it is the frame's.",
        ),
    ] = None,
    sites_layer: Annotated[
        str | None, option("--sites-layer", "NAME", "The layer or sheet of --sites.")
    ] = None,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Measure the spread of a design, or of existing sites.

    A design's measures are exact means over all its possible samples. Lower is better.
    """
    from graphsearch.design import Design, measures_for, summary_fields
    from graphsearch.report.network_scores import score_sites
    from graphsearch.storage.designs import is_design_file

    if bound and (ids or sites):
        raise InputError(
            "--bound is for the mean over a design's samples, and one set of sites can score lower. "
            "Leave out --bound, or the sites."
        )
    if (strata or weight_column) and not (ids or sites):
        raise InputError(
            "--strata and --weight-column describe a given set of sites. Add --sites FILE or --ids."
        )
    loaded = None if (ids or sites) and not is_design_file(design) else Design.load(design)
    bounds = _proved_bounds(loaded, measures_for(loaded, measure or None)) if loaded and bound else {}
    if loaded and not (ids or sites):
        summary, title = loaded.summary(measure or None), describe(loaded)
    else:
        population = loaded.population if loaded else reading.read(design)
        # Beside a design, the reading flags can only mean the list; beside a frame, files of its kind too.
        shared = [loaded is not None or path.suffix.lower() == design.suffix.lower() for path in sites or ()]
        summary = score_sites(
            loaded or population,
            sites or (),
            ids=options.id_list(ids),
            measures=measure or None,
            strata=strata[0] if strata and len(strata) == 1 else strata or None,
            weight_column=weight_column,
            sites_crs=sites_crs or (reading.crs if loaded else None),
            sites_layer=[sites_layer or (reading.layer or reading.sheet if one else None) for one in shared],
            **{name: getattr(reading, name) for name in ("encoding", "delimiter", "decimal", "header_row")},
        )
        title = f"{summary.attrs['sites']:,} sites among {len(population):,} units."
    for spec in loaded.measures if loaded and not measure else ():
        if spec not in summary.index:
            text = f"'{spec}' is your own code, which a design file never imports. Name it with --measure."
            note("measure-not-imported", text)
    if as_json:
        print_json(summary_fields(summary) | ({"bounds": bounds} if bound else {}))
        return
    print(title + "\n")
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
        note("no-bound", refusals)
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
        "No design with these probabilities and stratum sizes scores less. The bound itself may be out of "
        "reach."
    )
