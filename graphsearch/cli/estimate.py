"""graphsearch estimate"""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from graphsearch.base.errors import InputError
from graphsearch.cli import options
from graphsearch.cli.console import AsJson, print_json
from graphsearch.cli.findings import check_outputs, show, write_outputs
from graphsearch.cli.reading import option
from graphsearch.cli.returned import ReturnedOptions, returned_file

Level = Annotated[float, typer.Option(help="The intervals' nominal coverage.")]


def command(
    design: options.DesignFile,
    sites: Annotated[
        Path, typer.Argument(metavar="SITES", help="The site list, with the measured column added.")
    ],
    *,
    variable: Annotated[
        list[str], option("--variable", "COL", "A measured column: numbers, or classes. Repeatable.")
    ],
    domain: Annotated[
        list[str] | None,
        option("--domain", "COL[=VALUE]", "Estimate each group of a column, or one group. Repeatable."),
    ] = None,
    category: Annotated[
        str | None, typer.Option(help="The class to lead with; it also makes numeric codes count as classes.")
    ] = None,
    quantile: Annotated[
        list[str] | None, option("--quantile", "Q", "A quantile, such as 0.5 for the median. Repeatable.")
    ] = None,
    per: Annotated[
        str | None, option("--per", "COL", "Give the ratio of the total to this column's.")
    ] = None,
    assist: Annotated[
        str | None, option("--assist", "A,B", "Columns of the frame, for the regression estimator.")
    ] = None,
    density: Annotated[
        bool, typer.Option("--density", help="The variable is measured per hectare or per kilometre.")
    ] = False,
    mapped: Annotated[
        str | None, option("--mapped", "COL", "A map's classes, to validate against those of the variable.")
    ] = None,
    panel: Annotated[int | None, typer.Option(help="The panel to use, if several have results.")] = None,
    change: Annotated[str | None, option("--change", "P,Q", "Estimate panel Q less panel P.")] = None,
    trend: Annotated[bool, typer.Option("--trend", help="Estimate the slope over all panels.")] = False,
    times: Annotated[
        str | None, option("--times", "T,T,...", "Each panel's time, such as its year, for --trend.")
    ] = None,
    stopping: Annotated[
        str | None,
        option("--stopping", "quota|fixed", "How many reserves were used; by default the list shows it."),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(help="The variance estimator: neighbours, local-mean, srs, model or replicates."),
    ] = None,
    level: Level = 0.95,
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
    reading: ReturnedOptions,
    as_json: AsJson = False,
) -> None:
    """Estimate totals, means, proportions and more, with standard errors, from a returned site list."""
    from graphsearch.design import Design
    from graphsearch.estimation.estimates import estimate
    from graphsearch.storage.matching import drawn_from

    outputs = [("table", output), ("weights", weights), ("confusion", confusion)]
    outputs += [("distribution", path) for path in distribution or []]
    wanted = [(name, path) for name, path in outputs if path is not None]
    check_outputs(wanted, inputs=(design, sites))
    if confusion is not None and mapped is None:
        raise InputError("A confusion matrix needs the column of the map's classes: give --mapped COL.")
    asked: dict[str, Any] = {
        "quantiles": [share for text in quantile or [] for share in _numbers("--quantile", text, float)],
        "change": None if change is None else _numbers("--change", change, int),
        "times": _numbers("--times", times, float) if times else (),
        "assist": [name.strip() for name in (assist or "").split(",") if name.strip()],
        "distribution": bool(distribution),
    }
    used = drawn_from(design, sites, reading.read_options, reading.id)
    loaded = Design.load(used)
    with returned_file(sites, loaded, reading, [*variable, *([per] if per else [])]) as returned:
        result = estimate(
            loaded,
            returned,
            variable,
            domain=domain,
            category=category,
            panel=panel,
            method=method,
            level=level,
            per=per,
            trend=trend,
            mapped=mapped,
            density=density,
            stopping=stopping,
            **asked,
        )
    write_outputs(result, wanted)
    if as_json:
        print_json(result.as_dict() | {"design": str(used)})
    else:
        show(result, domain or [])


def _numbers(flag: str, text: str, kind: Callable[[str], float]) -> list[float]:
    try:
        return [kind(part) for part in text.split(",")]
    except ValueError:
        what = "panel numbers" if kind is int else "numbers with decimal points"
        raise InputError(f"{flag} takes {what}, with commas between them, not '{text}'.") from None
