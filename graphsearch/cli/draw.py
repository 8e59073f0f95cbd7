"""graphsearch draw"""

from pathlib import Path
from typing import Annotated

import typer

from graphsearch.base.atomic import check_writable
from graphsearch.base.errors import command_line
from graphsearch.cli import options, reading
from graphsearch.cli.console import AsJson, figure, log, print_data, print_json, print_table
from graphsearch.cli.reading import output_option

_MOST_PANELS_COMPARED, _MOST_PANELS_SHOWN = 1000, 20


def command(
    design: options.DesignFile,
    output: Annotated[
        Path | None,
        output_option(
            "FILE",
            "The site list to write: .csv, .xlsx, .gpkg, .shp, .geojson, .gpx or .kml. By default it is "
            "printed as CSV.",
        ),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(metavar="S", help="Repeat the draw of this seed. By default a fresh one is chosen."),
    ] = None,
    reserve: Annotated[
        str | None,
        typer.Option(
            metavar="K",
            help="The number of reserve sites in each stratum, such as 5 or north=3,south=2. By default it "
            "is the design's.",
        ),
    ] = None,
    panels: Annotated[
        int, typer.Option(metavar="P", help="The number of panels: samples for successive visits.")
    ] = 1,
    overlap: Annotated[
        float,
        typer.Option(
            metavar="SHARE",
            help="The share of a panel's sites that the next one keeps. With 0 the panels are disjoint.",
        ),
    ] = 0.0,
    replicates: Annotated[
        int,
        typer.Option(
            metavar="R",
            help="The number of independent samples. Several give an unbiased estimate of the variance.",
        ),
    ] = 1,
    within_cell: Annotated[
        bool,
        typer.Option(
            "--within-cell", help="Place each site at a uniform random point in its cell or piece of line."
        ),
    ] = False,
    subplots: Annotated[
        str | None,
        typer.Option(
            metavar="PATTERN",
            help="List subplots around each site. ring:K:D has K subplots at distance D, star:K:D adds the "
            'centre, and grid:K:D has K by K. Or give distances east and north, such as "0,0 0,20 '
            '20,0".',
        ),
    ] = None,
    result_columns: reading.ResultColumns = None,
    overwrite: reading.Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Draw one sample from a design, as a site list for the field."""
    from graphsearch.design import Design
    from graphsearch.fieldwork.columns import design_column
    from graphsearch.fieldwork.draws import panel_overlap
    from graphsearch.fieldwork.within import least_distance_on_list
    from graphsearch.space.crs import parse_crs
    from graphsearch.tables.sites import sites_as_csv, write_sites

    if output is not None:
        check_writable(output, inputs=(design,))
    loaded = Design.load(design)
    population = loaded.units
    sites = loaded.draw(
        rng=seed,
        reserve=reserve,
        panels=panels,
        overlap=overlap,
        replicates=replicates,
        within_cell=within_cell,
        subplots=subplots,
    )
    seed = int(sites[design_column(population, "seed")].iloc[0])
    subplot = design_column(population, "subplot")
    plots = sites if subplots is None else sites[sites[subplot] == 1]
    reserves = int((plots[design_column(population, "role")] == "reserve").sum())
    shared = panel_overlap(population, sites) if 1 < panels <= _MOST_PANELS_COMPARED else None
    closest = least_distance_on_list(population, plots)
    if output is not None:
        write_sites(sites, population, output, overwrite=overwrite, result_columns=result_columns)
    summary = f"Drew {len(plots) - reserves:,} sites and {reserves:,} reserves with seed {seed}."
    if panels > 1:
        summary += f" These numbers count a site once for each of the {panels:,} panels that holds it."
    if subplots is not None:
        summary += f" Each has {len(sites) // len(plots)} subplots."
    if closest is not None:
        in_metres = population.geographic or (population.crs and parse_crs(population.crs).unit == "metre")
        summary += f" The closest two are {figure(closest)}{' m' if in_metres else ''} apart."
    if as_json:
        rows = sites.astype(object).where(sites.notna(), None).to_dict("records")
        overlaps = None if shared is None else shared.to_numpy()
        print_json(
            {
                "seed": seed,
                "n": loaded.n,
                "output": output,
                "panel_overlap": overlaps,
                "least_distance": closest,
                **{name: sites.attrs[name] for name in ("cost", "reserve_cost") if name in sites.attrs},
                "sites": rows,
            }
        )
    elif output is None:
        log.info(summary)
        print_data(sites_as_csv(sites, population, result_columns))
    else:
        print(f"{summary} Wrote {output}. Keep {design} with it: estimates need both.")
        if shared is not None and panels <= _MOST_PANELS_SHOWN:
            print_table(["sites shared by panels", *map(str, shared.columns)], shared.itertuples())
        print(
            f"{'Fill in the' if result_columns else 'Add a column of'} results. Where a site has no result, "
            f"set '{design_column(population, 'status')}' to non-target or "
            f"non-response{', and use the reserves in their order' if reserves else ''}.\nNext: "
            f"{command_line('graphsearch', 'estimate', design, output)} --variable "
            f"COL{'' if subplots is None else ' --rows mean'}"
        )
