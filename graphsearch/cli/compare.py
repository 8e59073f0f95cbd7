"""graphsearch compare"""

import shutil
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from graphsearch.base.atomic import check_report_output
from graphsearch.cli import options
from graphsearch.cli.console import AsJson, print_json, print_table
from graphsearch.cli.progress import showing_share
from graphsearch.cli.reading import option, output_option

if TYPE_CHECKING:
    from graphsearch.report.section import Section

_METHODS = (
    "SRS is simple random sampling, LPM is the local pivotal method, and GRTS is generalised random "
    "tessellation stratified sampling."
)


def command(
    designs: Annotated[
        list[Path],
        typer.Argument(metavar="DESIGN...", help="One or more design files that have the same frame."),
    ],
    *,
    output: Annotated[Path | None, output_option("FILE", "Write the report as one HTML page.")] = None,
    measure: options.Measures = None,
    variable: Annotated[
        list[str] | None,
        option(
            "--variable",
            "COL",
            "A column to compare the precision on. By default the numeric columns are used. Repeatable.",
        ),
    ] = None,
    draws: Annotated[
        int | None,
        option(
            "--draws",
            "K",
            "The number of samples to draw by each other method. By default it is up to 2,000.",
        ),
    ] = None,
    bound: Annotated[
        bool | None,
        typer.Option(
            "--bound/--no-bound",
            help="Prove how near each design is to the best possible. This is the default for up to 400 "
            "units. The limit is 2,000 units, which takes minutes.",
        ),
    ] = None,
    cube: Annotated[
        bool | None,
        typer.Option(
            "--cube/--no-cube",
            help="Compare with the local cube method. This is the default if there are covariates.",
        ),
    ] = None,
    seed: Annotated[int, option("--seed", "S", "The seed for the other methods' samples.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Compare designs with other sampling methods.

    The other methods are simple random sampling, the local pivotal method, GRTS and the local cube.
    """
    if output is not None:
        check_report_output(output, inputs=tuple(designs))
    from graphsearch.report.comparison import compare
    from graphsearch.report.prose import KEY

    with showing_share("comparing") as progress:
        comparison = compare(
            *designs,
            measures=measure,
            variables=variable or None,
            draws=draws,
            bound=bound,
            cube=cube,
            rng=seed,
            progress=progress,
        )
    if output is not None:
        comparison.save(output)
    if as_json:
        print_json({**comparison.as_dict(), "output": output})
        return
    for section in comparison._sections:
        _print_section(section)
    for note in (_METHODS, KEY, *comparison.caveats):
        _print_wrapped(note, "- ")
    print(f"\nSaved {output}." if output else "\nAdd -o report.html for maps, plots and a methods paragraph.")


def _print_section(section: "Section") -> None:
    print(f"{section.title}\n")
    rows = []
    for row in section.rows:
        cells = section.cells(row)
        ratios = [cell.ratio + "†" * cell.in_sample for cell in cells]
        if row.kind == "measure":
            rows += [[row.name, "ratio to SRS", *ratios], ["", "value", *(cell.value for cell in cells)]]
        else:
            rows.append([row.name, "relative efficiency", *ratios])
        if any(cell.sites for cell in cells):
            rows.append(["", "sites SRS needs", *(cell.sites for cell in cells)])
    for row in section.balance:
        rows.append([row.name, "balance (SE / SD)", *(cell.value for cell in section.cells(row))])
    print_table(["", "", *section.methods], rows)
    for name, verdict in section.verdicts.items():
        print()
        _print_wrapped(f"{name}: {verdict.headline}")
        for title, text in verdict.findings.items():
            _print_wrapped(f"{title}: {text}", "  ")
    print()


def _print_wrapped(text: str, lead: str = "") -> None:
    width = min(shutil.get_terminal_size((110, 24)).columns, 110)
    print(textwrap.fill(text, width, initial_indent=lead, subsequent_indent=" " * len(lead)))
