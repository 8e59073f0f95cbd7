"""graphsearch variogram"""

from pathlib import Path
from typing import Annotated

import typer

from graphsearch.base.atomic import PLOT_SUFFIXES, check_plot_output, check_writable
from graphsearch.base.errors import InputError, command_line
from graphsearch.cli.console import AsJson, print_json, print_table
from graphsearch.cli.reading import FrameOptions


def command(
    pilot: Annotated[
        Path, typer.Argument(metavar="PILOT", help="Pilot sites with coordinates and a measured column.")
    ],
    *,
    variable: Annotated[str, typer.Option(metavar="COL", help="The measured column.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Plot the fit to a .png, .svg or .pdf file.")
    ] = None,
    kernel: Annotated[
        str | None,
        typer.Option(
            help="exponential, spherical, gaussian, matern or power; else the best of the first three."
        ),
    ] = None,
    bins: Annotated[int, typer.Option(help="The number of distance classes.")] = 15,
    cutoff: Annotated[
        float | None, typer.Option(help="The greatest distance used; by default a third of the extent.")
    ] = None,
    reading: FrameOptions,
    as_json: AsJson = False,
) -> None:
    """Fit a variogram to pilot data, and print it as a measure to search with."""
    from graphsearch.estimation.variogram import fit_variogram

    if output is not None:
        check_writable(output, inputs=(pilot,))
        if output.suffix.lower() not in PLOT_SUFFIXES:
            raise InputError(f"Cannot write {output}: a plot's name must end in {', '.join(PLOT_SUFFIXES)}.")
        check_plot_output(output)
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
