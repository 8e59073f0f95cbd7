"""graphsearch estimate"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from graphsearch.base.errors import InputError
from graphsearch.cli.console import AsJson, print_json
from graphsearch.cli.estimate_options import EstimateOptions, OutsideOptions
from graphsearch.cli.estimate_options import Level as Level
from graphsearch.cli.findings import as_json_object, show
from graphsearch.cli.reading import option, output_option

_NEED_A_DESIGN = ("assist", "density", "stopping", "within_cell", "whole_units")


def command(
    design: Annotated[
        Path,
        typer.Argument(
            metavar="[DESIGN]", help="The design file. Leave it out for a sample drawn elsewhere."
        ),
    ],
    sites: Annotated[
        Path | None,
        typer.Argument(
            metavar="SITES", help="The site list, with the measured column added.", show_default=False
        ),
    ] = None,
    *,
    asked: EstimateOptions,
    output: Annotated[Path | None, output_option("FILE", "Write the estimates as .csv or .xlsx.")] = None,
    weights: Annotated[
        Path | None, option("--weights", "FILE", "Write the sites' adjusted weights as .csv or .xlsx.")
    ] = None,
    distribution: Annotated[
        list[Path] | None,
        option(
            "--distribution", "FILE", "Write the distribution function as .png, .svg, .pdf, .csv or .xlsx."
        ),
    ] = None,
    confusion: Annotated[
        Path | None, option("--confusion", "FILE", "Write the confusion matrix as .csv or .xlsx.")
    ] = None,
    outside: OutsideOptions,
    as_json: AsJson = False,
) -> None:
    """Estimate totals, means and more from a returned site list.

    Every estimate has a standard error and a confidence interval. For a sample that was drawn elsewhere,
    give the list alone, with --weight-column or --stratum-sizes.
    """
    from graphsearch.design import Design
    from graphsearch.outside.estimates import estimate
    from graphsearch.report.estimate_files import checked_outputs, write_estimate
    from graphsearch.storage.matching import find_design

    checked_outputs(output, weights, confusion, distribution or (), (design, sites, outside.stratum_sizes))
    keywords, used = asked.keywords(), None
    keywords["distribution"] = bool(distribution)
    if sites is None:
        _refuse({name: keywords.pop(name) for name in _NEED_A_DESIGN}, "needs a design file and its frame.")
        result = estimate(design, **keywords, **asdict(outside))
    else:
        _refuse(asdict(outside), "is for a sample drawn elsewhere. Leave it out, or give the list alone.")
        used = find_design(design, sites, **asked.reading())
        result = Design.load(used).estimate(sites, **keywords)
    write_estimate(result, output, weights=weights, confusion=confusion, distribution=distribution or ())
    if as_json:
        print_json(as_json_object(result) | {"design": used})
    else:
        show(result, asked.domain or [])


def _refuse(keywords: dict[str, Any], reason: str) -> None:
    if given := [name for name, value in keywords.items() if value]:
        raise InputError(f"`{given[0]}` {reason}")
