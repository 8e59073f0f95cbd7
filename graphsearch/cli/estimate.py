"""graphsearch estimate"""

from pathlib import Path
from typing import Annotated

import typer

from graphsearch.cli import options
from graphsearch.cli.console import AsJson, print_json
from graphsearch.cli.estimate_options import EstimateOptions
from graphsearch.cli.estimate_options import Level as Level
from graphsearch.cli.findings import as_json_object, show
from graphsearch.cli.reading import option


def command(
    design: options.DesignFile,
    sites: Annotated[
        Path, typer.Argument(metavar="SITES", help="The site list, with the measured column added.")
    ],
    *,
    asked: EstimateOptions,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the table as .csv or .xlsx.")
    ] = None,
    weights: Annotated[
        Path | None, option("--weights", "FILE", "Write the sites' adjusted weights as .csv or .xlsx.")
    ] = None,
    distribution: Annotated[
        list[Path] | None,
        option("--distribution", "FILE", "The distribution function: .png, .svg, .pdf, .csv or .xlsx."),
    ] = None,
    confusion: Annotated[
        Path | None, option("--confusion", "FILE", "Write the confusion matrix as .csv or .xlsx.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Estimate totals, means, proportions and more, with standard errors, from a returned site list."""
    from graphsearch.design import Design
    from graphsearch.report.estimate_files import checked_outputs, write_estimate
    from graphsearch.storage.matching import find_design

    checked_outputs(output, weights, confusion, distribution or (), inputs=(design, sites))
    used = find_design(design, sites, **asked.reading())
    result = Design.load(used).estimate(sites, distribution=bool(distribution), **asked.keywords())
    write_estimate(result, output, weights=weights, confusion=confusion, distribution=distribution or ())
    if as_json:
        print_json(as_json_object(result) | {"design": str(used)})
    else:
        show(result, asked.domain or [])
