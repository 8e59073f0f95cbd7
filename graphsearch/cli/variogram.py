"""graphsearch variogram"""

from pathlib import Path
from typing import Annotated

import typer

from graphsearch.base.atomic import check_plot_output
from graphsearch.base.errors import command_line
from graphsearch.cli.console import AsJson, print_json, print_table
from graphsearch.cli.reading import FrameOptions, output_option


def command(
    pilot: Annotated[
        Path, typer.Argument(metavar="PILOT", help="Pilot sites with coordinates and a measured column.")
    ],
    *,
    variable: Annotated[str, typer.Option(metavar="COL", help="The measured column.")],
    output: Annotated[
        Path | None, output_option("FILE", "Plot the fit to a .png, .svg or .pdf file.")
    ] = None,
    kernel: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The model: exponential, spherical, gaussian, matern or power. By default the best of the "
            "first three is chosen.",
        ),
    ] = None,
    bins: Annotated[int, typer.Option(metavar="K", help="The number of distance classes.")] = 15,
    cutoff: Annotated[
        float | None,
        typer.Option(
            metavar="DISTANCE",
            help="The greatest distance that is used. By default it is a third of the extent.",
        ),
    ] = None,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Fit a variogram to pilot data.

    The fit is printed as a measure that `graphsearch search` can use.
    """
    from graphsearch.estimation.variogram import fit_variogram

    if output is not None:
        check_plot_output(output, inputs=(pilot,))
    fit = fit_variogram(reading.read(pilot), variable, kernel=kernel, bins=bins, cutoff=cutoff)
    if output is not None:
        from graphsearch.report.canvas import save_plot
        from graphsearch.report.variogram_plot import plot_variogram

        save_plot(plot_variogram, fit, output)
    if as_json:
        print_json(fit.as_dict())
    else:
        bins = fit.as_dict()["bins"]
        print_table(list(bins[0]), (list(row.values()) for row in bins))
        print(f"\nSearch with: {command_line('--measure', fit.spec)}")
