"""graphsearch estimate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from graphsearch.cli import options
from graphsearch.cli.console import AsJson, figure, print_json, print_table
from graphsearch.cli.reading import TableOptions
from graphsearch.cli.returned import needed_columns
from graphsearch.errors import InputError

if TYPE_CHECKING:
    from graphsearch.estimation.estimates import Estimate

Level = Annotated[float, typer.Option(help="The intervals' nominal coverage.")]


def command(
    design: options.DesignFile,
    sites: Annotated[
        Path, typer.Argument(metavar="SITES", help="The site list, with the measured column added.")
    ],
    *,
    variable: Annotated[
        str, typer.Option(metavar="COL", help="The measured column: numbers, or classes for proportions.")
    ],
    domain: Annotated[
        str | None, typer.Option(metavar="COL[=VALUE]", help="Estimate each group of a column, or one group.")
    ] = None,
    category: Annotated[
        str | None, typer.Option(help="The class to lead with; it also makes numeric codes count as classes.")
    ] = None,
    panel: Annotated[int | None, typer.Option(help="The panel to use, if several have results.")] = None,
    method: Annotated[
        str | None,
        typer.Option(help="The variance estimator: neighbours, local-mean, srs, or replicates if drawn so."),
    ] = None,
    level: Level = 0.95,
    reading: TableOptions,
    as_json: AsJson = False,
) -> None:
    """Estimate totals, means and proportions, with standard errors, from a returned site list."""
    from graphsearch.design import Design
    from graphsearch.estimation.estimates import estimate
    from graphsearch.tables.reader import read_table

    loaded = Design.load(design)
    table = read_table(sites, reading.read_options, expect=[loaded.population.id_name, variable])
    columns = needed_columns(table, loaded.population, variable, domain, classes=category is not None)
    try:
        result = estimate(
            loaded,
            columns,
            variable,
            domain=domain,
            category=category,
            panel=panel,
            method=method,
            level=level,
        )
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from error
    if as_json:
        print_json(result.as_dict())
    else:
        _show(result)


def _show(result: "Estimate") -> None:
    counted, interval = result.category is not None, f"{100 * result.level:g}% interval"
    total, mean = ("count", "proportion") if counted else ("total", "mean")
    rows = [
        [
            "whole" if line.part == "whole" else f"{line.part} {line.label}",
            *([line.category] if counted else []),
            line.measured,
            *(line.total, line.standard_error, f"{figure(line.low)} to {figure(line.high)}"),
            *(line.mean, line.mean_standard_error, f"{figure(line.mean_low)} to {figure(line.mean_high)}"),
        ]
        for line in result.table.itertuples()
        if result.domain is None or (line.part == "domain" and result.domain.endswith(f"={line.label}"))
    ]
    first = [result.variable, *(["class"] if counted else []), "sites"]
    print_table([*first, total, "std error", interval, mean, "std error", interval], rows)
    print("\nSites: " + ", ".join(f"{count:,} {status}" for status, count in result.sites.items()) + ".")
    print("\n".join(result.notes))
